"""Reads the table in a spreadsheet, by laying its cells out as text."""

import datetime
import re
import zipfile
from collections.abc import Collection
from pathlib import Path

from python_calamine import CalamineWorkbook

from analysis.errors import InputError, choose
from rig.tabular.delimited import read_delimited
from rig.tabular.table import Table

_MOST_UNPACKED = 1024 * 2**20
_MOST_CELLS = 50_000_000


def read_workbook(path: Path, sheet: str | None, labels: Collection[str] = ()) -> Table:
    try:
        _refuse_excess(path)
        with path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            names = (
                [choose(sheet, book.sheet_names, f"sheet of {path}")] if sheet else book.sheet_names
            )
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in names
            }
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in the reader is no Exception
        raise InputError(
            f"{path}: is not readable as a workbook ({error}); save it again, or as CSV"
        ) from None
    counts = {
        n: sum(type(c) in (int, float) for row in rows for c in row) for n, rows in sheets.items()
    }
    name = max(counts, key=counts.__getitem__, default="")
    text = "\n".join("\t".join(map(_as_text, row)) for row in sheets.get(name, []))
    table = read_delimited(path, text, separator="\t", labels=labels)
    table.layout = f'sheet "{name}", data from row {table.lines[0]}'
    if others := [other for other, count in counts.items() if count and other != name]:
        table.warnings.append(
            f'sheet "{name}" was read; for {", ".join(others)}, name it as `sheet` in the map'
        )
    return table


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    if isinstance(cell, datetime.datetime | datetime.time):
        return cell.isoformat(timespec="milliseconds")
    if isinstance(cell, datetime.date):  # which is how a stamp at midnight comes
        return f"{cell.isoformat()}T00:00:00.000"
    if isinstance(cell, float):
        return f"{cell:.17e}" if cell != round(cell) else f"{cell:.0f}"
    return " ".join(str(cell).replace('"', "'").split())


def _refuse_excess(path: Path) -> None:
    """The reader holds every cell up to the furthest, however few are filled."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        is_large = sum(part.file_size for part in archive.infolist()) > _MOST_UNPACKED
        for name in () if is_large else archive.namelist():
            if re.search(r"worksheets/[^/]*\.xml$", name):
                xml = archive.read(name)
                last = re.search(rb'r="[A-Z]*(\d+)"', xml[xml.rfind(b"row ") :])
                columns = 18278 if re.search(rb' r="[A-Z]{3}\d', xml) else 26
                is_large |= bool(last) and int(last[1] if last else 0) * columns > _MOST_CELLS
    if is_large:
        raise InputError(
            f"{path}: is over 1 GB unpacked, or {_MOST_CELLS} cells; save the table alone"
        )
