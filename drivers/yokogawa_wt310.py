"""Yokogawa WT310 and WT310E wattmeters."""

from collections.abc import Sequence

from drivers.base import NoSettings, readings
from drivers.errors import InputNameError
from drivers.roles import Input
from drivers.scpi import ScpiDriver

_ITEMS = ("voltage", "current", "power")


class YokogawaWT310(ScpiDriver[NoSettings]):
    models = ("WT310",)
    error_query = ":STAT:ERR?"
    checked_against = "commands and replies from public drivers and their logs"

    @staticmethod
    def kind_of(wanted: Input) -> str:
        if wanted.name not in _ITEMS:
            raise InputNameError(
                f'the wattmeter has no input "{wanted.name}"; use one of {", ".join(_ITEMS)}'
            )
        if wanted.sensor:
            raise InputNameError("a wattmeter input takes no sensor; remove it", about_sensor=True)
        return wanted.name

    def configure(self, inputs: Sequence[Input]) -> None:
        self._places = [_ITEMS.index(self.kind_of(wanted)) for wanted in inputs]
        self.send("*CLS")
        self.set_up(
            ":COMM:HEAD OFF",
            ":NUM:FORM ASC",
            ":NUM:NORM:ITEM1 U,1",
            ":NUM:NORM:ITEM2 I,1",
            ":NUM:NORM:ITEM3 P,1",
            ":NUM:NORM:NUMBER 3",
            ":INP:VOLT:AUTO ON",
            ":INP:CURR:AUTO ON",
            # A meter left on a slow update would feed the regulator stale readings.
            ":RATE 250MS",
        )

    def read(self) -> list[float]:
        values = readings(":NUM:NORM:VAL?", self.query(":NUM:NORM:VAL?"), len(_ITEMS))
        return [values[place] for place in self._places]

    def release(self) -> None:
        self.send(":COMM:REM OFF")
