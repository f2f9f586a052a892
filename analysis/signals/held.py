"""Finds the stretches of a log in which a temperature is held at one level.

It only proposes them. Whether each is steady is for the steady-state rule to say.
"""

import numpy as np

from analysis.run import Series

_BAND = 6.0  # tolerances either side of the level, so that the end of the approach is seen too
_SHORTEST, _FEWEST_ROWS = 120.0, 12  # s; a ramp crosses that band sooner
_SMOOTHED = 15.0  # s either side
_STEP_IN_NOISE = 4.0  # standard deviations of the smoothed temperature


def holds_of(time: Series, values: Series, tolerance: float, approach: float = 4.0) -> list[slice]:
    """Works back from the end, since a hold is nearest to its level just before the next.

    What comes before a hold, within `approach` bands of it, is taken for the way there."""
    from scipy.ndimage import median_filter

    if (valid := np.isfinite(values)).sum() < _FEWEST_ROWS:
        return []
    filled = np.interp(time, time[valid], values[valid])
    reach = int(np.clip(_SMOOTHED / np.median(np.diff(time)), 1, 50))
    smooth = median_filter(filled, 2 * reach + 1, mode="nearest")
    noise = float(np.median(np.abs(np.diff(filled)))) / np.sqrt(reach)
    near, found, end = max(tolerance / 2, _STEP_IN_NOISE * noise), [], time.size
    while end >= _FEWEST_ROWS:
        first = _start_of_band(smooth, end, max(_BAND * tolerance, 3 * near))
        if end - first < _FEWEST_ROWS or time[end - 1] - time[first] < _SHORTEST:
            end -= max((end - first) // 4, 1)
            continue
        level = float(np.median(smooth[(first + end) // 2 : end]))
        is_there = np.abs(smooth[first:end] - level) <= near
        last = first + int(np.flatnonzero(is_there)[-1]) + 1 if is_there.any() else end
        last -= reach * (last < time.size)  # the foot of the next ramp
        first = _start_of_band(smooth, max(last, first + 1), max(_BAND * tolerance, 3 * near))
        found += [slice(first, last)] if last - first >= _FEWEST_ROWS else []
        end = _start_of_band(smooth, first + 1, approach * _BAND * tolerance) if approach else first
    return found[::-1]


def _start_of_band(values: Series, end: int, band: float) -> int:
    """The first row from which they stay within `band` of the value before `end`."""
    reach = 64
    while True:
        start = max(end - reach, 0)
        away = np.flatnonzero(np.abs(values[start:end] - values[end - 1]) > band)
        if away.size or not start:
            return start + int(away[-1]) + 1 if away.size else 0
        reach *= 4
