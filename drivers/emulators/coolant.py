"""Baths, a flow meter and a balance."""

import math
import re
from typing import Any

from drivers.emulators.base import Axis, Emulator

_BATH_RANGE = (-20.0, 150.0)
_BATH_RATE = 2 / 60  # K/s


class BathWater(Emulator):
    """A bath's water, which starts at the temperature of the coolant that it is to supply."""

    line_ends = b"\r\n"

    def __init__(self, *wiring: Any) -> None:
        super().__init__(*wiring)
        self._setpoint = self.sense("coolant") - 273.15
        self._water, self._is_running = Axis(self._setpoint), False

    @property
    def setpoint(self) -> float:
        """The bath's setpoint, in °C."""
        return self._setpoint

    def output_at(self, time: float) -> float:
        return self._water.at(time) + 273.15

    def _set(self, celsius: float | None = None, running: bool | None = None) -> None:
        self._setpoint = self._setpoint if celsius is None else celsius
        self._is_running = self._is_running if running is None else running
        now = self.now()
        self._water.move(
            now, self._setpoint if self._is_running else self._water.at(now), _BATH_RATE
        )

    def _answers(self) -> dict[str, str]:
        return {
            "IN_PV_00": f"{self._water.at(self.now()):.2f}",
            "IN_SP_00": f"{self._setpoint:.2f}",
        }


class JulaboEmulator(BathWater):
    _error, _busy_until = "", -math.inf

    def handle(self, line: str) -> None:
        if self.now() < self._busy_until:  # it misses what follows a setting too closely
            return
        state = "03 REMOTE START" if self._is_running else "02 REMOTE STOP"
        answers = self._answers() | {"VERSION": "JULABO HIGHTECH FL HL/SL VERSION 4.0"}
        if line == "STATUS":
            answers[line], self._error = self._error or state, ""
        if line in answers:
            self.reply(answers[line])
            return
        self._busy_until = self.now() + 0.25
        setting = re.fullmatch(r"OUT_(SP_00|MODE_05) (-?[\d.]+)", line)
        if not setting:
            self._error = "-08 INVALID COMMAND"
        elif setting[1] == "MODE_05":
            self._set(running=setting[2] == "1")
        elif float(setting[2]) < _BATH_RANGE[0]:
            self._error = "-10 VALUE TOO SMALL"
        elif float(setting[2]) > _BATH_RANGE[1]:
            self._error = "-11 VALUE TOO LARGE"
        else:
            self._set(float(setting[2]))


class LaudaEmulator(BathWater):
    def handle(self, line: str) -> None:
        answers = self._answers() | {"TYPE": "MC", "STATUS": "0", "STAT": "0000000"}
        answers["IN_MODE_02"] = str(int(not self._is_running))
        setting = re.fullmatch(r"OUT_SP_00_(-?[\d.]+)", line)
        if line in ("START", "STOP"):
            self._set(running=line == "START")
            self.reply("OK")
        elif setting and _BATH_RANGE[0] <= float(setting[1]) <= _BATH_RANGE[1]:
            self._set(float(setting[1]))
            self.reply("OK")
        elif line:
            self.reply("ERR_6" if setting else answers.get(line, "ERR_3"))


class AlicatEmulator(Emulator):
    line_ends = reply_end = b"\r"

    def handle(self, line: str) -> None:
        unit = self.settings.unit
        if line == unit:
            values = {name: self.sense(name.lower()) for name in self.settings.columns}
            numbers = " ".join(f"{0 if math.isnan(v) else v:+09.4f}" for v in values.values())
            is_over = any(math.isnan(value) and "flow" in name for name, value in values.items())
            self.reply(f"{unit} {numbers}{' VOV' if is_over else ''}")
        elif line.startswith(unit):
            self.reply(f"{unit} 10v05.0-R24" if line == f"{unit}VE" else "?")


class MettlerSicsEmulator(Emulator):
    """A beaker on it fills with the coolant, and is siphoned empty at 6 kg."""

    _grams = _weighed_at = 0.0

    def handle(self, line: str) -> None:
        answers = {"I2": 'I2 A "XS6002S 6100.00 g"', "I4": 'I4 A "0123456789"'}
        if line.strip() != "SI":
            if line.strip() != "S":  # a filling beaker is never stable
                self.reply(answers.get(line.strip(), "ES"))
            return
        now, flow = self.now(), self.sense("flow")
        if math.isnan(flow):
            self.reply("S +")
            return
        self._grams = (self._grams + 1000 * flow * (now - (self._weighed_at or now))) % 6000
        self._weighed_at = now
        self.reply(f"S D {self._grams:10.2f} g")
