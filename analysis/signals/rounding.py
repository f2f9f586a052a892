"""Recovers a curve from a quiet logger's staircase, by the times at which its last digit changes.

A reading that is rounded to steps of q is up to q/2 off, however long it is averaged. But at the
moment when it changes, the curve is halfway between the two values. So the curve is drawn through
those level crossings, and is unsure only in the long rests between them and after the last. It
assumes that the curve is smooth. The numbers were tuned on `benchmarks.real_steps`.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.run import Series

_DITHERED = 0.4  # of the readings; if more differ from the one before, noise averages the steps out
_CROSSING_ERROR = 0.1  # steps, since noise makes a crossing come early or late
_BETWEEN_ERROR = 0.15  # steps, halfway between two crossings
_LAST_ERROR = 1 / math.sqrt(12)  # steps, at the end: the curve may be anywhere within its step
_LONG_REST = 3  # of the times that are asked about; a shorter rest hides next to nothing


class Staircase(NamedTuple):
    curve: Series
    """The likeliest true value of each reading."""
    crossings: Series
    """The times at which the reading changed."""
    step: float

    @property
    def crossing_variance(self) -> float:
        return (_CROSSING_ERROR * self.step) ** 2

    def rest_errors(self, times: Series) -> Series:
        """A row for each long rest: one standard deviation of the curve's error at these times."""
        rests = np.searchsorted(self.crossings, times)
        ends = np.concatenate([times[:1], self.crossings, times[-1:]])
        rows = []
        for rest in np.flatnonzero(np.bincount(rests) >= _LONG_REST):
            along = (times - ends[rest]) / (ends[rest + 1] - ends[rest])
            is_last = rest == self.crossings.size
            error = _LAST_ERROR * along if is_last else _BETWEEN_ERROR * np.sin(np.pi * along)
            rows.append(np.where(rests == rest, self.step * error, 0.0))
        return np.reshape(rows, (-1, times.size))


def staircase_in(time: Series, values: Series) -> Staircase | None:
    """None if the readings never change, or if noise keeps their later half changing."""
    jumps = values[1:] - values[:-1]
    changes = np.flatnonzero(np.abs(jumps) > 1e-9)
    late_changes = changes.size - changes.searchsorted(jumps.size // 2)
    if not changes.size or late_changes > _DITHERED * jumps.size / 2:
        return None
    step = float(np.abs(jumps[changes]).min())
    crossings = (time[changes] + time[changes + 1]) / 2
    curve = np.interp(time, crossings, values[changes] + jumps[changes] / 2)
    first, last = changes[0] + 1, changes[-1] + 1
    curve[:first] = values[:first]
    # After the last crossing, the curve nears the reading itself at the pace that it had.
    lasted = crossings[-1] - (crossings[-2] if changes.size > 1 else time[0])
    fading = np.exp((crossings[-1] - time[last:]) / max(lasted, 1e-9))
    curve[last:] = values[-1] - jumps[last - 1] / 2 * fading
    return Staircase(np.clip(curve, values - step / 2, values + step / 2), crossings, step)
