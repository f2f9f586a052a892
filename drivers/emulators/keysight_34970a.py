"""A 34970A with a 34901A multiplexer in each slot."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from drivers.emulators.scpi import ScpiEmulator, ScpiError, boolean, illegal_value, keyword, number

_CHANNEL_TIME = 0.04
_TERMINAL_BLOCK = 24.0  # °C: what a reading lacks when the junction is taken to be at 0 °C


@dataclass
class _Channel:
    thermocouple: bool = False
    unit: str = "C"
    junction: str = "FIXed"  # one user reports this default, so a driver must set it
    checks_open: bool = False


def _channels(text: str) -> list[int]:
    if not re.fullmatch(r"\(@(\d{3}(:\d{3})?(,\d{3}(:\d{3})?)*)?\)", text.replace(" ", "")):
        raise ScpiError(-102, "Syntax error")
    found: set[int] = set()
    for first, last in re.findall(r"(\d{3})(?::(\d{3}))?", text):
        for end in (int(first), int(last or first)):
            if not (1 <= end // 100 <= 3 and 1 <= end % 100 <= 22):
                raise ScpiError(112, "Channel list: channel number out of range")
        found.update(c for c in range(int(first), int(last or first) + 1) if 1 <= c % 100 <= 22)
    return sorted(found)


class Keysight34970AEmulator(ScpiEmulator):
    """`sense` gives what is wired to a channel in SI, or NaN for an open circuit."""

    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"

    def __init__(self, now: Callable[[], float], sense: Callable[[str], float]) -> None:
        super().__init__(now)
        self._sense = sense
        transducer = "[SENSe:]TEMPerature:TRANsducer:TCouple"
        self.commands |= {
            "ABORt": lambda: None,
            "SYSTem:LOCal": lambda: None,
            "SYSTem:ERRor?": lambda: '{0.code:+d},"{0.text}"'.format(self.next_error()),
            "SYSTem:CTYPe?": lambda _slot: "HEWLETT-PACKARD,34901A,0,2.3",
            "CONFigure:TEMPerature": self._configure_thermocouple,
            "CONFigure:VOLTage[:DC]": partial(self._configure, False),
            "CONFigure:VOLTage:AC": partial(self._configure, False),
            "CONFigure:CURRent[:DC]": partial(self._configure, True),
            "CONFigure:CURRent:AC": partial(self._configure, True),
            "UNIT:TEMPerature": lambda v, c: self._set(c, unit=keyword(v, "C", "F", "K")),
            f"{transducer}:RJUNction:TYPE": lambda v, c: self._set(
                c, junction=keyword(v, "INTernal", "FIXed", "EXTernal")
            ),
            f"{transducer}:CHECk": lambda v, c: self._set(c, checks_open=boolean(v)),
            "[SENSe:]TEMPerature:NPLC": lambda v, c: self._set(c, nplc=number(v, 0.02, 200)),
            "ROUTe:SCAN": self._set_scan,
            "TRIGger:SOURce": self._set_trigger,
            "TRIGger:COUNt": self._set_count,
            "READ?": self._read,
            "INITiate": self._initiate,
            "FETCh?": self._fetch,
        }

    def reset(self) -> None:
        self._configured: dict[int, _Channel] = {}
        self._scan: list[int] = []
        self._trigger, self._count, self._stored = "IMMediate", 1, ""

    def _configure(self, is_current: bool, *arguments: str) -> None:
        channels = _channels(arguments[-1] if arguments else "")
        if any((channel % 100 > 20) != is_current for channel in channels):
            raise ScpiError(308, "Channel not able to perform requested operation")
        self._configured |= {channel: _Channel() for channel in channels}
        self._scan = channels

    def _configure_thermocouple(self, probe: str, letter: str, channels: str) -> None:
        keyword(probe, "TCouple", "DEFault")
        if letter.upper() not in tuple("BEJKNRST"):
            raise illegal_value()
        self._configure(False, channels)
        for channel in self._scan:
            self._configured[channel].thermocouple = True

    def _set(self, channels: str, **settings: object) -> None:
        for channel in _channels(channels):
            if not self._configured.get(channel, _Channel()).thermocouple:
                raise ScpiError(-221, "Settings conflict")
            vars(self._configured[channel]).update(settings)

    def _set_scan(self, channels: str) -> None:
        self._scan = _channels(channels)

    def _set_trigger(self, source: str) -> None:
        self._trigger = keyword(source, "IMMediate", "BUS", "EXTernal", "TIMer")

    def _set_count(self, count: str) -> None:
        self._count = int(number(count, 1, 50000))

    def _sweep(self) -> str:
        if not self._scan:
            raise ScpiError(113, "Channel list: empty scan list")
        return ",".join([f"{self._measure(channel):+.8E}" for channel in self._scan * self._count])

    def _measure(self, number: int) -> float:
        value, channel = self._sense(str(number)), self._configured.get(number)
        if not (channel and channel.thermocouple):
            return value if abs(value) <= 300 else 9.9e37
        if math.isnan(value):
            # Unless it is told to check, an open input gives plausible, drifting values.
            return 9.9e37 if channel.checks_open else 23 + 2 * math.sin(self.now() / 200)
        celsius = value - 273.15 - (0.0 if channel.junction == "INTernal" else _TERMINAL_BLOCK)
        if channel.unit != "C":
            return round(celsius + 273.15 if channel.unit == "K" else celsius * 1.8 + 32, 3)
        return round(celsius, 3)

    def _read(self) -> None:
        if self._trigger == "BUS":
            raise ScpiError(-214, "Trigger deadlock")
        self.reply(self._sweep(), after=_CHANNEL_TIME * len(self._scan))

    def _initiate(self) -> None:
        self._stored = self._sweep()

    def _fetch(self) -> str:
        if not self._stored:
            raise ScpiError(-230, "Data stale")
        return self._stored
