"""Reads a table of delimited text. The head of the file gives the layout, and pandas the rest."""

import io
import re
import warnings
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any, Literal, TextIO, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis import units
from analysis.errors import InputError, Message, counted, normalise
from rig.tabular import cells
from rig.tabular.cells import BLANK, NUMBER, TIME, WORD
from rig.tabular.headings import headings, is_unit
from rig.tabular.layout import (
    SEPARATORS,
    TableLayout,
    find_layout,
    split,
    stated_interval,
)
from rig.tabular.quoting import on_one_line
from rig.tabular.table import MOST_COLUMNS, Table, TableColumn
from rig.tabular.untangling import untangle

_HEAD_LINES, _HEAD_CHARACTERS, _LONGEST_LINE = 400, 2**21, 100_000
_TRAILER_LINES, _MOST_BESIDE = 200, 30
_MOST_NEW_WIDTHS = 3  # a last column that comes and goes more often is only sparse
Mask = NDArray[np.bool_]


def read_delimited(
    path: Path,
    text: str,
    separator: str | None = None,
    decimal: str | None = None,
    labels: Collection[str] = (),
) -> Table:
    """`labels` names the columns that are no readings, such as a serial number."""
    if not text.isascii():
        text = text.replace("−", "-").replace("\u00a0", " ").replace("\u202f", " ")
        if re.search("[０-９]", text[:_HEAD_CHARACTERS]):
            text = text.translate(str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+"))
    lines, layout = _head(path, text := on_one_line(text), separator)
    preamble, plain = lines, untangle(text, lines, (layout and layout.separator) or separator)
    if plain:
        lines, layout = _head(path, text := plain.text, "\t")
    if layout is None:
        raise _no_table(path)
    names, unit_row, doubt, has_slid = headings(layout, lines)
    if plain:
        if any(plain.labels):
            above, doubt, has_slid = names if len(names) == len(plain.labels) else [], "", False
            names = [a or b for a, b in zip_longest(plain.labels, above, fillvalue="")]
        unit_row = [a or b for a, b in zip_longest(plain.units, unit_row, fillvalue="")]
    layout = _with_labels(layout, names, labels)
    warned = _of_the_preamble(layout)
    point = decimal or _decimal_mark(layout, warned)
    frame = _parse(path, text, _body(text, lines, layout, warned), layout, point)
    columns = [
        _column(frame[index], index, layout, point, names, unit_row)
        for index in range(len(layout.kinds))
    ]
    kept = _data_rows(frame, layout, [c for c, _ in columns], columns[layout.first][1], warned)
    kept = _before_a_new_header(text, layout, [] if plain else names, kept, warned)
    numbers = np.flatnonzero(kept) + layout.start + 1
    found = _in_use(columns, kept, numbers, warned)
    if not (found and numbers.size):
        raise _no_table(path)
    if doubt:
        warned.append(f"{doubt}, so names may not match their data; check each, or map by number")
    warned += [] if plain else _of_a_new_width(text, layout, found[-1], numbers)
    said = "values found among other text" if plain else SEPARATORS[layout.separator]
    said += f", decimal {'comma' if point == ',' else 'point'}"
    said += f", {'a' if names else 'no'} header, data from line {layout.start + 1}"
    interval = stated_interval(preamble[: layout.start])
    table = Table(path, found, numbers, said, interval, warnings=warned)
    for column in found if has_slid else ():
        column.doubt = doubt
    if lines[0].startswith("LabVIEW") or names[:1] == ["X_Value"]:
        _add_labview_units(table, layout)
    return table


def _with_labels(layout: TableLayout, names: list[str], labels: Collection[str]) -> TableLayout:
    """A column of labels is text, if any would be changed or lost as a number."""
    kinds = list(layout.kinds)
    for index, name in enumerate(names[: len(kinds)] if labels else ()):
        own = (row[index] for row in layout.rows[layout.start :] if len(row) > max(index, 1))
        is_text = any(cells.kind_of(cell) == WORD or re.match(r"0\d", cell) for cell in own)
        if is_text and normalise(re.split(r" ?[(\[]", name)[0]) in labels:
            kinds[index] = WORD
    return replace(layout, kinds="".join(kinds))


def _of_the_preamble(layout: TableLayout) -> list[str]:
    kinds = ([cells.kind_of(cell) for cell in row] for row in layout.rows[: layout.start])
    like_data = [n for n, row in enumerate(kinds, 1) if WORD not in row and row.count(NUMBER) > 1]
    said = "lines of numbers above the table are of another shape, and are left out; the first is"
    return (
        [Message(f"{len(like_data)} {said} line {like_data[0]}", "left_out")]
        if len(like_data) > 1
        else []
    )


def _in_use(
    columns: list[tuple[TableColumn, Mask]],
    kept: Mask,
    numbers: NDArray[np.intp],
    warned: list[str],
) -> list[TableColumn]:
    """The columns with only the kept rows, and without the empty columns at either side."""
    for column, words in columns:
        if not kept.all():
            column.values = column.values[kept]
            column.texts = None if column.texts is None else column.texts[kept]
        if (odd := np.flatnonzero(words[kept])).size and column.texts is None:
            column.warning = (
                f"{column} has {odd.size} cells that are not numbers, and count as no reading; "
                f"the first is on line {numbers[odd[0]]}"
            )
    found = [column for column, _ in columns]
    for end in (-1, 0):
        while found and not found[end].header and _share_filled(found[end]) == 0:
            warned += filter(None, [found.pop(end).warning])
    return found


def _share_filled(column: TableColumn) -> float:
    if column.texts is not None:
        return float((column.texts != "").mean()) if column.texts.size else 0.0
    return float(np.isfinite(column.values).mean()) if column.values.size else 0.0


def _before_a_new_header(
    text: str, layout: TableLayout, names: list[str], kept: Mask, warned: list[str]
) -> Mask:
    """A logger that is restarted writes its header again, and its columns may have changed."""
    others = (np.flatnonzero(~kept & np.append(kept[1:], False)) + layout.start)[:_TRAILER_LINES]
    lines = text.split("\n", int(others[-1]) + 1) if names and others.size else []
    for index in others.tolist() if lines else ():
        found = split(lines[index], layout.separator)
        if len({*found} & {*names} - {""}) > 1 and found[: len(names)] != names[: len(found)]:
            text = f"the columns change on line {index + 1}, so the rows from there are left out"
            warned.append(Message(f"{text}; cut the file in two there", "left_out"))
            return np.asarray(kept & (np.arange(kept.size) < index - layout.start))
    return kept


def _of_a_new_width(
    text: str, layout: TableLayout, last: TableColumn, numbers: NDArray[np.intp]
) -> list[str]:
    """A channel that is added or removed in mid-file moves all those after it."""
    changes = np.flatnonzero(np.diff(np.isfinite(last.values)))
    if not 0 < changes.size <= _MOST_NEW_WIDTHS:
        return []
    lines = text.split("\n", int(numbers[changes[-1] + 1]))
    for before, after in zip(numbers[changes], numbers[changes + 1], strict=True):
        was, now = (len(split(lines[n - 1], layout.separator)) for n in (before, after))
        if was != now:
            return [
                f"the rows have {was} cells, and from line {after} {now}; unless only the last "
                "column comes or goes, names do not match there, so cut the file in two"
            ]
    return []


def _no_table(path: Path) -> InputError:
    return InputError(f"{path}: no rows of numbers were found; is it a log? If so, save it as CSV")


def _head(path: Path, text: str, separator: str | None) -> tuple[list[str], TableLayout | None]:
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
    return lines, layout


def _decimal_mark(layout: TableLayout, warned: list[str]) -> str:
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


def _body(text: str, lines: list[str], layout: TableLayout, warned: list[str]) -> tuple[int, int]:
    """The lines from the first row of data to the last, without any trailer."""
    first, end, trailer = sum(map(len, lines[: layout.start])) + layout.start, len(text), 0
    for _ in range(_TRAILER_LINES):
        start = max(text.rfind("\n", first, end) + 1, first)
        row = split(text[start:end][:_LONGEST_LINE], layout.separator)
        is_last = end == len(text) and start > first
        is_cut = is_last and _is_cut(row, text[max(first, start - _LONGEST_LINE) : start], layout)
        if (layout.fits(row) or layout.is_poor_row(row) or start == first) and not is_cut:
            break
        trailer, end = trailer + any(row), start - 1
    if trailer:
        line = text.count("\n", 0, end) + 2
        warned.append(
            Message(
                f"the data end before line {line}; what follows is no whole row, and is left out "
                f"({counted(trailer, 'line')})",
                "left_out",
            )
        )
    return first, end


def _is_cut(row: list[str], above: str, layout: TableLayout) -> bool:
    """Whether a last line with no end has lost digits, so that it is shorter and far smaller."""
    if len(row) < max(len(layout.kinds) - 1, 1):
        return True
    lines = above.split("\n")[-9:-1]
    before = [
        cs[len(row) - 1] for line in lines if len(cs := split(line, layout.separator)) >= len(row)
    ]
    if len(before) < 4 or not re.fullmatch(r"-?\d+", row[-1]):
        return False
    wholes = [re.split("[.,]", cell)[0] for cell in before]
    return len(row[-1]) < min(map(len, wholes)) and all(map(re.compile(r"-?\d+").fullmatch, wholes))


class _Stretch(io.TextIOBase):
    """Part of a text as a file, to spare a long log being copied."""

    def __init__(self, text: str, start: int, end: int) -> None:
        self._text, self._at, self._end = text, start, end

    def read(self, size: int | None = -1, /) -> str:
        start = self._at
        self._at = self._end if size is None or size < 0 else min(start + size, self._end)
        return self._text[start : self._at]


def _is_padded(text: str, body: tuple[int, int], layout: TableLayout) -> bool:
    """A short file is simply taken to be. A long one is judged by its two ends."""
    start, end = body
    if end - start < 2 * _HEAD_CHARACTERS or layout.separator == " ":
        return True
    ends = text[start : start + _HEAD_CHARACTERS] + text[end - _HEAD_CHARACTERS : end]
    return f"{layout.separator} " in ends or "\n " in ends


def _parse(
    path: Path, text: str, body: tuple[int, int], layout: TableLayout, point: str
) -> pd.DataFrame:
    """Parses with columns to spare, in which rows that are too long show."""
    longest = max(map(len, layout.rows[layout.start :]))
    width = min(max(len(layout.kinds) + 1, longest), len(layout.kinds) + _MOST_BESIDE)
    has_quotes = text.find('"', *body) >= 0
    options: dict[str, Any] = {
        "sep": r"\s+" if layout.separator == " " else layout.separator,
        "decimal": point if point != layout.separator else ".",
        "dtype": {i: object for i, kind in enumerate(layout.kinds) if kind in (TIME, WORD)},
        # It costs a quarter more time, and numbers are read with or without it.
        "skipinitialspace": has_quotes or WORD in layout.kinds or _is_padded(text, body, layout),
        "skip_blank_lines": False,
        "index_col": False,
    }
    # A quote that opens a cell and is never closed would swallow the rows after it.
    quotings: list[Literal[0, 3]] = [0, 3] if has_quotes else [3]
    is_cut_to_size = False
    while quotings:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                stretch = cast(TextIO, _Stretch(text, *body))
                frame: pd.DataFrame = pd.read_csv(
                    stretch, names=range(width), quoting=quotings[0], **options
                )
            if quotings[0] or len(frame) == text.count("\n", *body) + 1:
                return frame
        except (ValueError, OverflowError) as error:
            if re.search(r"line \d+, saw \d+", str(error)) and not is_cut_to_size:
                width, is_cut_to_size = len(layout.kinds) + _MOST_BESIDE, True
                text = _cut_to(width, text[slice(*body)], layout.separator)
                body = (0, len(text))
                continue
        del quotings[0]
    raise _no_table(path)


def _cut_to(width: int, text: str, separator: str) -> str:
    mark = None if separator == " " else separator
    return "\n".join(
        line if line.count(separator) < width else separator.join(line.split(mark)[:width])
        for line in text.split("\n")
    )


def _column(
    read: "pd.Series[Any]",
    index: int,
    layout: TableLayout,
    point: str,
    names: list[str],
    unit_row: list[str],
) -> tuple[TableColumn, Mask]:
    """A column, and which of its cells hold what does not belong there."""
    header, unit = (row[index] if index < len(row) else "" for row in (names, unit_row))
    kind, nothing = layout.kinds[index], np.zeros(len(read), bool)
    if read.dtype.kind in "fiu":
        return TableColumn(index + 1, header, unit, read.to_numpy(float)), nothing
    if kind in (TIME, WORD):
        texts = read.fillna("").to_numpy(object)
        is_odd = nothing.copy()
        if (kind, index) == (TIME, layout.first):  # for rows that are not data
            starts = texts.astype("U1")
            for row in np.flatnonzero((starts < "0") | (starts > "9")):
                is_odd[row] = not re.search(r"\d[-/.: 年년時时시] ?\w*\d|^\s*$", texts[row])
        return TableColumn(index + 1, header, unit, np.full(len(read), np.nan), texts), is_odd
    codes, distinct = pd.factorize(read.astype(object))
    stripped = [cell.strip().strip('"') if isinstance(cell, str) else cell for cell in distinct]
    own = cells.decimal_mark(c for c in stripped[:2000] if isinstance(c, str)) or point
    numbers = [cells.to_number(c, own) if isinstance(c, str) else float(c) for c in stripped]
    words = [
        isinstance(c, str) and n != n and cells.kind_of(c) != BLANK
        for c, n in zip(stripped, numbers, strict=True)
    ]
    return TableColumn(index + 1, header, unit, np.array([*numbers, np.nan])[codes]), np.array(
        [*words, False]
    )[codes]


def _data_rows(
    frame: pd.DataFrame,
    layout: TableLayout,
    columns: list[TableColumn],
    labelled: Mask,
    warned: list[str],
) -> Mask:
    """The rows of data: not blank ones, nor a repeated header or a mean that has a label."""
    has_value = np.zeros(len(frame), bool)
    for column in columns:
        if not has_value.all():
            has_value |= ~np.isnan(column.values)
    is_blank = ~has_value
    if is_blank.any():
        stamps = [i for i, kind in enumerate(layout.kinds) if kind == TIME]
        has_value |= frame[stamps].notna().any(axis=1).to_numpy() & bool(stamps)
        is_blank = frame.isna().all(axis=1).to_numpy()
    kept = has_value & ~labelled
    kept &= ~_are_shifted(frame, layout, columns, kept, warned)
    if (dropped := np.flatnonzero(~kept & ~is_blank)).size:
        warned.append(
            Message(
                f"{dropped.size} lines among the data are not rows of it, and are left out; "
                f"the first is line {dropped[0] + layout.start + 1}",
                "left_out",
            )
        )
    return np.asarray(kept)


def _are_shifted(
    frame: pd.DataFrame,
    layout: TableLayout,
    columns: list[TableColumn],
    kept: Mask,
    warned: list[str],
) -> Mask:
    """A stray separator pushes a row's last value out of the table. Other cells there are notes."""
    beside = frame.iloc[:, len(layout.kinds) :]
    is_long = kept & beside.notna().any(axis=1).to_numpy()
    is_shifted, proper = np.zeros(len(frame), bool), np.flatnonzero(kept & ~is_long)
    if not is_long.any():
        return is_shifted
    rows, last = np.flatnonzero(is_long), columns[-1].values
    first = beside.iloc[rows, 0].astype(str).str.replace(",", ".")
    pushed = pd.to_numeric(first, errors="coerce").to_numpy(float)
    near = (
        last[proper[np.searchsorted(proper, rows).clip(max=proper.size - 1)]]
        if proper.size
        else np.nan
    )
    is_shifted[rows] = np.isfinite(pushed) & ~(abs(last[rows] - near) < abs(pushed - near))
    # Long rows that follow one another have gained a column, and the first of them says where.
    begins = np.flatnonzero(np.diff(rows, prepend=-2) > 1)
    for begin, end in pairwise([*begins.tolist(), rows.size]):
        if end - begin > _MOST_NEW_WIDTHS and np.isfinite(pushed[begin:end]).all():
            is_shifted[rows[begin:end]] = is_shifted[rows[begin]]
    if (noted := np.flatnonzero(is_long & ~is_shifted)).size:
        warned.append(
            f"{noted.size} rows have cells beside the table, which are left out; the first is "
            f"line {noted[0] + layout.start + 1}"
        )
    return is_shifted


def _add_labview_units(table: Table, layout: TableLayout) -> None:
    if not table.columns[0].header and any(row[:2] == ["X_Columns", "One"] for row in layout.rows):
        table.columns[0].header = table.columns[0].name = "X_Value"
    labels = next((row for row in layout.rows[: layout.start] if row[:1] == ["Y_Unit_Label"]), [])
    for column, label in zip(table.columns[1:], labels[1:], strict=False):
        # LabVIEW's own label is Volts, whatever the user has made of the signal.
        is_overruled = units.find_unit(label, "temperature") and not units.find_unit(
            column.unit, "temperature"
        )
        column.unit = label if is_overruled or (label and not is_unit(column.unit)) else column.unit
    for column in (column for column in table.columns if column.header == "X_Value"):
        column.unit = "s"
        if not np.array_equal(column.values, table.columns[0].values, equal_nan=True):
            table.warnings.append("its channels have different times; those of the first are used")
