"""The parts that several kinds of specimen are described by."""

from typing import Annotated, Self

from pydantic import AfterValidator, model_validator

from analysis.errors import FieldError, InputError
from analysis.properties import fluids, materials
from analysis.schema import NOT_NEGATIVE, Length, Section, quantity
from analysis.units import show


def _known_material(name: str) -> str:
    materials.conductivity(name)
    return name


Material = Annotated[str, AfterValidator(_known_material)]


def _coolant(name: str) -> str:
    if "cp_l" not in (found := fluids.fluid(name)).columns:
        raise InputError(f"heatrig has no specific heat of liquid {found.name}; choose another")
    return found.name


FluidName = Annotated[str, AfterValidator(_coolant)]


class Container(Section):
    material: Material
    outer_diameter: Length
    wall: Length

    @property
    def bore(self) -> float:
        return self.outer_diameter - 2 * self.wall

    @model_validator(mode="after")
    def _has_a_bore(self) -> Self:
        if 2 * self.wall >= self.outer_diameter:
            raise FieldError(
                f"a wall of {show(self.wall, 'length')} leaves no bore in a tube of "
                f"{show(self.outer_diameter, 'length')}; check both figures and their units",
                "wall",
            )
        return self


class Lengths(Section):
    evaporator: Length
    adiabatic: Annotated[float, quantity("length"), NOT_NEGATIVE]
    condenser: Length

    @property
    def total(self) -> float:
        return self.evaporator + self.adiabatic + self.condenser

    @property
    def effective(self) -> float:
        return self.adiabatic + (self.evaporator + self.condenser) / 2

    def sections(self) -> dict[str, tuple[float, float]]:
        """Where each section starts and ends, from the evaporator's end."""
        condenser_start = self.evaporator + self.adiabatic
        return {
            "evaporator": (0.0, self.evaporator),
            "adiabatic": (self.evaporator, condenser_start),
            "condenser": (condenser_start, self.total),
        }
