"""Thins a long series to what a screen can show. Extremes are kept, so no spike is lost."""

import numpy as np
from numpy.typing import NDArray

from analysis.run import Series

BUCKETS = 800
_GAP = 5.0  # times the usual step between two drawn points


def _merged(lows: Series, highs: Series, count: int) -> tuple[Series, Series]:
    """Every `count` rows as one. Time is column 0, so a bucket's ends are its extremes too."""
    starts = np.arange(0, len(lows), count)
    return np.fmin.reduceat(lows, starts), np.fmax.reduceat(highs, starts)


def thinned(lows: Series, highs: Series) -> Series:
    """Rows to draw: each bucket's least and greatest values, and NaN across a break in time."""
    if len(lows) < 2:
        return lows
    lows, highs = _merged(lows, highs, -(-len(lows) // BUCKETS))
    breaks = np.flatnonzero(lows[1:, 0] - highs[:-1, 0] > _GAP * np.median(np.diff(lows[:, 0]))) + 1
    rows = lows
    if (lows[:, 0] != highs[:, 0]).any():
        is_falling = np.gradient(lows + highs, axis=0) < 0
        ends = [np.where(is_falling, highs, lows), np.where(is_falling, lows, highs)]
        rows, breaks = np.stack(ends, axis=1).reshape(-1, lows.shape[1]), 2 * breaks
    blanks = np.full((len(breaks), rows.shape[1]), np.nan)
    blanks[:, 0] = rows[breaks, 0]
    return np.insert(rows, breaks, blanks, axis=0)


class Overview:
    """A whole run in a fixed amount of memory: its buckets double as it grows."""

    def __init__(self, columns: int) -> None:
        self._lows = self._highs = np.empty((0, columns))
        self._size, self._filled = 1, 1

    def add(self, rows: Series) -> None:
        first, rest = np.split(rows, [self._size - self._filled])
        if len(first):
            self._lows[-1] = np.fmin(self._lows[-1], np.fmin.reduce(first))
            self._highs[-1] = np.fmax(self._highs[-1], np.fmax.reduce(first))
            self._filled += len(first)
        if len(rest):
            lows, highs = _merged(rest, rest, self._size)
            self._lows, self._highs = np.vstack([self._lows, lows]), np.vstack([self._highs, highs])
            self._filled = (len(rest) - 1) % self._size + 1
        while len(self._lows) > 2 * BUCKETS:
            self._filled += self._size * (len(self._lows) % 2 == 0)
            self._lows, self._highs = _merged(self._lows, self._highs, 2)
            self._size *= 2

    def _inside(self, start: float, end: float) -> NDArray[np.bool_]:
        return np.asarray((self._highs[:, 0] >= start) & (self._lows[:, 0] <= end))

    def most_rows(self, start: float, end: float) -> int:
        return int(self._inside(start, end).sum()) * self._size

    def between(self, start: float, end: float) -> Series:
        inside = self._inside(start, end)
        return thinned(self._lows[inside], self._highs[inside])
