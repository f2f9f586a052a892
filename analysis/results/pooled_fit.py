"""The model, fitted to all the runs of one specimen. Its interval counts runs, not points."""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

from analysis.results import records
from analysis.results.digest import Digest
from analysis.results.effects_fit import EffectsFit, Observation, fit_effects, fit_with
from analysis.results.fit import fit_wick_factor
from analysis.results.table import RUN
from analysis.sheet import Record
from analysis.uncertainty import Estimate

_MOST_OBSERVATIONS = 500  # with more, the effects take too long, and are not fitted


class PooledFit:
    def __init__(self, first: Digest) -> None:
        self._named, self._first = first.named_effects, (first.fit, first.effects)
        self._factors: defaultdict[object, list[Estimate]] = defaultdict(list)
        self._observations: defaultdict[object, list[Observation]] = defaultdict(list)
        self._files = self._count = self._points = 0

    def add(self, run: Digest) -> None:
        self._files, self._count = self._files + 1, self._count + len(run.observations)
        self._points += run.fit["points"]
        if run.wick_factor:
            self._factors[key := run.marks[0][RUN]].append(run.wick_factor)
            self._observations[key] += run.observations if self._count < _MOST_OBSERVATIONS else []

    @cached_property
    def effects(self) -> EffectsFit | None:
        if self._files == 1:
            return self._first[1]
        points = [point for own in self._observations.values() for point in own]
        return fit_effects(points, self._named) if 0 < self._count < _MOST_OBSERVATIONS else None

    def record(self) -> Record:
        if self._files == 1:
            return self._first[0]
        found, record = self.effects, records.measured("wick_factor", self._wick_factor())
        record |= {"leave_one_out_error": found and found.error, "points": self._points}
        return record | (found.record() if found else {})

    def _wick_factor(self) -> Estimate | None:
        if not (found := self.effects):
            runs = [fit_wick_factor(each).wick_factor for each in self._factors.values()]
            return fit_wick_factor(runs).wick_factor if runs else None
        runs = [fit_with(each, found.effects).wick_factor for each in self._observations.values()]
        pooled, between = found.fit.wick_factor, fit_wick_factor(runs).wick_factor
        by_runs = replace(pooled, scatter=between.scatter, scatter_dof=between.scatter_dof)
        return max(pooled, by_runs, key=lambda estimate: estimate.u95 or 0.0)
