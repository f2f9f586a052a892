"""Flow by weighing, on a balance that speaks MT-SICS."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from drivers.base import Driver, named_input, number
from drivers.errors import BadReplyError
from drivers.links import Line
from drivers.roles import Input

_KILOGRAMS = {"g": 1e-3, "kg": 1.0, "mg": 1e-6}
_EMPTIED = 0.02  # kg; a fall of less is a splash


@dataclass(frozen=True)
class BalanceSettings:
    span: Annotated[float, "time", "positive"] = 20.0
    """The time over which the gain of mass is taken."""


class MettlerSics(Driver[BalanceSettings]):
    Settings = BalanceSettings
    line = Line(flow_control="xon_xoff")
    checked_against = "replies from the tests of public drivers"
    sends = b"\r\n"

    def identify(self) -> str:
        self.link.drain()
        self._weighings: deque[tuple[float, float]] = deque()
        self._flow = math.nan
        return ", ".join(
            self._ask(query, query).partition(" A ")[2].strip('"') for query in ("I2", "I4")
        )

    @staticmethod
    def kind_of(wanted: Input, settings: BalanceSettings) -> str:
        return named_input(wanted, {"flow": "mass flow", "mass": "mass"})

    def configure(self, inputs: Sequence[Input]) -> None:
        self._wanted = [wanted.name for wanted in inputs]

    def read(self) -> list[float]:
        if not self._weighings:  # a flow takes two
            self._weigh()
            self.clock.sleep(1.0)
        mass = self._weigh()
        return [mass if name == "mass" else self._flow for name in self._wanted]

    def _weigh(self) -> float:
        self.link.drain()  # the print key sends weights unasked
        # SI answers at once. S would wait for a stable weight, which never comes while it fills.
        words = (reply := self._ask("SI", "S ")).split()
        now, past = self.clock.now(), self._weighings
        if len(words) == 2 and words[1] in "I+-":  # busy, overloaded, or its pan is off
            self._flow = math.nan
            return math.nan
        if len(words) != 4 or words[3] not in _KILOGRAMS:
            raise BadReplyError("SI", reply)
        mass = number("SI", words[2]) * _KILOGRAMS[words[3]]
        if past and mass < past[-1][1] - _EMPTIED:
            past.clear()
        past.append((now, mass))
        while len(past) > 2 and now - past[1][0] >= self.settings.span:
            past.popleft()
        self._flow = (mass - past[0][1]) / (now - past[0][0]) if now > past[0][0] else math.nan
        return mass

    def _ask(self, command: str, start: str) -> str:
        self.send(command)
        for _ in range(5):
            if (reply := self.receive(command)).startswith(start):
                return reply
            if reply in ("ES", "ET", "EL"):
                break
        raise BadReplyError(command, reply)
