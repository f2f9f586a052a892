"""What SCPI loggers with a multiplexer share."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar

from drivers.base import ZERO_CELSIUS, NoSettings, readings, sensor_of
from drivers.errors import BadReplyError, InputNameError
from drivers.roles import Input
from drivers.scpi import ScpiDriver

THERMOCOUPLES = tuple("BEJKNRST")
FUNCTIONS = {
    "dc_volts": ("VOLT:DC", "voltage"),
    "ac_volts": ("VOLT:AC", "voltage"),
    "dc_amps": ("CURR:DC", "current"),
    "ac_amps": ("CURR:AC", "current"),
    "ohms": ("RES", "electrical resistance"),
    "ohms_4wire": ("FRES", "electrical resistance"),
}
_READINGS = re.compile(r"[+-]?\d\.\d+E[+-]?\d\d(, ?[+-]?\d\.\d+E[+-]?\d\d)*")


def _sensor(wanted: Input) -> str:
    return sensor_of(wanted, (*THERMOCOUPLES, *FUNCTIONS), "dc_volts")


def _channel_list(inputs: Iterable[Input]) -> str:
    return f"(@{','.join(sorted(wanted.name for wanted in inputs))})"


class Scanner(ScpiDriver[NoSettings]):
    default_timeout = 2.0
    channel_time: ClassVar[float] = 0.1
    """The most that one channel of a scan takes."""
    resets: ClassVar[tuple[str, ...]] = ("*RST", "*CLS")

    @staticmethod
    def kind_of(wanted: Input, settings: object) -> str:
        if not re.fullmatch(r"[123](0[1-9]|[1-3][0-9]|4[0-2])", wanted.name):
            raise InputNameError(
                f'the logger has no channel "{wanted.name}"; give slot and channel, like 101'
            )
        return FUNCTIONS.get(_sensor(wanted), ("", "temperature"))[1]

    def configure(self, inputs: Sequence[Input]) -> None:
        # A scan comes back in ascending channel order, whatever order was asked for.
        ascending = sorted(wanted.name for wanted in inputs)
        self._places = [
            (ascending.index(i.name), ZERO_CELSIUS if _sensor(i) in THERMOCOUPLES else 0.0)
            for i in inputs
        ]
        # An AC channel's default filter takes a second to settle.
        self.scan_time = sum(
            1.5 if _sensor(i).startswith("ac") else self.channel_time for i in inputs
        )
        for command in self.resets:
            self.send(command)
        for sensor in sorted({_sensor(wanted) for wanted in inputs}):
            channels = _channel_list(wanted for wanted in inputs if _sensor(wanted) == sensor)
            if sensor in FUNCTIONS:
                self.set_up(self.function(FUNCTIONS[sensor][0], channels))
            else:
                self.set_up(*self.thermocouple(sensor, channels))
        self.set_up(*self.scan(_channel_list(inputs), len(inputs)))

    def read(self) -> list[float]:
        if not _READINGS.fullmatch(reply := self.fetch(len(self._places))):
            raise BadReplyError("a scan", reply)
        values = readings("a scan", reply, len(self._places))
        return [values[place] + zero for place, zero in self._places]

    def fetch(self, count: int) -> str:
        return self.query("READ?", self.timeout + self.scan_time)

    def function(self, name: str, channels: str) -> str:
        return f"FUNC '{name}',{channels}"

    def thermocouple(self, letter: str, channels: str) -> Iterator[str]:
        raise NotImplementedError

    def scan(self, channels: str, count: int) -> Iterator[str]:
        raise NotImplementedError
