"""A study's tables. Repeats are one row, with the mean of their runs."""

from dataclasses import dataclass

from analysis.results.table import Row, by_run, mean_row
from analysis.sheet import Record
from analysis.study.keys import TableEntry
from analysis.study.points import Points, Variable, levels_of, pooling_warnings


@dataclass(frozen=True)
class MeanTable:
    variables: list[Variable]
    rows: list[Record]
    simulated: list[bool]
    """Whether each row is."""
    warnings: list[str]


def table_of(entry: TableEntry, points: Points, within: list[Row]) -> MeanTable:
    rows = points.chosen(entry.where, within)
    asked = [points.variable(name, "columns", i) for i, name in enumerate(entry.columns)]
    groups, further = points.repeats(rows, [variable for variable in asked if variable.factor])
    place = max((i + 1 for i, variable in enumerate(asked) if variable.factor), default=0)
    variables = [*asked[:place], *further, *asked[place:]]
    levels = {
        variable.name: dict(zip(map(id, rows), levels_of(rows, variable), strict=True))
        for variable in variables
        if variable.factor
    }
    found, simulated = [], []
    for group in groups:
        record: Record = {}
        for variable in variables:
            if not variable.factor:
                record |= mean_row(group, [variable.key])
            elif variable.factor.set_key.startswith(" "):  # a tag, which stays as it was typed
                record[variable.key] = group[0].get(variable.key)
            else:
                level = levels[variable.name][id(group[0])]
                record[variable.key] = variable.setting_of(group, level)
        found.append(record | {"n": len(by_run(group))})
        simulated.append(any(row["simulated"] for row in group))
    names = ", ".join(variable.name for variable in further)
    told = f"its points also differ in {names}, so it has that too; to choose, use `where`"
    warnings = [told] if further else []
    return MeanTable(
        variables, found, simulated, warnings + pooling_warnings(points, groups, "columns")
    )
