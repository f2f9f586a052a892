"""Finds the runs and the logs that files, folders and patterns name."""

import glob
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from analysis.errors import InputError
from rig.storage import runfile

_RUNS = (".h5", ".hdf5", ".journal")
_LOGS = (".csv", ".txt", ".tsv", ".dat", ".log", ".lvm", ".gtd", ".tdms")
_LOGS_IN_SHEETS = (".xlsx", ".xlsm", ".xls", ".ods")


def map_beside(path: Path) -> Path:
    return path.with_suffix(".map.yaml")


def expand(named: Iterable[Path], has_map: bool, only_runs: bool = False) -> list[Path]:
    """Folders and patterns, since Windows' shells leave those to the program."""
    found: dict[str, Path] = {}
    for path in named:
        matches = [path]
        if not path.exists() and glob.has_magic(str(path)):
            matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
            matches = [m for m in matches if m.suffix.lower() not in (".yaml", ".yml", ".part")]
        files = [
            each
            for match in matches
            for each in (
                sorted(_within(match, has_map, only_runs), key=lambda each: each[1].parts)
                if match.is_dir()
                else [(str(match.resolve()), match)]
            )
        ]
        if not files:
            way_out = "check the path" + ("" if only_runs else ", or add --map")
            raise InputError(f"{path}: holds no run{' or log' if has_map else ''}; {way_out}")
        for place, file in files:
            found.setdefault(place.removesuffix(".journal"), runfile.name_of(file))
    return list(found.values())


def _within(folder: Path, has_map: bool, only_runs: bool) -> Iterator[tuple[str, Path]]:
    """Each file's true place, by which one that is named twice is known, and its name."""
    try:
        entries, place = list(os.scandir(folder)), folder.resolve()
    except PermissionError:  # such as a drive's own System Volume Information
        return
    for entry in entries:
        if entry.is_dir(follow_symlinks=False):
            yield from _within(folder / entry.name, has_map, only_runs)
        elif entry.is_file() and not entry.name.startswith((".", "~$")):
            path = folder / entry.name
            is_log = not only_runs and entry.name.lower().endswith(_LOGS + _LOGS_IN_SHEETS)
            if entry.name.endswith(_RUNS) or (is_log and (has_map or map_beside(path).is_file())):
                yield (
                    str(path.resolve()) if entry.is_symlink() else f"{place}{os.sep}{entry.name}",
                    path,
                )
