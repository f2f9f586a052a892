"""Stand-ins for the packages of Pico and LabJack, with their signatures and their errors."""

import ctypes
import math
import re
from typing import Any

from drivers.base import ZERO_CELSIUS
from drivers.emulators.base import Emulator
from drivers.labjack_t7 import LabJackCalls
from drivers.library import Calls
from drivers.pico_tc08 import PicoCalls

_FULL_SCALE = 1372.0  # °C, at which a TC-08 stops
_CASE, _ROOM = 28.3, 24.0  # °C, in a T7 and around it


class LibraryEmulator(Emulator):
    scan_time = 0.3
    _calls: Calls

    def handle(self, line: str) -> None:
        if line.startswith('["'):  # and not meant for an instrument whose port it has taken
            self.reply(self._calls.answer(line), after=self.scan_time * line.startswith('["read"'))


class PicoEmulator(LibraryEmulator):
    """A TC-08, which is also the `usbtc08` of picosdk, with one unit plugged in."""

    serial = b"A0000/001"
    input_of_bit_0 = 0

    def __init__(self, *wiring: Any) -> None:
        super().__init__(*wiring)
        self._calls, self._error = PicoCalls(self, "any"), 0
        self._handle, self._is_open = 1, False
        self._types = dict.fromkeys(range(1, 9), "J")  # as its last user left it

    def power_on(self) -> None:
        super().power_on()
        self._handle, self._is_open, self._types = self._handle + 1, False, {}

    def usb_tc08_open_unit(self) -> int:
        was_open, self._is_open = self._is_open, True
        return 0 if was_open else self._handle

    def usb_tc08_close_unit(self, handle: int) -> int:
        self._is_open &= handle != self._handle
        return self._has(handle)

    def usb_tc08_get_last_error(self, handle: int) -> int:
        return self._error

    def usb_tc08_get_unit_info2(self, handle: int, string: Any, length: int, line: int) -> int:
        string.value = self.serial if line == 4 else b"?"
        return len(string.value) * self._has(handle)

    def usb_tc08_set_mains(self, handle: int, sixty_hertz: int) -> int:
        return self._has(handle)

    def usb_tc08_set_channel(self, handle: int, channel: int, tc_type: int) -> int:
        self._types[channel] = chr(tc_type)
        self.scan_time = 0.1 * sum(kind != " " for kind in ({0: "C"} | self._types).values())
        return self._has(handle)

    def usb_tc08_get_single(self, handle: int, temp: Any, overflow_flags: Any, units: int) -> int:
        flags = ctypes.cast(overflow_flags, ctypes.POINTER(ctypes.c_int16))
        temp[0] = self.sense("cold_junction") - ZERO_CELSIUS
        for n in range(1, 9):
            kind, value = self._types.get(n, " "), self.sense(str(n))
            value = 1000 * value if kind == "X" else value - ZERO_CELSIUS * (units != 2)
            is_over = kind != " " and not value < _FULL_SCALE
            flags[0] |= is_over << (n - self.input_of_bit_0)
            temp[n] = math.nan if kind == " " else min(value, _FULL_SCALE)
        return self._has(handle)

    def _has(self, handle: int) -> int:
        self._error = 0 if handle == self._handle else 7
        return int(not self._error)


class LJMError(Exception):
    def __init__(self, errorCode: int) -> None:
        self.errorCode = errorCode


class LabJackEmulator(LibraryEmulator):
    """A T7, which is also the `ljm` of labjack-ljm, with one T7 plugged in."""

    LJMError, scan_time = LJMError, 0.05

    def __init__(self, *wiring: Any) -> None:
        super().__init__(*wiring)
        self._calls = LabJackCalls(self, "any")
        # As its last user left it: in °F, with no cold junction, and differential.
        left = {"EF_INDEX": 21.0, "EF_CONFIG_A": 2.0, "NEGATIVE_CH": 1.0, "RANGE": 0.01}
        self._registers = {f"AIN{n}_{k}": value for n in range(14) for k, value in left.items()}

    def power_on(self) -> None:
        super().power_on()
        self._registers = {}  # and the library reconnects without a word

    def openS(
        self, deviceType: str = "ANY", connectionType: str = "ANY", identifier: str = "ANY"
    ) -> int:
        return 1

    def close(self, handle: int) -> None:
        pass

    def getHandleInfo(self, handle: int) -> tuple[int, ...]:
        return 7, 1, 470000001, 0, 0, 64

    def eWriteNames(
        self, handle: int, numFrames: int, aNames: list[str], aValues: list[float]
    ) -> None:
        self._registers |= dict(zip(aNames[:numFrames], aValues, strict=True))

    def eReadNames(self, handle: int, numFrames: int, aNames: list[str]) -> list[float]:
        return [self._read(name) for name in aNames[:numFrames]]

    def _read(self, name: str) -> float:
        if not (found := re.fullmatch(r"(AIN\d+)(_EF_READ_A)?", name)):
            return self._registers.get(name, 199.0)
        value = self.sense(found[1].lower())
        keys = ("RANGE", "EF_INDEX", "EF_CONFIG_A", "EF_CONFIG_B", "EF_CONFIG_D")
        most, index, unit, junction, slope = (self._registers.get(f"{found[1]}_{k}") for k in keys)
        if not found[2]:
            return value if abs(value) < (most or 10.0) else 1.01 * (most or 10.0)
        if not index:
            raise LJMError(2583)
        assumed = {60052.0: _CASE, 60050.0: _ROOM}.get(junction or 0, 0.0) * (slope == 1)
        kelvin = value + assumed - (_CASE if int(found[1][3:]) < 4 else _ROOM)
        return -9999.0 if math.isnan(value) else kelvin if not unit else kelvin * 1.8 - 459.67
