"""Finds the points in a log that has only samples: the steps of power and tilt."""

import math
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from analysis import steady
from analysis.channels import by_role
from analysis.run import Point, RunData, Series, Status
from analysis.steady import SteadySettings

_FEWEST_ROWS = 8
_LONG_GAP = 600.0
_AVERAGED_SHARE = 0.4


def find_points(
    run: RunData, settings: SteadySettings, average: float
) -> tuple[list[Point], list[str]]:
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
        points.append(_judge(run.time[first:end], step, settings, average))
    warnings = []
    if passed_over > 0.1 * run.time.size:
        warnings.append(
            f"{passed_over} of {run.time.size} rows lie in ramps or in steps of under "
            f"{_FEWEST_ROWS} rows, and give no point; if each row is a point, add `rows: points`"
        )
    return points, warnings


def _judge(
    time: Series, roles: dict[str, Series], settings: SteadySettings, average: float
) -> Point:
    """A live run would have stopped at its first verdict; a log must also have stayed there."""
    length = min(average, _AVERAGED_SHARE * float(time[-1] - time[0]))
    watched, rule = steady.signals(roles, settings.watch), steady.Rule(settings)

    def means(end: float) -> Series:
        rows = slice(
            min(np.searchsorted(time, end - length), time.size - 3),
            np.searchsorted(time, end, "right"),
        )
        return np.array([_valid_mean(values[rows]) for values in watched.values()])

    final = means(time[-1])
    allowed = [
        steady.tolerance_of(name, values, settings.tolerance) for name, values in watched.items()
    ]
    stayed = (
        not (np.abs(means(time[row]) - final) > allowed).any()
        for row in steady.replay(time, watched, rule)
    )
    status: Status = "steady" if any(stayed) else "unsettled"
    window = (float(min(time[-1] - length, time[-3])), float(time[-1]))
    return Point(status, {}, float(time[0]), window, rule.reason, tolerance=settings.tolerance)


def _valid_mean(values: Series) -> float:
    valid = values[np.isfinite(values)]
    return float(valid.mean()) if valid.size else math.nan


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
