"""Where all that a run stores goes: to its journal, to any capture, and to its viewers."""

import logging
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from analysis.run import Burst, Event, Header, Point, Sample
from rig.acquisition.capture import Recorder
from rig.people.progress import Progress
from rig.storage.journal import PUT_BACK, Journal

_LOG = logging.getLogger("heatrig.run")


class RunLog:
    def __init__(
        self, journal: Journal, header: Header, progress: Progress, recorder: Recorder | None = None
    ) -> None:
        self._journal, self._progress = journal, progress
        self._books: list[Journal | Recorder] = [journal, recorder] if recorder else [journal]
        self._raw_names = [channel.name for channel in header.channels if channel.raw_kind]
        self._warned: set[str] = set()
        self.now: Callable[[], float] = lambda: progress.time

    def save(self, sample: Sample, raw: dict[str, float], setpoints: Iterable[float]) -> None:
        as_read = [raw.get(name, math.nan) for name in self._raw_names]
        self.add_row(sample.time, [*sample.values.values(), *as_read, *setpoints])
        self._progress.roles = sample.roles
        if self._journal.was_put_back and not self._journal.is_loss_reported:
            self._journal.is_loss_reported = True
            self.note("warning", PUT_BACK)

    def add_row(self, time: float, row: Sequence[float]) -> None:
        for book in self._books:
            book.add_row(time, row)
        self._progress.rows, self._progress.time = self._journal.rows, time

    def add_burst(self, burst: Burst) -> None:
        self._journal.add_burst(burst)

    def add(self, entry: Point | Event) -> None:
        _LOG.info("%s", replace(entry, means={}) if isinstance(entry, Point) else entry)
        for book in self._books:
            book.add(entry)
        progress = self._progress
        progress.news.put(entry if isinstance(entry, Event) else (progress.done + 1, entry))

    def note(self, kind: str, text: str) -> None:
        self.add(Event.of(self.now(), kind, text))

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.note("warning", text)

    def close(self) -> None:
        for book in reversed(self._books):
            book.close()
