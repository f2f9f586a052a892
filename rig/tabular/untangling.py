"""Rewrites as a plain table the lines that a sketch or a terminal has printed.

In those, a value may share its cell with a time stamp, a label, a unit or another value."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from analysis import units
from rig.tabular.cells import AFTERNOON, BLANK, DATE, MORNING, NUMBER, TIME, kind_of
from rig.tabular.layout import split
from rig.tabular.table import MOST_COLUMNS

_HALF = f"(?:{MORNING}|{AFTERNOON})"
_STAMP = re.compile(
    r"\[([^\]]*\d:\d\d[^\]]*| *[\d.]+)\]|"
    r"((?:19|20)\d{6}[ _T]\d{6}\b|"
    rf"(?:[^\W\d]{{3,9}},? )?(?:[^\W\d]{{3}} +\d\d? |(?:{DATE})[日일.]?[ T_,-]*|"
    r"\d+ ?d?a?y?s?[ .])?"
    rf"(?:{_HALF} ?)?\d+:\d\d?(?::\d+)*+(?:\.\d++|,\d{{3}}(?=[ ;]))?+(?: ?{_HALF})?"
    r"(?: ?(?-i:Z|UTC|GMT|[A-Z]{1,2}[SD]T|[CEW]ET)\b(?! *[:=]))?"
    r"(?: ?[+-]\d\d:?\d\d\b(?![.,]\d)|[+-]\d\d?\b)?"
    rf"(?: (?:{DATE})| (?:19|20)\d\d(?![\d.]))?|(?:{DATE})(?!\d))",
    re.IGNORECASE,
)
_VALUE = r"[+-]?(?:\d+(?:[.,]\d+)*|\.\d+)(?:[eE][+-]?\d+)?"
_FIELDS = (
    re.compile(rf"()({_VALUE})(?![\d:.-])"),
    re.compile(rf"([^\W\d][^:=]{{0,60}}?)\"? *[:=] *\"?({_VALUE}|[-+]*[A-Za-z]+\b|-+)"),
    re.compile(rf"([^\W\d]\w{{0,20}}) +({_VALUE})"),
)
_UNIT = re.compile(r" *((?:deg(?:rees)? )?[*°º]? ?[^\W\d_]+(?:/[a-z]+)?|%\w*|[°℃℉])(?!\w| *[:=])")
_BETWEEN = re.compile(r"(?:->|[\s{}\"<>$:]|- )*")
_JUDGED, _RAREST, _LONGEST_CELL = 40, 0.02, 2000
Key = tuple[str, int, int]
"""The latest label on the line, the cells since then, and the place within its cell."""


class _Field(NamedTuple):
    text: str
    label: str = ""
    unit: str = ""
    kind: str = NUMBER


class Untangled(NamedTuple):
    text: str
    """The table's text, with tabs, and with each row on the line where it began."""
    labels: list[str]
    units: list[str]


