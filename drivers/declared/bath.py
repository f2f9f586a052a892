"""A circulating bath that speaks lines of text, and that a bench file describes."""

from dataclasses import dataclass
from typing import Any, ClassVar

from drivers.base import ZERO_CELSIUS
from drivers.bath import ROUNDING, celsius_for_a_bath
from drivers.declared.meter import Declared, MeterDeclaration
from drivers.declared.parts import Command, Flag, Query, SetCommand
from drivers.errors import LinkError, RefusedError
from drivers.roles import Motion


@dataclass(frozen=True, kw_only=True)
class BathDeclaration(MeterDeclaration):
    """Temperatures are in °C."""

    set_temperature: SetCommand
    temperature: Query
    start: Command | None = None
    is_on: Flag | None = None
    has_fault: Flag | None = None


class GenericScpiBath(Declared[BathDeclaration]):
    Settings: ClassVar[type[Any]] = BathDeclaration
    checked_against = "the commands of a Lauda, declared in a bench file"
    kind = "temperature"
    _is_started = False

    def identify(self) -> str:
        self._is_started = False
        return super().identify()

    def prepare(self) -> None:
        self.set_up(*self.declared.setup, *filter(None, [self.declared.start]))
        self._is_started = True

    def move_to(self, value: float) -> None:
        self.set_to(self.declared.set_temperature, celsius_for_a_bath(value), ROUNDING)

    def poll(self) -> Motion:
        declared = self.declared
        if declared.has_fault and self.is_so(declared.has_fault) and self.is_so(declared.has_fault):
            raise RefusedError("it reports a fault; see its panel")
        if self._is_started and declared.is_on and not self.is_so(declared.is_on):
            raise LinkError("it has stopped, as it does after a power cut")
        return Motion(self.ask(declared.temperature) + ZERO_CELSIUS, moving=False)

    def make_safe(self) -> None:
        """A heater that has just gone off needs its coolant, so the bath is left running."""
