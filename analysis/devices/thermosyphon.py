"""The wickless thermosyphon: wall, pool boiling, film condensation and wall."""

import math
from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from analysis.devices.base import Conditions, TubeSpecimen
from analysis.devices.pipe import Pipe, Resistances
from analysis.errors import InputError
from analysis.physics import limits, resistance, wickless
from analysis.properties.fluids import Saturated
from analysis.schema import Factor, Number, Section
from analysis.sheet import Sheet

LEAST_FLUX = 100.0
"""W/m². Rohsenow's h falls to nothing with the flux, where in truth convection takes over."""
_USUAL_FILL = 0.5
_SMOOTH = 0.013  # Rohsenow's constant for water on a smooth wall
_POOL_CRISIS = 0.12  # the Kutateladze number of ESDU 81038's boiling limit


class ThermosyphonOptions(Section):
    c_sf: Annotated[Number, Field(ge=0.001, le=0.1)] | None = None
    """Rohsenow's constant. Without it, boiling is by a correlation that needs none."""
    film_factor: Factor = 1.0


class ThermosyphonSpecimen(TubeSpecimen):
    filled = "evaporator"
    needs = ("latent_heat", "cp_l")
    model: ThermosyphonOptions = ThermosyphonOptions()

    def device(self, factor: float | None = None) -> "Thermosyphon":
        return Thermosyphon(self, factor)


class Thermosyphon(Pipe):
    inner_names = ("boiling", "condensation")
    factor_name, main_limit = "Film factor", "flooding"
    follows_heat = True

    def __init__(self, specimen: ThermosyphonSpecimen, factor: float | None = None) -> None:
        super().__init__(specimen)
        self.specimen, self._perimeter = specimen, math.tau * self.r_inner
        self.wick_factor = specimen.model.film_factor if factor is None else factor
        self._heated = self._perimeter * self.lengths.evaporator

    def resistances(self, t_condenser: float, t_vapour: float, heat: float) -> Resistances:
        state, heat = self.fluid.at(t_vapour), max(heat, LEAST_FLUX * self._heated)
        boiling = self._boiling(heat, state, self.specimen.model.c_sf)
        film = wickless.film_coefficient(heat, self._perimeter, state)
        wall, lengths = resistance.shell(self.r_outer, self.r_inner, 1.0, self.k_wall), self.lengths
        return Resistances(
            wall / lengths.evaporator,
            self.wick_factor / (boiling * self._heated),
            0.0,
            self.wick_factor / (film * self._perimeter * lengths.condenser),
            wall / lengths.condenser,
        )

    def _boiling(self, heat: float, state: Saturated, surface: float | None) -> float:
        """By ESDU 81038, a pool wets the filled share of the evaporator, and a film the rest."""
        if surface:
            return wickless.boiling_coefficient(
                heat / self._heated, surface, self.fluid.is_water, state
            )
        pool = 1 / wickless.pool_coefficient(heat / self._heated, state)
        film = 1 / wickless.film_coefficient(heat, self._perimeter, state)
        fill = min(self._fill(state.temperature) or _USUAL_FILL, 1.0)
        return 1 / min(pool, fill * pool + (1 - fill) * film)

    def most_when_wet(self, t_condenser: float, heat: float) -> float:
        """A pool that geysers is far worse than ESDU's, and more like Rohsenow's."""
        model = self.specimen.model.model_copy(update={"c_sf": self.specimen.model.c_sf or _SMOOTH})
        poor = Thermosyphon(self.specimen.model_copy(update={"model": model}), self.wick_factor)
        return max(pipe.at_heat(t_condenser, heat).total for pipe in (self, poor))

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        if not (self.specimen.fill or self.specimen.charge or self.specimen.model.c_sf):
            yield "no `charge` is given, so the evaporator is taken to be half full"

    def limits(self, t_vapour: float, tilt: float) -> dict[str, float]:
        """The transport limits. Only the part of gravity along the pipe brings the liquid back."""
        state = self.fluid.at(t_vapour)
        drains = math.sin(tilt) ** 0.25 if math.sin(tilt) > 1e-3 else 0.0
        return {
            "flooding": wickless.flooding(2 * self.r_inner, state) * drains,
            "boiling": _POOL_CRISIS * wickless.kutateladze_flux(state) * self._heated,
            "sonic": limits.sonic(self.r_inner, state),
            "viscous": limits.viscous(self.r_inner, self.lengths.effective, state),
        }

    def out_of_range(self, t_vapour: float, tilt: float, heat: float) -> Iterator[str]:
        yield from super().out_of_range(t_vapour, tilt, heat)
        state = self.fluid.at(t_vapour)
        if math.sin(tilt) <= 1e-3:
            yield "a thermosyphon works only at positive tilt, with the condenser on top"
        elif math.sin(tilt) < math.sin(math.radians(59)):
            yield "the film and flooding correlations are for an upright tube, and this one leans"
        if (surface := self.specimen.model.c_sf) and heat > LEAST_FLUX * self._heated:
            ratio = self._boiling(heat, state, None) / self._boiling(heat, state, surface)
            if not 1 / 3 < ratio < 3:
                yield "`c_sf` puts boiling over three times off ESDU's; check it, or remove it"
        if wickless.film_reynolds(heat, self._perimeter, state) > 1800:
            yield "the condensate's film is turbulent, beyond Nusselt's theory"
        if wickless.bond(2 * self.r_inner, state) < 2:
            yield "the bore is narrow enough for slugs to form, which the model leaves out"
        if (fill := self._fill(t_vapour)) and not 0.1 <= fill <= 1.2:
            yield "the model needs a charge that fills 10 to 120 % of the evaporator; check it"

    def _fill(self, temperature: float) -> float | None:
        room = math.pi * self.r_inner**2 * self.lengths.evaporator
        return (
            self.specimen.charge and self.specimen.charge / room / self.fluid.at(temperature).rho_l
        )

    def predict(self, conditions: Conditions) -> Sheet:
        if not conditions.power:
            raise InputError("a thermosyphon's resistance depends on the heat; add --power")
        return super().predict(conditions)

    def describe(self, sheet: Sheet, temperature: float) -> None:
        state = self.fluid.at(temperature)
        sheet.add(
            "Tube",
            ("bond", "Bond number", wickless.bond(2 * self.r_inner, state)),
            ("fill_of_evaporator", "charge over the evaporator's room", self._fill(temperature)),
        )
