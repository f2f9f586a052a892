"""Matches the names and units above a table to its columns.

Each line above the data is first lined up with the columns, by the first way of splitting it that
gives every column one cell. The line that then tells most columns apart gives the names.
"""

import re
from collections.abc import Iterator
from itertools import dropwhile, pairwise, zip_longest
from typing import NamedTuple

from analysis import units
from rig.tabular.cells import BLANK, NUMBER, TIME, TIME_NAME, to_number
from rig.tabular.layout import SEPARATORS, TableLayout, split

_HEADER_ROWS = 12
_MOST_PASSED = 2  # lines of another kind between a header and its data
_DISTINCT = (
    0.7  # of the names; with fewer that differ, as under Min and Max, a second line is added
)
_REMARK = re.compile(r"(?i)|\W*(comm?ents?|notes?|remarks?|events?|bemerkung(en)?|kommentar)\W*")


class Headings(NamedTuple):
    names: list[str]
    units: list[str]
    doubt: str = ""
    """Why the names may be those of other columns."""
    has_slid: bool = False
    """Some of them surely are."""


def headings(layout: TableLayout, lines: list[str]) -> Headings:
    block = _lines_above(layout, lines)
    labelled = (cells for cells in block[:-1] if re.fullmatch(r"(?i)units?:?", cells[0]))
    unit_row = next(labelled, None) or next((c for c in block[:-1] if _is_units(c, layout)), [])
    others = [cells for cells in block if cells is not unit_row]
    if not others:
        return Headings([], [])
    names = _names(others, layout)
    nearest = layout.rows[layout.start - 1]
    if nearest != unit_row and sum(map(bool, nearest)) > 1:  # it may name only the time's columns
        first = 0 if any(names[1:2]) else next((i for i, n in enumerate(names) if i and n), 0)
        pairs = enumerate(zip_longest(names, nearest, fillvalue=""))
        names = [own if own and i < first else name for i, (name, own) in pairs]
    bare = [cell[1:-1] if cell[:1] == "(" else cell.strip("[] ") for cell in unit_row]
    return Headings(names, bare, *_doubt(names, layout))


def _lines_above(layout: TableLayout, lines: list[str]) -> list[list[str]]:
    """Those that have a cell for most columns, lined up with them, and the nearest first."""
    used, passed = len(_columns(layout)), 0
    block: list[list[str]] = []
    for line in reversed(lines[max(layout.start - _HEADER_ROWS, 0) : layout.start]):
        cells = _lined_up(line, layout, is_nearest=not (block or passed))
        if (filled := sum(map(bool, cells))) and cells[0].startswith("***"):
            break
        if filled < max(min(2, used), used / 2):
            passed += bool(filled)
            if passed > _MOST_PASSED or (block and filled and len(cells) < used):
                break
        elif not block or abs(len(cells) - len(block[0])) <= 1:
            block.append(cells)
        elif len(block) == 1 and len(cells) == len(layout.kinds):
            block = [cells]
        else:
            break
    return block


def _columns(layout: TableLayout, kinds: str = "") -> list[int]:
    """Those of these kinds, or all that are in use."""
    return [i for i, k in enumerate(layout.kinds) if (k in kinds if kinds else k != BLANK)]


def _named(cells: list[str]) -> int:
    """The place after the last name. One for remarks needs no column under it."""
    return max((i + 1 for i, cell in enumerate(cells) if not _REMARK.fullmatch(cell)), default=0)


def _fits(cells: list[str], layout: TableLayout) -> bool:
    """A column that is seldom filled may end the header, if each one before it has a name."""
    width, measured = len(layout.kinds), _columns(layout, NUMBER)
    if max(measured, default=0) >= max((i + 1 for i, name in enumerate(cells) if name), default=0):
        return False
    if all(cells[i] for i in measured):
        lengths = dropwhile(width.__lt__, map(len, layout.rows[layout.start :]))
        width = max(lengths, default=width)
    return _named(cells) <= width


