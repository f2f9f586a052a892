"""What a point had left to settle, from its own samples. It serves runs of any age or origin."""

import math
from typing import NamedTuple

import numpy as np

from analysis.channels import by_role
from analysis.run import Point, RunData
from analysis.signals import windows
from analysis.signals.forecast import forecast
from analysis.signals.held_power import power_left
from analysis.signals.lags import LEAST_RISE, StepResponse, step_response
from analysis.signals.steady import DEFAULT_TOLERANCE
from analysis.signals.unstepped import follows_a_thermostat
from analysis.signals.watched import GAP, Signal, role_series, signals, worst_of

SOURCE = "settling"
_SHARE = 0.7  # of what was left, as a standard uncertainty: its interval then holds it with room
_MOST_LEFT = 4.0  # times what it moved in the last third of its time
_AT_SETPOINT = 0.05  # of the power; under a thermostat, the setpoint is only its most
_RAMP = 0.3  # K: a hot stream that is further from its level is still on its way there


class Settling(NamedTuple):
    errors: dict[str, float]
    """What is left to settle, by role, as signed standard uncertainties of one shared error."""
    warnings: list[str]


def assess(run: RunData, point: Point) -> Settling:
    if not (point.window and run.is_time_series and point.status in ("steady", "unsettled")):
        return Settling({}, [])
    rows = _since_the_step(run, point.began, point.window, point.was_boosted)
    time, roles = run.time[rows], role_series(run, rows)
    if time.size < 4 or "evaporator" not in roles:
        return Settling({}, [])
    window = slice(int(np.searchsorted(time, point.window[0])), None)
    length, tolerance = point.window[1] - point.window[0], point.tolerance or DEFAULT_TOLERANCE
    left, excess = {}, {}
    for name, values in signals(roles).items():
        if length <= 0 or not np.isfinite(values[window]).any():
            continue
        allowed = name.tolerance(values, tolerance)
        drift = windows.drift(values[window], windows.NO_SWING, length)
        if drift > allowed:
            drift = windows.drift(values[window], windows.Swing.of(time, values, length), length)
        end = forecast(time, values, tolerance)
        best, spread = end.left_from(windows.valid_mean(values[window])) if end else (0.0, drift)
        size = math.hypot(best, spread)
        if point.status == "steady":  # or a wander would be forecast to go on for ever
            parts = np.array_split(values[-max(values.size // 3, 4) :], 4)
            moved = np.ptp([windows.valid_mean(part) for part in parts])
            size = float(np.fmin(size, _MOST_LEFT * moved))
        left[name] = _SHARE * math.copysign(size, best)
        excess[name] = max(drift, abs(best) - spread) / allowed
    warnings = []
    if excess and point.status == "steady" and excess[name := worst_of(excess)] > 1.5:
        warnings.append(
            f"marked steady, but {name.name} was still moving by more than the tolerance; its "
            "interval allows for that, and it should be taken again"
        )
    whole = role_series(run, run.rows((point.began, point.window[1])))
    given = windows.valid_mean(roles["heater_power"][window]) if "heater_power" in roles else 0.0
    is_set = math.isclose(given, point.setpoints.get("power", math.inf), rel_tol=_AT_SETPOINT)
    is_held = not (is_set or point.was_boosted) and follows_a_thermostat(whole, tolerance)
    power = power_left(whole["heater_power"]) if is_held else None
    return Settling(
        _by_role(left) | ({"heater_power": _SHARE * power.error} if power else {}), warnings
    )


def response_of(run: RunData, point: Point) -> StepResponse:
    """What a point showed of the bench, as the run that took it will have seen."""
    assert point.window
    rows = _since_the_step(run, point.began, point.window, point.was_boosted)
    watched, length = signals(role_series(run, rows)), point.window[1] - point.window[0]
    tolerance = point.tolerance or DEFAULT_TOLERANCE
    return step_response(run.time[rows], watched.values(), tolerance, length, LEAST_RISE)


def of_others(run: RunData, point: Point, names: set[str]) -> list[str]:
    """The steady rule watches only roles, and a formula may use any temperature."""
    if not (names and point.window and run.is_time_series and point.status == "steady"):
        return []
    rows, length = run.rows(point.window), point.window[1] - point.window[0]
    allowed = 1.5 * (point.tolerance or DEFAULT_TOLERANCE)
    return [
        f"{c.name}, which a formula uses, was still moving; wait longer with `steady.minimum`"
        for c in run.header.channels
        if c.name in names and not c.role and c.kind == "temperature" and length > 0
        if np.isfinite(values := run.samples[c.name][rows]).any()
        if windows.drift(values, windows.NO_SWING, length) > allowed
    ]


def _since_the_step(
    run: RunData, began: float, window: tuple[float, float], is_boosted: bool
) -> slice:
    """Cooling, a lead-in or a bath's ramp may have come first."""
    rows, roles = run.rows((began, window[1])), by_role(run.header.channels)
    if is_boosted and (set_to := run.setpoints.get("power")) is not None and set_to[rows].size:
        # A boost ends so near the setpoint that the measured power would not show it.
        is_away = set_to[rows] != set_to[rows][-1]
        if is_away.any():
            return slice(rows.start + int(np.flatnonzero(is_away)[-1]), rows.stop)
    for name in () if "heater_power" in roles else roles.get("heating_in", ())[:1]:
        feed, held = run.samples[name][rows], run.samples[name][run.rows(window)]
        if np.isfinite(held).any() and (is_away := np.abs(feed - np.nanmean(held)) > _RAMP).any():
            return slice(rows.start + int(np.flatnonzero(is_away)[-1]), rows.stop)
    for name in roles.get("heater_power", ())[:1]:
        power, held = run.samples[name][rows], run.samples[name][run.rows(window)]
        if np.isfinite(held).any():
            is_away = np.abs(power - (level := np.nanmean(held))) > 0.1 * abs(level)
            # Under a thermostat the power never rests, and tells nothing.
            if is_away.any() and np.nanmax(np.abs(held - level)) < 0.05 * abs(level):
                return slice(rows.start + int(np.flatnonzero(is_away)[-1]), rows.stop)
    return rows


def _by_role(left: dict[Signal, float]) -> dict[str, float]:
    """Each sink and inlet is taken as right, and the error is put on what is measured from it."""
    gap = left.get(GAP, 0.0)
    over_sink = [value for s, value in left.items() if s.hot == "evaporator" and s != GAP]
    evaporator = min(over_sink, key=abs, default=gap)
    errors = {
        "evaporator": evaporator,
        "adiabatic": evaporator - gap / 2,
        "condenser": evaporator - gap,
    }
    errors |= {s.hot: value for s, value in left.items() if s.hot.endswith("_out")}
    return errors | {s.cold: -value for s, value in left.items() if s.cold.endswith("_out")}
