"""A Zaber rotary stage, over the ASCII protocol."""

import math
import re
from dataclasses import dataclass
from typing import Annotated, NamedTuple

from drivers.base import Driver, lines_of
from drivers.errors import BadReplyError, RefusedError
from drivers.links import Line
from drivers.roles import Motion
from drivers.stage import Mounting, await_rest

_REPLY = re.compile(
    r"@(?P<device>\d\d) \d (?P<id>\d\d) (?P<verdict>OK|RJ) (?P<state>BUSY|IDLE) "
    r"(?P<flag>\S\S) (?P<data>[^:]+)(:(?P<checksum>[0-9A-F]{2}))?"
)
_FAULTS = {
    "FS": "it stalled",
    "FE": "it met a limit",
    "FD": "its driver is disabled",
    "FH": "its emergency stop is active",
    "WL": "a limit sensor fired where it should not, so its count may have slipped",
    "WM": "it was displaced while at rest",
}
_UNREFERENCED = ("WR", "WH")


def checksum(body: str) -> str:
    return f"{-sum(body.encode('latin-1')) & 0xFF:02X}"


class _Reply(NamedTuple):
    busy: bool
    flag: str
    number: int


@dataclass(frozen=True, kw_only=True)
class ZaberSettings(Mounting):
    microstep: Annotated[float, "angle", "positive"]
    device: Annotated[int, range(1, 100)] = 1
    axis: Annotated[int, range(1, 10)] = 1


class Zaber(Driver[ZaberSettings]):
    bus_setting = "device"
    Settings = ZaberSettings
    line = Line(baud=115200)
    checked_against = "commands captured from the vendor's library; its reply format and flags"
    kind = "angle"
    _next_id, _is_prepared = 0, False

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
        self._is_prepared = True
        if flag in _FAULTS or self._ask("get pos").flag in _UNREFERENCED:
            self._ask("home")

    def move_to(self, value: float) -> None:
        step = self.settings.microstep
        angle = self.settings.within_travel(value, self._limits[0] * step, self._limits[1] * step)
        self._ask(f"move abs {round(angle / step)}")

    def poll(self) -> Motion:
        busy, flag, steps = self._ask("get pos")
        if flag.startswith("F") or (flag in _FAULTS and self._is_prepared):
            raise RefusedError(f"{_FAULTS.get(flag, 'it reports a fault')} (flag {flag})")
        tilt = self.settings.tilt(steps * self.settings.microstep)
        return Motion(math.nan if flag in _UNREFERENCED or flag in _FAULTS else tilt, busy)

    def make_safe(self) -> None:
        self._ask("stop")
        await_rest(self.clock, lambda: self._ask("get pos").busy)

    def number_next_like(self, message: bytes) -> None:
        if found := re.match(rb"/\d+ \d (\d\d) ", message):
            self._next_id = int(found[1])

    def _ask(self, command: str, axis: int | None = None) -> _Reply:
        """The message id tells this command's reply from a late one."""
        message_id, self._next_id = self._next_id, (self._next_id + 1) % 100
        axis = self.settings.axis if axis is None else axis
        body = f"{self.settings.device} {axis} {message_id:02} {command}"
        self.send(f"/{body}:{checksum(body)}")
        for line in lines_of(self, command):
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
