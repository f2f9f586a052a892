"""Yokogawa WT310 and WT310E wattmeters."""

from collections.abc import Sequence
from typing import ClassVar

from drivers.base import ELECTRICAL, NoSettings, named_input, readings
from drivers.roles import Input
from drivers.scpi import ScpiDriver

_ITEMS = ("voltage", "current", "power")


class YokogawaWT310(ScpiDriver[NoSettings]):
    models: ClassVar[tuple[str, ...]] = ("WT310",)
    error_query = ":STAT:ERR?"
    value_query = ":NUM:NORM:VAL?"
    checked_against = "commands and replies from public drivers and their logs"

    @staticmethod
    def kind_of(wanted: Input, settings: NoSettings) -> str:
        return named_input(wanted, ELECTRICAL)

    def configure(self, inputs: Sequence[Input]) -> None:
        self._places = [_ITEMS.index(wanted.name) for wanted in inputs]
        self.choose_items()

    def choose_items(self) -> None:
        self.send("*CLS")
        items = [f":NUM:NORM:ITEM{i} {function},1" for i, function in enumerate("UIP", start=1)]
        self.set_up(":COMM:HEAD OFF", ":NUM:FORM ASC", *items, ":NUM:NORM:NUMBER 3")
        # A meter left on a slow update, or on averaging, would feed the regulator stale readings.
        self.set_up(":INP:VOLT:AUTO ON", ":INP:CURR:AUTO ON", ":RATE 250MS", ":MEAS:AVER:STAT OFF")

    def read(self) -> list[float]:
        values = readings(self.value_query, self.query(self.value_query), len(_ITEMS))
        return [values[place] for place in self._places]

    def release(self) -> None:
        self.send(":COMM:REM OFF")
