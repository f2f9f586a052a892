"""Tells the rows that a slow channel always misses from a true gap in it."""

import numpy as np

from analysis.run import Series

_USUAL = 2.5  # times its usual step


def bridged(time: Series, values: Series) -> Series:
    """Fills a channel for drawing: a line from each reading to the next, unless that came late.

    >>> n = np.nan
    >>> bridged(np.arange(13.0), np.array([0, n, 2, n, 4, n, 6, n, n, n, n, n, 12])).tolist()[4:9]
    [4.0, 5.0, 6.0, nan, nan]
    """
    is_read = np.isfinite(values)
    if is_read.all() or np.unique(read_at := time[is_read]).size < 2:
        return values
    steps = np.diff(read_at)
    later = np.searchsorted(read_at, time).clip(1, read_at.size - 1)
    is_short = steps[later - 1] <= _USUAL * np.median(steps[steps > 0])
    # A channel that is read in nearly every row has no gaps by nature.
    is_between = is_short & (read_at[0] < time) & (time < read_at[-1]) & (is_read.mean() < 0.9)
    return np.where(~is_read & is_between, np.interp(time, read_at, values[is_read]), values)
