"""A run by its name: the HDF5 file if it is finished, or else the journal beside it."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from analysis.errors import InputError
from analysis.run import Burst, RunData, Series
from rig import outputs, paths, textfile
from rig.storage import hdf5, layout
from rig.storage.journal import BLOCK_ROWS, Journal, JournalReader, journal_of

AMENDMENTS = ".amendments.yaml"
"""Follows a run's name in that of its amendments."""
_HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def check_new(path: Path) -> None:
    paths.check_name(path)
    if journal_of(path).exists():
        raise InputError(
            f"{path}: a run of this name is going on or was cut short, and is never overwritten; "
            "continue it with `heatrig resume`, or choose another name"
        )
    outputs.check_new(path)
    if (left := path.with_name(path.name + AMENDMENTS)).exists():
        raise InputError(
            f"{left}: holds the amendments of an earlier run of this name; rename it after that "
            "run, or choose another name"
        )


def name_of(path: Path) -> Path:
    """The run's name, given that or its journal's."""
    return path.with_suffix("") if path.suffix == ".journal" else path


def finish(path: Path) -> None:
    """Turns the journal into the HDF5 file. The journal goes only once that is on the disk."""
    reader = JournalReader(journal_of(path))
    # A resumed run's file holds the start of this same journal, and may be replaced.
    with outputs.new_file(
        path, replace=hdf5.started_utc(path) == reader.header.started_utc
    ) as draft:
        hdf5.write(draft, reader)
    outputs.remove(journal_of(path))


class _Whole:
    """A run in memory, as the writer takes it."""

    def __init__(self, run: RunData) -> None:
        self._run, self.header, self.points, self.events = run, run.header, run.points, run.events

    def blocks(self) -> Iterator[Series]:
        run = self._run
        columns = [run.time, *(getattr(run, g)[name] for g, name, _ in layout.columns(run.header))]
        for start in range(0, run.time.size, BLOCK_ROWS):
            yield np.column_stack([column[start : start + BLOCK_ROWS] for column in columns])

    def bursts(self) -> Iterator[Burst]:
        return (burst for bursts in self._run.fast.values() for burst in bursts)


def save(path: Path, run: RunData) -> None:
    with outputs.new_file(path) as draft:
        hdf5.write(draft, _Whole(run))


def tidy(path: Path) -> None:
    """Finishes what a kill during the last write left undone."""
    outputs.remove_drafts(path)
    if has_journal(path):
        finish(path)


def reopen(path: Path) -> Journal:
    """The journal of a run that is to go on, made again from its HDF5 file if need be."""
    outputs.remove_drafts(path)
    if not has_journal(path):
        run = hdf5.read(path)
        return Journal.create(journal_of(path), run.header, run)
    reader = JournalReader(journal_of(path))
    deque(reader.blocks(), maxlen=0)
    return Journal(journal_of(path), reader.header, reader.next_row)


def has_journal(path: Path) -> bool:
    """Whether this run has a journal; not if another run's file has since been given its name."""
    try:
        started = JournalReader(journal_of(path)).header.started_utc
    except FileNotFoundError:
        return False
    return hdf5.started_utc(path) in (None, started)


def is_run(path: Path) -> bool:
    if path.suffix in (".h5", ".hdf5", ".journal") or journal_of(path).exists():
        return True
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_HDF5_SIGNATURE)) == _HDF5_SIGNATURE
    return False


def load(given: Path) -> RunData:
    if given.is_dir():
        raise InputError(f"{given}: is a folder; name a run's .h5 file")
    path, run = name_of(given), None
    if given != path or has_journal(path):
        with suppress(FileNotFoundError):  # finished just now
            run = _from_journal(journal_of(path))
    if run is None:
        if not path.exists():
            raise textfile.not_found(given)
        if not is_run(path):
            raise InputError(f"{path}: is not a heatrig run; name a run's .h5 file")
        run = hdf5.read(path)
        run.path = path
    run.source = path.name
    return run


def _from_journal(path: Path) -> RunData:
    reader = JournalReader(path)
    columns = layout.columns(reader.header)
    rows = np.concatenate([np.empty((0, 1 + len(columns))), *reader.blocks()]).T.copy()
    run = RunData(reader.header, rows[0], {}, reader.points, events=reader.events)
    for (group, name, _), values in zip(columns, rows[1:], strict=True):
        getattr(run, group)[name] = values
    for burst in reader.bursts():
        run.fast.setdefault(burst.channel, []).append(burst)
    run.outcome = layout.outcome(reader.events)
    return run
