"""The `wick` section of a heat pipe's file, and the pores that each kind makes."""

import math
from typing import Annotated, NamedTuple, Self

from pydantic import Field, model_validator

from analysis.devices.parts import Material
from analysis.errors import FieldError
from analysis.physics import wicks
from analysis.properties import materials
from analysis.schema import POSITIVE, Area, Conductivity, Count, Length, Number, Section, quantity
from analysis.units import show

Porosity = Annotated[Number, Field(gt=0, lt=1)]


class Pores(NamedTuple):
    porosity: float
    permeability: float
    """Over the whole ring between wall and vapour."""
    capillary_radius: float
    surface_radius: float


def ring(outer: float, thickness: float) -> float:
    return math.pi * thickness * (2 * outer - thickness)


class Wick(Section):
    """Measured values, where they are given, take the place of computed ones."""

    type: str
    material: Material
    porosity: Porosity | None = None
    permeability: Area | None = None
    pore_radius: Length | None = None
    conductivity: Conductivity | None = None

    @property
    def height(self) -> float:
        """The wick's thickness, from the wall to the vapour."""
        raise NotImplementedError

    def pores(self, bore_radius: float) -> Pores:
        own = self._pores(bore_radius)
        pores = own._replace(
            porosity=self.porosity or own.porosity,
            permeability=self.permeability or own.permeability,
            capillary_radius=self.pore_radius or own.capillary_radius,
        )
        if pores.capillary_radius >= bore_radius or pores.permeability >= bore_radius**2 / 8:
            raise FieldError("its pores are as wide as the tube itself; check the units")
        return pores

    def other_paths(self, bore_radius: float) -> list[Pores]:
        """The paths by which the liquid still returns, once its main one has emptied."""
        return []

    def saturated(self, k_liquid: float, porosity: float) -> float:
        """The wick's conductivity when full of liquid."""
        k_solid = materials.conductivity(self.material)
        return self.conductivity or self._saturated(k_liquid, k_solid, porosity)

    def _pores(self, bore_radius: float) -> Pores:
        raise NotImplementedError

    def _saturated(self, k_liquid: float, k_solid: float, porosity: float) -> float:
        return wicks.conductivity_bounds(k_liquid, k_solid, porosity)[0]


class Screen(Wick):
    mesh: Annotated[float, quantity("mesh count"), POSITIVE]
    wire_diameter: Length
    layers: Count

    @model_validator(mode="after")
    def _has_pores(self) -> Self:
        if self.mesh * self.wire_diameter >= 1:
            raise FieldError(
                f"wires of {show(self.wire_diameter, 'length')} do not fit this mesh, whose pitch "
                f"is {show(1 / self.mesh, 'length')}; check both figures and their units",
                "wire_diameter",
            )
        return self

    @property
    def height(self) -> float:
        return 2 * self.wire_diameter * self.layers

    def _pores(self, bore_radius: float) -> Pores:
        porosity = self.porosity or wicks.screen_porosity(self.mesh, self.wire_diameter)
        return Pores(
            porosity,
            wicks.screen_permeability(self.wire_diameter, porosity),
            wicks.screen_capillary_radius(self.mesh),
            wicks.screen_surface_radius(self.mesh, self.wire_diameter),
        )

    def _saturated(self, k_liquid: float, k_solid: float, porosity: float) -> float:
        return wicks.screen_conductivity(k_liquid, k_solid, porosity)


class Annulus(Screen):
    """A screen that stands off the wall."""

    gap: Length

    @property
    def height(self) -> float:
        return self.gap + super().height

    def _pores(self, bore_radius: float) -> Pores:
        screen = super()._pores(bore_radius)
        share = ring(bore_radius, self.gap) / ring(bore_radius, self.height)
        friction = wicks.annulus_friction(1 - self.gap / bore_radius)
        return screen._replace(
            porosity=share + (1 - share) * screen.porosity,
            permeability=wicks.duct_permeability(self.gap, share, friction),
        )

    def _saturated(self, k_liquid: float, k_solid: float, porosity: float) -> float:
        screen = super()._saturated(
            k_liquid, k_solid, wicks.screen_porosity(self.mesh, self.wire_diameter)
        )
        return self.height / (self.gap / k_liquid + (self.height - self.gap) / screen)


