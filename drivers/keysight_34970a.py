"""Keysight 34970A, 34972A and DAQ970A scanning loggers."""

import re
from collections.abc import Iterable, Sequence

from drivers.base import NoSettings, readings
from drivers.errors import BadReplyError, InputNameError
from drivers.links import Line
from drivers.roles import Input
from drivers.scpi import ScpiDriver

THERMOCOUPLES = tuple("BEJKNRST")
_ELECTRICAL = {
    "dc_volts": ("VOLT:DC", "voltage"),
    "ac_volts": ("VOLT:AC", "voltage"),
    "dc_amps": ("CURR:DC", "current"),
    "ac_amps": ("CURR:AC", "current"),
}
_READING = re.compile(r"[+-]\d\.\d+E[+-]\d\d(,[+-]\d\.\d+E[+-]\d\d)*")


def _sensor(wanted: Input) -> str:
    sensor = wanted.sensor or "dc_volts"
    return sensor.upper() if len(sensor) == 1 else sensor.lower()


def _channel_list(inputs: Iterable[Input]) -> str:
    return f"(@{','.join(sorted(wanted.name for wanted in inputs))})"


class Keysight34970A(ScpiDriver[NoSettings]):
    line = Line(baud=57600, flow_control="xon_xoff")
    models = ("34970A", "34972A", "DAQ970A", "DAQ973A")
    checked_against = "commands and identities from public drivers and manual pages"
    default_timeout = 2.0

    @staticmethod
    def kind_of(wanted: Input) -> str:
        if not re.fullmatch(r"[123](0[1-9]|[1-3][0-9]|40)", wanted.name):
            raise InputNameError(
                f'the logger has no channel "{wanted.name}"; give slot and channel, like 101'
            )
        if _sensor(wanted) in THERMOCOUPLES:
            return "temperature"
        if _sensor(wanted) in _ELECTRICAL:
            return _ELECTRICAL[_sensor(wanted)][1]
        raise InputNameError(
            f'"{wanted.sensor}" is not a known sensor; use one of {", ".join(THERMOCOUPLES)}, '
            f"or {', '.join(_ELECTRICAL)}",
            about_sensor=True,
        )

    def configure(self, inputs: Sequence[Input]) -> None:
        kinds = [self.kind_of(wanted) for wanted in inputs]
        # A scan comes back in ascending channel order, whatever order was asked for.
        ascending = sorted(wanted.name for wanted in inputs)
        self._places = [
            (ascending.index(wanted.name), 273.15 if kind == "temperature" else 0.0)
            for wanted, kind in zip(inputs, kinds, strict=True)
        ]
        # An AC channel's default filter takes a second to settle.
        self._scan_time = sum(1.5 if _sensor(i).startswith("ac") else 0.1 for i in inputs)
        for command in ("ABOR", "*RST", "*CLS"):
            self.send(command)
        for sensor in sorted({_sensor(wanted) for wanted in inputs}):
            channels = _channel_list(wanted for wanted in inputs if _sensor(wanted) == sensor)
            if sensor in _ELECTRICAL:
                self.set_up(f"CONF:{_ELECTRICAL[sensor][0]} {channels}")
                continue
            self.set_up(
                f"CONF:TEMP TC,{sensor},{channels}",
                f"UNIT:TEMP C,{channels}",
                f"SENS:TEMP:TRAN:TC:RJUN:TYPE INT,{channels}",
                f"SENS:TEMP:TRAN:TC:CHECK ON,{channels}",
                f"SENS:TEMP:NPLC 1,{channels}",
            )
        # Each CONF replaces the scan list, so this comes last.
        self.set_up(f"ROUT:SCAN {_channel_list(inputs)}", "TRIG:SOUR IMM", "TRIG:COUN 1")

    def read(self) -> list[float]:
        reply = self.query("READ?", self.timeout + self._scan_time)
        if not _READING.fullmatch(reply):
            raise BadReplyError("READ?", reply)
        values = readings("READ?", reply, len(self._places))
        return [values[place] + zero for place, zero in self._places]

    def release(self) -> None:
        self.send("ABOR")
        self.send("SYST:LOC")
