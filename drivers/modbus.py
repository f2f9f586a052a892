"""Modbus over any link: RTU frames, or TCP's.

The Modbus libraries own their port, which would keep them from being shared, emulated or replayed.
"""

import struct
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from drivers.base import Driver
from drivers.errors import BadReplyError, NoReplyError, RefusedError

HOLDING, INPUT, WRITE = 3, 4, 6
_EXCEPTIONS = {1: "no such function", 2: "no such register", 3: "a bad value", 4: "a device fault"}


def _shifted(crc: int) -> int:
    for _ in range(8):
        crc = (crc >> 1) ^ (0xA001 if crc & 1 else 0)
    return crc


_CRC_TABLE = [_shifted(byte) for byte in range(256)]


def with_crc(frame: bytes) -> bytes:
    crc = 0xFFFF
    for byte in frame:
        crc = (crc >> 8) ^ _CRC_TABLE[(crc ^ byte) & 0xFF]
    return frame + crc.to_bytes(2, "little")


@dataclass(frozen=True, kw_only=True)
class ModbusSettings:
    unit: Annotated[int, range(1, 256)] = 1
    framing: Literal["rtu", "tcp"] = "rtu"


M = TypeVar("M", bound=ModbusSettings)


class ModbusDriver(Driver[M]):
    """Silence is an error, like any other failed exchange, and never a reading of zero."""

    Settings: ClassVar[type[Any]] = ModbusSettings
    bus_setting = "unit"
    pause = 0.01
    """Seconds of quiet that the line needs before a request."""
    _transaction = 0

    def registers(self, function: int, start: int, count: int) -> bytes:
        request = struct.pack(">BHH", function, start, count)
        reply = self._exchange(request, 2 + 2 * count)
        if reply[1] != 2 * count:
            raise BadReplyError(request.hex(" "), reply.hex(" "))
        return reply[2:]

    def write_register(self, register: int, value: int) -> None:
        request = struct.pack(">BHH", WRITE, register, value)
        if (reply := self._exchange(request, len(request))) != request:
            raise BadReplyError(request.hex(" "), reply.hex(" "))

    def number_next_like(self, message: bytes) -> None:
        self._transaction = int.from_bytes(message[:2]) - 1

    def _exchange(self, request: bytes, length: int) -> bytes:
        unit, is_rtu = bytes([self.settings.unit]), self.settings.framing == "rtu"
        self._transaction = (self._transaction + 1) % 65536
        prefix = b"" if is_rtu else struct.pack(">HHH", self._transaction, 0, len(request) + 1)
        self.clock.sleep(self.pause)
        self.link.drain()
        self.link.write(with_crc(unit + request) if is_rtu else prefix + unit + request)
        try:
            frame = self.link.read_exactly(len(prefix) + 2, self.timeout)
            is_refusal = frame[-1] == request[0] | 0x80
            frame += self.link.read_exactly(
                (1 if is_refusal else length - 1) + 2 * is_rtu, self.timeout
            )
        except NoReplyError as error:
            raise NoReplyError(f"{error} from unit {self.settings.unit}") from None
        is_whole = with_crc(frame[:-2]) == frame if is_rtu else frame[:4] == prefix[:4]
        body = frame[:-2] if is_rtu else frame[len(prefix) :]
        if not is_whole or body[:1] != unit or body[1] & 0x7F != request[0]:
            raise BadReplyError(request.hex(" "), frame.hex(" "))
        if is_refusal:
            cause = _EXCEPTIONS.get(body[2], f"exception {body[2]}")
            raise RefusedError(f"it answered {request.hex(' ')} with: {cause}")
        return body[1:]
