"""Finds the points in a log that has only samples: the steps of power and tilt, and the holds.

This is change-point detection by a running median: a control is moving where its medians a little
before and after differ by more than its noise allows. Where a temperature is held instead,
`unstepped` finds the stretch. After a change of its numbers, run `benchmarks.real_data` and the
tests of tests/rig/importing.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from analysis.errors import counted
from analysis.run import Point, RunData, Series
from analysis.signals.logged import points_of
from analysis.signals.steady import SteadySettings
from analysis.signals.steps import Step, before_the_next, response_time, settings_among
from analysis.signals.unstepped import held_stretches
from analysis.signals.watched import role_series

_FEWEST_ROWS = 8  # of a step, to have a window and something before it
_LONG_GAP = 600.0  # s without a row, after which the log is of another sitting
_GAP_IN_ROWS = 20  # the same, for a slow logger

# What counts as a change of a control.
_POWER_STEP = 0.015  # of the power; less is the mains' wander
_POWER_FLOOR = 0.002  # of the most power; less is a meter's noise
_NO_POWER = 0.005  # of the most power, under which the heater is off
_TILT_STEP = math.radians(0.4)  # less is an inclinometer's drift
_STEP_IN_NOISE = 8  # standard deviations of the running median, which a long log never reaches
_REACHES = (2, 15)  # rows either side for that median, at the least and at the most
_CREEP = 4  # least steps; a control that moves so far without a jump is on a ramp
_RAMP_REACH = 0.75  # of the rows that such a ramp needs for a least step, either side
_RAMP_PACE = 0.6  # of such a ramp's mean pace, above which a piece of it is no rest
_LEAST_STILL = 0.2  # of a step's rows; with fewer, it has grown from a pause in a ramp's noise
_RAMP_DRIFT = 0.4  # of a least step between two halves, which makes a short stretch a ramp
_RAMP_ROWS = 12  # reaches; a longer stretch may drift by a least step for each so many
_PASSED_OVER = 0.1  # of the rows; if more give no point, that is said


class _Control:
    """A logged power or tilt, smoothed as far as its noise needs."""

    def __init__(self, values: Series, least: float, share: float) -> None:
        from scipy.ndimage import median_filter

        valid = np.isfinite(values)
        latest = np.maximum.accumulate(np.where(valid, np.arange(values.size), valid.argmax()))
        self.values = values[latest]
        self.is_lost = np.arange(values.size) - latest > _FEWEST_ROWS
        self.is_lost[: valid.argmax()] = True
        jumps = np.abs(np.diff(values[valid]))
        noise = float(np.median(jumps)) / 0.954 if jumps.size else 0.0  # median |Δ| is 0.954 σ
        wanted = max(least, share * float(np.median(np.abs(self.values))))
        self._reach = int(
            np.clip(np.ceil((_STEP_IN_NOISE * noise / wanted) ** 2 / 2) if wanted else 0, *_REACHES)
        )
        self.smooth = median_filter(self.values, 2 * self._reach + 1, mode="nearest")
        least = max(least, _STEP_IN_NOISE * noise / math.sqrt(2 * self._reach + 1))
        self.threshold = np.maximum(least, share * np.abs(self.smooth))

    def is_moving(self) -> NDArray[np.bool_]:
        moving = self._differs(self.smooth, self.threshold, self._reach) | self.is_lost
        for first, end in _runs(~moving):
            level, threshold = self.smooth[first:end], self.threshold[first:end]
            if np.ptp(level) > _CREEP * threshold.max():
                rate = np.ptp(level) / threshold.max() / level.size
                moving[first:end] = self._differs(level, threshold, math.ceil(_RAMP_REACH / rate))
                for a, b in _runs(~moving[first:end]):  # its ends, which that sees from one side
                    halves = [np.mean(half) for half in np.array_split(level[a:b], 2) if half.size]
                    pace = 2 * abs(halves[-1] - halves[0]) / (b - a)
                    moving[first + a : first + b] = pace > _RAMP_PACE * rate * threshold.max()
        return moving

    @staticmethod
    def _differs(level: Series, threshold: Series, reach: int) -> NDArray[np.bool_]:
        padded = np.pad(level, reach, mode="edge")
        return np.asarray(np.abs(padded[2 * reach :] - padded[: -2 * reach]) > threshold)

    def level(self, first: int, end: int) -> float:
        return float(np.median(self.smooth[first:end]))

    def rests(self, first: int, end: int) -> bool:
        """Noise cuts a ramp that is only just seen to move into pieces that look like steps."""
        middle, threshold = (first + end) // 2, self.threshold[first]
        drift = abs(self.level(middle, end) - self.level(first, middle))
        is_ramp = drift > threshold * max(_RAMP_DRIFT, (end - first) / (_RAMP_ROWS * self._reach))
        return end - first >= 4 * self._reach and not is_ramp

    def is_at(self, row: int, level: float) -> bool:
        return not self.is_lost[row] and abs(self.values[row] - level) <= self.threshold[row]


def _runs(mask: NDArray[np.bool_]) -> list[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))


def find_points(
    run: RunData, settings: SteadySettings, average: float
) -> tuple[list[Point], list[str]]:
    """Each powered step as a point that is averaged over its end, and any warnings."""
    roles = role_series(run, slice(None))
    if not np.isfinite(roles["heater_power"]).any():
        return [], ["the heater power has no readings"]
    most = float(np.nanpercentile(np.abs(roles["heater_power"]), 99.9))
    controls = [power := _Control(roles["heater_power"], _POWER_FLOOR * most, _POWER_STEP)]
    if "tilt" in roles and np.isfinite(roles["tilt"]).any():
        controls.append(_Control(roles["tilt"], _TILT_STEP, 0.0))
    gaps = np.diff(run.time)
    long = max(_LONG_GAP, _GAP_IN_ROWS * float(np.median(gaps))) if gaps.size else math.inf
    breaks = [0, *(np.flatnonzero(gaps > long) + 1).tolist(), run.time.size]
    still = ~np.logical_or.reduce([control.is_moving() for control in controls])

    nothing, steps = max(_NO_POWER * most, float(power.threshold.min()) / 2), list[Step]()
    for start, stop in pairwise(breaks):
        for rows in _plateaus(controls, still, start, stop):
            tilt = controls[1].level(*rows) if controls[1:] else 0.0
            steps.append(Step(*rows, power.level(*rows), tilt, start))
    steps = [step for step in steps if step.power > nothing]
    passed_over = int((power.smooth > nothing).sum()) - sum(s.end - s.first for s in steps)
    lag = response_time(run.time, roles["evaporator"], steps)
    steps, passing = settings_among(
        steps, run.time, np.where(power.is_lost, np.nan, power.smooth), lag
    )
    is_level = ~controls[1].is_moving() if controls[1:] else np.ones(run.time.size, bool)
    is_level &= ~power.is_lost
    held = [
        each
        for start, stop in pairwise(breaks)
        for a, b in _runs(is_level[start:stop])
        for each in held_stretches(
            run.time, roles, slice(start + a, start + b), steps, settings.tolerance
        )
        if each.power > _NO_POWER * most
    ]
    if held:
        steps, passing = _apart_from(held, steps), _apart_from(held, passing)
        passed_over = int((power.smooth > nothing).sum()) - sum(
            s.end - s.first for s in steps + held
        )
    spans = [before_the_next(step, run.time, roles["evaporator"], power.smooth) for step in steps]
    held_spans = [slice(each.first, each.end) for each in held]
    warnings = []
    if passed_over > _PASSED_OVER * run.time.size:
        warnings.append(
            f"{passed_over} of {run.time.size} rows lie in ramps, gaps or steps of under "
            f"{_FEWEST_ROWS} rows, and give no point; list the `steps` in the map, or if each "
            "row is a point, add `rows: points`"
        )
    for step in steps:
        low, high = np.percentile(power.smooth[step.first : step.end], [5, 95])
        if high - low > 2 * _POWER_STEP * high + 2 * float(power.threshold.min()):
            warnings.append(
                f"{low:.3g} to {high:.3g} W, from {run.time[step.first]:.0f} s, is taken for one "
                "setting; if it was several, list the `steps` in the map"
            )
    if passing:
        named = ", ".join(f"{s.power:.3g} W at {run.time[s.first]:.0f} s" for s in passing[:8])
        warnings.append(
            f"no point is made of {counted(len(passing), 'step')}, too short for the bench to have "
            f"answered: {named}; to keep one, list the `steps` in the map"
        )
    spans = sorted(spans + held_spans, key=lambda rows: rows.start)
    return points_of(run, spans, settings, average, held=held_spans), warnings


def _apart_from(held: list[Step], steps: list[Step]) -> list[Step]:
    """A step may reach a little way into the approach to a hold."""
    return [s for s in steps if not any(h.first <= (s.first + s.end) // 2 < h.end for h in held)]


def _plateaus(
    controls: list[_Control], still: NDArray[np.bool_], start: int, stop: int
) -> list[tuple[int, int]]:
    """Stretches with the controls at rest, grown back to the edges that smoothing had blurred."""
    found: list[tuple[int, int]] = []
    for first, end in ((start + a, start + b) for a, b in _runs(still[start:stop])):
        levels = [(control, control.level(first, end)) for control in controls]
        floor = found[-1][1] if found else start
        # The foot of a ramp that follows would be in the very rows that are averaged.
        late = [(control, control.level(end - (end - first) // 5 - 1, end)) for control in controls]
        while end > first + 1 and any(
            abs(c.smooth[end - 1] - level) > c.threshold[end - 1] for c, level in late
        ):
            end -= 1
        while first > floor and all(c.is_at(first - 1, level) for c, level in levels):
            first -= 1
        while end < stop and not still[end] and all(c.is_at(end, level) for c, level in late):
            end += 1
        # A glitch of the meter is not a new step.
        is_same = found and first - floor <= _FEWEST_ROWS
        if is_same and all(
            abs(c.level(*found[-1]) - level) <= c.threshold[first] for c, level in levels
        ):
            found[-1] = (found[-1][0], end)
        elif (
            end - (first := max(first, floor)) >= _FEWEST_ROWS
            and still[first:end].mean() > _LEAST_STILL
            and all(control.rests(first, end) for control in controls)
        ):
            found.append((first, end))
    return found
