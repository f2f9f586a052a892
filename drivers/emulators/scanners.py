"""Scanning loggers, each with a 20-channel multiplexer and two current inputs in every slot."""

import math
import re
from dataclasses import dataclass
from functools import partial
from random import Random

from drivers.emulators.scpi import (
    Handler,
    ScpiEmulator,
    ScpiError,
    boolean,
    illegal_value,
    keyword,
    number,
)

_CHANNEL_TIME = 0.04
_TERMINAL_BLOCK = 24.0  # °C: what a reading lacks when the junction is taken to be at 0 °C
_FUNCTIONS = (
    "VOLTage[:DC]",
    "VOLTage:AC",
    "CURRent[:DC]",
    "CURRent:AC",
    "RESistance",
    "FRESistance",
)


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


def _letter(given: str) -> str:
    return keyword(given, *"BEJKNRST")


class _Scanner(ScpiEmulator):
    _channel_time = _CHANNEL_TIME

    def reset(self) -> None:
        self._configured: dict[int, _Channel] = {}
        self._scan: list[int] = []
        self._trigger, self._count, self._stored = "IMMediate", 1, ""

    def leave_used(self, random: Random) -> None:
        super().leave_used(random)
        self._configured = {n: _Channel(True, random.choice("CFK")) for n in range(101, 121)}
        self._scan = sorted(random.sample(sorted(self._configured), 5))
        self._trigger, self._count = random.choice(("BUS", "IMMediate")), random.randint(1, 3)

    def _configure(self, function: str, listed: str) -> list[int]:
        channels = _channels(listed)
        if any((channel % 100 > 20) != function.startswith("CURR") for channel in channels):
            raise ScpiError(308, "Channel not able to perform requested operation")
        self._configured |= {c: _Channel(function.startswith("TEMP")) for c in channels}
        return channels

    def _set(self, channels: str, **settings: object) -> None:
        for channel in _channels(channels):
            if not self._configured.get(channel, _Channel()).thermocouple:
                raise ScpiError(-221, "Settings conflict")
            vars(self._configured[channel]).update(settings)

    def _set_junction(self, kind: str, channels: str) -> None:
        self._set(channels, junction=keyword(kind, "INTernal", "FIXed", "SIMulated", "EXTernal"))

    def _set_scan(self, channels: str) -> None:
        self._scan = _channels(channels)

    def _set_count(self, count: str) -> None:
        self._count = int(number(count, 1, 50000))

    def _sweep(self) -> str:
        if not self._scan:
            raise ScpiError(113, "Channel list: empty scan list")
        values = tuple(map(self._measure, self._scan * self._count))
        return ("%+.8E," * len(values) % values)[:-1]

    def _measure(self, number: int) -> float:
        value, channel = self.sense(str(number)), self._configured.get(number)
        if not (channel and channel.thermocouple):
            return value if abs(value) <= 1e8 else 9.9e37
        if math.isnan(value):
            # Unless it is told to check, an open input gives plausible, drifting values.
            return 9.9e37 if channel.checks_open else 23 + 2 * math.sin(self.now() / 200)
        celsius = value - 273.15 - (0.0 if channel.junction == "INTernal" else _TERMINAL_BLOCK)
        if channel.unit != "C":
            return round(celsius + 273.15 if channel.unit == "K" else celsius * 1.8 + 32, 3)
        return math.floor(celsius * 1000 + 0.5) / 1000  # as round does, in half the time

    def _read(self) -> None:
        if self._trigger == "BUS":
            raise ScpiError(-214, "Trigger deadlock")
        self.reply(self._sweep(), after=self._channel_time * len(self._scan))


class Keysight34970AEmulator(_Scanner):
    identity = "HEWLETT-PACKARD,34970A,0,13-2-2"

    def handlers(self) -> dict[str, Handler]:
        transducer = "[SENSe:]TEMPerature:TRANsducer:TCouple"
        return super().handlers() | {
            "ABORt": self.accept,
            "SYSTem:LOCal": self.accept,
            "SYSTem:CTYPe?": lambda _slot: "HEWLETT-PACKARD,34901A,0,2.3",
            "CONFigure:TEMPerature": self._configure_thermocouple,
            **{f"CONFigure:{name}": partial(self._configure_scan, name) for name in _FUNCTIONS},
            "UNIT:TEMPerature": lambda v, c: self._set(c, unit=keyword(v, "C", "F", "K")),
            f"{transducer}:RJUNction:TYPE": self._set_junction,
            f"{transducer}:CHECk": lambda v, c: self._set(c, checks_open=boolean(v)),
            "[SENSe:]TEMPerature:NPLC": lambda v, c: self._set(c, nplc=number(v, 0.02, 200)),
            "ROUTe:SCAN": self._set_scan,
            "TRIGger:SOURce": self._set_trigger,
            "TRIGger:COUNt": self._set_count,
            "READ?": self._read,
            "INITiate": self._initiate,
            "FETCh?": self._fetch,
        }

    def _configure_scan(self, function: str, *arguments: str) -> None:
        self._scan = self._configure(function, arguments[-1] if arguments else "")

    def _configure_thermocouple(self, probe: str, letter: str, channels: str) -> None:
        keyword(probe, "TCouple", "DEFault")
        _letter(letter)
        self._configure_scan("TEMP", channels)

    def _set_trigger(self, source: str) -> None:
        self._trigger = keyword(source, "IMMediate", "BUS", "EXTernal", "TIMer")

    def _initiate(self) -> None:
        self._stored = self._sweep()

    def _fetch(self) -> str:
        if not self._stored:
            raise ScpiError(-230, "Data stale")
        return self._stored


