"""A screen-wicked pipe for a duty, by Chi's (1976) procedure, for each fluid that could serve."""

import math
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from analysis.design.base import Design
from analysis.devices.heat_pipe import HeatPipe, HeatPipeSpecimen
from analysis.devices.parts import Lengths, Material
from analysis.errors import FieldError, InputError, choose
from analysis.physics import limits, vapour, vessels
from analysis.properties import fluids, materials, suitability
from analysis.properties.fluid_tables.names import WORKING_FLUIDS
from analysis.properties.fluids import Fluid
from analysis.schema import ONE_OR_MORE, POSITIVE, Length, Number, Power, Temperature, quantity
from analysis.sheet import Record, Sheet, figure
from analysis.units import ZERO_CELSIUS, show

_INCH, _ATMOSPHERE = 0.0254, 101325.0
_SCREENS = {50: 0.009, 100: 0.0045, 150: 0.0026, 200: 0.0021, 250: 0.0016, 325: 0.0011, 400: 0.001}
"""Usual meshes, and their wires in inches."""
_COPPER_STRENGTH, _KNOWN_UP_TO = 1.24e8, 480.0  # Chi's figure, at 478 K
_MOST_LAYERS = 100
_Shipped = Annotated[
    str,
    AfterValidator(lambda name: choose(fluids.fluid(name).name, WORKING_FLUIDS, "working fluid")),
]


@dataclass(frozen=True)
class _Candidate:
    keys: Record
    pipe: HeatPipe
    resistance: float
    is_proven: bool
    """Whether the fluid is known to suit the container."""


