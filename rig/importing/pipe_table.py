"""The table of `run --each`: a row for each pipe, with its tags and its specimen's file."""

from pathlib import Path
from typing import NamedTuple

from analysis import tags
from analysis.errors import InputError, normalise
from rig.importing.per_file import cells_by_name
from rig.paths import as_file_name, typed
from rig.tabular.text_rows import text_rows

_MOST_PIPES = 1000


class PipeRow(NamedTuple):
    place: str
    """Its file and line."""
    specimen: Path | None
    tags: tags.Tags

    @property
    def name(self) -> str:
        return next(filter(None, map(self.tags.get, tags.OF_ONE_PIPE)))


def read_pipes(table: Path) -> list[PipeRow]:
    """A row with no `serial` or `pipe` gets its number as the tag `pipe`."""
    rows = text_rows(table)
    is_wide = any(sum(map(bool, row)) > 1 for row in rows.values())
    top = next((n for n, row in rows.items() if sum(map(bool, row)) > is_wide), 0)  # after a title
    body = {line: row for line, row in rows.items() if line > top}
    if not 0 < len(body) <= _MOST_PIPES:
        way_out = "head it like `serial,specimen`, with a row for each pipe, and save it as CSV"
        raise InputError(f"{table}: must have from 1 to {_MOST_PIPES} pipes; {way_out}")
    names = [name for header in rows[top] for name in cells_by_name([header], ["x"]) if name]
    for name in (name for name in names if names.count(name) > 1):
        raise InputError(f"{table}:{top}: two columns are called {name}; rename one")
    tags.from_python(dict.fromkeys(names, ""), f"{table}:{top}: its heading")
    found: dict[str, PipeRow] = {}
    for number, (line, cells) in enumerate(body.items(), start=1):
        row = _row(table, f"{table}:{line}", rows[top], cells, number)
        if other := found.get(key := as_file_name(row.name)):
            raise InputError(f"{row.place}: {row.name} is on {other.place} too; keep one")
        found[key] = row
    return list(found.values())


def _row(table: Path, place: str, headers: list[str], cells: list[str], number: int) -> PipeRow:
    if any(cell and not normalise("".join(headers[i : i + 1])) for i, cell in enumerate(cells)):
        raise InputError(f"{place}: has a cell with no heading; put text with a comma in quotes")
    given, specimen = cells_by_name(headers, cells), None
    if given.get("specimen", "").lower().endswith((".yaml", ".yml")):
        specimen = table.parent / typed(given.pop("specimen").replace("\\", "/"))
        if not specimen.is_file():
            raise InputError(f"{place}: there is no file {specimen}; give its path from this table")
    own = tags.from_python(given, place)
    return PipeRow(
        place, specimen, own if own.keys() & tags.OF_ONE_PIPE else own | {"pipe": str(number)}
    )
