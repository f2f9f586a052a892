"""The table of points in memory, from one run or a thousand, and the mean of its repeats."""

import math
import sys
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from statistics import fmean, stdev
from typing import Any

from analysis.sheet import Record
from analysis.student import student_t
from analysis.uncertainty import Estimate

Row = Mapping[str, Any]
"""A point. A cell that it lacks is None by `get`."""
RUN = " run"
"""The key of what tells a point's run from the others. No column's key has a space."""


@lru_cache(maxsize=256)
def _places(keys: tuple[str, ...]) -> dict[str, int]:
    return {key: place for place, key in enumerate(keys)}


class PackedRow(Mapping[str, Any]):
    """A row in far less than a dict's memory, so that a year of points takes a few megabytes."""

    __slots__ = ("_numbers", "_others", "_places")

    def __init__(self, cells: Row) -> None:
        numbers = {key: cell for key, cell in cells.items() if isinstance(cell, float)}
        others = {k: cell for k, cell in cells.items() if cell is not None and k not in numbers}
        self._places, self._numbers = _places((*numbers, *others)), array("d", numbers.values())
        self._others = tuple(sys.intern(c) if type(c) is str else c for c in others.values())

    def __getitem__(self, key: str) -> Any:
        place = self._places[key] - len(self._numbers)
        return self._numbers[place] if place < 0 else self._others[place]

    def __iter__(self) -> Iterator[str]:
        return iter(self._places)

    def __len__(self) -> int:
        return len(self._places)


def by_run(rows: Iterable[Row]) -> dict[object, list[Row]]:
    runs = defaultdict(list)
    for row in rows:
        runs[row.get(RUN)].append(row)
    return runs


def mean_of(rows: Iterable[Row], key: str) -> tuple[float, float | None] | None:
    """The mean of repeats, and its 95 % interval.

    The points of a run share its mounting, its charge and its day, so each run counts once, and
    the scatter is that between runs. The points' own uncertainty is averaged and not shrunk, since
    repeats on one bench share its sensors' errors."""
    rows = [row for row in rows if row.get(key) is not None]
    if len(rows) < 2:
        return (rows[0][key], rows[0].get(f"{key}_u95")) if rows else None
    runs = list(by_run(rows).values())
    repeats = runs if runs[1:] else [[row] for row in rows]
    values = [fmean(row[key] for row in each) for each in repeats]
    own = fmean(fmean(row.get(f"{key}_u95") or 0.0 for row in each) for each in repeats)
    scatter, shared = stdev(values) / math.sqrt(len(values)), own / student_t(math.inf)
    mean = Estimate(fmean(values), {"shared": shared}, scatter, len(values) - 1)
    return mean.value, mean.u95


def mean_row(rows: Sequence[Row], keys: Iterable[str]) -> Record:
    found: Record = {}
    for key in keys:
        found[key], found[f"{key}_u95"] = mean_of(rows, key) or (None, None)
    return found
