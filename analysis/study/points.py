"""A study's points, and the columns that it can name."""

import json
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from analysis import tags, units
from analysis.columns import Column, in_unit, with_unit
from analysis.errors import FieldError, InputError, at_key, choose, normalise
from analysis.results import factors, records
from analysis.results.curves import is_held
from analysis.results.digest import Digest
from analysis.results.factors import DIRECTION, POWER, TILT, Factor, Level
from analysis.results.table import Row
from analysis.where import Where

_OF_A_PIPE = ("specimen", "fluid", "fill")
BLOCKS = ("day", "date", "week", "block", "repeat", "replicate")
"""Tags that only tell repeats apart."""
_MOST_SHOWN = 6  # values of a column, in a message
_SYMBOLS = {"charge": "Charge", "inner_diameter": "Bore", "started": "Started"}


@dataclass(frozen=True)
class Variable:
    name: str
    column: Column
    """Its key is that of the number, if it has one."""
    factor: Factor | None = None
    """How points are sorted by it, if it was chosen and not measured."""
    typed: str = ""
    """The key of its text, for a tag such as "30 %"."""

    @property
    def key(self) -> str:
        return self.typed or self.column.key

    def number(self, row: Row) -> float | None:
        """In its column's unit. What was measured comes before what was set."""
        value = row.get(self.column.key)
        value = self.factor.value(row) if value is None and self.factor else value
        return None if isinstance(value, str | None) else float(value)

    def setting_of(self, repeats: Sequence[Row], level: Level) -> Level:
        """The level of these points; or if nothing was set, the mean of what was measured."""
        assert self.factor
        key = self.factor.set_key
        if not isinstance(level, float) or any(row.get(key) is not None for row in repeats):
            return level
        return round(fmean(self.number(row) or 0.0 for row in repeats), 9)

    def label(self, level: Level) -> str:
        assert self.factor
        is_bare = isinstance(level, float) and self.column.unit == "1"
        return f"{self.name} " * is_bare + self.factor.label(level)


def _title(name: str) -> str:
    return _SYMBOLS.get(name) or name.replace("_", " ").capitalize()


def _unseen(build: str) -> str:
    """Without what the fluid and the sizes show."""
    keys = json.loads(build or "{}")
    shown = ("fluid", "fluid_table", "lengths", "total_length")
    return json.dumps({key: value for key, value in keys.items() if key not in shown})


