"""How far a temperature answered a pulse of heat, apart from whatever it was doing anyway.

    y = level + drift + Σ gain · (the power through a lag)

is fitted to the time before, during and after the pulse, by ridge regression. The drift is a line
and two decays, which may be only as large as the time before the pulse suggests, and no
part is much larger than all that the temperature moved. The residuals'
autocorrelation widens the error, so that a chiller's swing is not taken for an answer. The numbers
were tuned on `benchmarks.commissioning`.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.uncertainty import effective_count

_LAGS = (6.0, 20.0, 60.0, 180.0, 600.0, 2000.0)  # s
_DECAYS = (50.0, 200.0)  # s
_ANY_DRIFT = 0.3 / 3600  # K/s, of a room, that is too slow to be seen before the pulse
_DRIFT_ROOM = 2.0  # times what was seen before the pulse
_LEAST_ERROR = 0.008  # K; a finer answer is within any sensor's own wander
_FEWEST_ROWS = 3  # before the pulse, and in it


class Answer(NamedTuple):
    rise: float
    """The mean over the pulse's last third."""
    error: float
    """Its standard uncertainty."""
    progress: float = 0.0
    """The share of its final rise that this is, if it has a single lag."""


class PulseFit:
    def __init__(self, time: Series, power: Series, on: slice) -> None:
        """`power` is 1 at the pulse's level, and `on` are the rows in which it was asked for."""
        self._time, self.on = time - time[0], on
        count = on.stop - on.start
        self.late = slice(on.stop - max(count // 3, 1), on.stop)
        edges = (on.start, self.late.start, on.stop)
        self._parts = np.searchsorted(edges, np.arange(time.size), "right")
        """Each has a variance of its own, since a pipe may geyser only while it is heated."""
        self._marks = (on.stop - 1 - count // 3, on.stop - 1)
        lagged = np.column_stack([_lagged(time, power, lag) for lag in _LAGS])
        self._lagged = lagged / np.maximum(lagged.max(axis=0), 1e-9)

    def answer(self, values: Series, least_error: float = 0.0) -> Answer | None:
        """None if it has too few readings."""
        valid, time = np.isfinite(values), self._time
        before = np.flatnonzero(valid[: self.on.start])
        if min(before.size, valid[self.on].sum()) < _FEWEST_ROWS:
            return None
        values = values - values[before].mean()
        slope = float(np.polyfit(time[before], values[before], 1)[0])
        span = max(float(np.ptp(values[valid])), least_error, _LEAST_ERROR)
        moved = min(_DRIFT_ROOM * abs(slope) * float(np.ptp(time[before])), span)
        drifts = [
            np.full(time.size, 10 * span),
            time * min(_ANY_DRIFT + abs(slope) / _DRIFT_ROOM, span / _DRIFT_ROOM / time[-1]),
            *(moved * np.exp(-time / decay) for decay in _DECAYS),
        ]
        own = span * self._lagged
        x, y = np.column_stack([own, *drifts])[valid], values[valid]
        parts = [part for number in range(4) if (part := self._parts[valid] == number).any()]
        noise = max(float(np.median(np.abs(np.diff(values[before])))), _LEAST_ERROR) ** 2
        variances = np.full(y.size, noise)
        for _ in range(4):
            covariance = np.linalg.inv((x.T / variances) @ x + np.eye(x.shape[1]))
            found = covariance @ (x.T / variances) @ y
            for part, rest in ((part, (y - x @ found)[part]) for part in parts):
                variances[part] = max(float(rest @ rest) / effective_count(rest), noise)
        count, late = own.shape[1], own[self.late].mean(axis=0)
        error = math.sqrt(max(float(late @ covariance[:count, :count] @ late), 0.0))
        earlier, last = (float(own[row] @ found[:count]) for row in self._marks)
        rise = float(late @ found[:count])
        return Answer(rise, math.hypot(error, _LEAST_ERROR, least_error), _progress(earlier, last))


def _lagged(time: Series, power: Series, lag: float) -> Series:
    level, found = 0.0, [0.0]
    for step, now in zip(np.diff(time).tolist(), power[1:].tolist(), strict=True):
        found.append(level := level + (now - level) * -math.expm1(-step / lag))
    return np.array(found)


def _progress(at_two_thirds: float, at_the_end: float) -> float:
    lags = np.geomspace(0.01, 20, 200)  # the pulse's length, in time constants
    shares = np.expm1(-2 * lags / 3) / np.expm1(-lags)
    length = np.interp(at_two_thirds / at_the_end if at_the_end else 0.0, shares, lags)
    return float(-np.expm1(-5 * length / 6))
