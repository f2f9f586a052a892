"""Modbus over any link: RTU frames, or TCP's.

The Modbus libraries own their port, which would keep them from being shared, emulated or replayed.
"""

import struct
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, TypeVar

from drivers.base import Driver
from drivers.errors import BadReplyError, LinkError, NoReplyError, RefusedError

HOLDING, INPUT, WRITE = 3, 4, 6
_EXCEPTIONS = {1: "no such function", 2: "no such register", 3: "a bad value", 4: "a device fault"}
_PASSING = {
    5: "still working",
    6: "busy",
    10: "no path at the gateway",
    11: "no reply at the gateway",
}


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
    _transaction, _is_out_of_step = 0, False

    def use_baud(self, baud: int) -> None:
        """Frames are told apart by three and a half characters of silence."""
        self.pause = max(self.pause, 4 * 11 / baud)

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
        self.clock.sleep(max(self.pause, self._pauses.before_next))
        is_stray = bool(self.link.drain()) and is_rtu
        was_out_of_step, self._is_out_of_step = self._is_out_of_step, True
        if is_stray and not was_out_of_step:  # so the last reply may have been another request's
            raise LinkError("something on its line spoke unasked")
        self.link.write(with_crc(unit + request) if is_rtu else prefix + unit + request)
        if self._pauses.before_reply:
            self.clock.sleep(self._pauses.before_reply)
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
        self._is_out_of_step = False
        if was_out_of_step and is_rtu and self._has_more():
            self._is_out_of_step = True
            raise LinkError("it answered a request that had been given up")
        if is_refusal and body[2] in _PASSING:
            raise LinkError(f"it answered {request.hex(' ')} with: {_PASSING[body[2]]}")
        if is_refusal:
            cause = _EXCEPTIONS.get(body[2], f"exception {body[2]}")
            raise RefusedError(f"it answered {request.hex(' ')} with: {cause}")
        return body[1:]

    def _has_more(self) -> bool:
        """An RTU reply does not say what it answers, so a late one shows only by the next."""
        try:
            return bool(self.link.read_exactly(1, self.timeout / 2))
        except NoReplyError:
            return False