class Points:
    def __init__(self) -> None:
        self.rows: list[dict[str, Any]] = []
        self.results: dict[str, Column] = {}
        self._known: dict[str, Variable] = {}
        self._tags: dict[str, None] = dict.fromkeys(_OF_A_PIPE)
        self._settings: dict[str, None] = {}
        self._keys: dict[str, None] = {}
        self._builds: list[tuple[object, str]] = []
        """For each row, its pipe's sizes, and what else its file says that no column shows."""
        self.warnings: list[str] = []

    def add(self, run: Digest) -> None:
        cells = list(map(records.flat, run.points))
        self.rows += [own | marks for own, marks in zip(cells, run.marks, strict=True)]
        self._builds += [(tuple(run.sizes.items()), _unseen(run.build))] * len(cells)
        self._keys |= dict.fromkeys(key for own in cells for key in own)
        self.results |= {column.key: column for column in run.columns}
        found = [Variable(column.name, column) for column in run.columns]
        for name, kind in run.controls.items():
            factor = factors.control(name, kind)
            found.append(Variable(name, replace(factor.column, stem=f"set_{name}"), factor))
        for key in ("charge_g", *run.sizes):
            name, _, unit = key.rpartition("_")
            column = Column(name, _title(name), unit, None)
            found.append(Variable(name, column, Factor(column, key)))
        self._known |= {normalise(variable.name): variable for variable in found}
        lengths = (key.removesuffix("_mm") for key in run.sizes if key.endswith("_mm"))
        self._settings |= dict.fromkeys([*lengths, *run.controls])
        self._tags |= dict.fromkeys(name for point in run.points for name in point["tags"])

    def tell_namesakes_apart(self) -> None:
        """Pipes that share a name are no repeats if their files differ, or only one is real."""
        seen = defaultdict[object, list[str]](list)
        is_mixed = len({row["simulated"] for row in self.rows}) > 1
        for row, (sizes, build) in zip(self.rows, self._builds, strict=True):
            if build not in (others := seen[name := row["specimen"], sizes]):
                others.append(build)
            if number := others.index(build):
                row["specimen"] = f"{name}, no. {number + 1}"
                self.warnings.append(
                    f'{row["file"]} has another file for "{name}" than the runs before it, so its '
                    f'specimen is called "{row["specimen"]}" here; for a lasting name, amend it '
                    "with --tag specimen=NAME"
                )
            if is_mixed and row["simulated"]:
                row["specimen"] += " (simulated)"

    def warn_of_a_mixture(self, rows: Sequence[Row]) -> None:
        if len({row["simulated"] for row in rows}) > 1:
            self.warnings.append(
                "the study has both SIMULATED and real runs, and its fits and tests take both; "
                "move the simulated ones away, or add `where: {simulated: false}`"
            )

    def variable(self, given: str, *path: str | int) -> Variable:
        """By its name, or by its key, which ends in its unit."""
        known = dict(self._known)
        known["power"] = Variable("power", POWER.column, None if is_held(self.rows) else POWER)
        known |= {f.column.name: Variable(f.column.name, f.column, f) for f in (TILT, DIRECTION)}
        by_key = {variable.key: variable for variable in known.values()}
        with at_key(*path):
            name = choose(given, dict.fromkeys([*known, *self._tags, *self._keys]), "column")
        return known.get(name) or by_key.get(name) or self._described_by(name)

    def _described_by(self, name: str) -> Variable:
        """A tag, or any other cell. It is a number only if every point's is, in one unit."""
        cells = {row.get(name) for row in self.rows} - {None}
        amounts = {cell: tags.amount_in(str(cell)) for cell in cells}
        found = {amount and amount.unit for amount in amounts.values()}
        unit = found.pop() if len(found) == 1 else None
        level = f" {name}"
        spellings = {tags.canonical(str(cell)): str(cell) for cell in sorted(cells, key=str)}
        for row in (row for row in self.rows if row.get(name) is not None):
            amount = amounts[row[name]]
            row[level] = (
                amount.value if unit and amount else spellings[tags.canonical(str(row[name]))]
            )
        column = Column(name, _title(name), unit or "1", None)
        is_chosen = name in self._tags or not all(isinstance(cell, float) for cell in cells)
        factor = Factor(column, level) if is_chosen or len(cells) < len(self.rows) / 2 else None
        return Variable(name, column, factor, name if in_unit(name, column.unit) != name else "")

    def numeric(self, given: str, rows: Sequence[Row], *path: str | int) -> Variable:
        variable = self.variable(given, *path)
        if not any(variable.number(row) is not None for row in rows):
            text = next((row[variable.key] for row in rows if row.get(variable.key)), None)
            cause = f'holds text or mixed units, such as "{text}"' if text else "has no value"
            raise FieldError(f"{given} {cause}, where a number is needed; name another", *path)
        return variable

    def factor(self, given: str, *path: str | int) -> Variable:
        if not (variable := self.variable(given, *path)).factor:
            raise FieldError(f"{given} is measured, and so has no levels; name what was set", *path)
        return variable

    def chosen(self, given: Mapping[str, Any], within: Sequence[Row] | None = None) -> list[Row]:
        """The steady points that a `where` keeps."""
        rows = [r for r in self.rows if r["status"] == "steady"] if within is None else within
        for name, wanted in given.items():
            with at_key("where", name):
                variable, where = self.variable(name), Where.of([(name, wanted)])
                if not (kept := [row for row in rows if where.holds_for(row)]):
                    has = _describe_values(variable, rows)
                    hint = " (write a range like `{from: 40 W, to: 80 W}`, the lower end first)"
                    hint *= " to " in str(where)
                    raise InputError(f"no steady point is left with {where}; they have {has}{hint}")
                self.warnings += [
                    f"where: no steady point has {one}"
                    for value in where.wanted[0][1]
                    if not any(map((one := Where(((normalise(name), (value,)),))).holds_for, kept))
                ]
                rows = kept
        if not rows:
            raise InputError("no point of these runs is steady; see `heatrig analyze` of the runs")
        return list(rows)

    def repeats(
        self, rows: Sequence[Row], by: Sequence[Variable]
    ) -> tuple[list[list[Row]], list[Variable]]:
        """The repeats of each point, and what else than `by` they had to be kept apart by."""
        names = dict.fromkeys([*_OF_A_PIPE, *self._settings, "power", "tilt", "direction"])
        groups, further = split(rows, by), list[Variable]()
        for variable in (v for v in map(self.variable, names) if v.factor):
            if len(finer := split(rows, [*by, *further, variable])) > len(groups):
                groups, further = finer, [*further, variable]
        return list(groups.values()), further

    def pooled_tags(self, groups: Iterable[Sequence[Row]]) -> str:
        """The tags that differ between repeats. Only the user knows whether they matter."""
        names = [name for name in self._tags if name not in ("run", *BLOCKS, *_OF_A_PIPE)]
        varied = {
            name
            for rows in groups
            for name in names
            if len({tags.canonical(str(row.get(name))) for row in rows}) > 1
        }
        return ", ".join(sorted(varied))


def _describe_values(variable: Variable, rows: Sequence[Row]) -> str:
    numbers = [number for row in rows if (number := variable.number(row)) is not None]
    if numbers:
        ends = (float(f"{end:.4g}") for end in (min(numbers), max(numbers)))
        return " to ".join(dict.fromkeys(with_unit(end, variable.column.unit) for end in ends))
    texts = sorted({str(row[variable.key]) for row in rows if row.get(variable.key) is not None})
    return ", ".join(texts[:_MOST_SHOWN]) + ", and more" * (len(texts) > _MOST_SHOWN) or "none"


def pooling_warnings(points: Points, groups: Iterable[Sequence[Row]], key: str) -> list[str]:
    names = points.pooled_tags(groups)
    told = f"it averages points that differ in {names}; if those are no repeats, add it to `{key}`"
    return [told] if names else []


def levels_of(rows: Sequence[Row], variable: Variable) -> list[Level]:
    """Each row's."""
    assert variable.factor
    place = {id(row): level for level, own in variable.factor.split(rows).items() for row in own}
    return [place[id(row)] for row in rows]


def split(rows: Sequence[Row], by: Iterable[Variable]) -> dict[tuple[Level, ...], list[Row]]:
    """The rows at each combination of levels, in rising order."""
    found: dict[tuple[Level, ...], list[Row]] = {}
    for row, *levels in zip(rows, *(levels_of(rows, variable) for variable in by), strict=True):
        found.setdefault(tuple(levels), []).append(row)
    return dict(sorted(found.items(), key=lambda each: tuple(map(factors.rising, each[0]))))


def in_si(variable: Variable, value: float) -> float:
    scale: units.Unit = variable.column.scale
    return value * scale.size + scale.zero
