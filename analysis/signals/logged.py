"""Judges the steps of a log by the steady-state rule, as a run would have judged them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from analysis.run import Point, RunData, Series, Status
from analysis.signals.estimate import POWER, BenchEstimate, Change
from analysis.signals.held_power import power_left, whole_cycles
from analysis.signals.steady import SteadyDetector, SteadySettings
from analysis.signals.steps import SAME_POWER, SAME_TILT
from analysis.signals.unstepped import follows_a_thermostat, is_a_slice
from analysis.signals.watched import Signal, of_channels, role_series, signals, worst_of
from analysis.signals.windows import FEWEST_AVERAGED, valid_mean

_AVERAGED_SHARE = 0.4  # of a step, at the most
_TIMEOUT_IN_STEPS = 2  # so that a step which changed nothing is watched for half of its length
_FEW_LAGS = 4  # time constants, which leave 2 % of a step; a shorter step is told that it is short
_A_SLICE = "it is too short to show that Te has come to rest, and Te moves around it"


def detector_for(
    time: Series,
    settings: SteadySettings,
    average: float,
    estimate: BenchEstimate | None = None,
    change: Change = POWER,
) -> SteadyDetector:
    """The detector for one logged step, which cannot be watched for longer than it lasted."""
    lasted = float(time[-1] - time[0])
    brief = settings.model_copy(update={"timeout": _TIMEOUT_IN_STEPS * lasted})
    return SteadyDetector(brief, min(average, _AVERAGED_SHARE * lasted), estimate, change)


def points_of(
    run: RunData,
    steps: Iterable[slice],
    settings: SteadySettings,
    average: float,
    watched: Sequence[str] = (),
    held: Sequence[slice] = (),
) -> list[Point]:
    """Each step as a point that is averaged over its end. Each teaches the next, as in a run.

    `watched` are channels that must settle, in place of the pipe's temperature differences.
    `held` are those of the steps in which a temperature is known to be held."""
    whole, estimate, points = role_series(run, slice(None)), BenchEstimate(()), []
    before: dict[str, Series] = {}
    for rows in steps:
        time, roles = run.time[rows], {role: values[rows] for role, values in whole.items()}
        length = (
            whole_cycles(time, roles["heater_power"], average)
            if "heater_power" in roles
            else average
        )
        detector = detector_for(time, settings, length, estimate, _change(before, roles))
        own = {signal: run.samples[signal.hot][rows] for signal in of_channels(watched)}
        point = _judge(time, own or signals(roles, settings.watch), settings, detector)
        if not own and settings.rule == "settling":  # a plain rule is the user's own word
            is_held = rows in held or follows_a_thermostat(roles, settings.tolerance)
            left = power_left(roles["heater_power"]) if is_held else None
            if point.status == "steady" and is_a_slice(
                run.time, whole["evaporator"], rows, settings.tolerance
            ):
                point = replace(point, status="unsettled", reason=_A_SLICE, rule="")
            elif left and (complaint := left.complaint(settings.tolerance)):
                point = replace(point, status="unsettled", reason=complaint, rule="")
        points.append(point)
        before = roles
    return points


def _change(before: dict[str, Series], after: dict[str, Series]) -> Change:
    def level(roles: dict[str, Series], role: str) -> float:
        return valid_mean(roles[role]) if role in roles else math.nan

    power, tilt = (abs(level(after, r) - level(before, r)) for r in ("heater_power", "tilt"))
    is_same_power = power <= SAME_POWER * level(after, "heater_power")
    return frozenset({"tilt"} if tilt > SAME_TILT else ()) | (
        frozenset() if is_same_power else POWER
    )


def _judge(
    time: Series, watched: dict[Signal, Series], settings: SteadySettings, detector: SteadyDetector
) -> Point:
    """A live run would have stopped at its first verdict; a log must also have stayed there."""
    window = (float(min(time[-1] - detector.average, time[-FEWEST_AVERAGED])), float(time[-1]))
    last = slice(int(np.searchsorted(time, window[0])), None)
    allowed = {n: n.tolerance(values, settings.tolerance) for n, values in watched.items()}
    status: Status = "unsettled"
    reason, rule = None, ""
    for rows in detector.replay(time, watched):
        moved = {n: abs(valid_mean(v[rows]) - valid_mean(v[last])) for n, v in watched.items()}
        name = worst_of({n: float(np.nan_to_num(moved[n])) / allowed[n] for n in moved})
        if not moved[name] > allowed[name]:
            status, reason, rule = "steady", detector.reason, detector.rule
            break
        reason = f"{name.name} had seemed settled, and then moved by {moved[name]:.2f} K"
    lag, lasted = detector.conclude(time, watched).time_constant, float(time[-1] - time[0])
    reason = reason or detector.reason
    if status != "steady" and lasted < _FEW_LAGS * lag:
        reason += f"; that is only {lasted / lag:.1f} time constants"
    return Point(status, {}, float(time[0]), window, reason, {}, settings.tolerance, rule=rule)
