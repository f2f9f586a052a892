"""Transports: bytes to and from one instrument, with every failure turned into a LinkError."""

import os
import re
import select
import socket
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol, cast

from drivers.errors import InstrumentError, LinkError, MissingLibraryError, NoReplyError, PortError

if TYPE_CHECKING:
    import serial
    from pyvisa.resources import MessageBasedResource, SerialInstrument
    from serial.tools.list_ports_common import ListPortInfo

_LONGEST_REPLY, _PIECE = 65536, 4096
_QUIET = 0.05
"""Seconds of silence after which nothing more is taken to be on its way."""


@dataclass(frozen=True)
class Line:
    """Serial settings. Other links ignore them."""

    baud: int = 9600
    data_bits: int = 8
    parity: Literal["none", "even", "odd"] = "none"
    stop_bits: int = 1
    flow_control: Literal["none", "xon_xoff", "rts_cts"] = "none"
    terminator: Literal["cr", "lf", "crlf"] | None = None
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


def link_to(address: str, line: Line) -> Link:
    """Plain streams of bytes do without VISA, which cannot look at one without waiting.

    It also reconfigures a serial port at each new timeout, and some adapters then lose bytes."""
    if found := re.fullmatch(
        r"tcpip\d*::(.+)::(\d+)::socket|socket://([^:/]+):(\d+)", address, re.I
    ):
        return SocketLink(found[1] or found[3], int(found[2] or found[4]))
    if found := re.fullmatch(r"ASRL(.+?)(::INSTR)?", address, re.IGNORECASE):
        name = f"COM{found[1]}" if found[1].isdigit() else found[1]
        if name.startswith("/") or (sys.platform == "win32" and _listed_port(name)):
            return SerialLink(name, line)
    return VisaLink(address, line) if "::" in address else SerialLink(address, line)


def _listed_port(name: str) -> "ListPortInfo | None":
    from serial.tools.list_ports import comports

    with suppress(Exception):
        return next(port for port in comports() if canonical(port.device) == canonical(name))
    return None


@contextmanager
def _as_link_error(doing: str) -> Iterator[None]:
    # The libraries raise OSError, termios.error, ValueError and more for a port that is gone.
    try:
        yield
    except InstrumentError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())
        if "install" in cause.casefold():  # how pyvisa-py says that it lacks GPIB or USB support
            raise MissingLibraryError(cause) from error
        is_opening = doing.startswith("open") or isinstance(error, ConnectionRefusedError)
        raise (PortError if is_opening else LinkError)(f"cannot {doing}: {cause}") from error


class _Patience:
    """A deadline that holds whatever arrives. Time in which the PC stood still does not count."""

    def __init__(self, timeout: float, longest_read: float = 4 * _QUIET) -> None:
        self.left = self._timeout = timeout
        self._longest_read, self._checked_at = longest_read, time.monotonic()

    def check(self, heard: bytes | bytearray) -> None:
        now = time.monotonic()
        self.left -= min(now - self._checked_at, self._longest_read)
        self._checked_at = now
        if self.left <= 0 or len(heard) > _LONGEST_REPLY:
            raise self.run_out(heard)

    def run_out(self, heard: bytes | bytearray) -> NoReplyError:
        what = f"only {bytes(heard[:40])!r}" if heard else "no reply"
        return NoReplyError(f"{what} within {self._timeout:.3g} s")


class _Stream:
    _buffer = b""

    def _arrived(self, may_wait: bool) -> bytes:
        """Waits for at most _QUIET."""
        raise NotImplementedError

    def read_until(self, end: bytes, timeout: float) -> bytes:
        self._fill(lambda: end in self._buffer, timeout)
        reply, _, self._buffer = self._buffer.partition(end)
        return reply + end

    def read_exactly(self, count: int, timeout: float) -> bytes:
        self._fill(lambda: len(self._buffer) >= count, timeout)
        reply, self._buffer = self._buffer[:count], self._buffer[count:]
        return reply

    def _fill(self, is_enough: Callable[[], bool], timeout: float) -> None:
        patience = _Patience(timeout)
        while not is_enough():
            patience.check(self._buffer)
            with _as_link_error("read"):
                self._buffer += self._arrived(may_wait=True)

    def drain(self) -> bytes:
        stray, self._buffer = self._buffer, b""
        with _as_link_error("read"):
            while len(stray) <= _LONGEST_REPLY and (more := self._arrived(may_wait=False)):
                stray += more
        return stray


class SocketLink(_Stream):
    def __init__(self, host: str, port: int) -> None:
        self._place = (host.strip("[]"), port)
        self._socket: socket.socket | None = None

    def open(self) -> None:
        self._buffer = b""
        with _as_link_error("open the socket"):
            self._socket = socket.create_connection(self._place, timeout=2.0)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        with suppress(InstrumentError):
            self.drain()  # or closing would reset the connection, and could lose the last order
        own, self._socket = self._socket, None
        if own:
            with suppress(OSError):
                own.close()

    def write(self, data: bytes) -> None:
        with _as_link_error("write"):
            self._opened().sendall(data)

    def _arrived(self, may_wait: bool) -> bytes:
        if not select.select([self._opened()], [], [], _QUIET * may_wait)[0]:
            return b""
        if not (data := self._opened().recv(_PIECE)):
            raise LinkError("it has closed the connection")
        return data

    def _opened(self) -> socket.socket:
        if self._socket is None:
            raise LinkError("the socket is closed")
        return self._socket


