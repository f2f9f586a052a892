"""A linear model with a random offset for each run, fitted by REML, and its F tests.

    y = Xβ + (its run's offset) + (its own error)

A term that never changes within a run is tested against the scatter between runs, and any other
against that within them. For a balanced design this is the classical split-plot ANOVA. With holes,
each term is tested by generalised least squares, after all the terms that do not contain it.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from analysis.run import Series

Term = tuple[str, ...]
_NEGLIGIBLE = 1e-9  # of the greatest singular value
_LOG_RATIOS = (-7.0, 16.0)  # of the variance of a run's sum, over what its points alone would give


class TermTest(NamedTuple):
    freedom: int
    error_freedom: int
    f: float | None
    p: float | None
    share: float
    """Of the variance of all the points."""
    is_between_runs: bool


def _fit(x: Series, y: Series) -> tuple[float, int]:
    """The residual sum of squares, and the rank."""
    solution, _, rank, _ = np.linalg.lstsq(x, y, rcond=_NEGLIGIBLE)
    return float(np.sum((y - x @ solution) ** 2)), int(rank)


class SplitPlot:
    def __init__(self, y: Series, runs: Any, terms: Mapping[Term, Series]) -> None:
        """`runs` numbers each point's run from 0, and `terms` has each one's columns of X."""
        self._y, self._runs, self._sizes, self._terms = y, runs, np.bincount(runs), dict(terms)
        self._x = x = self._design(self._terms)
        self.rank = _fit(x, y)[1]
        centred = self._whitened(np.column_stack([x, y]), math.inf)
        centred[np.abs(centred) < _NEGLIGIBLE * np.abs(y).max()] = 0.0
        within_rank = _fit(centred[:, :-1], centred[:, -1])[1]
        self.within_freedom = len(y) - len(self._sizes) - within_rank
        self.between_freedom = len(self._sizes) - (self.rank - within_rank)
        has_both = self.within_freedom > 0 and self.between_freedom > 0
        self._ratio = self._best_ratio() if has_both else 0.0
        self._white = self._whitened(np.column_stack([x, y]), self._ratio)
        squares, freedom = _fit(self._white[:, :-1], self._white[:, -1])[0], len(y) - self.rank
        self._variance = squares / freedom if freedom else math.nan

    @property
    def within_run(self) -> float | None:
        return math.sqrt(self._variance) if self.within_freedom > 0 else None

    @property
    def between_runs(self) -> float | None:
        """With one point to a run, it is all the scatter."""
        share = max(self._ratio, 0.0) if self.within_freedom > 0 else 1.0
        return math.sqrt(share * self._variance) if self.between_freedom > 0 else None

    def _design(self, terms: Mapping[Term, Series]) -> Series:
        return np.column_stack([np.ones(len(self._y)), *terms.values()])

    def _whitened(self, columns: Series, ratio: float) -> Series:
        """Takes off so much of each run's mean that its points are independent."""
        sums = np.zeros((len(self._sizes), columns.shape[1]))
        np.add.at(sums, self._runs, columns)
        share = 1 - 1 / np.sqrt(1 + ratio * self._sizes)
        return np.asarray(columns - (share[:, None] * sums / self._sizes[:, None])[self._runs])

    def _best_ratio(self) -> float:
        """The variance between runs over that within. It may be a little below zero, as in the
        classical ANOVA, or the tests would be too strict."""
        from scipy.optimize import minimize_scalar

        basis = np.linalg.svd(self._x, full_matrices=False)[0][:, : self.rank]
        rest = self._y - basis @ (basis.T @ self._y)
        both, most = np.column_stack([basis, rest]), float(self._sizes.max())
        sums = np.zeros((len(self._sizes), self.rank + 1))
        np.add.at(sums, self._runs, both)
        whole = both.T @ both

        def deviance(logarithm: float) -> float:
            ratio = math.expm1(logarithm) / most
            normal = whole - (sums.T * (ratio / (1 + ratio * self._sizes))) @ sums
            of_x = float(np.linalg.slogdet(normal[:-1, :-1])[1])
            squares = float(np.linalg.slogdet(normal)[1]) - of_x
            return (
                (len(rest) - self.rank) * squares
                + of_x
                + float(np.log1p(ratio * self._sizes).sum())
            )

        if not rest.any():
            return 0.0
        found = minimize_scalar(deviance, bounds=_LOG_RATIOS, options={"xatol": 1e-7})
        return math.expm1(float(found.x)) / most

    def is_between_runs(self, term: Term) -> bool:
        within = self._whitened(self._terms[term], math.inf)
        return not (np.abs(within) > _NEGLIGIBLE).any()

    def freedom_of(self, term: Term) -> int:
        return self.between_freedom if self.is_between_runs(term) else self.within_freedom

    def test(self, term: Term) -> TermTest:
        from scipy.special import fdtrc

        others = {t: columns for t, columns in self._terms.items() if not set(term) <= set(t)}
        without = np.column_stack([self._design(others), self._y])
        with_it = np.column_stack([self._terms[term], without])

        def gain(ratio: float) -> tuple[float, int]:
            (before, rank), (after, more) = (
                _fit(each[:, :-1], each[:, -1])
                for each in (self._whitened(columns, ratio) for columns in (without, with_it))
            )
            return max(before - after, 0.0), more - rank

        (squares, freedom), error, f = gain(self._ratio), self.freedom_of(term), None
        if freedom and error > 0 and self._variance > 0:
            f = squares / freedom / self._variance
        total = float(np.var(self._y)) * len(self._y)
        p = None if f is None else float(fdtrc(freedom, error, f))
        share = gain(0.0)[0] / total if total else 0.0
        return TermTest(freedom, error, f, p, share, self.is_between_runs(term))

    @property
    def is_of_full_rank(self) -> bool:
        return bool(self.rank == self._x.shape[1])

    def coefficients(self, term: Term) -> tuple[Series, Series]:
        """A term's, and their covariance."""
        x, widths = self._white[:, :-1], [columns.shape[1] for columns in self._terms.values()]
        inverse, index = np.linalg.pinv(x.T @ x, rcond=_NEGLIGIBLE), list(self._terms).index(term)
        own = slice(first := 1 + sum(widths[:index]), first + widths[index])
        return (inverse @ x.T @ self._white[:, -1])[own], self._variance * inverse[own, own]
