"""Pico USB TC-08 thermocouple logger, through Pico's picosdk package."""

import ctypes
import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any

from drivers.base import ZERO_CELSIUS, named_input, sensor_of
from drivers.errors import (
    InputNameError,
    InstrumentError,
    LinkError,
    MissingLibraryError,
    PortError,
)
from drivers.library import Calls, Failure, LibraryDriver, link_through
from drivers.links import Line, Link
from drivers.roles import Input

_TYPES = {letter: letter for letter in "BEJKNRST"} | {"millivolts": "X"}
_INPUTS = ["cold_junction", *"12345678"]
# °C, or mV for X
_RANGES = {"B": (20, 1820), "E": (-270, 910), "J": (-210, 1200), "K": (-270, 1370)}
_RANGES |= {"N": (-270, 1300), "R": (-50, 1760), "S": (-50, 1760), "T": (-270, 400)}
_RANGES |= {"X": (-70, 70), "C": (-50, 100)}
_SERIAL_LINE, _CELSIUS, _NOT_FOUND = 4, 0, 10
_MOST_UNITS = 64
_OPENING = threading.Lock()  # a unit can be told from the others only by opening each


class _PicoError(Exception):
    """An error of the maker's library, whose arguments are a `Failure`."""


class PicoCalls(Calls):
    def __init__(self, api: Any, serial: str) -> None:
        self._api, self._serial, self._handle = api, serial, 0

    def failure(self, error: Exception) -> Failure | None:
        return (error.args[0], error.args[1]) if isinstance(error, _PicoError) else None

    def do_close(self) -> None:
        handle, self._handle = self._handle, 0
        if handle:
            self._api.usb_tc08_close_unit(handle)

    def do_identify(self) -> str:
        self.do_close()
        with _OPENING:
            units = self._open_all()
            fitting = [h for h in units if self._serial.upper() in ("ANY", units[h].upper())]
            self._handle = fitting[0] if len(fitting) == 1 else 0
            for handle in units.keys() - {self._handle}:
                self._api.usb_tc08_close_unit(handle)
        if self._handle:
            return f"Pico TC-08, serial {units[self._handle]}"
        if units:
            raise _PicoError(_NOT_FOUND, f"give one of {', '.join(units.values())} as its address")
        raise _PicoError(_NOT_FOUND, "no free TC-08 is plugged in; close PicoLog if it is open")

    def do_set_up(self, is_sixty_hertz: bool, types: str) -> None:
        self._check(self._api.usb_tc08_set_mains(self._handle, int(is_sixty_hertz)))
        for channel, kind in enumerate(types):
            self._check(self._api.usb_tc08_set_channel(self._handle, channel, ord(kind)))

    def do_read(self) -> dict[str, Any]:
        values, flags = (ctypes.c_float * len(_INPUTS))(), ctypes.c_int16()
        self._check(
            self._api.usb_tc08_get_single(self._handle, values, ctypes.byref(flags), _CELSIUS)
        )
        return {"values": list(values), "overflow": flags.value}

    def _open_all(self) -> dict[int, str]:
        units: dict[int, str] = {}
        while len(units) < _MOST_UNITS and (handle := self._api.usb_tc08_open_unit()) > 0:
            text = ctypes.create_string_buffer(256)
            self._api.usb_tc08_get_unit_info2(handle, text, len(text), _SERIAL_LINE)
            units[handle] = text.value.decode("ascii", "replace").strip()
        return units

    def _check(self, status: int) -> None:
        if status <= 0:
            raise _PicoError(self._api.usb_tc08_get_last_error(self._handle), "the call failed")


def _load(serial: str) -> Calls:
    try:
        from picosdk.usbtc08 import usbtc08
    except (ImportError, OSError) as error:
        raise MissingLibraryError(f"{error}; {PicoTC08.to_install}") from None
    return PicoCalls(usbtc08, serial)


@dataclass(frozen=True)
class PicoSettings:
    hertz: Annotated[int, range(50, 61)] = 50
    """The frequency of the mains, whose hum the logger rejects."""


class PicoTC08(LibraryDriver[PicoSettings]):
    Settings = PicoSettings
    checked_against = "experimental: a stand-in held to the signatures of the picosdk package"
    library, hints = "Pico", {7: "it does not respond"}
    to_install = "install heatrig's extra `pico` (pip install picosdk), and PicoSDK from Pico"

    @staticmethod
    def link_to(address: str, line: Line) -> Link:
        return link_through(_load, address, line)

    @staticmethod
    def error_for(code: int) -> type[InstrumentError]:
        return PortError if code == _NOT_FOUND else LinkError

    @staticmethod
    def kind_of(wanted: Input, settings: PicoSettings) -> str:
        if wanted.name not in _INPUTS:
            raise InputNameError(f'it has no channel "{wanted.name}"; use 1 to 8, or cold_junction')
        if wanted.name == _INPUTS[0]:
            return named_input(wanted, {wanted.name: "temperature"})
        return "voltage" if sensor_of(wanted, _TYPES) == "millivolts" else "temperature"

    def configure(self, inputs: Sequence[Input]) -> None:
        """The rest are switched off, since each takes 0.1 s of a scan."""
        self._places = [_INPUTS.index(wanted.name) for wanted in inputs]
        sensors = {wanted.name: wanted for wanted in inputs}
        self._types = "C" + "".join(
            _TYPES[sensor_of(sensors[name], _TYPES)] if name in sensors else " "
            for name in _INPUTS[1:]
        )
        self.call("set_up", self.settings.hertz > 55, self._types)

    def read(self) -> list[float]:
        scan, values = self.scan(len(_INPUTS)), []
        over = self._overflowed(scan["overflow"], scan["values"])
        for place in self._places:
            value = scan["values"][place]
            value = value if math.isfinite(value) and place not in over else math.nan
            values.append(value / 1000 if self._types[place] == "X" else value + ZERO_CELSIUS)
        return values

    def _overflowed(self, flags: int, values: list[float]) -> set[int]:
        """The inputs that are over range.

        Public drivers take bit n for input n, but no page of Pico's was found to rule out n + 1.
        The readings decide between the two, and where they cannot, both count.
        """
        ranges = {n: _RANGES[kind] for n, kind in enumerate(self._types) if kind != " "}
        beyond = {n for n, (low, high) in ranges.items() if not low < values[n] < high}
        bits = [bit for bit in range(len(_INPUTS)) if flags >> bit & 1]
        meanings = [{bit + shift for bit in bits} for shift in (0, 1)]
        fits = [len(inputs & beyond) - len(inputs - ranges.keys()) for inputs in meanings]
        return set[int]().union(*(m for m, f in zip(meanings, fits, strict=True) if f == max(fits)))
