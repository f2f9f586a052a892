"""Peacefair PZEM-004T v3 meter. It is powered by the line that it measures, from 80 V up."""

import math
import struct
from collections.abc import Sequence

from drivers.base import ELECTRICAL, named_input
from drivers.modbus import INPUT, ModbusDriver, ModbusSettings
from drivers.roles import Input


class Pzem004T(ModbusDriver[ModbusSettings]):
    checked_against = "a frame recorded from a PZEM-016, which has the same map; pymodbus's server"
    pause = 0.2

    def identify(self) -> str:
        self.registers(INPUT, 0, 10)  # it has no identity to ask for
        return f"PZEM-004T, unit {self.settings.unit}"

    @staticmethod
    def kind_of(wanted: Input, settings: ModbusSettings) -> str:
        return named_input(wanted, ELECTRICAL)

    def configure(self, inputs: Sequence[Input]) -> None:
        self._wanted = [wanted.name for wanted in inputs]

    def read(self) -> list[float]:
        words = struct.unpack(">10H", self.registers(INPUT, 0, 10))
        values = {
            "voltage": words[0] / 10,
            "current": (words[1] + (words[2] << 16)) / 1000,  # low word first
            "power": (words[3] + (words[4] << 16)) / 10,
        }
        # It cannot run on 0 V, so a frame that says so is one of its stray zeros.
        return [values[name] if words[0] else math.nan for name in self._wanted]