def untangle(text: str, head: list[str], separator: str | None) -> Untangled | None:
    """A plain table; None if the cells that `separator` gives are plain already."""
    after_stamps = ((line, (at := _STAMP.match(line)) and line[at.end() :]) for line in head)
    filled = [
        line for line, rest in after_stamps if re.search(r"\d", line if rest is None else rest)
    ]
    sample = filled[len(filled) // 2 :][-_JUDGED:]
    marks = _separators(sample)
    if 2 * sum(_is_tangled(line, separator, marks) for line in sample) <= len(sample):
        return None
    lines = text.split("\n")
    counts = Counter(key for line in lines for key in _of_line(line, marks, only_data=True))
    least = max(_RAREST * max(counts.values(), default=0), min(2, len(sample)))
    keys = [key for key, count in counts.items() if count >= least]
    if not 0 < len(keys) <= MOST_COLUMNS:
        return None
    labels = list(dict.fromkeys(["", *(key[0] for key in keys)]))
    return _as_table(lines, marks, sorted(keys, key=lambda key: (labels.index(key[0]), key)))


def _is_tangled(line: str, separator: str | None, marks: str) -> bool:
    if line[:1] == "[" and _STAMP.match(line):
        return True
    cells = split(line, separator) if separator and separator != " " else _cells(line, marks)
    for cell in cells[:_JUDGED]:
        if kind_of(cell := cell.strip()) in (NUMBER, BLANK) or len(cell) > _LONGEST_CELL:
            continue
        found = [field for part in _cells(cell, marks) for field in _fields(part)]
        values = [field for field in found if field.kind == NUMBER]
        has_label = any(f.label for f in values) and re.search(r"[^\d ] *[:=]|\d *=|\d *: ", cell)
        has_unit = any(field.unit for field in values)
        # Plain numbers between spaces are a table already.
        is_bare = all(f.kind and not f.label for f in found) and (marks or separator != " ")
        if values and (has_label or is_bare or (has_unit and all(f.kind for f in found))):
            return True
    return False


def _separators(sample: list[str]) -> str:
    bare = [_STAMP.sub("", line, count=1).strip(" ->") for line in sample]
    marks = "".join(m for m in "\t;|," if 2 * sum(m in line for line in bare) > len(bare))
    text = "\n".join(bare)
    parts_values = re.search(r"(?<!\d),|,(?!\d)|\.\d+,\d|\d,\d+,\d", text)
    has_other_parting = marks != "," or re.search(r"\d +[+-]?\d|[^\W\d]", text)
    return marks.replace(",", "") if has_other_parting and not parts_values else marks


def _cells(line: str, marks: str) -> list[str]:
    if len(marks) == 1 and line.startswith('"') | (f'{marks}"' in line) and "{" not in line:
        return split(line, marks)
    return re.split(f"[{marks}]", line) if marks else [line]


@lru_cache(maxsize=256)
def _as_unit(word: str) -> str:
    unit = word.replace("*", "°").replace("º", "°").replace("° ", "°")
    is_known = units.find_unit(unit, *units.KINDS) or re.fullmatch(r"%\w*|RH|lu?x", unit)
    return unit if is_known else ""


def _fields(cell: str) -> Iterator[_Field]:
    at = 0
    while (between := _BETWEEN.match(cell, at)) and (at := between.end()) < len(cell):
        if stamp := _STAMP.match(cell, at):
            at = stamp.end()
            yield _Field((stamp[1] or stamp[2]).strip(), kind=TIME)
        elif found := next(filter(None, (pattern.match(cell, at) for pattern in _FIELDS)), None):
            after = _UNIT.match(cell, found.end())
            unit = _as_unit(after[1]) if after else ""
            at = after.end() if after and unit else found.end()
            yield _Field(found[2], found[1].strip(), unit)
        else:
            word = cell[at:].split()[0]
            at += len(word)
            yield _Field(word, kind="")


def _of_line(line: str, marks: str, only_data: bool = False) -> dict[Key, _Field]:
    found: dict[Key, _Field] = {}
    label, labelled_cell = "", 0
    for number, cell in enumerate(_cells(line, marks)):
        fields = list(_fields(cell))
        if fields and not any(field.kind for field in fields):
            fields = [_Field(cell.strip(), kind="")]
        since = 0
        for field in fields:
            if field.label:
                label, labelled_cell, since = field.label, number, 0
            while (key := (label, number - labelled_cell, since)) in found:
                since += 1
            found[key] = field
    return found if not only_data or any(f.kind == NUMBER for f in found.values()) else {}


def _as_table(lines: list[str], marks: str, keys: list[Key]) -> Untangled:
    places = {key: n for n, key in enumerate(keys)}
    unit_of: dict[Key, str] = {}
    rows: list[list[str]] = []
    row: list[str] = []
    for line in lines:
        found = _of_line(line, marks, only_data=True)
        if not found or found.keys() - places.keys():
            rows.append(_other_line(line, marks, len(keys)))
            continue
        # A sketch may print one value a line, and then a row goes on until a label comes again.
        labelled = [places[key] for key in found if key[0]]
        is_new = not (row and labelled) or any(row[place] for place in labelled)
        row = [""] * len(keys) if is_new else row
        rows.append(row if is_new else [])
        for key, field in found.items():
            usual = unit_of.setdefault(key, field.unit) if field.unit else field.unit
            row[places[key]] = row[places[key]] or _in_unit(field, usual)
    labels = ["" if cell or since else label for label, cell, since in keys]
    text = "\n".join("\t".join(cells) for cells in rows)
    return Untangled(text, labels, [unit_of.get(key, "") for key in keys])


def _in_unit(field: _Field, usual: str) -> str:
    """A meter may change its range. What cannot be converted stays text, and is warned of."""
    if field.unit == usual:
        return field.text
    own, wanted = (units.find_unit(unit, *units.KINDS) for unit in (field.unit, usual))
    if own and wanted and own.kind == wanted.kind and re.fullmatch(r"[+-]?[\d.]+", field.text):
        return f"{(float(field.text) * own.size + own.zero - wanted.zero) / wanted.size:.12e}"
    return f"{field.text} {field.unit}"


def _other_line(line: str, marks: str, width: int) -> list[str]:
    """A line that is no data. It may be the header, which may have no name for the stamp."""
    if stamp := _STAMP.match(line):
        line = line[stamp.end() :].lstrip(f" ->{marks}")
    cells = [cell.strip() for cell in _cells(line, marks)]
    if len(cells) < width - 1 <= len(words := re.findall(r"\w\S*(?: [(\[]\S+)?", line)) <= width:
        cells = words
    if line and (stamp or len(cells) == width - 1):
        return ["Time" if stamp else "", *cells]
    return cells
