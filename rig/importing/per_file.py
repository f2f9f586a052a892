"""Constants and tags that differ between a campaign's files, from a table or from their names."""

import re
from collections.abc import Iterable
from pathlib import Path

from analysis import tags
from analysis.channels import ROLE_KINDS
from analysis.errors import InputError, normalise, suggest
from rig.tabular.table import TableColumn
from rig.tabular.text_rows import text_rows

_PLACE = re.compile(r"\{ *([^\W\d]\w*) *(?:: *([^{}]+?) *)?\}")
_NUMBER = r"((?:[-+−]|minus|neg|m)?\d++(?:[.,p]\d++)?)"
_EMPTY = ("", "-", "–", "—", "?", "n/a", "na", "nan", "none")
_MOST_STARS = 4


def from_name(pattern: str, path: Path) -> dict[str, str]:
    """
    >>> from_name("*_{tilt: deg}deg_{fill: %}*", Path("pipe_m7p5deg_40.csv"))
    {'tilt': '-7.5 deg', 'fill': '40 %'}
    """
    parts = _PLACE.split(pattern)
    texts, names, unit_names = parts[0::3], parts[1::3], parts[2::3]
    if not names or re.search("[{}]", "".join(texts)) or pattern.count("*") > _MOST_STARS:
        raise InputError('write it like "pipe_{tilt: deg}_day{day}*", with at most four *')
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
        values[normalise(name)] = f"{re.sub('[,p]', '.', number)} {unit or ''}".strip()
    return values


def from_table(table: Path, path: Path) -> dict[str, str]:
    """Reads a table whose first column names a file. A unit is in the header, or in each cell."""
    rows = [row for row in text_rows(table).values() if sum(map(bool, row)) > 1]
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
    return cells_by_name(rows[0][1:], row[1:])


def cells_by_name(headers: list[str], row: list[str]) -> dict[str, str]:
    """Those that are not empty, each with its header's unit if it has none of its own."""
    columns = (TableColumn(0, header, "", None) for header in headers)  # type: ignore[arg-type]
    return {
        normalise(column.name): _with_unit(cell, column.unit)
        for column, cell in zip(columns, row, strict=False)
        if cell.casefold() not in _EMPTY
    }


def _with_unit(cell: str, unit: str) -> str:
    is_bare = is_a_number(cell) and cell[-1].isdigit()
    return f"{cell} {unit}".strip() if is_bare else cell


def is_a_number(text: str) -> bool:
    return bool(re.match(r"[-+−.]?\d", text))


def of_all(each: Iterable[dict[str, str]]) -> dict[str, str]:
    """What joined files have in common. Only a remark, such as who took each, may differ."""
    first, *others = each
    differing = {n for o in others for n in (*o, *first) if o.get(n) != first.get(n)}
    for name in sorted(differing):
        texts = (found.get(name, "") for found in (first, *others))
        if name in tags.OF_THE_SPECIMEN or any(map(_is_a_quantity, texts)):
            raise InputError(
                f"files that are joined get different constants ({name}); analyse them apart"
            )
    return {name: text for name, text in first.items() if name not in differing}


def _is_a_quantity(text: str) -> bool:
    return (amount := tags.amount_in(text)) is not None and amount.unit != "1"


def as_tags(found: dict[str, str]) -> tags.Tags:
    """Any heading and any cell will do, so each is cut to what a tag can hold."""
    named = {re.sub(r"^[\W\d]+|\W", "", name)[:40]: text for name, text in found.items()}
    return tags.checked(
        {n: t[: tags.LONGEST_VALUE] for n, t in named.items() if n and n not in ROLE_KINDS}
    )
