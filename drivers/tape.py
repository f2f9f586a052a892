"""Records what passes over a link, and plays it back in the link's place.

An entry is a dict: `op` (open, write, read, drain, close, now), `t`, and `data` or `error`. Bytes
are stored as Latin-1 text. A driver's looks at the clock are entries too, since a reading such as
flow by weighing depends on them.
"""

from collections import deque
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from drivers import errors
from drivers.errors import InstrumentError
from drivers.links import Link
from drivers.roles import Clock

Entry = dict[str, Any]
T = TypeVar("T")


class ReplayMismatchError(InstrumentError):
    """A driver did something other than what was recorded."""


class RecordingLink:
    """A link, and the clock of the drivers on it."""

    def __init__(self, link: Link, clock: Clock, keep: Callable[[Entry], None]) -> None:
        self._link, self._clock, self._keep = link, clock, keep

    def open(self) -> None:
        self._do("open", self._link.open)

    def close(self) -> None:
        self._do("close", self._link.close)

    def drain(self) -> None:
        self._do("drain", self._link.drain)

    def write(self, data: bytes) -> None:
        self._do("write", lambda: self._link.write(data), data)

    def read_until(self, end: bytes, timeout: float) -> bytes:
        return self._do("read", lambda: self._link.read_until(end, timeout))

    def read_exactly(self, count: int, timeout: float) -> bytes:
        return self._do("read", lambda: self._link.read_exactly(count, timeout))

    def now(self) -> float:
        now = self._clock.now()
        self._keep({"op": "now", "t": now})
        return now

    def sleep(self, seconds: float) -> None:
        self._clock.sleep(seconds)

    def _do(self, op: str, action: Callable[[], T], sent: bytes | None = None) -> T:
        entry: Entry = {"op": op} if sent is None else {"op": op, "data": sent.decode("latin-1")}
        try:
            result = action()
            if isinstance(result, bytes):
                entry["data"] = result.decode("latin-1")
            return result
        except InstrumentError as error:
            entry["error"] = [type(error).__name__, str(error)]
            raise
        finally:
            self._keep({**entry, "t": round(self._clock.now(), 4)})


class ReplayLink:
    """A link, and the clock of the drivers on it."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._entries, self._time = deque(entries), 0.0

    def open(self) -> None:
        self._next("open")

    def close(self) -> None:
        if self._entries and self._entries[0]["op"] == "close":
            self._next("close")

    def drain(self) -> None:
        self._next("drain")

    def write(self, data: bytes) -> None:
        self._next("write", data.decode("latin-1"))

    def read_until(self, end: bytes, timeout: float) -> bytes:
        return self._next("read")

    def read_exactly(self, count: int, timeout: float) -> bytes:
        return self._next("read")

    def now(self) -> float:
        if self._entries and self._entries[0]["op"] == "now":
            self._time = self._entries.popleft()["t"]
        return self._time

    def sleep(self, seconds: float) -> None:
        self._time += seconds

    def _next(self, op: str, sent: str | None = None) -> bytes:
        while self._entries and self._entries[0]["op"] == "now":
            self._entries.popleft()
        entry = self._entries[0] if self._entries else {"op": "nothing more"}
        if entry["op"] != op or sent not in (None, entry.get("data")):
            expected = _show(entry["op"], entry.get("data") if entry["op"] == "write" else None)
            place = f" on line {entry['line']}" if "line" in entry else ""
            raise ReplayMismatchError(
                f"the replay differs{place} of the capture\n  sent:     {_show(op, sent)}\n"
                f"  expected: {expected}"
            )
        self._time = self._entries.popleft()["t"]
        if "error" in entry:
            kind = getattr(errors, entry["error"][0], InstrumentError)
            is_plain = kind in (errors.NoReplyError, errors.PortError, errors.MissingLibraryError)
            raise (kind if is_plain else errors.LinkError)(entry["error"][1])
        return str(entry.get("data", "")).encode("latin-1")


def _show(op: str, data: str | None) -> str:
    return repr(data.encode("latin-1")) if data is not None else f"({op})"
