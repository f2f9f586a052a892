"""One axis of a Newport ESP301 controller, with a rotary stage that counts in degrees."""

import math
from dataclasses import dataclass
from typing import Annotated

from drivers.base import Driver, number
from drivers.errors import BadReplyError, RefusedError, WrongInstrumentError
from drivers.links import Line
from drivers.roles import Motion
from drivers.stage import Mounting, await_rest

_DEGREES = 7


@dataclass(frozen=True, kw_only=True)
class Esp301Settings(Mounting):
    axis: Annotated[int, range(1, 4)] = 1


class NewportESP301(Driver[Esp301Settings]):
    Settings = Esp301Settings
    line = Line(baud=19200, flow_control="rts_cts")
    checked_against = "commands from public drivers, and one's simulator; SN, SL, SR unconfirmed"
    sends, kind, bus_setting = b"\r", "angle", "axis"
    _is_homed = False

    def identify(self) -> str:
        self.link.drain()
        if not (version := self.query("VE?")).startswith("ESP30"):
            raise WrongInstrumentError(
                f"it calls itself {version!r}, which is no ESP301", identity=version
            )
        return f"{version}, {self.query(f'{self.settings.axis}ID?')}"

    def prepare(self) -> None:
        """Always homes, since the controller does not say whether it has."""
        if self._ask("SN?") != _DEGREES:
            raise RefusedError("its axis does not count in degrees; set its units to that")
        self._limits = (math.radians(self._ask("SL?")), math.radians(self._ask("SR?")))
        for _ in range(10):  # the depth of its buffer of errors
            if not number("TE?", self.query("TE?")):
                break
        self._order("MO")
        self._order("OR")
        self._is_homed = True

    def move_to(self, value: float) -> None:
        self._order(f"PA{math.degrees(self.settings.within_travel(value, *self._limits)):.4f}")

    def poll(self) -> Motion:
        is_moving = not self._ask("MD?")
        tilt = self.settings.tilt(math.radians(self._ask("TP?")))
        if self._is_homed:
            self._check("its move")
            self._is_homed = bool(self._ask("MO?"))  # a restart leaves the motor off
        return Motion(tilt if self._is_homed else math.nan, is_moving)

    def make_safe(self) -> None:
        self.send(f"{self.settings.axis}ST")
        await_rest(self.clock, lambda: not self._ask("MD?"))

    def _ask(self, command: str) -> float:
        return number(command, self.query(f"{self.settings.axis}{command}"))

    def _order(self, command: str) -> None:
        self.send(f"{self.settings.axis}{command}")
        self._check(repr(command))

    def _check(self, what: str) -> None:
        fields = (reply := self.query("TB?")).split(",")
        if len(fields) != 3:
            raise BadReplyError("TB?", reply)
        if number("TB?", fields[0]):
            raise RefusedError(f"{what} ended in error {fields[0]}:{fields[2]}")
