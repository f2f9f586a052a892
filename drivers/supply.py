"""What electronic supplies share. A SCPI one names its commands, and measures its own output."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeVar

from drivers.base import ELECTRICAL, check_level, named_input, number
from drivers.errors import BadReplyError, InstrumentError, RefusedError, SwitchedOffError
from drivers.roles import Input, Motion
from drivers.scpi import ScpiDriver


@dataclass(frozen=True, kw_only=True)
class SupplySettings:
    full_scale: Annotated[float, "voltage", "positive"]
    """The most that the heater is ever given."""
    current_limit: Annotated[float, "current", "positive"]


@dataclass(frozen=True, kw_only=True)
class DcSettings(SupplySettings):
    output: Annotated[int, range(1, 5)] = 1


class Commands(NamedTuple):
    volts: str
    """The command to set the voltage, with {} where the value goes."""
    on: str
    off: str
    is_on: str


P = TypeVar("P", bound=SupplySettings)


def is_on(command: str, reply: str) -> bool:
    if reply.upper().lstrip("+") not in ("ON", "1", "OFF", "0"):
        raise BadReplyError(command, reply)
    return reply.upper().lstrip("+") in ("ON", "1")


def check_reach(settings: object, volts: float, amperes: float) -> None:
    for key, most, unit in (("full_scale", volts, "V"), ("current_limit", amperes, "A")):
        if getattr(settings, key) > most * 1.0001:
            raise RefusedError(f"its output gives at most {most:g} {unit}; lower `{key}` to that")


class SwitchedOutput:
    """An output that is confirmed off by reading back, and that only heatrig may switch off."""

    _should_be_on = False
    _check_in_step: Callable[[], None]

    def switch_on(self) -> None:
        self._turn_on()
        self._should_be_on = True

    def switch_off(self) -> None:
        self._should_be_on = False
        self._turn_off()
        if self._is_on():
            with suppress(InstrumentError):
                self.move_to(0.0)
            raise RefusedError("its output is still on")
        self._check_in_step()

    def _check_still_on(self) -> None:
        if not self._is_on() and self._should_be_on:
            self._check_in_step()
            raise SwitchedOffError("its output was switched off, by a person or by its protection")

    def move_to(self, value: float) -> None:
        raise NotImplementedError

    def _turn_on(self) -> None:
        raise NotImplementedError

    def _turn_off(self) -> None:
        raise NotImplementedError

    def _is_on(self) -> bool:
        raise NotImplementedError


class ScpiSupply(SwitchedOutput, ScpiDriver[P]):
    decimals = 3
    _level = 0.0

    @property
    def commands(self) -> Commands:
        raise NotImplementedError

    def limits(self) -> list[str]:
        raise NotImplementedError

    def measure(self) -> dict[str, float]:
        raise NotImplementedError

    @property
    def resolution(self) -> float:
        return math.pow(10, -self.decimals) / self.settings.full_scale

    @staticmethod
    def kind_of(wanted: Input, settings: object) -> str:
        return named_input(wanted, ELECTRICAL)

    def configure(self, inputs: Sequence[Input]) -> None:
        self._wanted = [wanted.name for wanted in inputs]

    def read(self) -> list[float]:
        measured = self.measure()
        self._check_in_step()
        return [measured[name] for name in self._wanted]

    def ask(self, command: str) -> float:
        return number(command, self.query(command))

    def prepare(self) -> None:
        """Gets the supply ready without *RST, which would reset the outputs that feed other
        things."""
        self.switch_off()
        self.send("*CLS")
        self.set_up(*self.limits())
        # With the output off, this shows now whether it takes full scale.
        self.move_to(1.0)
        self.move_to(0.0)

    def move_to(self, value: float) -> None:
        check_level(value, self.settings.full_scale)
        volts = f"{value * self.settings.full_scale:.{self.decimals}f}"
        self.set_up(self.commands.volts.replace("{}", volts))
        self._level = value

    def poll(self) -> Motion:
        self._check_still_on()
        return Motion(self._level, moving=False)

    def switch_off_blind(self) -> None:
        for _ in range(2):  # the first may only end a line that was cut short
            self.send(self.commands.off)

    def make_safe(self) -> None:
        self.switch_off()
        self.send("*CLS")
        self.move_to(0.0)

    def _turn_on(self) -> None:
        self.set_up(self.commands.on)

    def _turn_off(self) -> None:
        self.send(self.commands.off)

    def _is_on(self) -> bool:
        return is_on(self.commands.is_on, self.query(self.commands.is_on))
