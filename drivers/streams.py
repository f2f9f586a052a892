"""Sockets and serial ports."""

import select
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from drivers.errors import InstrumentError, LinkError
from drivers.links import LONGEST_REPLY, PIECE, QUIET, Line, Timeouts, as_link_error, canonical

if TYPE_CHECKING:
    import serial
    from serial.tools.list_ports_common import ListPortInfo


def listed_port(name: str) -> "ListPortInfo | None":
    with suppress(Exception):
        from serial.tools.list_ports import comports

        return next(port for port in comports() if canonical(port.device) == canonical(name))
    return None


class _Stream:
    _buffer = b""

    def _arrived(self, may_wait: bool) -> bytes:
        """Waits for at most QUIET."""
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
        timeouts = Timeouts(timeout)
        while not is_enough():
            timeouts.check(self._buffer)
            with as_link_error("read"):
                self._buffer += self._arrived(may_wait=True)

    def drain(self) -> bytes:
        stray, self._buffer = self._buffer, b""
        with as_link_error("read"):
            while len(stray) <= LONGEST_REPLY and (more := self._arrived(may_wait=False)):
                stray += more
        return stray


class SocketLink(_Stream):
    def __init__(self, host: str, port: int) -> None:
        self._place = (host.strip("[]"), port)
        self._socket: socket.socket | None = None

    def open(self) -> None:
        self._buffer = b""
        with as_link_error("open the socket"):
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
        with as_link_error("write"):
            self._opened().sendall(data)

    def _arrived(self, may_wait: bool) -> bytes:
        if not select.select([self._opened()], [], [], QUIET * may_wait)[0]:
            return b""
        if not (data := self._opened().recv(PIECE)):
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
        with as_link_error("open the port"):
            self._port = serial.serial_for_url(
                self._address,
                baudrate=line.baud,
                bytesize=line.data_bits,
                parity=line.parity[0].upper(),
                stopbits=line.stop_bits,
                xonxoff=line.flow_control == "xon_xoff",
                rtscts=line.flow_control == "rts_cts",
                # Set once: changing it reconfigures the port, which upsets some USB adapters.
                timeout=QUIET,
                write_timeout=1.0,
                exclusive=True,
            )

    def close(self) -> None:
        port, self._port = self._port, None
        if port:
            with suppress(Exception):
                port.close()

    def write(self, data: bytes) -> None:
        with as_link_error("write"):
            self._opened().write(data)

    def _arrived(self, may_wait: bool) -> bytes:
        port = self._opened()
        return port.read(port.in_waiting or int(may_wait))

    def adapter(self) -> str:
        """The serial number of its USB adapter, if that has one."""
        return (port.serial_number or "") if (port := listed_port(self._address)) else ""

    def _opened(self) -> "serial.Serial":
        if self._port is None:
            raise LinkError("the port is closed")
        return self._port
