"""The wicked heat pipe, by Chi's model."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, SerializeAsAny, model_validator

from analysis.devices.base import TubeSpecimen
from analysis.devices.effects import NAMES
from analysis.devices.pipe import Pipe, Resistances
from analysis.devices.wick_kinds import WICKS, Pores, Wick, ring
from analysis.errors import FieldError
from analysis.physics import limits, resistance, vapour
from analysis.properties import suitability
from analysis.properties.fluids import Saturated
from analysis.schema import ONE_OR_MORE, Factor, Length, Section, by_type, one_of
from analysis.sheet import Sheet
from analysis.units import show


class HeatPipeOptions(Section):
    thin_wall: bool = False
    wick_factor: Factor = 1.0
    nucleation_radius: Length = 2.54e-7
    effects: Annotated[list[Annotated[str, one_of(NAMES, "effect")]], ONE_OR_MORE] | None = None
    """The effects to fit. Without this, the data choose."""


class HeatPipeSpecimen(TubeSpecimen):
    wick: Annotated[SerializeAsAny[Wick], BeforeValidator(by_type(WICKS, "wick"))]
    model: HeatPipeOptions = HeatPipeOptions()

    @model_validator(mode="after")
    def _has_a_vapour_core(self) -> Self:
        wick, bore_radius = self.wick, self.container.bore / 2
        if wick.height >= bore_radius:
            raise FieldError(
                f"the wick is {show(wick.height, 'length')} thick, which fills a bore of radius "
                f"{show(bore_radius, 'length')}; use a thinner wick or a wider tube",
                "wick",
                *(key for key in ("layers", "thickness", "depth") if hasattr(wick, key)),
            )
        try:
            wick.pores(bore_radius)
        except FieldError as error:
            raise FieldError(error.message, "wick", *error.path) from None
        return self

    def device(self, factor: float | None = None) -> "HeatPipe":
        return HeatPipe(self, factor)


class HeatPipe(Pipe):
    inner_names = ("evaporator_wick", "condenser_wick")
    factor_name, main_limit = "Wick factor", "capillary"

    def __init__(self, specimen: HeatPipeSpecimen, wick_factor: float | None = None) -> None:
        super().__init__(specimen)
        self.specimen = specimen
        self.wick_factor = specimen.model.wick_factor if wick_factor is None else wick_factor
        self.r_vapour = self.r_inner - specimen.wick.height
        self.pores = specimen.wick.pores(self.r_inner)
        self._paths = [self.pores, *specimen.wick.other_paths(self.r_inner)]
        self._wick_area = ring(self.r_inner, specimen.wick.height)

    def wick_conductivity(self, temperature: float) -> float:
        return self.specimen.wick.saturated(self.fluid.at(temperature).k_l, self.pores.porosity)

    def resistances(self, t_condenser: float, t_vapour: float, heat: float) -> Resistances:
        """The liquid's conductivity is taken at the condenser wall, as the 1983 study does."""
        lengths = self.lengths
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

    def limits(self, t_vapour: float, tilt: float) -> dict[str, float]:
        state, core, length = self.fluid.at(t_vapour), self.r_vapour, self.lengths.effective
        capillary = max(
            limits.capillary(
                self._pumping(p, tilt, state), self._drag(p, state), core, length, state
            )
            for p in self._paths
        )
        return {"capillary": capillary, **self._at_any_tilt(state)}

    def envelope(
        self, temperatures: Sequence[float], tilts: Sequence[float]
    ) -> NDArray[np.float64]:
        states = [self.fluid.at(t) for t in temperatures]
        grids = [
            limits.capillary_grid(
                np.array([[self._pumping(path, tilt, s) for tilt in tilts] for s in states]),
                [self._drag(path, state) for state in states],
                self.r_vapour,
                self.lengths.effective,
                states,
            )
            for path in self._paths
        ]
        others = [[min(self._at_any_tilt(state).values())] for state in states]
        return np.asarray(np.minimum(np.max(grids, axis=0), others))

    def _pumping(self, path: Pores, tilt: float, state: Saturated) -> float:
        radius = path.capillary_radius
        return limits.pumping_pressure(radius, self.r_vapour, self.lengths.total, tilt, state)

    def _drag(self, path: Pores, state: Saturated) -> float:
        return limits.liquid_friction(path.permeability, self._wick_area, state)

    def _at_any_tilt(self, state: Saturated) -> dict[str, float]:
        core, pores, nucleus = self.r_vapour, self.pores, self.specimen.model.nucleation_radius
        k_wick = self.specimen.wick.saturated(state.k_l, pores.porosity)
        wick = resistance.shell(self.r_inner, core, self.lengths.evaporator, k_wick)
        return {
            "sonic": limits.sonic(core, state),
            "entrainment": limits.entrainment(core, pores.surface_radius, state),
            "boiling": limits.boiling(wick, pores.capillary_radius, nucleus, state),
            "viscous": limits.viscous(core, self.lengths.effective, state),
        }

    def charge_needed(self, temperature: float) -> float:
        """Liquid to fill the wick and any arteries, and vapour to fill the core."""
        state, wick = self.fluid.at(temperature), self.specimen.wick
        arteries = getattr(wick, "count", 0) * math.pi * getattr(wick, "diameter", 0.0) ** 2 / 4
        liquid = self.pores.porosity * self._wick_area + arteries
        return self.lengths.total * (
            state.rho_l * liquid + state.rho_v * math.pi * self.r_vapour**2
        )

    def warnings(self) -> Iterator[str]:
        wick = self.specimen.wick
        yield from suitability.of_materials(self.fluid, self.material, wick.material)
        if wick.type == "sintered" and not wick.conductivity:
            yield "the formula for spheres is low for a sintered wick; give its `conductivity`"

    def out_of_range(self, t_vapour: float, tilt: float, heat: float) -> Iterator[str]:
        yield from super().out_of_range(t_vapour, tilt, heat)
        state, charge = self.fluid.at(t_vapour), self.specimen.charge
        if vapour.reynolds(heat, self.r_vapour, state) > 2300:
            yield "the vapour is turbulent, where Chi's friction is about half of Blasius's"
        if charge and charge < 0.85 * self.charge_needed(t_vapour):
            yield "the charge is too small to fill the wick, so the predictions are too high"
        elif charge and charge > state.rho_l * math.pi * self.r_inner**2 * self.lengths.total:
            yield "the charge is more liquid than the tube holds; check its unit"

    def describe(self, sheet: Sheet, temperature: float) -> None:
        state, pores = self.fluid.at(temperature), self.pores
        sheet.add(
            "Wick and fluid",
            ("porosity", "porosity", pores.porosity),
            ("permeability_m2", "permeability, m²", pores.permeability),
            ("pore_radius_um", "pore radius, µm", 1e6 * pores.capillary_radius),
            (
                "wick_conductivity_W_per_mK",
                "conductivity, W/m·K",
                self.wick_conductivity(temperature),
            ),
            ("charge_needed_g", "charge needed, g", 1000 * self.charge_needed(temperature)),
            ("merit_W_per_m2", "merit number, W/m²", state.merit),
        )
