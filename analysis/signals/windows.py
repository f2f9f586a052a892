"""The window that a point is averaged over: how long it must be, and whether it drifts.

A swing is what is left of the signal after a cubic is taken off. The standard deviation of its
moving average over a length L is what it does to a window's mean, and falls to nothing where L is
a whole number of cycles. It assumes that the swing goes on as it was. The numbers were tuned on
`benchmarks.steady_rule`.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.forecast import means_between

FEWEST_AVERAGED = 3  # samples; fewer give no scatter
_LONGEST = 3000.0  # s of a window, however slow the swing
_MOST_SAMPLES = 10_000  # of a window, which a run holds in memory
_CELLS = 192  # means that the recent past is cut into, so that the cost does not grow
_RECENT = 0.7  # of the time since the step; the rise is in the part before
_FEWEST_FOR_A_SWING = 8  # readings: twice the cubic's terms
_HARMLESS = 0.2  # of the tolerance; a swing that moves the mean by less needs no longer window
_LENGTHS_TRIED = 48
_NEARLY_BEST = 1.2  # times the least error; a shorter window that does as well saves time
_HALVES_APART = 4  # standard deviations of a half's mean, which a swing can put between them

# A slow, uneven wander.
_SLOW_ORDERS = 6  # cosines, whose amplitudes stand for the error of the mean
_TREND = 3.0  # standard errors, for the slowest of them to be a drift
_DRIFT_PER_AMPLITUDE = 4  # K from end to end, for each K of that faded cosine
_SHORTEST_PART = 0.6  # of the longest window
_LENGTH_REWARD = 0.3  # standard errors that a longer window is worth, since a lucky cut is none


def longest_window(average: float, interval: float) -> float:
    return max(2 * average, min(_LONGEST, _MOST_SAMPLES * interval))


def first_row(time: Series, length: float) -> int:
    """The first row of the window of this length that ends with the last row."""
    first = int(time.searchsorted(time[-1] - length + 1e-6, "right")) - 1
    return max(min(first, time.size - FEWEST_AVERAGED), 0)


def valid_mean(values: Series) -> float:
    if not math.isfinite(total := float(values.sum())):
        values = values[np.isfinite(values)]
        total = float(values.sum())
    return total / values.size if values.size else math.nan


def last_mean(time: Series, values: Series, length: float) -> float:
    """The latest window's mean; infinite, and so far from anything, if it has no reading."""
    mean = valid_mean(values[first_row(time, length) :])
    return math.inf if math.isnan(mean) else mean


class Swing(NamedTuple):
    """What a signal's recent past does besides settling, as the means of equal cells."""

    cell: float
    area: Series
    """The running sum of those means, less a smooth curve."""

    @classmethod
    def of(cls, time: Series, values: Series, average: float) -> "Swing":
        end = float(time[-1])
        longest = longest_window(average, (end - time[0]) / time.size)
        span = min(max(_RECENT * (end - time[0]), average), 2 * longest)
        valid = np.isfinite(values) & (time >= end - 1.1 * span)
        if np.count_nonzero(valid) < _FEWEST_FOR_A_SWING:
            return cls(span / _CELLS, NO_SWING.area)
        cells = means_between(
            np.linspace(end - span, end, _CELLS + 1), time[valid], values[valid] - values[valid][-1]
        )
        return cls(
            span / _CELLS, np.concatenate([[0.0], np.cumsum(cells - _SMOOTH @ (_SMOOTH.T @ cells))])
        )

    def wander(self, length: float) -> float:
        """The standard deviation of the swing's means over so long, which dips at whole cycles."""
        cells = min(max(round(length / self.cell), 1), _CELLS // 2)
        means = (self.area[cells:] - self.area[:-cells]) / cells
        return math.sqrt(float(means @ means) / means.size)

    def slow_cycle(self, average: float, tolerance: float) -> float:
        """The period of a swing that the usual window does not tame, or else zero."""
        if self.wander(average) < tolerance / 2:
            return 0.0
        strengths = np.abs(np.fft.rfft(np.diff(self.area)))[1:]
        return self.cell * _CELLS / (int(strengths.argmax()) + 1)

    def error(self, length: float) -> float:
        """What the swing does to the mean of the window that ends now."""
        cells = min(max(round(length / self.cell), 1), _CELLS)
        return math.hypot(self.wander(length), (self.area[-1] - self.area[-1 - cells]) / cells)


NO_SWING = Swing(1.0, np.zeros(_CELLS + 1))
_SMOOTH = np.linalg.qr(np.vander(np.linspace(-1, 1, _CELLS), 4))[0]


def whole_cycles(swings: Iterable[Swing], average: float, tolerance: float) -> float:
    """The shortest window, of `average` or more, in which the swings cancel as well as they can."""
    large = [swing for swing in swings if swing.error(average) > _HARMLESS * tolerance]
    if not large or (most := large[0].cell * _CELLS / 2) <= average:
        return average
    lengths = np.linspace(
        average, most, min(math.ceil((most - average) / large[0].cell) + 1, _LENGTHS_TRIED)
    )
    errors = np.array([max(swing.error(length) for swing in large) for length in lengths])
    return float(
        lengths[(errors <= max(_HARMLESS * tolerance, _NEARLY_BEST * errors.min())).argmax()]
    )


def drift(values: Series, swing: Swing, length: float) -> float:
    """How far a window's second half lies from its first, beyond what its swing explains."""
    valid = values[np.isfinite(values)]
    if not (half := valid.size // 2):
        return 0.0
    return max(
        abs(float(valid[-half:].mean() - valid[:half].mean()))
        - _HALVES_APART * swing.wander(length / 2),
        0.0,
    )


class Wander(NamedTuple):
    length: float
    """The length of the window whose ends spoil its mean least, as at whole cycles."""
    error: float
    """The standard error of that mean."""
    trend: float
    """How far the window drifts, if that stands out of the wander; or else zero."""


def slow_wander(time: Series, values: Series, longest: float) -> Wander:
    """Judges a window's mean by the slowest waves that fit in it; the mean is the next slower.

    All are faded in and out, so that half a cycle at either end adds nothing to them."""
    valid = np.isfinite(values)
    if np.count_nonzero(valid[first_row(time, longest) :]) < 2 * _SLOW_ORDERS:
        return Wander(longest, math.inf, 0.0)
    edges = np.linspace(time[-1] - longest, time[-1], _CELLS + 1)
    cells = means_between(edges, time[valid], values[valid])
    cells -= _FADE @ cells
    waves = _SLOW_WAVES @ cells
    error, trend = math.sqrt(float(waves[1:] @ waves[1:]) / (waves.size - 1)), abs(float(waves[0]))
    counts = np.arange(1, _CELLS + 1)
    misses = np.abs(cells[::-1].cumsum() / counts)
    misses[counts < _SHORTEST_PART * _CELLS] = math.inf
    best = int((misses + _LENGTH_REWARD * error * (1 - counts / _CELLS)).argmin())
    return Wander(
        longest * (best + 1) / _CELLS,
        math.hypot(max(error, trend), misses[best]),
        _DRIFT_PER_AMPLITUDE * trend if trend > _TREND * error else 0.0,
    )


_ALONG = np.pi * (np.arange(_CELLS) + 0.5) / _CELLS
_FADE = np.sin(_ALONG) / np.sin(_ALONG).sum()
_SLOW_WAVES = math.sqrt(2) * _FADE * np.cos(np.outer(np.arange(1, _SLOW_ORDERS), _ALONG))
