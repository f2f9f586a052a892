"""Works out all that a study asks for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from analysis.columns import Column
from analysis.errors import FieldError, InputError
from analysis.results.own import Constant
from analysis.results.table import Row
from analysis.sheet import Record
from analysis.study.effects import StudiedEffects, effects_of
from analysis.study.fits import FormulaFit, fit_of
from analysis.study.keys import StudyParts
from analysis.study.points import Points
from analysis.study.series import Chart, chart_of
from analysis.study.tables import MeanTable, table_of

_Found = TypeVar("_Found")


@dataclass(frozen=True)
class StudyResults:
    name: str
    rows: list[Row]
    """The steady points that its `where` keeps."""
    columns: list[Column]
    """The results that its runs have."""
    figures: dict[str, Chart]
    tables: dict[str, MeanTable]
    fits: dict[str, FormulaFit]
    effects: dict[str, StudiedEffects]
    of_filters: list[str]
    """Warnings of values under a `where` that no point has."""

    @property
    def warnings(self) -> list[str]:
        kinds: dict[str, Mapping[str, Any]] = {"figure": self.figures, "table": self.tables}
        kinds |= {"fit": self.fits, "effects": self.effects}
        return list(dict.fromkeys(self.of_filters)) + [
            f"{kind} {name}: {warning}"
            for kind, parts in kinds.items()
            for name, part in parts.items()
            for warning in part.warnings
        ]

    def as_json(self) -> Record:
        return {
            "tables": {name: table.rows for name, table in self.tables.items()},
            "fits": {name: fit.record for name, fit in self.fits.items()},
            "effects": {name: found.record for name, found in self.effects.items()},
        }


def work_out(
    name: str, parts: StudyParts, points: Points, constants: Mapping[str, Constant]
) -> StudyResults:
    """A mistake is a FieldError, with its place in the file."""
    points.tell_namesakes_apart()
    rows = points.chosen(parts.where)
    points.warn_of_a_mixture(rows)

    def each(key: str, work: Callable[[Any, Points, list[Row]], _Found]) -> dict[str, _Found]:
        found = {}
        for given, entry in getattr(parts, key).items():
            try:
                found[given] = work(entry, points, rows)
            except InputError as error:
                raise FieldError(error.message, key, given, *getattr(error, "path", ())) from None
        return found

    return StudyResults(
        name,
        rows,
        list(points.results.values()),
        each("figures", chart_of),
        each("tables", table_of),
        each("fits", partial(fit_of, constants=constants)),
        each("effects", effects_of),
        points.warnings,
    )