class SerialLink(_Stream):
    def __init__(self, address: str, line: Line) -> None:
        self._address, self._line = address, line
        self._port: serial.Serial | None = None

    def open(self) -> None:
        import serial

        line = self._line
        self._buffer = b""
        with _as_link_error("open the port"):
            self._port = serial.serial_for_url(
                self._address,
                baudrate=line.baud,
                bytesize=line.data_bits,
                parity=line.parity[0].upper(),
                stopbits=line.stop_bits,
                xonxoff=line.flow_control == "xon_xoff",
                rtscts=line.flow_control == "rts_cts",
                # Set once: changing it reconfigures the port, which upsets some USB adapters.
                timeout=_QUIET,
                write_timeout=1.0,
                exclusive=True,
            )

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(Exception):
                port.close()

    def write(self, data: bytes) -> None:
        with _as_link_error("write"):
            self._opened().write(data)

    def _arrived(self, may_wait: bool) -> bytes:
        port = self._opened()
        return port.read(port.in_waiting or int(may_wait))

    def adapter(self) -> str:
        """The serial number of its USB adapter, if that has one."""
        return (port.serial_number or "") if (port := _listed_port(self._address)) else ""

    def _opened(self) -> "serial.Serial":
        if self._port is None:
            raise LinkError("the port is closed")
        return self._port


class VisaLink:
    def __init__(self, address: str, line: Line) -> None:
        self._address, self._line = address, line
        self._resource: MessageBasedResource | None = None
        self._is_stream = address.upper().startswith("ASRL")
        self._may_hold_a_reply = True

    def open(self) -> None:
        import pyvisa

        with _as_link_error("open the VISA resource"):
            # The manager is shared by the whole process, so it is never closed here.
            resource = pyvisa.ResourceManager().open_resource(self._address, open_timeout=2000)
            self._resource = cast("MessageBasedResource", resource)
            if self._address.upper().startswith("ASRL"):
                self._set_line(cast("SerialInstrument", resource))
        self._may_hold_a_reply = True

    def _set_line(self, port: "SerialInstrument") -> None:
        from pyvisa.constants import ControlFlow, Parity, StopBits

        port.baud_rate = self._line.baud
        port.data_bits = self._line.data_bits
        port.parity = Parity[self._line.parity]
        port.stop_bits = StopBits(10 * self._line.stop_bits)
        port.flow_control = ControlFlow[self._line.flow_control]

    def close(self) -> None:
        resource, self._resource = self._resource, None
        if resource:
            with suppress(Exception):
                resource.close()

    def write(self, data: bytes) -> None:
        with _as_link_error("write"):
            self._opened(timeout=2.0).write_raw(data)

    def read_until(self, end: bytes, timeout: float) -> bytes:
        return self._read(end.decode(), None, timeout)

    def read_exactly(self, count: int, timeout: float) -> bytes:
        return self._read(None, count, timeout)

    def _read(self, end: str | None, count: int | None, timeout: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        # In pieces, since the libraries wait for as long as anything trickles in.
        patience, heard, wait = _Patience(timeout, max(timeout / 2, _QUIET)), bytearray(), timeout
        self._may_hold_a_reply = True
        more = StatusCode.success_max_count_read
        with _as_link_error("read"), (resource := self._opened(wait)).ignore_warning(more):
            if resource.read_termination != end:
                resource.read_termination = end
            while True:
                size = 1 if self._is_stream else count - len(heard) if count else _PIECE
                try:
                    piece, status = resource.visalib.read(resource.session, size)
                except VisaIOError as error:
                    if error.error_code == StatusCode.error_timeout:
                        raise patience.run_out(heard) from error
                    raise
                heard += piece
                has_ended = status != more and not self._is_stream
                if len(heard) == count or (end and (has_ended or heard.endswith(end.encode()))):
                    self._may_hold_a_reply = False
                    return bytes(heard)
                patience.check(heard)
                if patience.left < wait / 2:
                    self._opened(wait := max(patience.left, _QUIET))

    def drain(self) -> bytes:
        if not self._is_stream:
            # On GPIB, USB and VXI-11, a read with nothing pending is an instrument error.
            if self._may_hold_a_reply:
                with suppress(Exception):
                    self._opened(timeout=2.0).clear()
            self._may_hold_a_reply = False
        if not self._is_stream or self._resource is None:
            return b""
        with _as_link_error("read"):
            count = cast("SerialInstrument", self._resource).bytes_in_buffer
            return self._resource.read_bytes(count) if count else b""

    def _opened(self, timeout: float) -> "MessageBasedResource":
        if self._resource is None:
            raise LinkError("the resource is closed")
        if self._resource.timeout != round(timeout * 1000):
            self._resource.timeout = round(timeout * 1000)
        return self._resource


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
