"""Walls of insulation, as a bench file or a design file describes them."""

import math
from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import Field, model_validator

from analysis.errors import FieldError, InputError
from analysis.physics import conduction, resistance
from analysis.schema import POSITIVE, Area, Conductivity, Film, Fraction, Length, Section, quantity


class Layer(Section):
    thickness: Length
    conductivity: Conductivity


class Wall(Section):
    """One path for the heat: flat if it has an area, and round if it has a diameter."""

    area: Area | None = None
    inner_diameter: Length | None = None
    length: Length | None = None
    layers: Annotated[list[Layer], Field(min_length=1, max_length=50)]
    inner_film: Film | None = None
    outer_film: Film | None = None

    @model_validator(mode="after")
    def _has_one_shape(self) -> Self:
        if not bool(self.inner_diameter) == bool(self.length) != bool(self.area):
            raise InputError("give `area` if it is flat, or `inner_diameter` and `length` if round")
        return self

    @property
    def radii(self) -> list[float]:
        radii = [(self.inner_diameter or 0.0) / 2]
        for layer in self.layers:
            radii.append(radii[-1] + layer.thickness)
        return radii

    @property
    def areas(self) -> tuple[float, float]:
        """Inner and outer."""
        around = math.tau * (self.length or 0.0)
        return self.area or around * self.radii[0], self.area or around * self.radii[-1]

    @property
    def resistance(self) -> float:
        films = zip((self.inner_film, self.outer_film), self.areas, strict=True)
        total = sum(1 / (film * area) for film, area in films if film)
        for layer, inner in zip(self.layers, self.radii, strict=False):
            if self.length:
                total += resistance.shell(
                    inner + layer.thickness, inner, self.length, layer.conductivity
                )
            elif self.area:
                total += conduction.flat(layer.thickness, layer.conductivity, self.area)
        return total

    @property
    def critical_radius(self) -> float | None:
        if not (self.length and self.outer_film):
            return None
        return conduction.critical_radius(self.layers[-1].conductivity, self.outer_film)


Walls = Annotated[list[Wall], Field(max_length=50)]


class Insulation(Section):
    """Between the evaporator and the room."""

    walls: Walls = []
    measured: Annotated[float, quantity("conductance"), POSITIVE] | None = None
    accuracy: Fraction = 0.1
    calibration: bool = False
    """The specimen carries nothing in this run, so that all of the power is loss."""

    @model_validator(mode="after")
    def _is_not_circular(self) -> Self:
        if self.calibration and self.measured:
            raise FieldError("a calibration run is what measures the loss; remove one", "measured")
        return self

    @property
    def conductance(self) -> float | None:
        """The insulation's conductance, as its walls predict it."""
        return 1 / conduction.side_by_side(w.resistance for w in self.walls) if self.walls else None

    def losses(self, results: Mapping[str, float], has_calorimeter: bool) -> dict[str, float]:
        rise = results.get("evaporator", math.nan) - results.get("ambient", math.nan)
        carried = 0.0 if self.calibration else results.get("heat") if has_calorimeter else None
        found = {}
        if carried is not None and "heater_power" in results:
            found["loss"] = results["heater_power"] - carried
            if rise > 1:
                found["loss_conductance"] = found["loss"] / rise
        if self.conductance and not math.isnan(rise):
            found["predicted_loss"] = self.conductance * rise
        return found
