"""What a cell of text holds: a number, a time, a marker of no reading, or a word."""

import math
import re
from collections.abc import Iterable

BLANK, NUMBER, TIME, WORD = " ", "9", ":", "w"
_NUMBER = re.compile(
    r"(?:[+-] *)?(\d+([.,]\d*)?|[.,]\d+|[1-9]\d{0,2}([.,' ]\d{3})+([.,]\d*)?)([eE][+-]?\d+)?",
    re.ASCII,
)
MORNING = r"a\.? ?m\b\.?|上午|凌晨|早上|오전|午前|π\.?μ\.?|vorm\.?|\bsa\b|ص"
AFTERNOON = r"p\.? ?m\b\.?|下午|中午|晚上|오후|午後|μ\.?μ\.?|nachm\.?|\bch\b|م"
DATE = (
    r"\d{1,4}[-/.年년]\d{1,2}[-/.月월]\d{1,4}|\d{1,4}[.년] \d{1,2}[.월] \d{1,4}|"
    r"\d{1,2}[-./ ]+[^\W\d]{3,9}[-.,/ ]+\d{2,4}|[^\W\d]{3,9}\.? \d{1,2},? \d{4}|"
    r"\d{4}[-/ ][^\W\d]{3,9}[-/ ]\d\d?"
)
_TIME = re.compile(
    rf"(?:(?:{MORNING}|{AFTERNOON}) ?)?\d+(?::\d\d|:\d:\d|[時时시] ?\d+[分분])|{DATE}|"
    r"(?:19|20)\d{6}[ _T]\d\d:?\d\d|\d+(?: ?d(?:ays?)?,? ?| |\.)\d\d?:\d\d:\d\d",
    re.IGNORECASE,
)
TIME_NAME = re.compile(
    r"\b(\w*time|timestamp|elapsed|date|\w*zeit|datum|tempo|temps|tiempo|hora|czas|[cč]as|tijd|tid|"
    r"waktu|zaman|epoch|unix|x value|sec(ond)?s|minutes|hours|millis|micros)\b|"
    r"[时時][间間刻]|시간|시각|время|เวลา"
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
    cell, group = re.sub("^([+-]) +", r"\1", cell), "." if point == "," else ","
    if re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{group}' ]\d{{3}})+(\{point}\d*)?", cell):
        cell = re.sub(rf"[{group}' ]", "", cell)
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan
