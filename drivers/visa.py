"""Instruments on USB, GPIB and VXI-11, through pyvisa."""

from contextlib import suppress
from typing import TYPE_CHECKING, cast

from drivers.errors import LinkError, MissingLibraryError, PortError
from drivers.links import PIECE, QUIET, Line, Timeouts, as_link_error

if TYPE_CHECKING:
    from pyvisa.resources import MessageBasedResource, SerialInstrument

_TO_INSTALL = {
    "USB": "a USB address needs heatrig's extra `usb` (pip install pyusb libusb-package), or a "
    "VISA from NI or Keysight, which is the easier way on Windows",
    "GPI": "a GPIB address needs the driver of your GPIB card, and either its maker's VISA or "
    "heatrig's extra `gpib` (pip install gpib-ctypes)",
}


class VisaLink:
    def __init__(self, address: str, line: Line) -> None:
        self._address, self._line = address, line
        self._resource: MessageBasedResource | None = None
        self._is_stream = address.upper().startswith("ASRL")
        self._may_hold_a_reply = True

    def open(self) -> None:
        try:
            self._open()
        except PortError as error:
            # That is how pyvisa-py and pyusb say what they lack.
            if any(word in str(error).casefold() for word in ("install", "no backend", "library")):
                way_out = _TO_INSTALL.get(self._address[:3].upper(), str(error))
                raise MissingLibraryError(way_out) from error
            raise

    def _open(self) -> None:
        import pyvisa

        with as_link_error("open the VISA resource"):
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
        with as_link_error("write"):
            self._opened(timeout=2.0).write_raw(data)

    def read_until(self, end: bytes, timeout: float) -> bytes:
        return self._read(end.decode(), None, timeout)

    def read_exactly(self, count: int, timeout: float) -> bytes:
        return self._read(None, count, timeout)

    def _read(self, end: str | None, count: int | None, timeout: float) -> bytes:
        from pyvisa import VisaIOError
        from pyvisa.constants import StatusCode

        # In pieces, since the libraries wait for as long as anything trickles in.
        timeouts, heard, wait = Timeouts(timeout, max(timeout / 2, QUIET)), bytearray(), timeout
        self._may_hold_a_reply = True
        more = StatusCode.success_max_count_read
        with as_link_error("read"), (resource := self._opened(wait)).ignore_warning(more):
            if resource.read_termination != end:
                resource.read_termination = end
            while True:
                size = 1 if self._is_stream else count - len(heard) if count else PIECE
                try:
                    piece, status = resource.visalib.read(resource.session, size)
                except VisaIOError as error:
                    if error.error_code == StatusCode.error_timeout:
                        raise timeouts.run_out(heard) from error
                    raise
                heard += piece
                has_ended = status != more and not self._is_stream
                if len(heard) == count or (end and (has_ended or heard.endswith(end.encode()))):
                    self._may_hold_a_reply = False
                    return bytes(heard)
                timeouts.check(heard)
                if timeouts.left < wait / 2:
                    self._opened(wait := max(timeouts.left, QUIET))

    def drain(self) -> bytes:
        if not self._is_stream:
            # On GPIB, USB and VXI-11, a read with nothing pending is an instrument error.
            if self._may_hold_a_reply:
                with suppress(Exception):
                    self._opened(timeout=2.0).clear()
            self._may_hold_a_reply = False
        if not self._is_stream or self._resource is None:
            return b""
        with as_link_error("read"):
            count = cast("SerialInstrument", self._resource).bytes_in_buffer
            return self._resource.read_bytes(count) if count else b""

    def _opened(self, timeout: float) -> "MessageBasedResource":
        if self._resource is None:
            raise LinkError("the resource is closed")
        if self._resource.timeout != round(timeout * 1000):
            self._resource.timeout = round(timeout * 1000)
        return self._resource
