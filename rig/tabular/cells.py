"""What a cell of text holds: a number, a time, a marker of no reading, or a word."""

import math
import re
from collections.abc import Iterable, Sequence

BLANK, NUMBER, TIME, WORD = " ", "9", ":", "w"
_NUMBER = re.compile(
    r"[+-]?(\d+([.,]\d*)?|[.,]\d+|[1-9]\d{0,2}([.,' ]\d{3})+([.,]\d*)?)([eE][+-]?\d+)?", re.ASCII
)
_WITH_UNIT = re.compile(
    r"(?P<number>[+-]?[0-9]+([.,][0-9]+)?) ?(?P<unit>°|%|℃|°?[A-Za-z]{1,4}(/[a-z]+)?)"
)
_TIME = re.compile(
    r"\d+:\d\d|\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}|\d{1,2}[-. ]+[^\W\d]{3,9}[-., ]+\d{2}|"
    r"[^\W\d]{3,9}\.? \d{1,2},? \d{4}"
)
_MARKER = re.compile(
    r"[-+*#?. ]*(|nan|n/?a|null|none|inf(inity)?|over(load|flow|range)?|under(range)?|o\.?l|"
    r"ovf|burn.?out"
    r"|open( t/?c)?|err(or)?|skip|off|div/0!|value!|ref!|num!|n/v|nv)",
    re.IGNORECASE,
)


def kind_of(cell: str) -> str:
    if len(cell) > 60:
        return WORD
    if _NUMBER.fullmatch(cell):
        return TIME if _TIME.fullmatch(cell) else NUMBER
    if _MARKER.fullmatch(cell):
        return BLANK
    return TIME if _TIME.match(cell) or re.match(r"[^\W\d]{3,9},? .*\d:\d\d", cell) else WORD


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most cells can only be using for decimals."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        if (last := re.search(r"([.,])\d*([eE].*)?$", cell)) and _NUMBER.fullmatch(cell):
            is_grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{last[1]}\d{{3}})+", cell)
            votes[last[1]] += not is_grouped and cell.count(last[1]) == 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def to_number(cell: str, point: str) -> float:
    if not _NUMBER.fullmatch(cell):
        return math.nan
    group = "." if point == "," else ","
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group}' ]\d{{3}})+(\{point}\d*)?", cell):
        cell = re.sub(rf"[{group}' ]", "", cell)
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def without_unit(texts: Sequence[str]) -> tuple[str, list[str]] | None:
    """For a column whose every cell, such as 20.25 W, ends in the same unit."""
    unit, bare = "", []
    for text in texts:
        if kind_of(text := text.strip()) == BLANK:
            bare.append("")
        elif (found := _WITH_UNIT.fullmatch(text)) and unit in ("", found["unit"]):
            unit = found["unit"]
            bare.append(found["number"])
        else:
            return None
    return (unit, bare) if unit else None
