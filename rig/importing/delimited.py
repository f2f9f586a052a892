"""Finds the table in a file of delimited text."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.run import Series
from rig.textfile import read_text

MOST_BYTES = 512 * 2**20
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SAMPLED_LINES = 400
_NUMBER = re.compile(r"[+-]?(\d[\d.,' ]*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_NO_READING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "---", "inf", "-inf"}
_OVERLOAD = 9e36
_UNIT = re.compile(r"(?P<name>.*?)\s*(?:\((?P<round>[^()]*)\)|\[(?P<square>[^\[\]]*)\])")


@dataclass
class Column:
    number: int
    header: str
    name: str
    unit: str
    cells: list[str]

    def __str__(self) -> str:
        return f'"{self.header}"' if self.header else f"column {self.number}"


@dataclass
class Table:
    path: Path
    columns: list[Column]
    lines: list[int]
    """The line of the file on which each row stands."""
    warnings: list[str] = field(default_factory=list)

    def error(self, row: int, message: str) -> InputError:
        return InputError(f"{self.path}:{self.lines[row]}: {message}")

    def numbers(self, column: Column) -> Series:
        """Blanks and overload markers become NaN; other text does too, with a warning."""
        comma = self._has_decimal_comma(column)
        values = np.array([_to_number(cell, comma) for cell in column.cells])
        odd = [i for i in np.flatnonzero(np.isnan(values)).tolist() if is_text(column.cells[i])]
        if odd:
            first = f'"{column.cells[odd[0]][:30]}"'
            if not np.isfinite(values).any():
                raise self.error(odd[0], f"{column} holds {first}, not numbers; check the map")
            self.warnings.append(
                f"{column} has {len(odd)} cells that are not numbers, and count as no reading; "
                f"the first is {first} on line {self.lines[odd[0]]}"
            )
        return np.where(np.abs(values) < _OVERLOAD, values, np.nan)

    def _has_decimal_comma(self, column: Column) -> bool:
        with_comma = next((i for i, cell in enumerate(column.cells) if "," in cell), None)
        if with_comma is None:
            return False
        marks = [_decimal_mark(column.cells)]
        marks += [_decimal_mark(other.cells[:_SAMPLED_LINES]) for other in self.columns]
        mark = next(filter(None, marks), None)
        if mark is None:
            raise self.error(
                with_comma,
                f'the comma in "{column.cells[with_comma]}" may mark decimals or thousands; '
                "save the file with a decimal point",
            )
        return mark == ","


def _decimal_mark(cells: list[str]) -> str | None:
    """The mark that some cell can only be using for decimals."""
    for cell in cells:
        if _NUMBER.fullmatch(cell) and (last := re.search(r"([.,])\d*([eE].*)?$", cell)):
            grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{last[1]}\d{{3}})+", cell)
            if not grouped and cell.count(last[1]) == 1:
                return last[1]
    return None


def _to_number(cell: str, decimal_comma: bool) -> float:
    point, group = (",", ".") if decimal_comma else (".", ",")
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group}' ]\d{{3}})+(\{point}\d*)?", cell):
        cell = re.sub(rf"[{group}' ]", "", cell)
    try:
        return float(cell.replace(point, ".")) if "_" not in cell else np.nan
    except ValueError:
        return np.nan


def is_text(cell: str) -> bool:
    return cell.casefold() not in _NO_READING


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or re.match(r"\d+[-/.:]\d+", cell))


def _is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells if is_text(cell)]
    return sum(map(_is_value, filled)) >= max(2, len(filled) / 2)


def _split(lines: list[str], separator: str) -> list[tuple[int, list[str]]]:
    """Line numbers and cells of the rows that are not empty."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    rows = ((reader.line_num, [cell.strip() for cell in cells]) for cells in reader)
    return [(line, cells) for line, cells in rows if any(cells)]


def read_table(path: Path) -> Table:
    text = read_text(path, MOST_BYTES).replace("−", "-")
    lines = re.sub("[\u00a0\u202f]", " ", text).splitlines(keepends=True)
    try:
        # Rarer separators come first, since commas and spaces also occur inside cells.
        counts = {
            separator: sum(
                _is_data(cells) for _, cells in _split(lines[:_SAMPLED_LINES], separator)
            )
            for separator in _SEPARATORS
        }
        best = max(counts.values())
        if not best:
            raise InputError(f"{path}: no rows of numbers were found; save it as CSV")
        rows = _split(lines, next(s for s, count in counts.items() if count >= 0.8 * best))
    except csv.Error as error:
        raise InputError(f"{path}: is not readable as CSV ({error}); check its quotes") from None
    return _table(path, rows)


def _table(path: Path, rows: list[tuple[int, list[str]]]) -> Table:
    data_rows = [i for i, (_, cells) in enumerate(rows) if _is_data(cells)]
    width = Counter(len(rows[i][1]) for i in data_rows).most_common(1)[0][0]
    start = next(i for i in data_rows if len(rows[i][1]) >= width - 1)
    body = [rows[i] for i in data_rows if i >= start]
    table = Table(path, [], [line for line, _ in body])
    passed_over = [line for line, cells in rows[start:] if not _is_data(cells)]
    if passed_over:
        table.warnings.append(
            f"{len(passed_over)} lines are not rows of numbers, and are left out; "
            f"the first is line {passed_over[0]}"
        )
    for row, (_, cells) in enumerate(body):
        if any(cells[width:]) and any(map(_is_value, cells[width:])):
            raise table.error(
                row, f"has {len(cells)} cells where others have {width}; mend or delete the line"
            )
    headers, units = _headings([cells for _, cells in rows[max(start - 2, 0) : start]], width)
    named = len(headers) - next((i for i, h in enumerate(reversed(headers)) if h), 0)
    filled = max(i for _, cells in body[:_SAMPLED_LINES] for i, c in enumerate(cells) if c) + 1
    if headers and (named > width or named < filled):
        table.warnings.append(
            f"the header has {named} names for {filled} columns, so names may not match their data"
        )
    for index in range(width):
        header = headers[index] if index < len(headers) else ""
        name, unit = _name_and_unit(header)
        unit = unit or (units[index].strip("()[]") if index < len(units) else "")
        cells = [cells[index] if index < len(cells) else "" for _, cells in body]
        table.columns.append(Column(index + 1, header, name, unit, cells))
    return table


def _headings(above: list[list[str]], width: int) -> tuple[list[str], list[str]]:
    """Names and units, from the last two rows above the data."""
    above = [cells for cells in above if sum(map(bool, cells)) >= max(2, width // 2)]
    if len(above) == 2 and all(len(cell.strip("()[]")) <= 5 for cell in above[1]):
        return above[0], above[1]
    return (above[-1] if above else []), []


def _name_and_unit(header: str) -> tuple[str, str]:
    header = " ".join(header.lstrip("#").split())
    if match := _UNIT.fullmatch(header):
        return match["name"], (match["round"] or match["square"] or "").strip()
    return header, ""
