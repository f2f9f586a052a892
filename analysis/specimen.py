"""The specimen file: what is under test."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from analysis import fluids, materials
from analysis.errors import FieldError
from analysis.schema import NOT_NEGATIVE, POSITIVE, Length, Number, Section, one_of, quantity
from analysis.units import show


def _known_material(name: str) -> str:
    materials.conductivity(name)
    return name


Material = Annotated[str, AfterValidator(_known_material)]
FluidName = Annotated[str, AfterValidator(lambda name: fluids.fluid(name).name)]


class Container(Section):
    material: Material
    outer_diameter: Length
    wall: Length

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


class ScreenWick(Section):
    type: Annotated[str, one_of(["screen"], "wick type")]
    material: Material
    mesh: Annotated[float, quantity("mesh count"), POSITIVE]
    wire_diameter: Length
    layers: Annotated[int, Field(ge=1, le=10_000)]

    @property
    def thickness(self) -> float:
        return 2 * self.wire_diameter * self.layers

    @model_validator(mode="after")
    def _has_pores(self) -> Self:
        if self.mesh * self.wire_diameter >= 1:
            raise FieldError(
                f"wires of {show(self.wire_diameter, 'length')} do not fit this mesh, whose pitch "
                f"is {show(1 / self.mesh, 'length')}; check both figures and their units",
                "wire_diameter",
            )
        return self


class ModelOptions(Section):
    thin_wall: bool = False
    wick_factor: Annotated[Number, POSITIVE] = 1.0
    nucleation_radius: Length = 2.54e-7


class Specimen(Section):
    name: str = "Specimen"
    type: Annotated[str, one_of(["heat_pipe"], "specimen type")] = "heat_pipe"
    fluid: FluidName
    charge: Annotated[float, quantity("mass"), POSITIVE] | None = None
    container: Container
    lengths: Lengths
    wick: ScreenWick
    model: ModelOptions = ModelOptions()

    @model_validator(mode="after")
    def _has_a_vapour_core(self) -> Self:
        bore_radius = self.container.outer_diameter / 2 - self.container.wall
        if self.wick.thickness >= bore_radius:
            raise FieldError(
                f"{self.wick.layers} layers make the wick {show(self.wick.thickness, 'length')} "
                f"thick, which fills a bore of radius {show(bore_radius, 'length')}; "
                "use fewer layers, a finer wire or a wider tube",
                "wick",
                "layers",
            )
        return self
