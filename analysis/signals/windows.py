"""The window that a point is averaged over: how long it must be, and whether it drifts."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.forecast import means_between

_CELLS = 192
_HARMLESS = 0.2  # of the tolerance
_LONGEST, _MOST_SAMPLES = 1800.0, 10_000


def longest_window(average: float, interval: float) -> float:
    return max(2 * average, min(_LONGEST, _MOST_SAMPLES * interval))


class Swing(NamedTuple):
    """What a signal's recent past does besides settling, as the means of equal cells."""

    cell: float
    area: Series
    """The running sum of those means, less a smooth curve."""

    @classmethod
    def of(cls, time: Series, values: Series, average: float) -> "Swing":
        end = float(time[-1])
        longest = longest_window(average, (end - time[0]) / time.size)
        span = min(max(0.7 * (end - time[0]), average), 2 * longest)
        valid = np.isfinite(values) & (time >= end - 1.1 * span)
        if np.count_nonzero(valid) < 8:
            return cls(span / _CELLS, NO_SWING.area)
        cells = means_between(
            np.linspace(end - span, end, _CELLS + 1), time[valid], values[valid] - values[valid][-1]
        )
        return cls(
            span / _CELLS, np.concatenate([[0.0], np.cumsum(cells - _SMOOTH @ (_SMOOTH.T @ cells))])
        )

    def wander(self, length: float) -> float:
        """The standard deviation of its means over so long. It dips at whole cycles."""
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
        """What it does to the mean of the window that ends now."""
        cells = min(max(round(length / self.cell), 1), _CELLS)
        return math.hypot(self.wander(length), (self.area[-1] - self.area[-1 - cells]) / cells)


NO_SWING = Swing(1.0, np.zeros(_CELLS + 1))
_SMOOTH = np.linalg.qr(np.vander(np.linspace(-1, 1, _CELLS), 4))[0]


def whole_cycles(swings: Iterable[Swing], average: float, tolerance: float) -> float:
    """The shortest window, of `average` or more, in which the swings cancel as well as they can."""
    large = [swing for swing in swings if swing.error(average) > _HARMLESS * tolerance]
    if not large or (most := large[0].cell * _CELLS / 2) <= average:
        return average
    lengths = np.linspace(average, most, min(math.ceil((most - average) / large[0].cell) + 1, 48))
    errors = np.array([max(swing.error(length) for swing in large) for length in lengths])
    return float(lengths[(errors <= max(_HARMLESS * tolerance, 1.2 * errors.min())).argmax()])


def drift(values: Series, swing: Swing, length: float) -> float:
    """How far a window's second half lies from its first, beyond what its swing explains."""
    valid = values[np.isfinite(values)]
    if not (half := valid.size // 2):
        return 0.0
    return max(
        abs(float(valid[-half:].mean() - valid[:half].mean())) - 4 * swing.wander(length / 2), 0.0
    )
