"""NI 9211, 9213 and 9214 thermocouple modules, and the voltage inputs of any NI device."""

import math
import re
from collections.abc import Sequence

from drivers.base import ZERO_CELSIUS, NoSettings, sensor_of
from drivers.daqmx import DaqmxDriver
from drivers.errors import BadReplyError, InputNameError
from drivers.roles import Input

# °C. An open input climbs to full scale, so on a module with no flag for it, it leaves these.
_RANGES = {
    "B": (250, 1800),
    "E": (-200, 900),
    "J": (-200, 1100),
    "K": (-200, 1250),
    "N": (-200, 1250),
    "R": (-50, 1700),
    "S": (-50, 1700),
    "T": (-200, 390),
}
_VOLTS = {"dc_volts": 10.0, "millivolts": 0.078}


def _sensor(wanted: Input) -> str:
    return sensor_of(wanted, (*_RANGES, *_VOLTS), "dc_volts")


class NiThermocouple(DaqmxDriver[NoSettings]):
    checked_against = "a stand-in held to the signatures, enums and errors of the nidaqmx package"

    @staticmethod
    def kind_of(wanted: Input, settings: NoSettings) -> str:
        if not re.fullmatch(r"ai\d\d?", wanted.name):
            raise InputNameError(f'it has no channel "{wanted.name}"; write it like ai0')
        return "voltage" if _sensor(wanted) in _VOLTS else "temperature"

    def configure(self, inputs: Sequence[Input]) -> None:
        self._inputs = [(wanted.name, _sensor(wanted)) for wanted in inputs]
        for name, sensor in self._inputs:
            if sensor in _VOLTS:
                self.call("add_voltage", name, _VOLTS[sensor])
            else:
                self.call("add_thermocouple", name, sensor, *_RANGES[sensor])
        self.call("start")

    def read(self) -> list[float]:
        scan = self.call("read", self.timeout)
        if not isinstance(scan, dict) or len(scan["values"]) != len(self._inputs):
            raise BadReplyError("read", str(scan))
        values = []
        for (name, sensor), value in zip(self._inputs, scan["values"], strict=True):
            low, high = _RANGES.get(sensor) or (-_VOLTS[sensor], _VOLTS[sensor])
            is_sound = name not in scan["open"] and low < value < high
            values.append(value + ZERO_CELSIUS * (sensor in _RANGES) if is_sound else math.nan)
        return values
