"""Reads a table of delimited text. The head of the file gives the layout, and pandas the rest."""

import io
import re
import warnings
from pathlib import Path
from typing import Any, TextIO, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.errors import InputError
from rig.tabular import cells
from rig.tabular.cells import BLANK, NUMBER, TIME, WORD
from rig.tabular.layout import SEPARATORS, Layout, find_layout, headings, split, stated_interval
from rig.tabular.table import MOST_COLUMNS, Column, Table

_HEAD_LINES, _HEAD_CHARACTERS, _LONGEST_LINE = 400, 2**21, 100_000
_TRAILER_LINES = 200


def read_delimited(
    path: Path, text: str, separator: str | None = None, decimal: str | None = None
) -> Table:
    if not text.isascii():
        text = text.replace("−", "-").replace("\u00a0", " ").replace("\u202f", " ")
        if re.search("[０-９]", text[:_HEAD_CHARACTERS]):
            text = text.translate(str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+"))
    lines, layout = _head(path, text, separator)
    names, unit_row = headings(layout)
    warned: list[str] = []
    point = decimal or _decimal_mark(layout, warned)
    frame = _parse(path, text, _body(text, lines, layout, warned), layout, point)
    columns = [
        _column(frame[index], index, layout, point, names, unit_row)
        for index in range(len(layout.kinds))
    ]
    kept = _data_rows(frame, layout, [column for column, _ in columns], columns[0][1], warned)
    numbers = np.flatnonzero(kept) + layout.start + 1
    for column, words in columns:
        if not kept.all():
            column.values = column.values[kept]
            column.texts = None if column.texts is None else column.texts[kept]
        if (odd := np.flatnonzero(words[kept])).size and column.texts is None:
            column.doubt = (
                f"{column} has {odd.size} cells that are not numbers, and count as no reading; "
                f"the first is on line {numbers[odd[0]]}"
            )
    found = [column for column, _ in columns]
    while (
        found
        and not found[-1].header
        and found[-1].texts is None
        and np.isnan(found[-1].values).all()
    ):
        found.pop()
    if not (found and numbers.size):
        raise _no_table(path)
    named = max((i + 1 for i, name in enumerate(names) if name), default=0)
    if names and not len(found) <= named <= len(layout.kinds) + (lines[0].startswith("LabVIEW")):
        warned.append(
            f"the header has {named} names for {len(found)} columns, so names may not match "
            f"their data"
        )
    said = f"{SEPARATORS[layout.separator]}, decimal {'comma' if point == ',' else 'point'}"
    said += f", {'a' if names else 'no'} header, data from line {layout.start + 1}"
    table = Table(
        path, found, numbers, said, stated_interval(lines[: layout.start]), warnings=warned
    )
    if lines[0].startswith("LabVIEW"):
        _add_labview_units(table, layout)
    return table


def _no_table(path: Path) -> InputError:
    return InputError(f"{path}: no rows of numbers were found; is it a log? If so, save it as CSV")


def _head(path: Path, text: str, separator: str | None) -> tuple[list[str], Layout]:
    """A long preamble takes a second, longer look."""
    for count in (_HEAD_LINES, 10 * _HEAD_LINES):
        lines = text[:_HEAD_CHARACTERS].split("\n", count)
        lines = lines if len(text) <= _HEAD_CHARACTERS and len(lines) <= count else lines[:-1]
        if not lines or max(map(len, lines)) > _LONGEST_LINE:
            raise InputError(f"{path}: has a line of over {_LONGEST_LINE} characters; is it a log?")
        layout = find_layout(lines, separator)
        if layout and len(layout.kinds) > MOST_COLUMNS:
            raise InputError(f"{path}: has over {MOST_COLUMNS} columns; save those that you need")
        if layout and (len(lines) < count or sum(map(layout.fits, layout.rows[-20:]))):
            return lines, layout
        if len(lines) < count:
            break
    if layout is None:
        raise _no_table(path)
    return lines, layout


def _decimal_mark(layout: Layout, warned: list[str]) -> str:
    sample = [cell for row in layout.rows[layout.start :] for cell in row[:60]]
    if mark := cells.decimal_mark(sample):
        return mark
    with_comma = next((c for c in sample if "," in c and cells.kind_of(c) == NUMBER), None)
    if with_comma:
        warned.append(
            f'the comma in "{with_comma}" is taken for a decimal mark; '
            "if it marks thousands, add `decimal: point` to the map"
        )
    return "," if with_comma else "."


def _body(text: str, lines: list[str], layout: Layout, warned: list[str]) -> tuple[int, int]:
    """From the first row of data to the last, without any trailer."""
    first, end, trailer = sum(map(len, lines[: layout.start])) + layout.start, len(text), 0
    for _ in range(_TRAILER_LINES):
        start = max(text.rfind("\n", first, end) + 1, first)
        row = split(text[start:end][:_LONGEST_LINE], layout.separator)
        if layout.fits(row) or start == first:
            is_cut = end == len(text) and start > first and len(row) < len(layout.kinds) - 1
            if not is_cut:
                break
        trailer, end = trailer + any(row), start - 1
    if trailer:
        warned.append(f"{trailer} lines after the data are not whole rows of it, and are left out")
    return first, end


class _Stretch(io.TextIOBase):
    """Part of a text as a file, to spare a long log being copied."""

    def __init__(self, text: str, start: int, end: int) -> None:
        self._text, self._at, self._end = text, start, end

    def read(self, size: int | None = -1, /) -> str:
        start = self._at
        self._at = self._end if size is None or size < 0 else min(start + size, self._end)
        return self._text[start : self._at]


def _parse(
    path: Path, text: str, body: tuple[int, int], layout: Layout, point: str
) -> pd.DataFrame:
    """With one column to spare, in which a row that is too long shows."""
    width = len(layout.kinds)
    options: dict[str, Any] = {
        "sep": r"\s+" if layout.separator == " " else layout.separator,
        "decimal": point if point != layout.separator else ".",
        "dtype": {i: object for i, kind in enumerate(layout.kinds) if kind in (TIME, WORD)},
        "skipinitialspace": True,
        "skip_blank_lines": False,
        "index_col": False,
    }
    # A quote that opens a cell and is never closed would swallow the rows after it.
    for quoting in (0, 3) if text.find('"', *body) >= 0 else (3,):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                frame: pd.DataFrame = pd.read_csv(
                    cast(TextIO, _Stretch(text, *body)),
                    names=range(width + 1),
                    quoting=quoting,
                    **options,
                )
            if quoting or len(frame) == text.count("\n", *body) + 1:
                return frame
        except (ValueError, OverflowError) as error:
            if long := re.search(r"line (\d+), saw (\d+)", str(error)):
                raise InputError(
                    f"{path}:{int(long[1]) + layout.start}: has {long[2]} cells where other rows "
                    f"have {width}; mend or delete the line"
                ) from None
    raise _no_table(path)


def _column(
    read: "pd.Series[Any]",
    index: int,
    layout: Layout,
    point: str,
    names: list[str],
    unit_row: list[str],
) -> tuple[Column, NDArray[np.bool_]]:
    """And which of its cells hold what does not belong there."""
    header, unit = (row[index] if index < len(row) else "" for row in (names, unit_row))
    kind, nothing = layout.kinds[index], np.zeros(len(read), bool)
    if read.dtype.kind in "fiu":
        return Column(index + 1, header, unit, read.to_numpy(float)), nothing
    if kind == WORD and (quantities := cells.without_unit(read.fillna("").tolist())):
        unit, read, kind = quantities[0], pd.Series(quantities[1]), NUMBER
    if kind in (TIME, WORD):
        texts = read.fillna("").to_numpy(object)
        # Only a first column is looked through, for rows that are not data.
        is_odd = (
            ~read.str.contains(r"\d[-/.: 年]\w*\d|^\s*$", na=True).to_numpy(bool)
            if (kind, index) == (TIME, 0)
            else nothing
        )
        return Column(index + 1, header, unit, np.full(len(read), np.nan), texts), is_odd
    codes, distinct = pd.factorize(read.astype(object))
    stripped = [cell.strip().strip('"') if isinstance(cell, str) else cell for cell in distinct]
    own = cells.decimal_mark(c for c in stripped[:2000] if isinstance(c, str)) or point
    numbers = [cells.to_number(c, own) if isinstance(c, str) else float(c) for c in stripped]
    words = [
        isinstance(c, str) and n != n and cells.kind_of(c) != BLANK
        for c, n in zip(stripped, numbers, strict=True)
    ]
    return Column(index + 1, header, unit, np.array([*numbers, np.nan])[codes]), np.array(
        [*words, False]
    )[codes]


def _data_rows(
    frame: pd.DataFrame,
    layout: Layout,
    columns: list[Column],
    labelled: NDArray[np.bool_],
    warned: list[str],
) -> NDArray[np.bool_]:
    """Not blank rows; nor those, such as a repeated header or a mean, that start with a label."""
    has_value = np.zeros(len(frame), bool)
    for column in columns:
        if not has_value.all():
            has_value |= ~np.isnan(column.values)
    is_blank = ~has_value
    if is_blank.any():
        stamps = [i for i, kind in enumerate(layout.kinds) if kind == TIME]
        has_value |= frame[stamps].notna().any(axis=1).to_numpy() & bool(stamps)
        is_blank = frame.isna().all(axis=1).to_numpy()
    # A second cell for one value, as a stray separator makes, shifts all that follow it.
    spare = frame[len(layout.kinds)]
    is_long = pd.to_numeric(spare, errors="coerce").notna().to_numpy()
    kept = has_value & ~labelled & ~is_long
    if (dropped := np.flatnonzero(~kept & ~is_blank)).size:
        warned.append(
            f"{dropped.size} lines among the data are not rows of it, and are left out; "
            f"the first is line {dropped[0] + layout.start + 1}"
        )
    return np.asarray(kept)


def _add_labview_units(table: Table, layout: Layout) -> None:
    labels = next((row for row in layout.rows[: layout.start] if row[:1] == ["Y_Unit_Label"]), [])
    for column, label in zip(table.columns[1:], labels[1:], strict=False):
        column.unit = column.unit or label
    for column in (column for column in table.columns if column.header == "X_Value"):
        column.unit = "s"
        if not np.array_equal(column.values, table.columns[0].values, equal_nan=True):
            table.warnings.append("its channels have different times; those of the first are used")
