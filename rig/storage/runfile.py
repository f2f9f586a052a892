"""A run by its name: the HDF5 file if it is finished, or else the journal beside it."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.run import RunData
from rig import outputs, textfile
from rig.storage import hdf5, layout
from rig.storage.journal import JournalReader, journal_of

_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def check_new(path: Path) -> None:
    if journal_of(path).exists():
        raise InputError(
            f"{path}: a run of this name is going on or was cut short, and is never overwritten; "
            "choose another name"
        )
    outputs.check_new(path)


def finish(path: Path) -> None:
    """Turns the journal into the HDF5 file. The journal goes only once that is on the disk."""
    with outputs.new_file(path) as draft:
        hdf5.write(draft, JournalReader(journal_of(path)))
    with suppress(OSError):  # on Windows, while a viewer has it open
        journal_of(path).unlink()


def is_run(path: Path) -> bool:
    if path.suffix in (".h5", ".hdf5", ".journal") or journal_of(path).exists():
        return True
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    return False


def load(path: Path) -> RunData:
    if path.suffix == ".journal":
        path = path.with_suffix("")
    try:
        run = _from_journal(journal_of(path))
    except FileNotFoundError:  # finished, perhaps just now
        if not path.exists():
            raise textfile.not_found(path) from None
        run = hdf5.read(path)
    run.source = path.name
    return run


def _from_journal(path: Path) -> RunData:
    reader = JournalReader(path)
    columns = layout.columns(reader.header)
    rows = np.concatenate([np.empty((0, 1 + len(columns))), *reader.blocks()]).T.copy()
    run = RunData(reader.header, rows[0], {}, reader.points, events=reader.events)
    for (group, name, _), values in zip(columns, rows[1:], strict=True):
        getattr(run, group)[name] = values
    run.outcome = layout.outcome(reader.events)
    return run
