"""Writes points as CSV, xlsx or JSON a row at a time, and figures as files."""

import csv
import json
import tempfile
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Self, TextIO

from analysis.results.digest import Digest
from analysis.results.records import flat
from analysis.sheet import Record
from rig import outputs
from rig.archive import replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


Table = Iterable[Sequence[object]]
Figures = Iterable[tuple[str, str, "Figure"]]


class Rows:
    """Kept on the disk, so that memory does not grow with a campaign."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile("w+", encoding="ascii")  # noqa: SIM115
        self.keys: dict[str, None] = {"point": None, "status": None}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, run: Digest) -> None:
        for record in run.points:
            self.keys |= dict.fromkeys(flat(record))
            self._file.write(json.dumps(record, allow_nan=False) + "\n")

    def lines(self) -> Iterator[str]:
        self._file.seek(0)
        return (line.rstrip("\n") for line in self._file)

    def cells(self) -> Iterator[list[object]]:
        yield list(self.keys)
        for record in map(flat, map(json.loads, self.lines())):
            yield [record.get(key) for key in self.keys]


def write_json(stream: TextIO, rows: Rows, rest: Record) -> None:
    stream.write('{"points": [')
    for index, line in enumerate(rows.lines()):
        stream.write(f", {line}" if index else line)
    stream.write(f"], {json.dumps(rest, allow_nan=False)[1:]}\n")


def write_csv(path: Path, rows: Table, force: bool) -> None:
    with (
        outputs.new_file(path, force) as draft,
        draft.open("w", encoding="utf-8", newline="") as file,
    ):
        csv.writer(file).writerows(map(inert, row) for row in rows)


def inert(value: object) -> object:
    """Text that a spreadsheet would run as a formula stays text."""
    if not isinstance(value, str):
        return value
    # Without a byte-order mark, Excel reads anything but ASCII in the local code page.
    value = value.replace("Δ", "d") if value.replace("Δ", "").isascii() else value
    return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value


def write_xlsx(path: Path, sheets: dict[str, Table], force: bool) -> None:
    """The first sheet has headings."""
    from xlsxwriter import Workbook

    as_text = dict.fromkeys(("strings_to_formulas", "strings_to_urls"), False)
    with (
        outputs.new_file(path, force) as draft,
        Workbook(str(draft), {"constant_memory": True, **as_text}) as book,
    ):
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(int(name == next(iter(sheets))), 0)
            sheet.set_column(0, 1100, 18)
            for row, cells in enumerate(table):
                for column, cell in enumerate(cells):
                    (sheet.write_string if isinstance(cell, str) else sheet.write)(
                        row, column, cell
                    )


def as_sheets(tables: Mapping[str, Table], taken: Iterable[str]) -> dict[str, Table]:
    """Excel takes names of 31 characters, and holds two alike that differ only in letter case."""
    found, used = {}, {name.casefold() for name in (*taken, "History")}
    for number, (name, table) in enumerate(tables.items(), start=1):
        own = name[:31] if name[:31].casefold() not in used else f"{name[:24]} ({number})"
        found[own] = table
        used.add(own.casefold())
    return found


def by_name(figures: Figures, width: str | None = None) -> Iterator[tuple[str, "Figure"]]:
    from analysis.report import style

    with style.paper(style.width_of(width) if width else None):
        seen: Counter[str] = Counter()
        for name, _, figure in figures:
            seen[name] += 1
            yield name if seen[name] == 1 else f"{name}-{seen[name]}", figure


class FiguresByName(dict[str, "Figure"]):
    """A specimen's figure can also be had by its kind and number, as "power-2"."""

    def __missing__(self, key: str) -> "Figure":
        kind, _, number = key.partition("-")
        alike = [figure for name, figure in self.items() if name.partition("-")[0] == kind]
        if not ((number or "1").isdecimal() and 0 < int(number or 1) <= len(alike)):
            raise KeyError(key)
        return alike[int(number or 1) - 1]


@contextmanager
def missing_glyphs() -> Iterator[list[str]]:
    """Turns matplotlib's warning for each letter that its font lacks into one remark."""
    remarks: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        yield remarks
    for each in caught:
        if not str(each.message).startswith("Glyph"):
            warnings.warn(each.message, stacklevel=1)
        elif not remarks:
            remarks.append("the figures' font lacks some letters of your text, and shows boxes")


def write_figures(
    folder: Path, figures: Figures, suffix: str, width: str | None, force: bool
) -> list[Path]:
    written = []
    for name, figure in by_name(figures, width):
        replacing.check(path := folder / f"{name}.{suffix}", force)
        with outputs.new_file(path, force) as draft:
            figure.savefig(draft, format=suffix, dpi=300)
        written.append(path)
    return written
