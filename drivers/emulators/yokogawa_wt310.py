"""A WT310 wattmeter on a resistive load, and the GPM-8213 of the same family."""

import math
from random import Random

from drivers.emulators.scpi import Handler, ScpiEmulator, boolean, illegal_value, keyword, number

_FUNCTIONS = {"U": "voltage", "I": "current", "P": "power", "S": "power"}
_PRESET = ("U", "I", "P", "S", "Q", "LAMBda", "PHI", "FU", "FI", "NONE")
_UPDATE = 0.25
_RATES = ("100MS", "250MS", "500MS", "1S", "2S", "5S", "10S", "20S")


def engineering(value: float) -> str:
    """Five digits, and an exponent that is a multiple of three."""
    if not math.isfinite(value):
        return "NAN" if math.isnan(value) else "INF"
    exponent = max(3 * math.floor(math.log10(abs(value)) / 3), -3) if value else 0
    mantissa = value / 10**exponent
    decimals = 2 if abs(mantissa) >= 100 else 3 if abs(mantissa) >= 10 else 4
    return f"{mantissa:.{decimals}f}E{exponent:+03d}"


class YokogawaWT310Emulator(ScpiEmulator):
    identity = "YOKOGAWA,WT310,C2PH13047V,F1.03"
    reply_end = b"\n"

    def handlers(self) -> dict[str, Handler]:
        return {
            "STATus:ERRor?": self._error,
            "COMMunicate:HEADer": lambda v: self.accept(boolean(v)),
            "COMMunicate:REMote": lambda v: self.accept(boolean(v)),
            "[INPut:]VOLTage:AUTO": lambda v: self.accept(boolean(v)),
            "[INPut:]CURRent:AUTO": lambda v: self.accept(boolean(v)),
            "MEASure:AVERaging[:STATe]": lambda v: self._average(8 if boolean(v) else 1),
            "RATE": lambda v: self.accept(keyword(v, *_RATES)),
            "NUMeric:FORMat": lambda v: self.accept(keyword(v, "ASCii")),
            "NUMeric[:NORMal]:ITEM#": self._set_item,
            "NUMeric[:NORMal]:NUMber": self._set_count,
            "NUMeric[:NORMal]:VALue?": self._values,
        }

    def reset(self) -> None:
        self._items = dict(enumerate(_PRESET, start=1))
        self._count = len(_PRESET)
        self._average(1)

    def leave_used(self, random: Random) -> None:
        super().leave_used(random)
        self._items = dict(enumerate(random.sample(_PRESET, len(_PRESET)), start=1))
        self._average(random.choice((8, 16, 32, 64)))

    def _average(self, updates: float) -> None:
        self._lag, self._means = _UPDATE * (updates - 1), dict[str, tuple[float, float]]()

    def _shown(self, name: str) -> float:
        value = self.sense(name)
        if self._lag and math.isfinite(value):
            then, mean = self._means.get(name, (-math.inf, value))
            value += (mean - value) * math.exp((then - self.now()) / self._lag)
            self._means[name] = (self.now(), value)
        return value

    def _error(self) -> str:
        error = self.next_error()
        return f'{abs(error.code)},"{error.text}"'

    def _set_item(self, index: str, function: str, element: str = "1") -> None:
        if element != "1":
            raise illegal_value()
        self._items[int(number(index, 1, 255))] = keyword(function, *_PRESET)

    def _set_count(self, count: str) -> None:
        self._count = int(number(count, 1, 255))

    def _values(self) -> str:
        functions = [self._items.get(index, "NONE") for index in range(1, self._count + 1)]
        return ",".join(
            [
                engineering(self._shown(_FUNCTIONS[f])) if f in _FUNCTIONS else "NAN"
                for f in functions
            ]
        )


class GwInstekGPM8213Emulator(YokogawaWT310Emulator):
    identity = "GWInstek,GPM-8213,GES913349,V1.05"
    reply_end = b"\r\n"

    def handlers(self) -> dict[str, Handler]:
        return {
            "NUMeric[:NORMal]:ITEM#": lambda index, function: self._set_item(index, function),
            "NUMeric[:NORMal]:NUMber": self._set_count,
            "NUMeric[:NORMal]:NUMber?": lambda: f":NUM:NORM:NUMB {self._count}",
            "NUMeric[:NORMal]:VALue?": self._values,
            "MEASure:AVERaging:COUNt": lambda v: self._average(number(v, 1, 64)),
            "NUMeric[:NORMal]:HEADer?": self._header,
        }

    def handle(self, line: str) -> None:
        if line.endswith("\r"):  # it takes nothing short of CR LF
            super().handle(line)

    def _header(self) -> str:
        names = {"U": "Urms", "I": "Irms", "LAMBda": "PF"}
        return ",".join(
            names.get(self._items[i], self._items[i]) for i in range(1, self._count + 1)
        )
