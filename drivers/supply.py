"""What SCPI power supplies share. Each names its commands, and measures its own output."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, NamedTuple, TypeVar

from drivers.base import ELECTRICAL, check_level, check_still_on, named_input, number
from drivers.errors import BadReplyError, RefusedError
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
    """With {} where the value goes."""
    on: str
    off: str
    is_on: str


P = TypeVar("P", bound=SupplySettings)


def is_on(command: str, reply: str) -> bool:
    if reply.upper().lstrip("+") not in ("ON", "1", "OFF", "0"):
        raise BadReplyError(command, reply)
    return reply.upper().lstrip("+") in ("ON", "1")


class ScpiSupply(ScpiDriver[P]):
    decimals = 3
    _level, _should_be_on = 0.0, False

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
        return [measured[name] for name in self._wanted]

    def ask(self, command: str) -> float:
        return number(command, self.query(command))

    def check_reach(self, volts: float, amperes: float) -> None:
        for key, most, unit in (("full_scale", volts, "V"), ("current_limit", amperes, "A")):
            if getattr(self.settings, key) > most * 1.0001:
                raise RefusedError(
                    f"its output gives at most {most:g} {unit}; lower `{key}` to that"
                )

    def prepare(self) -> None:
        """Without *RST, which would reset the outputs that feed other things."""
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
        check_still_on(self._is_on(), self._should_be_on)
        return Motion(self._level, moving=False)

    def switch_on(self) -> None:
        self.set_up(self.commands.on)
        self._should_be_on = True

    def switch_off(self) -> None:
        self._should_be_on = False
        self.send(self.commands.off)
        if self._is_on():
            raise RefusedError("its output is still on")

    def switch_off_blind(self) -> None:
        for _ in range(2):  # the first may only end a line that was cut short
            self.send(self.commands.off)

    def make_safe(self) -> None:
        self.switch_off()
        self.send("*CLS")
        self.move_to(0.0)

    def _is_on(self) -> bool:
        return is_on(self.commands.is_on, self.query(self.commands.is_on))
