"""What circulating baths share."""

from drivers.base import ZERO_CELSIUS, Driver, NoSettings, number
from drivers.errors import RefusedError
from drivers.roles import Motion

_CELSIUS_RANGE = (-150.0, 400.0)
ROUNDING = 0.051
"""K by which a bath may round its setpoint."""


def celsius_for_a_bath(kelvin: float) -> float:
    if not _CELSIUS_RANGE[0] <= (celsius := kelvin - ZERO_CELSIUS) <= _CELSIUS_RANGE[1]:
        raise RefusedError(f"{celsius:g} degC is outside any bath's range")
    return celsius


class Bath(Driver[NoSettings]):
    kind = "temperature"
    _speaks_only_when_asked = True

    def set_celsius(self, celsius: str) -> None:
        raise NotImplementedError

    def check_status(self) -> None:
        raise NotImplementedError

    def move_to(self, value: float) -> None:
        celsius = celsius_for_a_bath(value)
        self.set_celsius(f"{celsius:.2f}")
        if abs((kept := number("IN_SP_00", self.query("IN_SP_00"))) - celsius) > ROUNDING:
            raise RefusedError(f"it keeps a setpoint of {kept:g} degC, not {celsius:g} degC")

    def poll(self) -> Motion:
        self.check_status()
        reply = self.query("IN_PV_00")
        celsius = number("IN_PV_00", "nan" if reply.startswith("---") else reply)
        return Motion(celsius + ZERO_CELSIUS, moving=False)

    def make_safe(self) -> None:
        """A heater that has just gone off needs its coolant, so the bath is left running."""
