"""Rough time constants of a step response, with no fit.

For a first-order lag y = final - step · exp(-t/τ):

- the means of three equal stretches, each T long, give τ = T / ln((m2 - m1) / (m3 - m2)), which
  is the three-point method and needs no final value;
- the area between the curve and its final value is step · τ, and 63 % of the step is made at τ.
"""

import math

import numpy as np

from analysis.run import Series
from analysis.signals.forecast import means_between

_FEWEST = 6  # readings: two for each of three means
_STRAIGHT = 0.92  # (m3 - m2) / (m2 - m1); nearer to 1, the curve is too straight to tell
_ONE_TAU = 0.63  # of the step: 1 - 1/e
_BULK = (0.3, 3)  # rough time constants: after any dead time, and before the tail
_BULK_MOVE = 10  # the bulk's thirds need move only by `least` over this


def decay_time(time: Series, values: Series, least: float) -> float | None:
    """The time constant of a lag through the means of three thirds, if each moves by `least`."""
    valid = np.isfinite(values)
    if np.count_nonzero(valid) < _FEWEST:
        return None
    time, values = time[valid], values[valid]
    earlier, later = np.diff(means_between(np.linspace(time[0], time[-1], 4), time, values))
    if abs(earlier) <= least or not 0 < later / earlier < _STRAIGHT:
        return None
    return float(time[-1] - time[0]) / 3 / math.log(earlier / later)


def rise_time(time: Series, values: Series, least: float) -> float | None:
    """The time constant of the bulk of a response, whether or not that has ended."""
    valid = np.isfinite(values)
    if np.count_nonzero(valid) < _FEWEST:
        return None
    time, values = time[valid], values[valid]
    # By the area above the curve, which swings and noise hardly change.
    means = means_between(np.linspace(time[0], time[-1], 9), time, values)
    if abs(step := means[-2:].mean() - values[0]) <= least:
        return None
    by_area = float(time[-1] - time[0]) * float(np.mean(means[-2:].mean() - means)) / step
    crossing = float(time[((values - values[0]) / step >= _ONE_TAU).argmax()] - time[0])
    rough = max(min(by_area, 2 * crossing), crossing)
    bulk = (time >= time[0] + _BULK[0] * rough) & (time <= time[0] + _BULK[1] * rough)
    found = decay_time(time[bulk], values[bulk], least / _BULK_MOVE)
    return float(min(max(found or rough, rough), _BULK[1] * rough)) or None
