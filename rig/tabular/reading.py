"""Opens any logger's file as a table. What it is comes from its first bytes, not its name."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator

from analysis.schema import Section, one_of
from rig import decoding, textfile
from rig.tabular.cells import NUMBER, kind_of
from rig.tabular.headers import settle_units, take_unit_columns
from rig.tabular.table import Table

MOST_BYTES = 2048 * 2**20


class ReadingOptions(Section):
    """The keys of a map that settle what a file leaves open."""

    sheet: str | None = None
    encoding: Annotated[str, AfterValidator(decoding.check_name)] | None = None
    decimal: Annotated[str, one_of(["point", "comma"], "decimal mark")] | None = None
    date_order: (
        Annotated[str, one_of(["day_first", "month_first", "year_first"], "order")] | None
    ) = None


def read_table(path: Path, options: ReadingOptions, labels: Collection[str] = ()) -> Table:
    start = textfile.read_bytes(path, MOST_BYTES, only=4)
    if start == b"TDSm":
        from rig.tabular.tdms import read_tdms

        table = read_tdms(path, options.sheet)
    elif start in (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"):
        from rig.tabular.workbook import read_workbook

        table = read_workbook(path, options.sheet, labels)
    else:
        table = _read_text(path, options, labels)
    for column in table.columns:
        column.blank_markers()
    settle_units(table.columns)
    table.columns = take_unit_columns(table.columns)
    return table


def _read_text(path: Path, options: ReadingOptions, labels: Collection[str]) -> Table:
    from rig.tabular.delimited import read_delimited

    text, encoding, warning = textfile.read_decoded(path, MOST_BYTES, options.encoding)
    warned = [f"it {warning}; if so, say that as `encoding` in the map"] if warning else []
    if "\0" in text:
        text = _without_nuls(path, text, warned)
    mark = options.decimal and {"point": ".", "comma": ","}[options.decimal]
    table = read_delimited(path, text, decimal=mark, labels=labels)
    if encoding:
        table.layout += f", in {encoding}"
    table.warnings += warned
    return table


def _without_nuls(path: Path, text: str, warned: list[str]) -> str:
    """A power cut leaves a run of them. What follows is kept if it is like the next row."""
    if len(re.findall("[\1-\b\16-\31]", head := text[:4096])) > 0.02 * len(head) + 2:
        raise textfile.not_text(path)
    lines = text.split("\n")
    damaged = [number for number, line in enumerate(lines) if "\0" in line]
    for number in damaged:
        pieces = re.split("\0+", lines[number])
        near = next(filter(None, lines[number + 1 : number + 3] + lines[number - 1 : number]), "")
        last = pieces[-1] or "".join(pieces)  # or the NULs only pad a whole line
        lines[number] = last if _shape(last) == _shape(near) else ""
        is_header = _marks(pieces[0]) == _marks(near) != "" and _is_words(pieces[0])
        if is_header and not _is_words(near):  # whose line end the NUL has replaced
            lines[number] = "\n".join(filter(None, (pieces[0], lines[number])))
    warned.append(
        f"{len(damaged)} lines hold NUL bytes, as after a power cut, and rows may be lost there; "
        f"the first is line {damaged[0] + 1}"
    )
    return "\n".join(lines)


def _marks(line: str) -> str:
    return re.sub("[^,;|\t]", "", line)


def _is_words(line: str) -> bool:
    return NUMBER not in (kind_of(cell.strip(' "')) for cell in re.split("[,;|\t]", line))


def _shape(line: str) -> str:
    """A line's marks, and the length of its first number, which shows if its start is lost."""
    first = re.match(r"\W*\d*", line)
    return str(first and first.end()) + re.sub("[^,;|:/\t]", "", line)
