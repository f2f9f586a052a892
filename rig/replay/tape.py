"""Recorded exchanges, in the place of a driver's link and clock."""

import math
from collections.abc import Callable
from contextlib import suppress
from difflib import SequenceMatcher

from drivers import errors
from drivers.emulators.base import Emulator
from drivers.emulators.cable import Cable, EmulatedLink
from drivers.links import Link
from drivers.roles import Input
from rig.acquisition.capture import Entry
from rig.clock import VirtualClock


class Difference(Exception):
    """A driver did something other than what was recorded."""

    def __init__(self, sent: bytes | None, entry: Entry) -> None:
        self.sent, self.likeness = sent, SequenceMatcher(a=sent or b"", b=data_of(entry)).ratio
        expected = repr(data_of(entry)) if entry["op"] == "write" else f"({entry['op']})"
        super().__init__(
            f"the replay differs on line {entry['line']} of the capture\n"
            f"  sent:     {'(nothing more)' if sent is None else repr(sent)}\n"
            f"  expected: {expected}"
        )


def data_of(entry: Entry) -> bytes:
    return str(entry.get("data", "")).encode("latin-1")


def checked(entry: Entry, line: int) -> Entry:
    """Raises ValueError, KeyError or TypeError for what no recorder wrote."""
    data_of(entry)
    name, text = entry.get("error", ("", ""))
    error = {"error": (str(name), str(text))} if name else {}
    return entry | error | {"op": str(entry["op"]), "t": float(entry["t"]), "line": line}


class Tape:
    def __init__(self, entries: list[Entry], ignored_ends: bytes) -> None:
        self.entries, self._ends, self._time = entries, ignored_ends, 0.0
        self.before_write: Callable[[bytes], None] = lambda _recorded: None
        self.cue(0, 0)

    def cue(self, start: int, end: int, stand_in: "StandIn | None" = None) -> None:
        """Readies it for one call. With a stand-in, that may send more than was recorded."""
        self.at, self._end, self._stand_in = start, end, stand_in
        self.extras: list[Difference] = []
        self.has_invented = False
        """The stand-in has measured something."""
        self._answering: Link | None = None
        self._error: Exception | None = None
        self._buffer = b""
        self._announce()

    @property
    def next(self) -> Entry:
        """The next exchange that a driver must make."""
        for index in range(self.at, self._end):
            entry = self.entries[index]
            if entry["op"] in ("write", "read") or "error" in entry:
                return entry
        return {
            "op": "nothing more",
            "line": self.entries[self._end - 1]["line"] if self._end else 1,
        }

    def open(self) -> None: ...

    def close(self) -> None: ...

    def drain(self) -> bytes:
        self._buffer = b""
        if self.next["op"] == "drain":  # one that failed
            self._take()
        if self.at < self._end and (entry := self.entries[self.at])["op"] == "drain":
            self.at += 1
            return data_of(entry)
        return b""

    def write(self, data: bytes) -> None:
        entry, self._answering = self.next, None
        if entry["op"] == "write" and data.rstrip(self._ends) == data_of(entry).rstrip(self._ends):
            self._take()
            return
        self.extras.append(Difference(data, entry))
        if not self._stand_in:
            raise self.extras[0]
        if self._error:  # a second try fares no better than the recorded one did
            raise self._error
        self._stand_in.hear(self.entries, self.at)
        self._answering = self._stand_in.link
        self._answering.write(data)
        self.has_invented |= self._stand_in.has_measured
        self._announce()

    def read_until(self, end: bytes, timeout: float) -> bytes:
        with suppress(errors.NoReplyError):
            if self._answering:
                return self._answering.read_until(end, timeout)
        reply, end, self._buffer = (self._buffer or self._read()).partition(end)
        return reply + end

    def read_exactly(self, count: int, timeout: float) -> bytes:
        with suppress(errors.NoReplyError):
            if self._answering:
                return self._answering.read_exactly(count, timeout)
        while len(self._buffer) < count:
            self._buffer += self._read()
        reply, self._buffer = self._buffer[:count], self._buffer[count:]
        return reply

    def now(self) -> float:
        if self.at < self._end and self.entries[self.at]["op"] == "now" and not self._answering:
            self._time, self.at = self.entries[self.at]["t"], self.at + 1
        return self._time

    def sleep(self, seconds: float) -> None:
        self._time += seconds

    def _read(self) -> bytes:
        if self.next["op"] != "read":
            raise errors.NoReplyError("no reply")
        return data_of(self._take())

    def _take(self) -> Entry:
        entry, self._error = self.next, None
        self.at, self._time = self.entries.index(entry, self.at) + 1, entry["t"]
        self._announce()
        if "error" in entry:
            name, text = entry["error"]
            is_plain = name in ("NoReplyError", "PortError", "MissingLibraryError")
            self._error = error = (getattr(errors, name) if is_plain else errors.LinkError)(text)
            raise error
        return entry

    def _announce(self) -> None:
        if (entry := self.next)["op"] == "write":
            self.before_write(data_of(entry))


class StandIn:
    """An emulator that hears the recorded commands, and answers those that were not recorded."""

    def __init__(self, kind: type[Emulator], settings: object, inputs: list[Input]) -> None:
        self._clock, self._heard, self.has_measured = VirtualClock(), 0, False
        emulator = kind(self._clock.now, self._sense, settings)
        emulator.wire(inputs)
        self.link, self._outbox = EmulatedLink(Cable(emulator), self._clock), emulator.outbox
        self.link.open()

    def hear(self, entries: list[Entry], end: int) -> None:
        for entry in entries[self._heard : end]:
            if entry["op"] == "write":
                self._clock.sleep(entry["t"] - self._clock.now())
                self.link.write(data_of(entry))
        self._heard, self.has_measured = max(self._heard, end), False
        self._outbox.clear()
        self.link.drain()

    def _sense(self, _name: str) -> float:
        self.has_measured = True
        return math.nan