class Artery(Screen):
    """Arteries carry the liquid, and a screen on the wall spreads it."""

    diameter: Length
    count: Count = 1

    def _pores(self, bore_radius: float) -> Pores:
        radius = self.diameter / 2
        if self.count * radius**2 > 0.1 * (bore_radius - self.height) ** 2:
            raise FieldError(
                "the arteries take over a tenth of the vapour's room, which the model takes for "
                "free; use fewer or narrower ones",
                "diameter",
            )
        screen = super()._pores(bore_radius)
        share = self.count * math.pi * radius**2 / ring(bore_radius, self.height)
        permeability = screen.permeability + wicks.duct_permeability(radius, share, 16.0)
        # The widest pores empty first.
        widest = max(radius, screen.capillary_radius)
        return screen._replace(permeability=permeability, capillary_radius=widest)

    def other_paths(self, bore_radius: float) -> list[Pores]:
        return [] if self.permeability or self.pore_radius else [super()._pores(bore_radius)]


class Spheres(Wick):
    particle_diameter: Length
    thickness: Length
    porosity: Porosity

    @model_validator(mode="after")
    def _holds_a_particle(self) -> Self:
        if self.particle_diameter > self.thickness:
            raise FieldError("is more than the wick's thickness; check both", "particle_diameter")
        return self

    @property
    def height(self) -> float:
        return self.thickness

    def _pores(self, bore_radius: float) -> Pores:
        radius = self.particle_diameter / 2
        pore = wicks.sphere_capillary_radius(radius)
        return Pores(self.porosity, wicks.sphere_permeability(radius, self.porosity), pore, pore)

    def _saturated(self, k_liquid: float, k_solid: float, porosity: float) -> float:
        return wicks.sphere_conductivity(k_liquid, k_solid, porosity)


class Grooves(Wick):
    """Rectangular, along the pipe. The container's wall is what is left under them."""

    width: Length
    depth: Length
    count: Count

    @property
    def height(self) -> float:
        return self.depth

    def _share(self, bore_radius: float) -> float:
        around = math.tau * (bore_radius - self.depth)
        if self.count * self.width > around:
            raise FieldError(
                f"{self.count} grooves of {show(self.width, 'length')} do not fit the "
                f"{show(around, 'length')} around the bore; use fewer or narrower ones",
                "count",
            )
        return self.count * self.width * self.depth / ring(bore_radius, self.depth)

    def _pores(self, bore_radius: float) -> Pores:
        width, depth, share = self.width, self.depth, self._share(bore_radius)
        porosity, radius = self.porosity or share, 2 * width * depth / (width + 2 * depth)
        friction = wicks.rectangle_friction(width / (2 * depth))
        return Pores(porosity, wicks.duct_permeability(radius, porosity, friction), width, width)

    def _saturated(self, k_liquid: float, k_solid: float, porosity: float) -> float:
        fin = self.width * (1 / porosity - 1)
        return wicks.groove_conductivity(k_liquid, k_solid, self.width, fin, self.depth)


class TriangularGrooves(Grooves):
    def _pores(self, bore_radius: float) -> Pores:
        angle, share = math.atan2(self.width / 2, self.depth), self._share(bore_radius) / 2
        porosity, radius = self.porosity or share, self.width * math.cos(angle) / 2
        permeability = wicks.duct_permeability(radius, porosity, wicks.rhombus_friction(angle))
        return Pores(porosity, permeability, self.width / math.cos(angle), self.width / 2)

    def _saturated(self, k_liquid: float, k_solid: float, porosity: float) -> float:
        """The saturated conductivity, as of rectangular grooves of the same mean width."""
        width = self.width / 2
        return wicks.groove_conductivity(
            k_liquid, k_solid, width, width * (1 / porosity - 1), self.depth
        )


class Wires(Wick):
    """Parallel wires. No permeability is published for them."""

    wire_diameter: Length
    gap: Length
    permeability: Area

    @property
    def height(self) -> float:
        return self.wire_diameter

    def _pores(self, bore_radius: float) -> Pores:
        porosity = 1 - math.pi * self.wire_diameter / (4 * (self.wire_diameter + self.gap))
        return Pores(porosity, self.permeability, self.gap, self.gap)


WICKS: dict[str, type[Wick]] = {
    "screen": Screen,
    "sintered": Spheres,
    "spheres": Spheres,
    "grooves": Grooves,
    "triangular_grooves": TriangularGrooves,
    "annulus": Annulus,
    "artery": Artery,
    "wires": Wires,
}
