"""Constants that differ between a campaign's files: from a table of them, or from their names."""

import csv
import re
from pathlib import Path

from analysis.errors import InputError, normalise, suggest
from rig import textfile
from rig.tabular.table import TableColumn

_PLACE = re.compile(r"\{ *([^\W\d]\w*) *: *([^{}]+?) *\}")
_NUMBER = r"((?:[-+−]|minus|neg|m)?\d++(?:[.,p]\d++)?)"
_MOST_BYTES, _MOST_STARS = 2**20, 4


def from_name(pattern: str, path: Path) -> dict[str, str]:
    """
    >>> from_name("*_{tilt: deg}deg_{fill: %}*", Path("pipe_m7p5deg_40.csv"))
    {'tilt': '-7.5 deg', 'fill': '40 %'}
    """
    parts = _PLACE.split(pattern)
    texts, names, unit_names = parts[0::3], parts[1::3], parts[2::3]
    if not names or re.search("[{}]", "".join(texts)) or pattern.count("*") > _MOST_STARS:
        raise InputError('write it like "pipe_{tilt: deg}_*", with at most four *')
    plain = (re.escape(text).replace(r"\*", ".*?") for text in texts)
    expression = rf"(?<!\d){_NUMBER}".join(plain)
    found = next(
        filter(None, (re.fullmatch(expression, n, re.I) for n in (path.stem, path.name))), None
    )
    if not found:
        raise InputError(f"{path.name} does not fit this pattern; change one of them")
    values = {}
    for before, name, unit, text in zip(texts, names, unit_names, found.groups(), strict=False):
        if before.endswith("*") and not text[0].isdigit():
            raise InputError(
                f'in {path.name}, "{text}" may or may not be negative; write what stands between '
                "the * and the number"
            )
        number = re.sub("^(−|minus|neg|m)", "-", text.casefold())
        values[normalise(name)] = f"{re.sub('[,p]', '.', number)} {unit}"
    return values


def from_table(table: Path, path: Path) -> dict[str, str]:
    """Reads a table whose first column names a file. A unit is in the header, or in each cell."""
    lines = textfile.read_text(table, _MOST_BYTES).text.split("\n")
    separator = max("\t;,", key=lambda mark: sum(mark in line for line in lines))
    try:
        read = csv.reader(lines, delimiter=separator)
        rows = [[cell.strip() for cell in row] for row in read if sum(map(bool, row)) > 1]
    except csv.Error:
        rows = []
    if len(rows) < 2:
        raise InputError(f"{table} has no rows; head them like `file,tilt (deg)`, and save as CSV")
    whole = path.resolve().as_posix().casefold()
    ends = (whole, whole.removesuffix(path.suffix.casefold()))
    named = {"/" + row[0].replace("\\", "/").casefold().removeprefix("./"): row for row in rows[1:]}
    fitting = sorted((name for name in named if any(end.endswith(name) for end in ends)), key=len)
    if not fitting:
        way_out = suggest(path.name, [row[0] for row in rows[1:60]])
        raise InputError(f"{table} has no row for {path.name}; {way_out}")
    row = named[fitting[-1]]
    if any(other[0] == row[0] and other != row for other in rows):
        raise InputError(f"{table} has two rows for {row[0]}; keep one")
    headers = (TableColumn(0, header, "", None) for header in rows[0][1:])  # type: ignore[arg-type]
    return {
        normalise(column.name): f"{cell} {column.unit * cell[-1].isdigit()}".strip()
        for column, cell in zip(headers, row[1:], strict=False)
        if cell and re.match(r"[-+−.]?\d", cell)
    }
