"""The one estimate of a step response: its size, its time constant, its tail and any slow swing.

The steady-state rule, the timeouts, the waits for cooling, the importer and the estimates of time
all take their lags from here. The tail is the slowest lag that the forecast is sure of. The time
constant needs no fit, so that it holds for any shape. For a lag y = final - step · exp(-t/τ):

- the means of three equal stretches, each T long, give τ = T / ln((m2 - m1) / (m3 - m2)), which
  is the three-point method and needs no final value;
- the area between the curve and its final value is step · τ, and 63 % of the step is made at τ.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.forecast import forecast, means_between
from analysis.signals.windows import Swing, valid_mean

LEAST_RISE = 0.5  # K; a smaller response gives no time constant
SLIGHT_STEP = 0.8  # tolerances; the point before may have left a little less to come
_SMOOTH_UNDER = 1.0  # K; a smaller response is timed by means, or its noise would do it
_MEANS = 24
_PARTS = 8  # of the time, whose means give the level at its end and after the fast lags
_FEWEST = 6  # readings: two for each of three means
_STRAIGHT = 0.92  # (m3 - m2) / (m2 - m1); nearer to 1, the curve is too straight to tell
_ONE_TAU = 0.63  # of the step: 1 - 1/e
_BULK = (0.3, 3)  # rough time constants: after any dead time, and before the tail
_BULK_MOVE = 10  # the bulk's thirds need move only by `least` over this


class StepResponse(NamedTuple):
    """In kelvin and seconds. What did not show is zero."""

    size: float = 0.0
    time_constant: float = 0.0
    tail: float = 0.0
    """The slowest lag, such as that of the insulation."""
    late_move: float = 0.0
    """How far the signal moved after the first quarter of the time."""
    cycle: float = 0.0
    """The period of a swing that the usual window does not average out."""

    @classmethod
    def slowest_of(cls, responses: Iterable["StepResponse"]) -> "StepResponse":
        return cls(*map(max, zip(cls(), *responses, strict=True)))


def step_response(
    time: Series, signals: Iterable[Series], tolerance: float, average: float, least: float
) -> StepResponse:
    """`time` starts at the step. A signal must move by `least` to have a time constant."""
    found = []
    for values in signals:
        if not (end := forecast(time, values, tolerance)):
            continue
        means = [valid_mean(part) for part in np.array_split(values, _PARTS)]
        first = float(values[np.isfinite(values)][0])
        found.append(
            StepResponse(
                size=abs(end.left_from(first)[0]),
                time_constant=_time_constant(time, values, least),
                tail=float(time[-1] - time[0]) * end.surely_slower_than(),
                late_move=float(np.nan_to_num(abs(means[-1] - means[_PARTS // 4]))),
                cycle=Swing.of(time, values, average).slow_cycle(average, tolerance),
            )
        )
    slowest = StepResponse.slowest_of(found)
    return slowest._replace(tail=0.0) if slowest.cycle else slowest  # a swing passes for a tail


def smoothed(time: Series, values: Series) -> tuple[Series, Series]:
    """A few means in place of the readings, so that a slight change stands out of the noise."""
    valid = np.isfinite(values)
    if np.count_nonzero(valid) < 2 * _MEANS:
        return time[valid], values[valid]
    edges = np.linspace(time[valid][0], time[valid][-1], _MEANS + 1)
    return (edges[1:] + edges[:-1]) / 2, means_between(edges, time[valid], values[valid])


def _time_constant(time: Series, values: Series, least: float) -> float:
    if clear := rise_time(time, values, max(least, _SMOOTH_UNDER)):
        return clear
    # A slight response that starts late looks straight, and so far slower than it is.
    slight = rise_time(*smoothed(time, values), least) or 0.0
    return min(slight, float(time[-1] - time[0]) / 2)


def _decay_time(time: Series, values: Series, least: float) -> float | None:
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
    found = _decay_time(time[bulk], values[bulk], least / _BULK_MOVE)
    return float(min(max(found or rough, rough), _BULK[1] * rough)) or None