class _Keithley(_Scanner):
    def handlers(self) -> dict[str, Handler]:
        temperature = "[SENSe:]TEMPerature"
        return super().handlers() | {
            "[SENSe:]FUNCtion": self._set_function,
            f"{temperature}:TRANsducer": lambda v, c: self._set(c, probe=keyword(v, "TCouple")),
            f"{temperature}:TCouple:TYPE": lambda v, c: self._set(c, letter=_letter(v)),
            f"{temperature}:TCouple:RJUNction:RSELect": self._set_junction,
        }

    def _set_function(self, quoted: str, channels: str) -> None:
        if quoted[:1] not in "'\"":
            raise illegal_value()
        self._configure(keyword(quoted[1:-1], "TEMPerature", *_FUNCTIONS), channels)


class Keithley2700Emulator(_Keithley):
    identity = "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  "
    line_ends = reply_end = b"\r"

    def reset(self) -> None:
        super().reset()
        self._is_bare = self._is_scanning = False
        self._samples = 1
        self._integrate(5)

    def _integrate(self, cycles: float) -> None:
        self._channel_time = 0.046 + 3 * cycles / 50  # with its zero and its cold junction

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "UNIT:TEMPerature": lambda v: self.accept(keyword(v, "C")),
            "[SENSe:]TEMPerature:TCouple:ODETect": self._detect_open,
            "TRACe:CLEar": self.accept,
            "[SENSe:]TEMPerature:NPLCycles": lambda v, _at: self._integrate(number(v, 0.01, 50)),
            "ROUTe:OPEN:ALL": self.accept,
            "INITiate:CONTinuous": lambda v: self.accept(boolean(v)),
            "TRIGger:COUNt": self._set_count,
            "SAMPle:COUNt": lambda v: vars(self).update(_samples=int(number(v, 1, 55000))),
            "ROUTe:SCAN": self._set_scan,
            "ROUTe:SCAN:TSOurce": lambda v: self.accept(keyword(v, "IMMediate")),
            "ROUTe:SCAN:LSELect": lambda v: vars(self).update(
                _is_scanning=v.upper().startswith("INT")
            ),
            "FORMat:ELEMents": lambda *v: vars(self).update(_is_bare=len(v) == 1),
            "READ?": self._read,
        }

    def _detect_open(self, state: str) -> None:
        for channel in self._configured.values():
            channel.checks_open = boolean(state)

    def _sweep(self) -> str:
        values = super()._sweep().split(",") if self._is_scanning else ["+1.23456789E-03"]
        elements = "" if self._is_bare else "VDC, +11.664SECS, +236RDNG"
        return ",".join(value + elements for value in values[: self._samples])


class KeithleyDAQ6510Emulator(_Keithley):
    identity = "KEITHLEY INSTRUMENTS,MODEL DAQ6510,04591126,1.7.12b"
    reply_end = b"\n"

    def reset(self) -> None:
        super().reset()
        self._buffer: list[tuple[float, str]] = []

    def handlers(self) -> dict[str, Handler]:
        return super().handlers() | {
            "*LANG?": lambda: "SCPI",
            "ABORt": self.accept,
            "[SENSe:]TEMPerature:ODETector": lambda v, c: self._set(c, checks_open=boolean(v)),
            "ROUTe:SCAN:CREate": self._set_scan,
            "ROUTe:SCAN:COUNt:SCAN": self._set_count,
            "TRACe:CLEar": lambda: self._buffer.clear(),
            "INITiate": self._initiate,
            "TRACe:ACTual?": lambda: str(len(self._taken())),
            "TRACe:DATA?": self._data,
        }

    def _initiate(self) -> None:
        now, values = self.now(), self._sweep().split(",")
        self._buffer += [
            (now + _CHANNEL_TIME * n, value) for n, value in enumerate(values, start=1)
        ]

    def _taken(self) -> list[str]:
        now = self.now()
        return [value for time, value in self._buffer if time <= now]

    def _data(self, first: str, last: str, _buffer: str, _element: str) -> str:
        taken = self._taken()
        return ",".join(
            taken[int(number(first, 1, len(taken))) - 1 : int(number(last, 1, len(taken)))]
        )
