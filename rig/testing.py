"""Lets a capture of a run, or a few lines of bytes, stand in for the bench in users' tests."""

import tempfile
from pathlib import Path
from typing import Any, TypeVar

from drivers.base import Driver
from drivers.errors import NoReplyError
from rig.api import FilePath, Run, open_run
from rig.clock import VirtualClock
from rig.replay.session import Replay
from rig.sim.conformance import check_driver

__all__ = ["Transcript", "check_driver", "replay"]
D = TypeVar("D", bound=Driver[Any])


def replay(bench: FilePath, protocol: FilePath, capture: FilePath) -> Run:
    """Feeds a capture back through the drivers. A difference fails the test, and is shown."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "replay.h5"
        ending = Replay(Path(bench), Path(protocol), out, Path(capture)).run()
        if ending.outcome == "failed":
            raise AssertionError(ending.reason)
        return open_run(out)


class Transcript:
    """A link that expects these writes in order, and answers each with its bytes."""

    def __init__(self, *exchanges: tuple[bytes, bytes], greeting: bytes = b"") -> None:
        self.left = list(exchanges)
        self._buffer = greeting

    def drive(self, driver: type[D], **settings: Any) -> D:
        """The driver, on this link. Settings are in SI."""
        return driver(self, VirtualClock(), driver.Settings(**settings))

    def open(self) -> None:
        pass

    def close(self) -> None:
        pass

    def drain(self) -> bytes:
        stray, self._buffer = self._buffer, b""
        return stray

    def write(self, data: bytes) -> None:
        expected, reply = self.left.pop(0) if self.left else (None, b"")
        if data != expected:
            raise AssertionError(f"sent {data!r}, expected {expected or 'nothing more'!r}")
        self._buffer += reply

    def read_until(self, end: bytes, timeout: float) -> bytes:
        found = self._buffer.find(end)
        return self.read_exactly(found + len(end) if found >= 0 else len(self._buffer) + 1, timeout)

    def read_exactly(self, count: int, timeout: float) -> bytes:
        if len(self._buffer) < count:
            raise NoReplyError("no reply")
        reply, self._buffer = self._buffer[:count], self._buffer[count:]
        return reply
