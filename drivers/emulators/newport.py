"""Newport controllers, each with a rotary stage that counts in degrees."""

import math
import re
from typing import Any

from drivers.emulators.base import Axis, Emulator

_SPEED, _TRAVEL = 10.0, 170.0


class _Newport(Emulator):
    line_ends = b"\r\n"

    def __init__(self, *wiring: Any) -> None:
        super().__init__(*wiring)
        self.motor = Axis()
        self._is_ready = False
        self._errors: list[Any] = []

    def output_at(self, time: float) -> float:
        return float(self.settings.tilt(math.radians(self.motor.at(time))))

    def power_on(self) -> None:
        super().power_on()
        self.motor.stop(self.now())
        self._is_ready = False

    def _is_moving(self) -> bool:
        return self.now() < self.motor.arrival


class NewportESP301Emulator(_Newport):
    def stall(self) -> None:
        self.motor.stop(self.now())
        self._errors.append((self.settings.axis * 100 + 2, "FOLLOWING ERROR THRESHOLD EXCEEDED"))

    def handle(self, line: str) -> None:
        if line == "VE?":
            self.reply("ESP301 Version 3.0.1 6/1/99")
        elif line in ("TB?", "TE?"):
            code, text = self._errors.pop(0) if self._errors else (0, "NO ERROR DETECTED")
            self.reply(f"{code}, 451322, {text}" if line == "TB?" else str(code))
        elif command := re.fullmatch(rf"{self.settings.axis}([A-Z]{{2}})(.*)", line):
            self._on_axis(*command.groups())
        elif line and not line[0].isdigit():
            self._errors.append((6, "COMMAND DOES NOT EXIST"))

    def _on_axis(self, name: str, value: str) -> None:
        now, axis = self.now(), 100 * self.settings.axis
        answers = {"ID": "URS100BPP, SN1263", "SN": 7, "SL": -_TRAVEL, "SR": _TRAVEL}
        answers |= {"MD": int(not self._is_moving()), "MO": int(self._is_ready)}
        answers |= {"TP": f"{self.motor.at(now):.4f}"}
        if value == "?" and name in answers:
            self.reply(str(answers[name]))
        elif name in ("MO", "MF"):
            self._is_ready = name == "MO"
        elif name == "ST":
            self.motor.stop(now)
        elif name not in ("OR", "PA"):
            self._errors.append((6, "COMMAND DOES NOT EXIST"))
        elif not self._is_ready:
            self._errors.append((axis + 13, "MOTOR NOT ENABLED"))
        elif abs(target := float(value or 0)) > _TRAVEL:
            self._errors.append((axis + (6 if target > 0 else 7), "SOFTWARE LIMIT DETECTED"))
        else:
            self.motor.move(now, target, _SPEED)


class NewportSMC100Emulator(_Newport):
    _is_homing, _error_bits = False, 0

    def stall(self) -> None:
        self.motor.stop(self.now())
        self._error_bits = 1 << 5

    def handle(self, line: str) -> None:
        if not (command := re.fullmatch(rf"{self.settings.controller}([A-Z]{{2}})(.*)", line)):
            return
        (name, value), now = command.groups(), self.now()
        answers = {
            "ID": "URS100BPP",
            "SL": -_TRAVEL,
            "SR": _TRAVEL,
            "TP": f"{self.motor.at(now):.4f}",
        }
        if name == "TS":
            answers[name], self._error_bits = f"{self._error_bits:04X}{self._state():02X}", 0
        elif name == "TE":
            answers[name], self._errors = (self._errors or ["@"])[-1], []
        if name in answers:
            self.reply(f"{self.settings.controller}{name}{answers[name]}")
        elif name == "ST":
            self._is_ready &= not (self._is_homing and self._is_moving())
            self.motor.stop(now)
        elif name not in ("OR", "PA"):
            self._errors.append("A")
        elif self._is_ready == (name == "OR"):  # it homes only once, and moves only after that
            self._errors.append("K" if self._is_ready else "H")
        elif abs(float(value or 0)) > _TRAVEL:
            self._errors.append("G")
        else:
            self._is_ready, self._is_homing = True, name == "OR"
            self.motor.move(now, float(value or 0), _SPEED)

    def _state(self) -> int:
        if not self._is_ready:
            return 0x0A
        if self._is_moving():
            return 0x1E if self._is_homing else 0x28
        return 0x32 if self._is_homing else 0x33
