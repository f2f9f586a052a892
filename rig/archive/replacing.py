"""Says whether an output may take a file's place. Only what can be made again ever does."""

import csv
import re
import zipfile
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

from analysis.errors import InputError
from rig import outputs
from rig.archive.finding import map_beside
from rig.storage import runfile

DEPOSIT = b"A study, packed by heatrig"
"""The comment of such a zip file."""
_DRAWN = (".html", ".htm", ".png", ".svg", ".pdf")
_LOOKED_AT = 2**16  # bytes
_POINTS, _OF_A_POINT = ["point", "status"], {"window_start_s", "simulated"}
_SHEETS = (["Points", "Warnings"], ["Samples"])


def check(
    path: Path, force: bool, inputs: Collection[Path] = (), headings: Sequence[object] | None = None
) -> None:
    """`headings` are those of the samples that are to be written, if that is what it is for."""
    if not (force and path.is_file()):
        if path.is_file() and not _reason_to_keep(path, inputs, headings):
            raise InputError(f"{path}: exists; choose another name, or replace it with --force")
        outputs.check_new(path)
    elif reason := _reason_to_keep(path, inputs, headings):
        raise InputError(f"{path}: {reason}, and is never overwritten; choose another name")


def _reason_to_keep(path: Path, inputs: Collection[Path], headings: Sequence[object] | None) -> str:
    if runfile.is_run(path):
        return "is a run"
    if any(each.is_file() and path.samefile(each) for each in inputs):
        return "is read by this command"
    if map_beside(path).is_file():
        return "is a log with a map"
    with path.open("rb") as file:
        start = file.read(_LOOKED_AT)
    if path.suffix.lower() in _DRAWN and _is_drawn(start):
        return ""
    if start.startswith(rb"\begin{tabular}") or _is_a_deposit(path):
        return ""
    is_a_placeholder = len(start) < _LOOKED_AT and not re.search(rb"[\d:]", start)
    if is_a_placeholder or _is_our_workbook(path) or _is_our_table(start, headings):
        return ""
    return "is not a table or a report that heatrig wrote, so it may be a log"


def _is_drawn(start: bytes) -> bool:
    """A report or a figure of ours. A logger may save a table under such a name too."""
    return (
        b"atplotlib" in start or b'<link rel="icon" href="data:,">' in start or start[:4] == b"%PDF"
    )


def _is_a_deposit(path: Path) -> bool:
    with suppress(zipfile.BadZipFile, OSError), zipfile.ZipFile(path) as pack:
        return pack.comment == DEPOSIT
    return False


def _is_our_workbook(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as book, book.open("xl/workbook.xml") as part:
            names = re.findall(
                '<sheet name="([^"]*)"', part.read(_LOOKED_AT).decode(errors="replace")
            )
            with book.open("xl/worksheets/sheet1.xml") as sheet:
                first = re.search(rb"<is><t>(point|time_s)<", sheet.read(_LOOKED_AT))
    except (zipfile.BadZipFile, KeyError, OSError, RuntimeError):
        return False
    return names[:2] in _SHEETS and bool(first)


def _is_our_table(start: bytes, headings: Sequence[object] | None) -> bool:
    """A logger's first column may well be `time_s`, so samples must have the very same headings."""
    lines = start.decode(errors="replace").splitlines()
    found = next(csv.reader([lines[0].replace("\0", "")]))
    is_of_points = found[:2] == _POINTS and (_OF_A_POINT.issubset(found) or not lines[1:])
    is_of_means = "n" in found[-2:] and any(key.endswith("_u95") for key in found)
    return is_of_points or is_of_means or found == headings
