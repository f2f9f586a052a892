"""A heater's supply that speaks lines of text, and that a bench file describes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from drivers.base import ELECTRICAL, check_level, named_input
from drivers.declared.meter import Declared, MeterDeclaration
from drivers.declared.parts import Command, Flag, SetCommand
from drivers.errors import LinkError, RefusedError
from drivers.roles import Input, Motion
from drivers.supply import SwitchedOutput

_ROUNDING_VOLTS, _ROUNDING_AMPERES = 0.051, 0.011
_ACKNOWLEDGING_TIME, _MOST_UNREAD = 0.15, 20


@dataclass(frozen=True, kw_only=True)
class SupplyDeclaration(MeterDeclaration):
    full_scale: Annotated[float, "voltage", "positive"]
    set_volts: SetCommand
    switch_on: Command
    switch_off: Command
    is_on: Flag
    current_limit: Annotated[float, "current", "positive"] | None = None
    set_amperes: SetCommand | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if bool(self.current_limit) != bool(self.set_amperes):
            raise ValueError('current_limit and set_amperes, like "CURR {}", go together')
        if self.switch_on == self.switch_off:
            raise ValueError("switch_off is the same as switch_on, so it could switch on")
        if self.is_on.false_if == "*":
            raise ValueError('with false_if: "*", noise would pass for off; give the real reply')


class GenericScpiSupply(SwitchedOutput, Declared[SupplyDeclaration]):
    Settings: ClassVar[type[Any]] = SupplyDeclaration
    checked_against = "the commands of the DP832, declared in a bench file"
    bus_setting = "switch_off"
    _level, _is_proved = 0.0, False

    @property
    def resolution(self) -> float:
        return self.declared.set_volts.step / self.declared.full_scale

    def prepare(self) -> None:
        declared = self.declared
        self.make_safe()
        self.set_up(*declared.setup)
        if declared.set_amperes and declared.current_limit:
            self.set_to(declared.set_amperes, declared.current_limit, _ROUNDING_AMPERES)
        if declared.set_volts.read_back or declared.acknowledge:
            self.move_to(1.0)  # with the output off, this shows now whether it takes full scale
            self.move_to(0.0)

    def prove_off(self) -> None:
        """Switches on and off at zero volts, so that a wrong declaration shows with no heat."""
        if not self._is_proved:
            self._turn_on()
            was_on = self._is_on()
            self.switch_off()
            if not was_on:
                raise RefusedError("its output did not go on; check `switch_on` and `is_on`")
            self._is_proved = True

    def warnings(self) -> list[str]:
        declared = self.declared
        is_checked = declared.set_volts.read_back or declared.errors or declared.acknowledge
        warning = "nothing shows that it takes `set_volts`; give that a `read_back`"
        return [] if is_checked else [warning]

    def move_to(self, value: float) -> None:
        check_level(value, self.declared.full_scale)
        self.set_to(self.declared.set_volts, value * self.declared.full_scale, _ROUNDING_VOLTS)
        self._level = value

    def poll(self) -> Motion:
        self._check_still_on()
        return Motion(self._level, moving=False)

    def switch_off_blind(self) -> None:
        declared = self.declared
        # Twice, since the first may only end a line that was cut short.
        commands = list(filter(None, (declared.select, declared.switch_off))) * 2
        for command in commands:
            self.send(command)
        with suppress(LinkError):  # or the next query would get these
            for _ in range(_MOST_UNREAD * declared.answers_settings):
                self.link.read_exactly(1, _ACKNOWLEDGING_TIME)
                self.link.drain()

    def make_safe(self) -> None:
        self.switch_off()
        self.move_to(0.0)

    def _turn_on(self) -> None:
        self.set_up(self.declared.switch_on)

    def _turn_off(self) -> None:
        self._order(self.declared.switch_off)

    def _is_on(self) -> bool:
        return self.is_so(self.declared.is_on)


class ShippedSupply(GenericScpiSupply):
    """A supply whose declaration has the inputs `voltage` and `current`, from which the power
    follows."""

    bus_setting = ""
    _is_proved = True

    @staticmethod
    def kind_of(wanted: Input, settings: object) -> str:
        return named_input(wanted, ELECTRICAL)

    def configure(self, inputs: Sequence[Input]) -> None:
        self._names = [wanted.name for wanted in inputs]
        super().configure([Input("voltage"), Input("current")])

    def read(self) -> list[float]:
        volts, amperes = super().read()
        measured = {"voltage": volts, "current": amperes, "power": volts * amperes}
        return [measured[name] for name in self._names]
