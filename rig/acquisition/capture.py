"""Records a run as JSON lines: each call of a driver with its exchanges, and all that it stored.

docs/run-format.md gives the lines. Bytes are stored as Latin-1 text.
"""

import json
import logging
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TextIO

from analysis.run import Event, Header, Point
from drivers.errors import InstrumentError
from drivers.links import Link
from drivers.roles import Clock
from rig import outputs
from rig.storage.layout import to_plain

LINK_LOG = logging.getLogger("heatrig.link")
Entry = dict[str, Any]
FORMAT, VERSION = "heatrig-capture", 2
COMMANDS = ("prepare", "switch_on", "switch_off", "arm_watchdog", "move_to")
QUERIES = ("identify", "configure", "read", "poll")


class Recorder:
    def __init__(self, path: Path) -> None:
        outputs.check_new(path)
        self.path, self._lock = path, threading.RLock()
        self._lines = 0
        self._waiting: list[Entry] = []
        self._file: TextIO | None = None
        self.error: OSError | None = None
        """A capture that cannot be written does not end the run."""

    def begin(self, header: Header) -> None:
        """The file appears once the run has one."""
        head = {"format": FORMAT, "version": VERSION, "simulated": header.simulated}
        with self._lock:
            self._file = self.path.open("x", encoding="ascii", buffering=1)
            for entry in (head | {"header": to_plain(header)}, *self._waiting):
                self.keep(entry)

    def add_row(self, time: float, values: Sequence[float]) -> None:
        self.keep({"sample": time, "row": values})

    def add(self, record: Point | Event) -> None:
        self.keep({"point" if isinstance(record, Point) else "event": to_plain(record)})

    def keep(self, entry: Entry) -> None:
        with self._lock:
            if self._file is None:
                self._waiting.append(entry)
            elif not (self.error or self._file.closed):
                self._lines += 1
                try:
                    entry = entry | {"n": self._lines}
                    self._file.write(json.dumps(entry, separators=(",", ":")) + "\n")
                except OSError as error:
                    self.error = error

    def close(self) -> None:
        with self._lock, suppress(OSError):
            if self._file:
                self._file.close()


def plain_result(call: str, result: Any) -> Any:
    """What matters of a call's result. A user's driver may give numpy's numbers."""
    return [float(value) for value in result] if call in ("read", "poll") else None


class Tap:
    """Logs and notes what passes one driver's link, and the times, which a balance goes by."""

    def __init__(self, name: str, link: Link, clock: Clock) -> None:
        self._name, self._link, self._clock, self.sleep = name, link, clock, clock.sleep
        self.open, self.close = link.open, link.close
        self.exchanges: list[Entry] | deque[Entry] = deque(maxlen=0)
        """Kept only during a call that is being recorded."""

    def drain(self) -> bytes:
        return self._do({"op": "drain"}, self._link.drain)

    def write(self, data: bytes) -> None:
        self._do({"op": "write", "data": data.decode("latin-1")}, lambda: self._link.write(data))

    def read_until(self, end: bytes, timeout: float) -> bytes:
        return self._do({"op": "read"}, lambda: self._link.read_until(end, timeout))

    def read_exactly(self, count: int, timeout: float) -> bytes:
        return self._do({"op": "read"}, lambda: self._link.read_exactly(count, timeout))

    def now(self) -> float:
        self.exchanges.append({"op": "now", "t": (now := self._clock.now())})
        return now

    def _do(self, entry: Entry, action: Callable[[], bytes | None]) -> bytes:
        try:
            if reply := action():
                entry["data"] = reply.decode("latin-1")
            return reply or b""
        except InstrumentError as error:
            entry["error"] = [type(error).__name__, str(error)]
            raise
        finally:
            self.exchanges.append(entry | {"t": round(self._clock.now(), 4)})
            if told := entry.get("error") or entry.get("data"):
                LINK_LOG.debug("%s %s %a", self._name, entry["op"], told)


class Tapped:
    """Stands in front of a driver, and records the calls that a replay makes again."""

    def __init__(self, name: str, driver: Any, tap: Tap, recorder: Recorder) -> None:
        self._name, self._driver, self._tap, self._recorder = name, driver, tap, recorder

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._driver, name)
        return partial(self._call, name, found) if name in COMMANDS + QUERIES else found

    def _call(self, call: str, method: Callable[..., Any], *arguments: Any) -> Any:
        entry: Entry = {"instrument": self._name, "call": call, "arguments": arguments}
        entry["exchanges"] = self._tap.exchanges = []
        try:
            result = method(*arguments)
            entry["result"] = plain_result(call, result)
            return result
        except Exception as error:
            entry["error"] = str(error)
            raise
        finally:
            self._tap.exchanges = deque(maxlen=0)
            self._recorder.keep(entry)
