"""What a study's figure shows: the means of repeats, sorted into panels and curves."""

from dataclasses import dataclass
from typing import NamedTuple

from analysis.errors import FieldError
from analysis.results.factors import Level
from analysis.results.table import RUN, Row, mean_of
from analysis.study.keys import FigureEntry
from analysis.study.points import Points, Variable, levels_of, pooling_warnings, split

_MOST_PANELS, _MOST_CURVES = 12, 24


class Mark(NamedTuple):
    x: float | str
    y: float
    x_u95: float = 0.0
    y_u95: float = 0.0


@dataclass(frozen=True)
class Chart:
    entry: FigureEntry
    x: Variable
    y: Variable
    by: list[Variable]
    panels: dict[str, dict[str, list[Mark]]]
    """Each panel's curves, by their labels."""
    is_joined: bool
    published: dict[str, list[Mark]]
    warnings: list[str]


def chart_of(entry: FigureEntry, points: Points, within: list[Row]) -> Chart:
    rows = points.chosen(entry.where, within)
    x, y = points.variable(entry.x, "x"), points.numeric(entry.y, rows, "y")
    if not x.factor or "x" in entry.log or entry.overlay:
        points.numeric(entry.x, rows, "x")
    by = [points.factor(name, "by") for name in entry.by]
    apart = [points.factor(name, "panels") for name in entry.panels]
    rows = [r for r in rows if y.number(r) is not None and _has(x, r)]
    groups, further = points.repeats(rows, [*apart, *by, *([x] if x.factor else [])])
    levels = dict(zip(map(id, rows), levels_of(rows, x), strict=True)) if x.factor else {}
    marks = {id(group[0]): _mark(group, x, y, levels.get(id(group[0]))) for group in groups}
    panels: dict[str, dict[str, list[Mark]]] = {}
    for place, members in split(rows, [*apart, *by]).items():
        own = [marks[id(row)] for row in members if id(row) in marks]
        title, label = _label(apart, place), _label(by, place[len(apart) :])
        panels.setdefault(title, {})[label] = sorted(own, key=lambda mark: mark.x)
    _check(entry, panels)
    names = ", ".join(variable.name for variable in further)
    told = f"its points also differ in {names}, so they are not joined; use `by` or `where`"
    warnings = [told] if further and x.factor else []
    warnings += pooling_warnings(points, groups, "by")
    return Chart(entry, x, y, by, panels, bool(x.factor and not further), {}, warnings)


def _has(variable: Variable, row: Row) -> bool:
    return (variable.factor.value(row) if variable.factor else variable.number(row)) is not None


def _label(variables: list[Variable], levels: tuple[Level, ...]) -> str:
    return ", ".join(v.label(level) for v, level in zip(variables, levels, strict=False))


def _mark(group: list[Row], x: Variable, y: Variable, level: Level) -> Mark:
    def mean(variable: Variable) -> tuple[float, float]:
        u95 = f"{variable.column.key}_u95"
        cells = ({RUN: r[RUN], "v": variable.number(r), "v_u95": r.get(u95)} for r in group)
        value, interval = mean_of(cells, "v") or (0.0, None)
        return value, interval or 0.0

    height, up = mean(y)
    if level is not None and (setting := x.setting_of(group, level)) is not None:
        return Mark(setting, height, 0.0, up)
    place, across = mean(x)
    return Mark(place, height, across, up)


def _check(entry: FigureEntry, panels: dict[str, dict[str, list[Mark]]]) -> None:
    if len(panels) > _MOST_PANELS:
        raise FieldError(
            f"would make {len(panels)} panels; keep {_MOST_PANELS} with `where`", "panels"
        )
    if (count := len({label for curves in panels.values() for label in curves})) > _MOST_CURVES:
        raise FieldError(f"would make {count} curves; keep {_MOST_CURVES} with `where`", "by")
    marks = [mark for curves in panels.values() for own in curves.values() for mark in own]
    if not marks:
        raise FieldError(f"no point has both {entry.x} and {entry.y}; name others", "y")
    for axis in (a for a in entry.log if min(getattr(mark, a) for mark in marks) <= 0):
        raise FieldError(f"{getattr(entry, axis)} is not always above zero; remove {axis}", "log")
