"""A run's rows as they come: from its journal while it goes on, and its HDF5 file after."""

from bisect import bisect_right
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from analysis.run import Event, Point, Series
from rig.storage import hdf5, runfile
from rig.storage.journal import JournalReader, journal_of

_INDEX_EVERY = 512


class Live:
    """Keeps no rows, but where to find them again. The file is never held open."""

    def __init__(self, path: Path) -> None:
        self._path, self._reader = path, JournalReader(journal_of(path))
        self.header = self._reader.header
        self._times: list[float] = []
        self._offsets: list[int] = []
        self._indexed = -_INDEX_EVERY

    @property
    def points(self) -> list[Point]:
        return self._reader.points

    @property
    def events(self) -> list[Event]:
        return self._reader.events

    def is_current(self) -> bool:
        return self._reader.is_same_file()

    def new_rows(self) -> Iterator[Series]:
        """The time, then a column for each channel."""
        for offset, rows in self._reader.follow():
            if self._reader.next_row - self._indexed >= _INDEX_EVERY:
                self._indexed = self._reader.next_row
                self._times.append(float(rows[0, 0]))
                self._offsets.append(offset)
            yield rows[:, : 1 + len(self.header.channels)]

    def between(self, start: float, end: float) -> Series:
        width = 1 + len(self.header.channels)
        found = [np.empty((0, width))]
        if self._offsets:
            offset = self._offsets[max(bisect_right(self._times, start) - 1, 0)]
            for rows in self._reader.rows_from(offset):
                found.append(rows[(start <= rows[:, 0]) & (rows[:, 0] <= end), :width])
                if rows[-1, 0] >= end:
                    break
        return np.concatenate(found)


class Finished:
    def __init__(self, path: Path) -> None:
        self._path, self._written = path, path.stat().st_mtime_ns
        self._run = run = hdf5.read(path, groups=("samples",))
        self.header, self.points, self.events = run.header, run.points, run.events
        self._columns = [run.time, *(run.samples[c.name] for c in run.header.channels)]
        self._is_read = False

    def is_current(self) -> bool:
        if runfile.has_journal(self._path):
            return False
        return self._path.stat().st_mtime_ns == self._written

    def new_rows(self) -> Iterator[Series]:
        for start in range(0, 0 if self._is_read else self._run.time.size, 8192):
            yield self._rows(slice(start, start + 8192))
        self._is_read = True

    def between(self, start: float, end: float) -> Series:
        return self._rows(self._run.rows((start, end)))

    def _rows(self, rows: slice) -> Series:
        return np.column_stack([column[rows] for column in self._columns])


Source = Live | Finished


def open_source(path: Path) -> Source:
    """Raises FileNotFoundError until the run has a file."""
    return Live(path) if runfile.has_journal(path) else Finished(path)
