"""Huber circulators, in their PB commands, on a serial port or TCP port 8101."""

from dataclasses import dataclass

from drivers.base import ZERO_CELSIUS, named_input
from drivers.declared.bath import BathDeclaration, GenericScpiBath
from drivers.declared.parts import Flag, Query, SetCommand
from drivers.roles import Input

_NO_SENSOR = ["7FFF", "C504"]  # not available; -151 °C


def _temperature(address: str) -> Query:
    return Query(f"{{M{address}****", 1, f"{{S{address}{{hex16}}", 0.01, _NO_SENSOR)


@dataclass(frozen=True)
class HuberSettings:
    @property
    def declaration(self) -> BathDeclaration:
        return BathDeclaration(
            identify="{M01****",  # it has no command for its name
            identity="{S01",
            acknowledge="{S*",
            set_temperature=SetCommand("{M00{hex16}", 0.01, _temperature("00")),
            temperature=_temperature("01"),
            start="{M140001",
            is_on=Flag("{M14****", reply="{S14{hex16}"),
            has_fault=Flag("{M0A****", reply="{S0A{hex16}", bit=8),
            inputs={"bath": _temperature("01"), "process": _temperature("07")},
        )


class Huber(GenericScpiBath):
    Settings = HuberSettings
    sends = b"\r\n"
    checked_against = "a mock made from the huber package, which follows Huber's manual"

    @staticmethod
    def kind_of(wanted: Input, settings: object) -> str:
        return named_input(wanted, dict.fromkeys(("bath", "process"), "temperature"))

    def read(self) -> list[float]:
        return [celsius + ZERO_CELSIUS for celsius in super().read()]
