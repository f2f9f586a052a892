"""Fits Te over one finished point as two first-order lags behind the measured power.

    Te - sink = offset + Σ gain_i · x_i,    τ_i · dx_i/dt = P - x_i

The gains come from weighted linear least squares, for each pair of time constants on a grid
(separable least squares). It assumes a linear bench that was at rest when the point began.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.balance import IntervalMean

_GRID = 45  # time constants, about 15 % apart for a usual point
_SLOWEST = 1.5  # the point's length over the slowest of them; a slower lag looks like a line
_APART = 3.0  # times; nearer lags cannot be told from one
_TAIL = 4.0  # times the main lag; a nearer one is how the fit renders an R that changes
_BETTER = 0.5  # of one lag's squared misfit, for a second one to be believed
_FEWEST_INTERVALS = 12  # to fit five numbers


class TwoLags(NamedTuple):
    time_constants: Series
    gains: Series
    """Each lag's gain, in K/W."""

    @property
    def main(self) -> float:
        """The time constant of the lag that gives most."""
        return float(self.time_constants[self.gains.argmax()])

    def time_to_within(self, watts: float, kelvin: float, without_main: bool = False) -> float:
        """The time from a step of so many watts until so few kelvin are left of it."""
        times = np.linspace(0.0, 12 * self.time_constants.max(), 600)
        gains = self.gains * (self.time_constants > _TAIL * self.main if without_main else 1.0)
        left = np.abs(watts * gains @ np.exp(-times / self.time_constants[:, None]))
        return float(times[left > kelvin].max(initial=0.0))


def fit(intervals: Sequence[IntervalMean]) -> TwoLags | None:
    """The best fit; None if there are too few intervals, or no lag has a gain above zero."""
    duration, power, _, _, over_sink, _ = np.array(intervals).T
    if duration.size < _FEWEST_INTERVALS:
        return None
    lags = np.geomspace(duration[1:].min(), duration.sum() / _SLOWEST, _GRID)
    lagged, rows = np.full(_GRID, power[0]), []
    for age, watts in zip(duration[:, None] / lags + 1e-9, power, strict=True):
        gone = -np.expm1(-age)
        rows.append(watts + (lagged - watts) * gone / age)
        lagged = lagged + (watts - lagged) * gone
    # The end counts most, since that is what is waited for.
    weights = duration * duration.cumsum()
    columns = np.column_stack([rows, over_sink])
    columns -= weights @ columns / weights.sum()
    products = (columns * weights[:, None]).T @ columns

    def solved(chosen: tuple[int, ...]) -> tuple[float, TwoLags]:
        within, pull = products[np.ix_(chosen, chosen)], products[chosen, -1]
        gains = np.linalg.lstsq(within, pull, rcond=None)[0]
        misfit = products[-1, -1] - gains @ pull if gains.min() > 0 else np.inf
        return float(misfit), TwoLags(lags[list(chosen)], gains)

    pairs = (p for p in combinations(range(_GRID), 2) if lags[p[1]] > _APART * lags[p[0]])
    one = min((solved((i,)) for i in range(_GRID)), key=lambda found: found[0])
    two = min(map(solved, pairs), key=lambda found: found[0], default=one)
    return two[1] if two[0] < _BETTER * one[0] else one[1] if np.isfinite(one[0]) else None
