"""A one-axis Zaber device. It powers up without a reference position, as the real ones do."""

import math
import re
from typing import Any

from drivers.emulators.base import Axis, Emulator

_COMMAND = re.compile(r"/(?:(\d+) ?(?:(\d) ?(?:(\d\d?)(?: |$))?)?)?(.*)")


class ZaberEmulator(Emulator):
    line_ends = b"\r\n"

    def __init__(self, *wiring: Any) -> None:
        super().__init__(*wiring)
        self.motor = Axis()
        """The motor's axis, in microsteps."""
        self.fault: str | None = None
        turn = round(math.tau / self.settings.microstep)
        self._limits, self._speed = (-turn, turn), turn / 36
        self._device, self._axis = self.settings.device, self.settings.axis
        self._referenced_from: float | None = None

    def output_at(self, time: float) -> float:
        return float(self.settings.tilt(self.motor.at(time) * self.settings.microstep))

    def power_on(self) -> None:
        super().power_on()
        self.motor.stop(self.now())
        self._referenced_from = None

    def stall(self) -> None:
        self.motor.stop(self.now())
        self.fault = "FS"

    def handle(self, line: str) -> None:
        body, has_checksum, checksum = line.partition(":")
        if has_checksum and f"{-sum(body[1:].encode('latin-1')) & 0xFF:02X}" != checksum.upper():
            return
        parts = _COMMAND.fullmatch(body)
        if not parts or int(parts[1] or 0) not in (0, self._device):
            return
        axis, now = int(parts[2] or 0), self.now()
        data = self._execute(parts[4].split(), now) if axis in (0, self._axis) else "BADAXIS"
        message_id = f"{int(parts[3]):02} " if parts[3] else ""
        verdict = "RJ" if data.startswith("BAD") else "OK"
        state = "BUSY" if now < self.motor.arrival else "IDLE"
        flag = self.fault or ("--" if self._is_referenced(now) else "WR")
        self.reply(f"@{self._device:02} {axis} {message_id}{verdict} {state} {flag} {data}")

    def _is_referenced(self, now: float) -> bool:
        return self._referenced_from is not None and now >= self._referenced_from

    def _execute(self, words: list[str], now: float) -> str:
        match words:
            case ["get", setting]:
                values = {
                    "pos": round(self.motor.at(now)),
                    "limit.min": self._limits[0],
                    "limit.max": self._limits[1],
                    "deviceid": 50000,
                }
                return str(values.get(setting, "BADCOMMAND"))
            case ["home"]:
                self.motor.move(now, 0, self._speed)
                self._referenced_from = self.motor.arrival
            case ["move", "abs" | "rel" as frame, steps]:
                if not (self._is_referenced(now) and re.fullmatch(r"-?\d+", steps)):
                    return "BADDATA"
                target = int(steps) + (round(self.motor.at(now)) if frame == "rel" else 0)
                if not self._limits[0] <= target <= self._limits[1]:
                    return "BADDATA"
                self.motor.move(now, target, self._speed)
            case ["stop" | "estop"]:
                if not self._is_referenced(now):
                    self._referenced_from = None
                self.motor.stop(now)
            case ["warnings", *clear] if clear in ([], ["clear"]):
                flags = [self.fault] if self.fault else []
                flags += [] if self._is_referenced(now) else ["WR"]
                self.fault = None if clear else self.fault
                return " ".join([f"{len(flags):02}", *flags])
            case [_, *_]:
                return "BADCOMMAND"
        return "0"
