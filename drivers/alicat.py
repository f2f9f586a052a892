"""Alicat flow meters. Only queries are sent: a letter followed by digits would be a setpoint."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from drivers.base import Driver, named_input
from drivers.errors import BadReplyError
from drivers.links import Line
from drivers.roles import Input

_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_OVER_RANGE = {"MOV": "flow", "VOV": "flow", "POV": "pressure", "TOV": "temperature", "ADC": ""}


@dataclass(frozen=True)
class AlicatSettings:
    unit: str = "A"
    columns: list[str] = field(default_factory=lambda: ["pressure", "temperature", "flow"])
    """The numbers in a frame, which depend on the model and are not labelled."""

    def __post_init__(self) -> None:
        if not re.fullmatch("[A-Z]", self.unit):
            raise ValueError("unit is one capital letter")


class Alicat(Driver[AlicatSettings]):
    Settings = AlicatSettings
    line = Line(baud=19200)
    checked_against = "a frame from a public driver's simulator"
    sends = receives = b"\r"
    bus_setting = "unit"

    def identify(self) -> str:
        self.link.drain()
        return f"Alicat, firmware {' '.join(self._ask('VE'))}"

    @staticmethod
    def kind_of(wanted: Input, settings: AlicatSettings) -> str:
        return named_input(wanted, {name.lower(): "number" for name in settings.columns})

    def configure(self, inputs: Sequence[Input]) -> None:
        self._wanted = [wanted.name for wanted in inputs]

    def read(self) -> list[float]:
        words, columns = self._ask(""), [name.lower() for name in self.settings.columns]
        numbers = [float(word) for word in words if _NUMBER.fullmatch(word)]
        if len(numbers) != len(columns):
            raise BadReplyError(f"a frame of {len(columns)} columns", " ".join(words))
        spoiled = [_OVER_RANGE[word] for word in words if word in _OVER_RANGE]
        return [
            math.nan if any(part in name for part in spoiled) else numbers[columns.index(name)]
            for name in self._wanted
        ]

    def _ask(self, command: str) -> list[str]:
        reply = self.query(self.settings.unit + command)
        if not reply.startswith(f"{self.settings.unit} "):
            raise BadReplyError(self.settings.unit + command, reply)
        return reply.split()[1:]
