"""Te's response over one finished point, as the sum of two lags behind the measured power."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.balance import IntervalMean

_GRID, _APART = 45, 3.0
_TAIL = 4.0  # times the main lag; a nearer one is how the fit renders an R that changes
_BETTER = 0.5  # of one lag's squared misfit, for a second one to be believed


class TwoLags(NamedTuple):
    time_constants: Series
    gains: Series
    """In K/W."""

    @property
    def main(self) -> float:
        """The time constant of the lag that gives most."""
        return float(self.time_constants[self.gains.argmax()])

    def time_to_within(self, watts: float, kelvin: float, without_main: bool = False) -> float:
        """From a step of power, until so little is left of it."""
        times = np.linspace(0.0, 12 * self.time_constants.max(), 600)
        gains = self.gains * (self.time_constants > _TAIL * self.main if without_main else 1.0)
        left = np.abs(watts * gains @ np.exp(-times / self.time_constants[:, None]))
        return float(times[left > kelvin].max(initial=0.0))


def fit(intervals: Sequence[IntervalMean]) -> TwoLags | None:
    """The bench is taken to have been at rest in the first stretch."""
    duration, power, _, _, over_sink, _ = np.array(intervals).T
    if duration.size < 12:
        return None
    lags = np.geomspace(duration[1:].min(), duration.sum() / 1.5, _GRID)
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
