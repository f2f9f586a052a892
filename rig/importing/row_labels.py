"""The cells of a table of points that are no readings. They go with their points, as labels."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from analysis import tags
from analysis.errors import normalise
from analysis.run import COLUMN, TAG
from rig.tabular.cells import NUMBER, kind_of
from rig.tabular.table import TableColumn


def labels_of(
    others: Sequence[TableColumn], tagged: Mapping[str, TableColumn], count: int
) -> Iterator[dict[str, Any]]:
    """For each of so many rows."""
    whole = [c for c in others if c.name and len(c.values if c.texts is None else c.texts) == count]
    for row in range(count):
        own = tags.given(tags.checked({name: _text(c, row) for name, c in tagged.items()}))
        yield {COLUMN + c.name: _cell(c, row) for c in whole} | {TAG + n: t for n, t in own.items()}


def _cell(column: TableColumn, row: int) -> str | float | None:
    if column.texts is not None:
        return str(column.texts[row]).strip()
    return float(column.values[row]) if math.isfinite(column.values[row]) else None


def _text(column: TableColumn, row: int) -> str | None:
    cell = _cell(column, row)
    if isinstance(cell, float):
        return f"{cell:.12g} {column.unit}"
    return f"{cell} {column.unit}" if cell and kind_of(cell) == NUMBER else cell


def warnings_of(others: Sequence[TableColumn]) -> Iterator[str]:
    for column in (c for c in others if normalise(c.name) in ("run", *tags.OF_THE_SPECIMEN)):
        cells = column.values if column.texts is None else column.texts
        if len({str(cell).strip().casefold() for cell in cells} - {"", "nan"}) > 1:
            yield (
                f"rows that differ in {column.name} are taken for one run of one specimen; to "
                f"keep them apart, add `tags: [{column.name}]` to the map"
            )
