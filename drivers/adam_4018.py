"""Advantech ADAM-4018+ thermocouple module, in its ASCII protocol."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from drivers.base import ZERO_CELSIUS, Driver, sensor_of
from drivers.errors import BadReplyError, InputNameError, RefusedError, WrongInstrumentError
from drivers.roles import Input

_NO_READING = re.compile(r">(\+888888|[+-]9{4,6}|[+-]9999\.9|\+999\.99|-0000)")
RANGE_CODES = {"J": "0E", "K": "0F", "T": "10", "E": "11", "R": "12", "S": "13", "B": "14"}


@dataclass(frozen=True)
class AdamSettings:
    module: Annotated[int, range(256)] = 1


class Adam4018(Driver[AdamSettings]):
    Settings = AdamSettings
    checked_against = "experimental: manual pages; the query of a channel's type is unconfirmed"
    sends = receives = b"\r"
    bus_setting = "module"
    _speaks_only_when_asked = True

    def identify(self) -> str:
        self.link.drain()
        if not (name := self._ask("M")).startswith("4018"):
            raise WrongInstrumentError(
                f"it calls itself {name!r}, which is no ADAM-4018+", identity=name
            )
        return f"ADAM-{name}, firmware {self._ask('F')}"

    @staticmethod
    def kind_of(wanted: Input, settings: AdamSettings) -> str:
        if not re.fullmatch("[0-7]", wanted.name):
            raise InputNameError(f'it has no channel "{wanted.name}"; use 0 to 7')
        sensor_of(wanted, RANGE_CODES)
        return "temperature"

    def configure(self, inputs: Sequence[Input]) -> None:
        """The module keeps its own settings, so they are checked and not changed."""
        self._channels = [wanted.name for wanted in inputs]
        if not re.fullmatch("[0-9A-F]{6}", settings := self._ask("2")):
            raise BadReplyError("$AA2", settings)
        if int(settings[4:], 16) & 3:
            raise RefusedError("its data format is not engineering units; set it with its utility")
        for wanted in inputs:
            letter = sensor_of(wanted, RANGE_CODES)
            if (self._ask(f"8C{wanted.name}")[-2:] or settings[:2]) != RANGE_CODES[letter]:
                raise RefusedError(
                    f"its channel {wanted.name} is not of type {letter}; set it with its utility"
                )

    def read(self) -> list[float]:
        # One by one, since a disabled channel leaves a gap in the reply for all.
        values = [self._read(f"#{self.settings.module:02X}{n}") for n in self._channels]
        self._check_in_step()
        return values

    def _read(self, command: str) -> float:
        reply = self.query(command)
        if _NO_READING.fullmatch(reply):
            return math.nan
        if len(reply) != 8 or not re.fullmatch(r">[+-]\d+\.\d+", reply):
            raise BadReplyError(command, reply)
        return float(reply[1:]) + ZERO_CELSIUS

    def _ask(self, command: str) -> str:
        """Empty if the module does not know the command."""
        address = f"{self.settings.module:02X}"
        reply = self.query(f"${address}{command}")
        if reply[:3] not in (f"!{address}", f"?{address}"):
            raise BadReplyError(command, reply)
        return reply[3:]
