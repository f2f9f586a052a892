"""What all transports share: bytes to and from an instrument, and every failure a LinkError."""

import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, Protocol

from drivers.errors import InstrumentError, LinkError, NoReplyError, PortError

LONGEST_REPLY, PIECE = 2**20, 4096
QUIET = 0.05
"""Seconds of silence after which nothing more is taken to be on its way."""


@dataclass(frozen=True)
class Line:
    """Serial settings. Other links ignore them."""

    baud: int = 9600
    data_bits: int = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: int = 1
    flow_control: Literal["none", "xon_xoff", "rts_cts"] = "none"
    terminator: Literal["cr", "lf", "crlf", "none"] | None = None
    """Replaces the driver's own line ends, on any kind of link."""


class Link(Protocol):
    def open(self) -> None: ...
    def close(self) -> None: ...
    def write(self, data: bytes) -> None: ...

    def read_until(self, end: bytes, timeout: float) -> bytes:
        """Up to and including `end`. Raises NoReplyError after `timeout` seconds."""

    def read_exactly(self, count: int, timeout: float) -> bytes: ...

    def drain(self) -> bytes | None:
        """Discards whatever has arrived unasked, without waiting. Returns it, if it can tell."""


def canonical(address: str) -> str:
    """One name for the spellings of one port.

    >>> canonical("ASRL3::INSTR") == canonical("com3")
    True
    >>> canonical("TCPIP0::localhost::5025::SOCKET") == canonical("socket://127.0.0.1:5025")
    True
    """
    if serial := re.fullmatch(r"ASRL(.+?)(::INSTR)?", address, re.IGNORECASE):
        address = f"COM{serial[1]}" if serial[1].isdigit() else serial[1]
    if address.startswith("/"):
        return os.path.realpath(address)
    address = address.casefold().replace("localhost", "127.0.0.1").removeprefix("\\\\.\\")
    return re.sub(r"^tcpip\d*::(.+)::(\d+)::socket$", r"socket://\1:\2", address)


@contextmanager
def as_link_error(doing: str) -> Iterator[None]:
    # The libraries raise OSError, termios.error, ValueError and more for a port that is gone.
    try:
        yield
    except InstrumentError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())
        is_opening = doing.startswith("open") or isinstance(error, ConnectionRefusedError)
        raise (PortError if is_opening else LinkError)(f"cannot {doing}: {cause}") from error


class Timeouts:
    """A deadline that holds whatever arrives. Time in which the PC stood still does not count."""

    def __init__(self, timeout: float, longest_read: float = 4 * QUIET) -> None:
        self.left = self._timeout = timeout
        self._longest_read, self._checked_at = longest_read, time.monotonic()

    def check(self, heard: bytes | bytearray) -> None:
        now = time.monotonic()
        self.left -= min(now - self._checked_at, self._longest_read)
        self._checked_at = now
        if self.left <= 0 or len(heard) > LONGEST_REPLY:
            raise self.run_out(heard)

    def run_out(self, heard: bytes | bytearray) -> NoReplyError:
        what = f"only {bytes(heard[:40])!r}" if heard else "no reply"
        return NoReplyError(f"{what} within {self._timeout:.3g} s")


class SharedLink:
    """One line with several instruments on it, any of which may close it after a fault."""

    def __init__(self, link: Link) -> None:
        self._link, self._is_open = link, False

    def open(self) -> None:
        if not self._is_open:
            self._link.open()
            self._is_open = True

    def close(self) -> None:
        self._is_open = False
        self._link.close()

    def write(self, data: bytes) -> None:
        self.open()
        self._link.write(data)

    def drain(self) -> bytes | None:
        self.open()
        return self._link.drain()

    def read_until(self, end: bytes, timeout: float) -> bytes:
        return self._link.read_until(end, timeout)

    def read_exactly(self, count: int, timeout: float) -> bytes:
        return self._link.read_exactly(count, timeout)
