"""Modbus devices. A frame with a bad checksum, or for another unit, gets silence."""

import math
import struct

from drivers.emulators.base import Emulator
from drivers.modbus import HOLDING, INPUT, WRITE, with_crc

_MAINS = 230.0


class ModbusEmulator(Emulator):
    def words(self, function: int, register: int) -> bytes:
        """The value that starts at this register; KeyError if none does."""
        raise NotImplementedError

    def store(self, register: int, value: int) -> None:
        raise KeyError(register)

    def is_powered(self) -> bool:
        return True

    def receive(self, data: bytes) -> None:
        is_rtu = self.settings.framing == "rtu"
        body = data[:-2] if is_rtu else data[6:]
        if len(body) != 6 or body[0] != self.settings.unit or (is_rtu and with_crc(body) != data):
            return
        if self.is_powered():
            reply = body[:1] + self._answer(*struct.unpack(">BHH", body[1:]))
            frame = with_crc(reply) if is_rtu else data[:4] + len(reply).to_bytes(2) + reply
            self.outbox.append((self.now() + 0.02, frame))

    def _answer(self, function: int, register: int, count: int) -> bytes:
        if function not in (HOLDING, INPUT, WRITE):
            return bytes([function | 0x80, 1])
        try:
            if function == WRITE:
                self.store(register, count)
                return struct.pack(">BHH", function, register, count)
            data = b""
            while len(data) < 2 * count:
                data += self.words(function, register + len(data) // 2)
        except KeyError:
            return bytes([function | 0x80, 2])
        return bytes([function, 2 * count]) + data[: 2 * count]


class _LinePowered(ModbusEmulator):
    least_volts: float
    is_behind_variac = False

    def volts(self) -> float:
        return self.sense("voltage") if self.is_behind_variac else _MAINS

    def is_powered(self) -> bool:
        return self.volts() >= self.least_volts


class EastronSDM120Emulator(_LinePowered):
    least_volts = 176.0

    def words(self, function: int, register: int) -> bytes:
        if (function, register) == (HOLDING, 0xFC00):
            return (21000001).to_bytes(4)
        name = {(INPUT, 0): "voltage", (INPUT, 6): "current", (INPUT, 12): "power"}[
            function, register
        ]
        return struct.pack(">f", self.volts() if name == "voltage" else round(self.sense(name), 2))


class Pzem004TEmulator(_LinePowered):
    least_volts = 80.0

    def words(self, function: int, register: int) -> bytes:
        if (function, register) != (INPUT, 0):
            raise KeyError(register)
        current, power = self.sense("current"), self.sense("power")
        if math.isnan(current + power):
            return bytes(20)
        counts = [
            divmod(max(round(value), 0), 65536)[::-1] for value in (1000 * current, 10 * power)
        ]
        return struct.pack(
            ">10H", round(10 * self.volts()), *counts[0], *counts[1], 0, 0, 500, 100, 0
        )


class GenericModbusEmulator(ModbusEmulator):
    """A device as the bench file declares it, so it cannot show that declaration to be wrong."""

    _volts, _is_on = 0, False

    def power_on(self) -> None:
        super().power_on()
        self._volts, self._is_on = 0, False

    def words(self, function: int, register: int) -> bytes:
        s = self.settings
        for name, declared in s.inputs.items():
            if (declared.function, declared.register) == (function, register):
                value = self.sense(name) / declared.factor
                if math.isnan(value):
                    value = next(iter(declared.no_reading), math.nan)
                try:
                    packed = declared.layout.pack(
                        value if declared.type == "float32" else round(value)
                    )
                except (ValueError, struct.error):
                    packed = b"\x7f\xff\xff\xff"[: declared.layout.size]
                return bytes(declared.in_order(packed))
        held = {
            getattr(s, "volts_register", -1): self._volts,
            getattr(s, "output_register", -1): self._is_on,
        }
        return held[register if function == HOLDING else -2].to_bytes(2)

    def store(self, register: int, value: int) -> None:
        if register == getattr(self.settings, "volts_register", -1):
            self._volts = value
        elif register == getattr(self.settings, "output_register", -1):
            self._is_on = bool(value)
        else:
            raise KeyError(register)

    def output_at(self, time: float) -> float:
        return float(self._volts * self.settings.per_count / self.settings.full_scale)

    def is_on_at(self, time: float) -> bool:
        return bool(self._is_on)