class PipeDesign(Design):
    power: Power
    temperature: Temperature
    tilt: Annotated[float, quantity("angle")] = 0.0
    outer_diameter: Length
    lengths: Lengths
    material: Material = "copper"
    strength: Annotated[float, quantity("pressure"), POSITIVE] | None = None
    least_wall: Length = 0.5e-3
    margin: Annotated[Number, Field(ge=1)] = 1.5
    fluids: Annotated[list[_Shipped], ONE_OR_MORE, Field(max_length=50)] = []

    @model_validator(mode="after")
    def _has_a_strength(self) -> Self:
        is_known = (
            materials.usual_name(self.material) == "copper" and self.temperature <= _KNOWN_UP_TO
        )
        if self.temperature >= materials.MELTING_POINT.get(
            materials.usual_name(self.material), math.inf
        ):
            raise FieldError("melts below this temperature; choose another", "material")
        if self.strength and self.strength < 1e6:
            raise FieldError("is under 1 MPa; check its unit", "strength")
        if not (self.strength or is_known):
            raise InputError("add the container's tensile `strength` at this temperature")
        return self

    @property
    def _stress(self) -> float:
        return (self.strength or _COPPER_STRENGTH) / 4

    def solve(self) -> Sheet:
        found: list[_Candidate] = []
        refused: dict[str, str] = {}
        for fluid in map(fluids.fluid, dict.fromkeys(self.fluids or WORKING_FLUIDS)):
            if self.fluids or fluid.coldest <= self.temperature <= fluid.hottest:
                try:
                    found.append(self._with(fluid))
                except InputError as error:
                    refused[fluid.name] = str(error)
        if not found:
            reasons = "; ".join(f"{name}: {why}" for name, why in list(refused.items())[-4:])
            raise FieldError(
                f"no pipe carries this ({reasons or 'no fluid is liquid there'}); "
                "try a wider or shorter pipe, another material or more tilt",
                "power",
            )
        found.sort(key=lambda c: (not c.is_proven, -c.pipe.fluid.at(self.temperature).merit))
        return self._sheet(found, refused)

    def _with(self, fluid: Fluid) -> _Candidate:
        suits = suitability.compatibility(fluid.name, self.material)
        if suits == "incompatible":
            raise InputError(f"incompatible with {self.material}")
        state, wanted = fluid.at(self.temperature), self.margin * self.power
        ratio = vessels.least_diameter_ratio(_load(state), self._stress)
        wall = (
            math.ceil(max(self.outer_diameter * (1 - 1 / ratio) / 2, self.least_wall) * 1e5 - 1e-6)
            / 1e5
        )
        bore = self.outer_diameter - 2 * wall
        if bore <= 0:
            raise InputError(f"no wall holds {show(state.p_sat, 'pressure')} and leaves a bore")
        core = 2 * math.sqrt(vapour.mach(self.power, 1.0, state) / 0.2)
        rise = bore * abs(math.cos(self.tilt)) - self.lengths.total * math.sin(self.tilt)
        why = "no screen lifts twice the static head"
        for mesh, wire in _SCREENS.items():
            if 4 * state.sigma * mesh / _INCH < 2 * state.rho_l * limits.GRAVITY * rise:
                continue
            why = f"no wick that leaves the vapour under Mach 0.2 returns {wanted:.3g} W"
            for layers in range(1, min(int((bore - core) / (4 * wire * _INCH)), _MOST_LAYERS) + 1):
                keys = self._keys(fluid.name, wall, mesh, layers)
                pipe = HeatPipeSpecimen.model_validate(keys).device()
                most = pipe.limits(self.temperature, self.tilt)
                if most["capillary"] < wanted:
                    continue
                if min(most.values()) < wanted:
                    why = f"its {min(most, key=most.__getitem__)} limit is under {wanted:.3g} W"
                    break
                keys["charge"] = show(pipe.charge_needed(self.temperature), "mass", 3)
                parts = pipe.resistances(self.temperature, self.temperature, self.power)
                return _Candidate(keys, pipe, parts.total, suits == "compatible")
        raise InputError(why)

    def _keys(self, fluid: str, wall: float, mesh: int, layers: int) -> Record:
        sizes = {"outer_diameter": self.outer_diameter, "wall": wall}
        screen = {"mesh": f"{mesh} /in", "wire_diameter": f"{_SCREENS[mesh]} in", "layers": layers}
        return {
            "name": self.name,
            "type": "heat_pipe",
            "fluid": fluid,
            "container": {"material": self.material}
            | {k: show(v, "length", 6) for k, v in sizes.items()},
            "lengths": {key: show(length, "length", 6) for key, length in self.lengths},
            "wick": {"type": "screen", "material": self.material, **screen},
        }

    def _sheet(self, found: list[_Candidate], refused: dict[str, str]) -> Sheet:
        best, t = found[0], self.temperature
        state, wick = best.pipe.fluid.at(t), best.keys["wick"]
        sheet = Sheet(f"{self.name}: {self.power:g} W at {t - ZERO_CELSIUS:.4g} °C")
        load, bore = _load(state), 2 * best.pipe.r_inner
        most = best.pipe.limits(t, self.tilt)
        sheet.add(
            "Chosen",
            ("fluid", "fluid", best.pipe.fluid.name),
            ("pressure_kPa", "vapour pressure, kPa", state.p_sat / 1000),
            ("wall_mm", "wall, mm", 500 * (self.outer_diameter - bore)),
            (
                "tube_stress_MPa",
                "its stress, MPa",
                vessels.tube_stress(load, self.outer_diameter, bore) / 1e6,
            ),
            (
                "dome_stress_MPa",
                "that of a domed end, MPa",
                vessels.dome_stress(load, self.outer_diameter, bore) / 1e6,
            ),
            (
                "flat_cap_mm",
                "flat cap, mm",
                1000 * vessels.flat_cap(load, self.outer_diameter, self._stress),
            ),
            ("wick", "screen", f"{wick['layers']} × {wick['mesh']}, wire {wick['wire_diameter']}"),
            ("vapour_core_mm", "vapour core, mm", 2000 * best.pipe.r_vapour),
            ("charge_g", "charge, g", 1000 * best.pipe.charge_needed(t)),
            ("temperature_difference_K", "Te - Tc, K", best.resistance * self.power),
            *((f"{name}_limit_W", f"{name} limit, W", heat) for name, heat in most.items()),
        )
        ranking = [
            {
                "fluid": c.pipe.fluid.name,
                "compatibility": "compatible" if c.is_proven else "unknown",
                "merit_W_per_m2": c.pipe.fluid.at(t).merit,
                "mesh": c.keys["wick"]["mesh"],
                "layers": c.keys["wick"]["layers"],
                "temperature_difference_K": c.resistance * self.power,
            }
            for c in found
        ]
        sheet.record |= {"specimen": best.keys, "ranking": ranking, "refused": refused}
        headings = [
            "Fluid",
            f"With {self.material}",
            "Merit, W/m²",
            "Screen",
            "Layers",
            "Te - Tc, K",
        ]
        sheet.tables.append([headings, *([figure(v) for v in row.values()] for row in ranking)])
        sheet.findings += [f"Not {name}: {why}." for name, why in refused.items()]
        sheet.warnings += [*best.pipe.warnings(), *best.pipe.out_of_range(t, self.tilt, self.power)]
        if not best.is_proven:
            sheet.warnings.append(
                f"heatrig does not know if {best.pipe.fluid.name} suits {self.material}"
            )
        sheet.warnings.append(
            "the wall is for the working temperature alone, and is no pressure-vessel rating"
        )
        return sheet


def _load(state: fluids.Saturated) -> float:
    """Across the wall; at least the vacuum of filling."""
    return max(state.p_sat - _ATMOSPHERE, _ATMOSPHERE)
