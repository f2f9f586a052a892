"""Readings in a foreign log that cannot be taken as they stand."""

import math

import numpy as np

from analysis.run import Series
from analysis.signals.held_power import switchings

_POSSIBLE = {"temperature": (0.0, 3000.0), "angle": (-math.tau, math.tau)}
_SPIKE, _CALM = 15.0, 0.1  # K; of the spike
_FEWEST_ROWS, _MOST_NOTED = 20, 30


def clean(values: Series, kind: str, role: str, is_series: bool) -> list[str]:
    """Changes `values`, and says how."""
    low, high = _POSSIBLE.get(kind, (-math.inf, math.inf))
    found = {"impossible values, taken for no reading": (values <= low) | (values > high)}
    if is_series and values.size >= _FEWEST_ROWS and kind in ("temperature", "power"):
        around, is_lone = (values[:-2] + values[2:]) / 2, np.zeros(values.size, bool)
        jump = np.abs(values[1:-1] - around)
        least = _SPIKE if kind == "temperature" else 0.9 * np.abs(around)
        is_lone[1:-1] = (jump > least) & (np.abs(values[2:] - values[:-2]) < _CALM * jump)
        is_lone &= kind == "temperature" or np.nan_to_num(
            np.nanmax(values, initial=0)
        ) / 20 < np.pad(around, 1)
        is_switched = kind == "power" and switchings(np.where(is_lone, np.nan, values)).size
        # A heater that is switched fast, or a pipe that kicks often, is no glitch.
        found["lone spikes, taken for no reading"] = is_lone & (
            is_lone.mean() < 0.05 and not is_switched
        )
    for marked in found.values():
        values[marked] = np.nan
    said = [f"has {marked.sum()} {what}" for what, marked in found.items() if marked.any()]
    given = np.isfinite(values)
    is_noted = (
        given.sum() < min(0.2 * given.size, _MOST_NOTED) and (np.diff(values[given]) != 0).all()
    )
    if is_series and role in ("heater_power", "tilt") and given.any() and is_noted:
        values[:] = values[np.maximum.accumulate(np.where(given, np.arange(values.size), 0))]
        said.append("is filled in only where it changes, so each value is carried on")
    return said
