"""A specimen of which only the outside is known, such as a bought pipe. It has no model."""

import math
from collections.abc import Iterator, Mapping

from analysis.columns import Column
from analysis.devices.base import Conditions, Device, Specimen, tube_sizes
from analysis.devices.parts import Lengths, Material
from analysis.errors import InputError
from analysis.properties import fluids
from analysis.schema import Length, Section
from analysis.sheet import Sheet


class Outline(Section):
    outer_diameter: Length
    wall: Length | None = None
    material: Material | None = None


class GeometrySpecimen(Specimen):
    fluid: str = ""
    container: Outline
    lengths: Lengths

    def sizes(self) -> dict[str, tuple[float, str]]:
        return tube_sizes(self.container.outer_diameter, self.container.wall, self.lengths)

    def device(self, factor: float | None = None) -> "Bare":
        return Bare(self)


class Bare(Device):
    columns = (Column("effective_conductivity", "k eff", "W/mK", 0, stem="k_eff"),)

    def __init__(self, specimen: GeometrySpecimen) -> None:
        self.fluid = fluids.fluid(specimen.fluid or "water", specimen.fluid_table)
        self._lengths, self.names_its_fluid = specimen.lengths, bool(specimen.fluid)
        self._area = math.pi * specimen.container.outer_diameter**2 / 4

    def sections(self) -> dict[str, tuple[float, float]]:
        return self._lengths.sections()

    def warnings(self) -> Iterator[str]:
        yield from ()

    def derive(self, results: Mapping[str, float]) -> dict[str, float]:
        if not (results.get("heat", 0.0) > 0 and results.get("wall_difference", 0.0) > 0):
            return {}
        coefficient = results["heat"] / results["wall_difference"] / self._area
        return {
            "coefficient": coefficient,
            "effective_conductivity": coefficient * self._lengths.effective,
        }

    def predict(self, conditions: Conditions) -> Sheet:
        raise InputError("this specimen is geometry alone; give it a fluid and a wick, or a type")
