"""LabJack T7 and T7-Pro, through LabJack's labjack-ljm package."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal

from drivers.base import sensor_of
from drivers.errors import (
    InputNameError,
    InstrumentError,
    LinkError,
    MissingLibraryError,
    PortError,
    WrongInstrumentError,
)
from drivers.library import Calls, Failure, LibraryDriver, link_through
from drivers.links import Line, Link
from drivers.roles import Input

_FEATURES = {"B": 28, "E": 20, "J": 21, "K": 22, "N": 27, "R": 23, "S": 25, "T": 24}
_VOLTS = {"dc_volts": 10.0, "millivolts": 0.1}
_JUNCTIONS = {"terminals": 60052, "air": 60050}  # the addresses of its own two temperatures
_ON_ITS_CASE = 4  # inputs have screw terminals there; the case is 4.3 K warmer than the room
_GROUND, _KELVIN = 199, 0
_ABSENT = (1227, 1230, 1231, 1236, 1314)


class LabJackCalls(Calls):
    def __init__(self, api: Any, identifier: str) -> None:
        self._api, self._identifier = api, identifier
        self._handle: int | None = None

    def failure(self, error: Exception) -> Failure | None:
        if isinstance(error, self._api.LJMError):
            return error.errorCode, getattr(error, "errorString", "")
        # Without its library the package still imports, and fails so at the first call.
        return (None, "") if isinstance(error, AttributeError) and "LJM_" in str(error) else None

    def do_close(self) -> None:
        handle, self._handle = self._handle, None
        if handle is not None:
            with suppress(Exception):
                self._api.close(handle)

    def do_identify(self) -> str:
        self.do_close()
        # Never "ANY", with which the library would search the network.
        connection = "TCP" if "." in self._identifier else "USB"
        self._handle = self._api.openS("ANY", connection, self._identifier)
        model, _, serial, *_ = self._api.getHandleInfo(self._handle)
        return f"LabJack T{model}, serial {serial}"

    def do_write(self, pairs: list[tuple[str, float]]) -> None:
        names, values = map(list, zip(*pairs, strict=True))
        self._api.eWriteNames(self._handle, len(names), names, values)

    def do_read(self, names: list[str]) -> dict[str, Any]:
        return {"values": self._api.eReadNames(self._handle, len(names), names)}


def _load(identifier: str) -> Calls:
    try:
        from labjack import ljm
    except ImportError as error:
        raise MissingLibraryError(f"{error}; {LabJackT7.to_install}") from None
    return LabJackCalls(ljm, identifier)


@dataclass(frozen=True)
class LabJackSettings:
    wiring: Literal["single_ended", "differential"] = "single_ended"
    """A differential input is an even one, against the next."""
    cold_junction: Literal["by_input", "terminals", "air"] = "by_input"
    """`air` is for thermocouples on a terminal board outside its case, as ain4 and up must be."""


def _sensor(wanted: Input) -> str:
    return sensor_of(wanted, (*_FEATURES, *_VOLTS), "dc_volts")


class LabJackT7(LibraryDriver[LabJackSettings]):
    Settings = LabJackSettings
    checked_against = (
        "experimental: a stand-in held to the signatures of the labjack-ljm package; "
        "registers from LabJack's examples"
    )
    library, hints = "LJM", {1230: "another program has it open; close Kipling"}
    to_install = "install heatrig's extra `labjack` (pip install labjack-ljm), and LJM from LabJack"

    @staticmethod
    def link_to(address: str, line: Line) -> Link:
        return link_through(_load, address, line)

    @staticmethod
    def error_for(code: int) -> type[InstrumentError]:
        return PortError if code in _ABSENT else LinkError

    @staticmethod
    def kind_of(wanted: Input, settings: LabJackSettings) -> str:
        if not re.fullmatch(r"ain(\d|1[0-3])", wanted.name):
            raise InputNameError(f'it has no channel "{wanted.name}"; use ain0 to ain13')
        if settings.wiring == "differential" and int(wanted.name[3:]) % 2:
            raise InputNameError("a differential input is an even one and the next; name the even")
        return "voltage" if _sensor(wanted) in _VOLTS else "temperature"

    def identify(self) -> str:
        if not (identity := super().identify()).startswith("LabJack T7,"):
            raise WrongInstrumentError(f"it is a {identity}, which is no T7")
        return identity

    def configure(self, inputs: Sequence[Input]) -> None:
        self._inputs = [(wanted.name.upper(), _sensor(wanted)) for wanted in inputs]
        junction = self.settings.cold_junction
        for name, sensor in self._inputs:
            against = _GROUND if self.settings.wiring == "single_ended" else int(name[3:]) + 1
            pairs = [("EF_INDEX", 0), ("RANGE", _VOLTS.get(sensor, 0.1)), ("NEGATIVE_CH", against)]
            pairs += [("RESOLUTION_INDEX", 0), ("SETTLING_US", 0)]
            if sensor in _FEATURES:
                pairs += [("EF_INDEX", _FEATURES[sensor]), ("EF_CONFIG_A", _KELVIN)]
                pairs += [("EF_CONFIG_B", _JUNCTIONS["air" if junction == "air" else "terminals"])]
                pairs += [("EF_CONFIG_D", 1), ("EF_CONFIG_E", 0)]
            self.call("write", [(f"{name}_{key}", value) for key, value in pairs])
            if junction == "by_input" and sensor in _FEATURES and int(name[3:]) >= _ON_ITS_CASE:
                # In a call of its own, so that captures which lack it still replay.
                self.call("write", [(f"{name}_EF_CONFIG_B", _JUNCTIONS["air"])])
        self._mark = f"{self._inputs[0][0]}_NEGATIVE_CH"

    def read(self) -> list[float]:
        names = [
            name + ("_EF_READ_A" if sensor in _FEATURES else "") for name, sensor in self._inputs
        ]
        *values, against = self.scan(len(names) + 1, [*names, self._mark])["values"]
        # The library hides a power cut, after which every input is single-ended again.
        if (against == _GROUND) != (self.settings.wiring == "single_ended"):
            raise LinkError("it has restarted, and lost its settings")
        return [
            value if (abs(value) < _VOLTS[sensor] if sensor in _VOLTS else value > 0) else math.nan
            for (_, sensor), value in zip(self._inputs, values, strict=True)
        ]
