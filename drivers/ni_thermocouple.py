"""NI 9211, 9213 and 9214 thermocouple modules, and the other analogue inputs of any NI device."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from drivers.base import ZERO_CELSIUS, sensor_of
from drivers.daqmx import DaqmxDriver
from drivers.errors import InputNameError, RefusedError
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
_KINDS = dict.fromkeys(_RANGES, "temperature") | dict.fromkeys(_VOLTS, "voltage")
_KINDS |= {"dc_amps": "current"} | dict.fromkeys(("ohms", "ohms_4wire"), "electrical resistance")
_AMPERES, _OVER_RANGE = 0.02, 1.05
_CLOCK_ROUNDING = 0.98  # a clock is a whole fraction of its timebase


@dataclass(frozen=True)
class NiSettings:
    wiring: Literal["differential", "single_ended", "non_referenced"] | None = None
    """How the voltage inputs are wired."""
    rtd_wires: Annotated[int, range(2, 5)] = 4
    max_resistance: Annotated[float, "electrical resistance", "positive"] = 400.0
    """Picks the range, on a module that has several."""


def _sensor(wanted: Input) -> str:
    return sensor_of(wanted, _KINDS, "dc_volts")


class NiThermocouple(DaqmxDriver[NiSettings]):
    Settings = NiSettings
    checked_against = "a stand-in held to the signatures, enums and errors of the nidaqmx package"

    _rate = 0.0

    def use_rate(self, rate: float) -> None:
        self._rate = rate

    def last_burst(self) -> tuple[float, bool, list[list[float]]]:
        return self._true_rate, self._bursts > 1, self._burst

    @staticmethod
    def kind_of(wanted: Input, settings: NiSettings) -> str:
        if not re.fullmatch(r"ai\d\d?", wanted.name):
            raise InputNameError(f'it has no channel "{wanted.name}"; write it like ai0')
        return _KINDS[_sensor(wanted)]

    def configure(self, inputs: Sequence[Input]) -> None:
        self._inputs = [(wanted.name, _sensor(wanted)) for wanted in inputs]
        self._spans = [self._add(name, sensor) for name, sensor in self._inputs]
        self._bursts = 0
        self._true_rate = self.call("start_fast", self._rate) if self._rate else self.call("start")
        if self._rate and self._true_rate < _CLOCK_ROUNDING * self._rate:
            raise RefusedError(
                f"it measures each of these inputs at {self._true_rate:.3g} Hz at most, and at "
                f"{self._rate:g} Hz would repeat its values; lower `rate`, or use a faster module"
            )

    def read(self) -> list[float]:
        scan = self.scan(len(self._inputs), self.timeout)
        columns = scan["values"] if self._rate else [[value] for value in scan["values"]]
        self._burst, self._bursts = [], self._bursts + 1
        for (name, sensor), (low, high), column in zip(
            self._inputs, self._spans, columns, strict=True
        ):
            zero = math.nan if name in scan["open"] else ZERO_CELSIUS if sensor in _RANGES else 0.0
            self._burst.append([v + zero if low < v < high else math.nan for v in column])
        return [sum(column) / len(column) if column else math.nan for column in self._burst]

    def _add(self, name: str, sensor: str) -> tuple[float, float]:
        """Returns the span within which a reading is one."""
        settings = self.settings
        if sensor in _RANGES:
            self.call("add_thermocouple", name, sensor, *_RANGES[sensor])
            return _RANGES[sensor]
        if sensor in _VOLTS:
            self.call("add_voltage", name, _VOLTS[sensor], *filter(None, [settings.wiring]))
            return -_VOLTS[sensor], _VOLTS[sensor]
        if sensor == "dc_amps":
            self.call("add_current", name, _AMPERES)
            most = _OVER_RANGE * _AMPERES  # a 4 to 20 mA loop goes a little over
            return -most, most
        return 0.0, self.call("add_resistance", name, settings.rtd_wires, settings.max_resistance)