def _lined_up(line: str, layout: TableLayout, is_nearest: bool) -> list[str]:
    """Only the line next to the data is split at other marks, since a title may fit by chance."""
    cells = split(line, layout.separator)
    if _fits(cells, layout):
        return cells
    columns, is_padded = _columns(layout), layout.separator in "\t "
    for found in _splittings(line, layout.separator, is_nearest):
        found = _with_their_units([cell for cell in found if cell or not is_padded])
        found = found[: max(_named(found), len(columns))]
        places = columns if is_padded else list(range(len(layout.kinds)))
        if layout.kinds[layout.first] == TIME and not any(map(_is_of_time, found)):
            places = places[1:]  # a terminal has added the time to what a board printed
        elif (
            0 < len(found) == len(places) - 1 and _is_of_time(found[0]) and _has_row_numbers(layout)
        ):
            places = places[1:]  # as R and pandas write them
        if len(found) == len(places) and (is_nearest or is_padded):
            by_place = dict(zip(places, found, strict=True))
            return [by_place.get(place, "") for place in range(len(layout.kinds))]
    return cells


def _has_row_numbers(layout: TableLayout) -> bool:
    """Whether the first column counts the rows, and the second is the time."""
    rows = [row for row in layout.rows[layout.start :][:_HEADER_ROWS] if row[1:]]
    first, second = ([to_number(row[n], ".") for row in rows] for n in (0, 1))
    steps = {round(b - a, 1) for a, b in pairwise(second)}
    is_time = layout.kinds[1:2] == TIME or (len(steps) == 1 and min(steps) > 0)
    return is_time and {b - a for a, b in pairwise(first)} == {1}


def _splittings(line: str, separator: str, at_other_marks: bool) -> Iterator[list[str]]:
    yield split(line, separator)
    yield split(
        re.sub(r"(?<=\S) {2,}(?=[^\s,;|])", "\t", line).replace(separator.strip() or "\t", "\t"),
        "\t",
    )
    if at_other_marks:
        yield from (split(line, mark) for mark in SEPARATORS if separator not in line.strip())


def _with_their_units(cells: list[str]) -> list[str]:
    """A gap or a comma may stand between a name and its unit, or within a bracket."""
    joined: list[str] = []
    for cell in (cell for cell in cells if cell != "#"):
        last = joined[-1] if joined else ""
        is_open = sum(map(last.count, "([")) > sum(map(last.count, ")]"))
        if is_open or (last and cell.startswith(("(", "[", "°")) and last[0] not in "([°"):
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined


def _is_of_time(name: str) -> bool:
    return bool(
        re.match(r"(?i)#?t\b|.*stamp", name) or TIME_NAME.search(name.casefold().replace("_", " "))
    )


def _is_units(cells: list[str], layout: TableLayout) -> bool:
    found = [is_unit(cells[i]) for i in _columns(layout, NUMBER) if any(cells[i : i + 1])]
    return 2 * sum(found) > len(found)


def is_unit(cell: str) -> bool:
    bare = cell.strip("()[] ")
    name, _, unit = bare.partition("/")
    if units.find_unit(unit, "temperature", "power") and not units.find_unit(name, *units.KINDS):
        return False  # such as Hot/°F
    return bool(
        units.find_unit(bare, *units.KINDS) or re.fullmatch(r"\S{0,6}[/%°ﾟ]\S{0,8}|Hz|rpm|-", bare)
    )


def _names(block: list[list[str]], layout: TableLayout) -> list[str]:
    def distinct(cells: list[str]) -> int:
        return len(set(filter(None, cells)))

    last = max(_columns(layout, NUMBER), default=0)
    block = [cells for cells in block if any(cells[last : last + 1])] or block
    names = max(block, key=distinct)
    if distinct(names) >= _DISTINCT * sum(map(bool, names)):
        return names
    pairs = (zip_longest(names, cells, fillvalue="") for cells in block if cells is not names)
    return max([names, *([f"{a} {b}".strip() for a, b in each] for each in pairs)], key=distinct)


def _doubt(names: list[str], layout: TableLayout) -> tuple[str, bool]:
    if _fits(names, layout):
        return "", False
    count, wanted = sum(map(bool, names)), len(_columns(layout))
    is_short = _named(names) <= len(layout.kinds)
    is_unnamed = [not any(names[i : i + 1]) for i in _columns(layout, NUMBER)]
    has_slid = not is_short and (layout.separator == " " or any(is_unnamed))
    return f"the header has {count} names for {wanted} columns", has_slid
