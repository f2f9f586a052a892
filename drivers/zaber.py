"""A Zaber rotary stage, over the ASCII protocol."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from drivers.base import Driver
from drivers.errors import BadReplyError, RefusedError
from drivers.links import Line
from drivers.roles import Motion

_REPLY = re.compile(
    r"@(?P<device>\d\d) \d (?P<id>\d\d) (?P<verdict>OK|RJ) (?P<state>BUSY|IDLE) "
    r"(?P<flag>\S\S) (?P<data>[^:]+)(:(?P<checksum>[0-9A-F]{2}))?"
)
_FAULTS = {
    "FS": "it stalled",
    "FE": "it met a limit",
    "FD": "its driver is disabled",
    "FH": "its emergency stop is active",
    "WM": "it was displaced while at rest",
}
_UNREFERENCED = ("WR", "WH")
_STOP_TIME = 3.0


def checksum(body: str) -> str:
    return f"{-sum(body.encode('latin-1')) & 0xFF:02X}"


class _Reply(NamedTuple):
    busy: bool
    flag: str
    number: int


@dataclass(frozen=True)
class ZaberSettings:
    microstep: Annotated[float, "angle", "positive"]
    level_at: Annotated[float, "angle"] = 0.0
    """The stage's own angle at which the load is level."""
    reversed: bool = False
    device: Annotated[int, range(1, 100)] = 1
    axis: Annotated[int, range(1, 10)] = 1


class Zaber(Driver[ZaberSettings]):
    Settings = ZaberSettings
    line = Line(baud=115200)
    checked_against = "commands captured from the vendor's library; its reply format and flags"
    kind = "angle"
    _next_id = 0

    def identify(self) -> str:
        self.link.drain()
        self._limits = (self._ask("get limit.min").number, self._ask("get limit.max").number)
        for setting in ("deviceid", "device.id"):  # renamed in firmware 7
            try:
                return f"Zaber device {self._ask(f'get {setting}', axis=0).number}"
            except RefusedError:
                continue
        return "Zaber device"

    def prepare(self) -> None:
        # Old faults hide the flag that asks for homing; one that still holds comes back.
        flag = self._ask("get pos").flag
        self._ask("warnings clear")
        if flag in _FAULTS or self._ask("get pos").flag in _UNREFERENCED:
            self._ask("home")

    def move_to(self, value: float) -> None:
        sign = -1 if self.settings.reversed else 1
        steps = (self.settings.level_at + sign * value) / self.settings.microstep
        if not (math.isfinite(steps) and self._limits[0] <= round(steps) <= self._limits[1]):
            low, high = sorted(math.degrees(self._angle(limit)) for limit in self._limits)
            raise RefusedError(
                f"{math.degrees(value):g} deg is outside its travel, {low:g} to {high:g} deg; "
                "check microstep and level_at"
            )
        self._ask(f"move abs {round(steps)}")

    def poll(self) -> Motion:
        busy, flag, steps = self._ask("get pos")
        if flag.startswith("F") or flag in _FAULTS:
            raise RefusedError(f"{_FAULTS.get(flag, 'it reports a fault')} (flag {flag})")
        return Motion(math.nan if flag in _UNREFERENCED else self._angle(steps), busy)

    def make_safe(self) -> None:
        """Stops, and stays energised: with the motor off, gravity can swing the load."""
        deadline = self.clock.now() + _STOP_TIME
        busy = self._ask("stop").busy
        while busy:
            if self.clock.now() > deadline:
                raise RefusedError(f"it still moves {_STOP_TIME:g} s after being told to stop")
            self.clock.sleep(0.1)
            busy = self._ask("get pos").busy

    def _angle(self, steps: int) -> float:
        angle = steps * self.settings.microstep - self.settings.level_at
        return -angle if self.settings.reversed else angle

    def _ask(self, command: str, axis: int | None = None) -> _Reply:
        """The message id tells this command's reply from a late one."""
        message_id, self._next_id = self._next_id, (self._next_id + 1) % 100
        axis = self.settings.axis if axis is None else axis
        body = f"{self.settings.device} {axis} {message_id:02} {command}"
        self.send(f"/{body}:{checksum(body)}")
        for _ in range(20):
            line = self.receive(command)
            if line.startswith(("!", "#")):
                continue
            reply = _REPLY.fullmatch(line)
            if not reply or reply["checksum"] not in (None, checksum(line[1:-3])):
                break
            if (int(reply["device"]), int(reply["id"])) != (self.settings.device, message_id):
                continue
            if reply["verdict"] == "RJ":
                raise RefusedError(f"it refused {command!r} with {reply['data']}")
            first = reply["data"].split()[0]
            if not re.fullmatch(r"-?\d+", first):
                break
            return _Reply(reply["state"] == "BUSY", reply["flag"], int(first))
        raise BadReplyError(command, line)
