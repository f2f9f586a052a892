"""Reads published points, to be drawn over a study's figure."""

import math
from pathlib import Path

from analysis import units
from analysis.errors import InputError, normalise, suggest
from analysis.results.cautions import in_ranges
from analysis.study.points import Variable
from analysis.study.series import Chart, Mark
from rig.tabular.reading import ReadingOptions, read_table
from rig.tabular.table import Table

_MOST_POINTS, _MOST_SERIES = 10_000, 12


def add_published(path: Path, chart: Chart) -> None:
    """Its columns are named as the figure's. A column of text, if it has one, names the series."""
    table = read_table(path, ReadingOptions())
    x, y = (_values(table, variable) for variable in (chart.x, chart.y))
    texts = next((c.texts for c in table.columns if c.texts is not None), [path.stem] * len(x))
    found, lost = chart.published, []
    for label, line, *place in zip(texts, table.lines.tolist(), x, y, strict=True):
        logged = (value for axis, value in zip("xy", place, strict=True) if axis in chart.entry.log)
        if all(map(math.isfinite, place)) and min(logged, default=1.0) > 0:
            found.setdefault(str(label).strip() or path.stem, []).append(Mark(*place))
        else:
            lost.append(line)
    if lost:
        chart.warnings.append(f"{path.name}: nothing can be drawn of line {in_ranges(lost)}")
    if len(x) > _MOST_POINTS or len(found) > _MOST_SERIES:
        raise InputError(
            f"{path} has over {_MOST_POINTS} points or {_MOST_SERIES} series; use fewer"
        )


def _values(table: Table, variable: Variable) -> list[float]:
    wanted = variable.column
    names = {normalise(name) for name in (variable.name, wanted.key, wanted.symbol)}
    numbers = [column for column in table.columns if column.texts is None]
    column = next((c for c in numbers if names & {normalise(c.name), normalise(c.header)}), None)
    if column is None:
        way_out = suggest(variable.name, [each.name for each in numbers])
        raise InputError(f'{table.path} has no column of numbers "{variable.name}"; {way_out}')
    if not column.unit and wanted.unit != "1" and normalise(column.header) != normalise(wanted.key):
        raise InputError(f"{column} of {table.path} has no unit; head it like {wanted.axis_label}")
    given = units.unit(column.unit) if column.unit else wanted.scale
    if given.dimension != wanted.scale.dimension:
        raise InputError(f"{column} of {table.path} is not in a unit like {wanted.unit}; check it")
    zero = given.zero - wanted.scale.zero if wanted.scale.zero else 0.0
    return list(((column.values * given.size + zero) / wanted.scale.size).tolist())
