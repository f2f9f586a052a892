"""Finds the points in a log that has only samples: the steps of power and tilt."""

import math
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis import steady
from analysis.channels import by_role
from analysis.run import Point, RunData, Series
from analysis.units import show_duration

_FEWEST_ROWS = 8
_LONG_GAP = 600.0
_SINK_DRIFT_SHARE = 0.1
"""How much of its rise Te may still move while the differences hold."""


def find_points(run: RunData, tolerance: float, average: float) -> tuple[list[Point], list[str]]:
    """Each powered step as a point that is averaged over its end, and any warnings."""
    roles = {
        role: _mean([run.samples[name] for name in names])
        for role, names in by_role(run.header.channels).items()
    }
    if not np.isfinite(roles["heater_power"]).any():
        return [], ["the heater power has no readings"]
    power = _smoothed(roles["heater_power"])
    noise = max(6 * _noise(roles["heater_power"]), 0.002 * float(np.abs(power).max()))
    breaks = {0, run.time.size} | _changes(power, noise, 0.015)
    if "tilt" in roles and np.isfinite(roles["tilt"]).any():
        threshold = max(6 * _noise(roles["tilt"]), math.radians(0.4))
        breaks |= _changes(_smoothed(roles["tilt"]), threshold, 0.0)
    if run.time.size > 1:
        gaps = np.diff(run.time)
        long_gaps = gaps > max(_LONG_GAP, 20 * float(np.median(gaps)))
        breaks |= set((np.flatnonzero(long_gaps) + 1).tolist())

    points, passed_over = [], 0
    for first, end in pairwise(sorted(breaks)):
        if np.median(power[first:end]) <= max(noise / 2, 0.005 * float(power.max())):
            continue
        if end - first < _FEWEST_ROWS:
            passed_over += end - first
            continue
        step = {role: values[first:end] for role, values in roles.items()}
        points.append(_judge(run.time[first:end], step, tolerance, average))
    warnings = []
    if passed_over > 0.1 * run.time.size:
        warnings.append(
            f"{passed_over} of {run.time.size} rows lie in ramps or in steps of under "
            f"{_FEWEST_ROWS} rows, and give no point; if each row is a point, add `rows: points`"
        )
    return points, warnings


def _judge(time: Series, roles: dict[str, Series], tolerance: float, average: float) -> Point:
    duration = float(time[-1] - time[0])
    start = min(time[-1] - min(average, steady.RECENT_SHARE * duration), time[-3])
    watched = {name: (values, tolerance) for name, values in steady.signals(roles).items()}
    evaporator = roles["evaporator"]
    if "coolant_in" not in roles and np.isfinite(evaporator).any():
        rise = float(np.nanmax(evaporator) - np.nanmin(evaporator))
        watched["Te"] = (evaporator, max(tolerance, _SINK_DRIFT_SHARE * rise))
    left = {name: _distance_at_end(time, v, start) for name, (v, _) in watched.items()}
    worst = max(left, key=lambda name: left[name] / watched[name][1])
    reason = f"{worst} has at most {left[worst]:.2f} K left to go after {show_duration(duration)}"
    return Point(
        "steady" if left[worst] <= watched[worst][1] else "unsettled",
        {},
        float(time[0]),
        (float(start), float(time[-1])),
        reason if math.isfinite(left[worst]) else "too few readings to judge",
    )


def _distance_at_end(time: Series, values: Series, start: float) -> float:
    """A live run would have stopped at its first verdict; a log must also have stayed there."""

    def mean(first: float, last: float) -> float:
        inside = values[(time >= first) & (time <= last) & np.isfinite(values)]
        return float(inside.mean()) if inside.size else math.inf

    final, length = mean(start, time[-1]), time[-1] - start
    distances = [math.inf]
    for share in np.linspace(0.5, 1.0, 11):
        end = max(round(share * time.size), 2)
        moved = abs(mean(time[end - 1] - length, time[end - 1]) - final)
        distances.append(steady.distance_left(time[:end], values[:end]) + moved)
    return float(np.nanmin(distances))


def _mean(columns: list[Series]) -> Series:
    """Row by row, of the sensors that work. One that drops out leaves a gap, not a step."""
    working = [column for column in columns if np.isfinite(column).mean() > 0.5]
    return np.asarray(np.mean(working or columns, axis=0))


def _noise(values: Series) -> float:
    jumps = np.abs(np.diff(values[np.isfinite(values)]))
    return float(np.median(jumps)) / 0.954 if jumps.size else 0.0  # median |Δ| is 0.954 σ


def _smoothed(values: Series) -> Series:
    """A running median of five, which drops spikes and keeps edges; gaps hold the last value."""
    valid = np.isfinite(values)
    latest = np.maximum.accumulate(np.where(valid, np.arange(values.size), valid.argmax()))
    padded = np.pad(values[latest], 2, mode="edge")
    return np.asarray(np.median(sliding_window_view(padded, 5), axis=1))


def _changes(values: Series, least: float, share: float) -> set[int]:
    """Rows at which the value jumps, or has crept four times as far since the last change."""
    rows, level = set(), float(values[0])
    for row, (before, now) in enumerate(pairwise(values.tolist()), start=1):
        threshold = max(least, share * abs(before))
        if abs(now - before) > threshold or abs(now - level) > 4 * threshold:
            rows.add(row)
            level = now
    return rows
