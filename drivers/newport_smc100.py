"""A Newport SMC100 controller, with a rotary stage that counts in degrees."""

import math
import re
from dataclasses import dataclass
from typing import Annotated

from drivers.base import Driver, number
from drivers.errors import BadReplyError, RefusedError
from drivers.links import Line
from drivers.roles import Motion
from drivers.stage import Mounting, await_rest

_UNREFERENCED, _READY, _DISABLED = range(0x0A, 0x12), range(0x32, 0x36), range(0x3C, 0x3F)
_HOMING, _MOVING = (0x1E, 0x1F), 0x28
_FAULTS = {0: "it met its negative limit", 1: "it met its positive limit", 5: "a following error"}


@dataclass(frozen=True, kw_only=True)
class Smc100Settings(Mounting):
    controller: Annotated[int, range(1, 32)] = 1


class NewportSMC100(Driver[Smc100Settings]):
    Settings = Smc100Settings
    line = Line(baud=57600, flow_control="xon_xoff")
    checked_against = "commands, replies and states from public drivers and a manual page"
    sends, kind, bus_setting = b"\r\n", "angle", "controller"

    def identify(self) -> str:
        self.link.drain()
        low, high = (math.radians(number(end, self._ask(end))) for end in ("SL?", "SR?"))
        self._limits = (low, high)
        return f"SMC100 with {self._ask('ID?')}"

    def prepare(self) -> None:
        self._ask("TE")  # reading it clears it
        state = self._status()[1]
        if state in _UNREFERENCED:
            self._order("OR")
        elif state in _DISABLED:
            self._order("MM1")

    def move_to(self, value: float) -> None:
        self._order(f"PA{math.degrees(self.settings.within_travel(value, *self._limits)):.4f}")

    def poll(self) -> Motion:
        errors, state = self._status()
        if errors:
            causes = [cause for bit, cause in _FAULTS.items() if errors >> bit & 1]
            raise RefusedError(", ".join(causes) or f"it reports error bits {errors:04X}")
        if state not in _READY and state != _MOVING:
            return Motion(math.nan, state in _HOMING)
        angle = math.radians(number("TP", self._ask("TP")))
        return Motion(self.settings.tilt(angle), state == _MOVING)

    def make_safe(self) -> None:
        self.send(f"{self.settings.controller}ST")
        await_rest(self.clock, lambda: self._status()[1] in (*_HOMING, _MOVING))

    def _status(self) -> tuple[int, int]:
        if not re.fullmatch(r"[0-9A-F]{6}", status := self._ask("TS")):
            raise BadReplyError("TS", status)
        return int(status[:4], 16), int(status[4:], 16)

    def _ask(self, command: str) -> str:
        """Each reply starts with its command, which tells it from a late one."""
        echo = f"{self.settings.controller}{command[:2]}"
        if not (reply := self.query(echo + command[2:])).startswith(echo):
            raise BadReplyError(command, reply)
        return reply.removeprefix(echo).strip()

    def _order(self, command: str) -> None:
        self.send(f"{self.settings.controller}{command}")
        if (code := self._ask("TE")) != "@":  # a refusal shows only here
            raise RefusedError(f"it refused {command!r} with error {code}")
