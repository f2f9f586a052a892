"""Eastron SDM120 energy meter. It is powered by the line that it measures."""

import math
import struct
from collections.abc import Sequence

from drivers.base import ELECTRICAL, named_input
from drivers.errors import RefusedError
from drivers.links import Line
from drivers.modbus import HOLDING, INPUT, ModbusDriver, ModbusSettings
from drivers.roles import Input

REGISTERS = {"voltage": 0x00, "current": 0x06, "power": 0x0C}


class EastronSDM120(ModbusDriver[ModbusSettings]):
    line = Line(baud=2400)
    checked_against = "the register map of a public library, and pymodbus's server"
    pause = 0.1

    def identify(self) -> str:
        self._float(REGISTERS["voltage"])
        try:
            return f"SDM120, serial {int.from_bytes(self.registers(HOLDING, 0xFC00, 2))}"
        except RefusedError:  # older firmware
            return "SDM120"

    @staticmethod
    def kind_of(wanted: Input, settings: ModbusSettings) -> str:
        return named_input(wanted, ELECTRICAL)

    def configure(self, inputs: Sequence[Input]) -> None:
        self._wanted = [REGISTERS[wanted.name] for wanted in inputs]

    def read(self) -> list[float]:
        return [self._float(register) for register in self._wanted]

    def _float(self, register: int) -> float:
        (value,) = struct.unpack(">f", self.registers(INPUT, register, 2))
        return float(value) if math.isfinite(value) else math.nan
