"""Chi's model of a wicked heat pipe, put together for one specimen."""

import math
from typing import NamedTuple

from analysis import fluids, materials
from analysis.physics import limits, resistance, vapour, wicks
from analysis.specimen import Specimen


class Resistances(NamedTuple):
    """In series from heater to coolant, in K/W."""

    evaporator_wall: float
    evaporator_wick: float
    vapour: float
    condenser_wick: float
    condenser_wall: float

    @property
    def total(self) -> float:
        return sum(self)

    @property
    def wick(self) -> float:
        return self.evaporator_wick + self.condenser_wick

    @property
    def condenser(self) -> float:
        return self.condenser_wick + self.condenser_wall


class HeatPipe:
    """`wick_factor` replaces the specimen file's, as a fit does."""

    def __init__(self, specimen: Specimen, wick_factor: float | None = None) -> None:
        self.specimen = specimen
        self.wick_factor = specimen.model.wick_factor if wick_factor is None else wick_factor
        self.fluid = fluids.fluid(specimen.fluid)
        self.r_outer = specimen.container.outer_diameter / 2
        self.r_inner = self.r_outer - specimen.container.wall
        self.r_vapour = self.r_inner - specimen.wick.thickness
        self.cross_section = math.pi * self.r_outer**2
        self.k_wall = materials.conductivity(specimen.container.material)
        self.porosity = wicks.screen_porosity(specimen.wick.mesh, specimen.wick.wire_diameter)
        self._k_wire = materials.conductivity(specimen.wick.material)
        self._capillary_radius = wicks.screen_capillary_radius(specimen.wick.mesh)

    def wick_conductivity(self, temperature: float) -> float:
        k_liquid = self.fluid.at(temperature).k_l
        return wicks.screen_conductivity(k_liquid, self._k_wire, self.porosity)

    def resistances(self, t_condenser: float, t_vapour: float, heat: float) -> Resistances:
        """The liquid's conductivity is taken at the condenser wall, as the 1983 study does."""
        lengths = self.specimen.lengths
        shell = resistance.thin_shell if self.specimen.model.thin_wall else resistance.shell
        wall = shell(self.r_outer, self.r_inner, 1.0, self.k_wall)
        k_wick = self.wick_conductivity(t_condenser)
        wick = self.wick_factor * shell(self.r_inner, self.r_vapour, 1.0, k_wick)
        state = self.fluid.at(t_vapour)
        core = resistance.vapour_core(
            vapour.friction(heat, self.r_vapour, state),
            lengths.adiabatic + (lengths.evaporator + lengths.condenser) / 6,
            state,
        )
        le, lc = lengths.evaporator, lengths.condenser
        return Resistances(wall / le, wick / le, core, wick / lc, wall / lc)

    def at_heat(self, t_condenser: float, heat: float) -> Resistances:
        """The resistances while `heat` flows to a condenser wall at this temperature."""
        condenser = self.resistances(t_condenser, t_condenser, heat).condenser
        return self.resistances(t_condenser, t_condenser + heat * condenser, heat)

    def heat_between(self, t_evaporator: float, t_condenser: float) -> float:
        """The heat carried between two wall temperatures, if no limit is met."""
        heat = 0.0
        for _ in range(50):
            previous = heat
            heat = (t_evaporator - t_condenser) / self.at_heat(t_condenser, heat).total
            if math.isclose(heat, previous, rel_tol=1e-9):
                break
        return heat

    def limits(self, t_vapour: float, tilt: float) -> dict[str, float]:
        lengths, wick = self.specimen.lengths, self.specimen.wick
        state, core = self.fluid.at(t_vapour), self.r_vapour
        pressure = limits.pumping_pressure(self._capillary_radius, core, lengths.total, tilt, state)
        f_liquid = limits.liquid_friction(
            wicks.screen_permeability(wick.wire_diameter, self.porosity),
            math.pi * (self.r_inner**2 - core**2),
            state,
        )
        wick_resistance = resistance.shell(
            self.r_inner, core, lengths.evaporator, self.wick_conductivity(t_vapour)
        )
        surface_radius = wicks.screen_surface_radius(wick.mesh, wick.wire_diameter)
        nucleus = self.specimen.model.nucleation_radius
        return {
            "capillary": limits.capillary(pressure, f_liquid, core, lengths.effective, state),
            "sonic": limits.sonic(core, state),
            "entrainment": limits.entrainment(core, surface_radius, state),
            "boiling": limits.boiling(wick_resistance, self._capillary_radius, nucleus, state),
            "viscous": limits.viscous(core, lengths.effective, state),
        }
