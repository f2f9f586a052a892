"""Sizes or rates a counterflow exchanger of heat pipes, after Tanthapanichakoon (1983)."""

import math
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from analysis import units
from analysis.design.base import Design
from analysis.errors import FieldError, InputError
from analysis.physics import exchangers
from analysis.schema import (
    NOT_NEGATIVE,
    POSITIVE,
    Film,
    Length,
    Number,
    Section,
    Temperature,
    quantity,
)
from analysis.sheet import Curve, Plot, Sheet, Subplot

Fouling = Annotated[float, quantity("area resistance"), NOT_NEGATIVE]


class Side(Section):
    flow: Annotated[
        units.Quantity,
        BeforeValidator(lambda given: units.parse_any(given, "mass flow", "volume flow")),
    ]
    density: Annotated[float, quantity("density"), POSITIVE] | None = None
    specific_heat: Annotated[float, quantity("specific heat"), POSITIVE]
    inlet: Temperature
    outlet: Temperature | None = None
    length: Length
    film: Film
    pipe_film: Film

    @model_validator(mode="after")
    def _flows(self) -> Self:
        if self.flow.value <= 0:
            raise FieldError("must be above zero", "flow")
        if (self.flow.kind == "volume flow") != bool(self.density):
            raise FieldError("a flow by volume, and only that, needs its `density`", "flow")
        return self

    @property
    def capacity(self) -> float:
        return self.flow.value * (self.density or 1.0) * self.specific_heat


class Pipes(Section):
    outer_diameter: Length
    inner_diameter: Length
    count: Annotated[int, Field(ge=1, le=10**7)] | None = None
    fin_area_ratio: Annotated[Number, NOT_NEGATIVE] = 0.0
    fin_efficiency: Annotated[Number, Field(gt=0, le=1)] = 1.0
    wall_resistance: Fouling = 0.0
    fouling: Fouling = 0.0


class ExchangerDesign(Design):
    hot: Side
    cold: Side
    pipes: Pipes

    @model_validator(mode="after")
    def _has_one_unknown(self) -> Self:
        if sum(map(bool, (self.hot.outlet, self.cold.outlet, self.pipes.count))) != 1:
            raise InputError("give one side's `outlet` to size it, or pipes' `count` to rate it")
        if self.hot.inlet <= self.cold.inlet:
            raise FieldError("is not above the cold inlet; swap the sides", "hot", "inlet")
        if self.pipes.inner_diameter >= self.pipes.outer_diameter:
            raise FieldError(
                "is not below the outer diameter; check both", "pipes", "inner_diameter"
            )
        return self

    @property
    def coefficient(self) -> float:
        """K, on the pipes' inner area."""
        pipes, length = self.pipes, self.hot.length + self.cold.length
        finned = (
            pipes.outer_diameter
            / pipes.inner_diameter
            * (1 + pipes.fin_area_ratio)
            * pipes.fin_efficiency
        )
        sides = sum(
            length / s.length * (1 / (s.film * finned) + 1 / s.pipe_film)
            for s in (self.hot, self.cold)
        )
        return 1 / (sides + pipes.wall_resistance + pipes.fouling)

    def solve(self) -> Sheet:
        hot, cold, gap = self.hot, self.cold, self.hot.inlet - self.cold.inlet
        each = math.pi * self.pipes.inner_diameter * (hot.length + cold.length)

        def rated(count: float) -> float:
            return exchangers.counterflow_heat(
                self.coefficient * each * count, hot.capacity, cold.capacity, gap
            )

        if self.pipes.count:
            count: float = self.pipes.count
            heat = rated(count)
        else:
            heat = self._duty()
            ends = (gap - heat / cold.capacity, gap - heat / hot.capacity)
            count = heat / (self.coefficient * each * exchangers.log_mean(*ends))
        sheet = Sheet(self.name)
        sheet.add(
            "Rating" if self.pipes.count else "Size",
            ("heat_W", "heat, W", heat),
            (
                "hot_outlet_degC",
                "hot outlet, °C",
                hot.inlet - heat / hot.capacity - units.ZERO_CELSIUS,
            ),
            (
                "cold_outlet_degC",
                "cold outlet, °C",
                cold.inlet + heat / cold.capacity - units.ZERO_CELSIUS,
            ),
            ("K_W_per_m2K", "K on the inner area, W/m²K", self.coefficient),
            ("lmtd_K", "LMTD, K", heat / (self.coefficient * each * count)),
            (
                "cold_effectiveness",
                "cold rise over the inlets' difference",
                heat / (cold.capacity * gap),
            ),
            ("inner_area_m2", "inner area, m²", each * count),
            ("pipes", "pipes", count),
            ("heat_per_pipe_W", "mean heat of a pipe, W", heat / count),
        )
        sheet.findings.append("Check that one pipe can carry its share, with `heatrig model`.")
        counts = [count * step / 20 for step in range(61)]
        curves = [
            Curve("", counts, [rated(n) / 1000 for n in counts]),
            Curve("this design", [count], [heat / 1000], "points"),
        ]
        sheet.plots.append(
            Plot("pipes", "Heat against the number of pipes.", [Subplot("Pipes", "Q (kW)", curves)])
        )
        return sheet

    def _duty(self) -> float:
        name, side, sign = ("hot", self.hot, -1) if self.hot.outlet else ("cold", self.cold, 1)
        heat = sign * side.capacity * ((side.outlet or 0.0) - side.inlet)
        most = min(self.hot.capacity, self.cold.capacity) * (self.hot.inlet - self.cold.inlet)
        if not 0 < heat < most:
            end = units.show(side.inlet + sign * most / side.capacity, "temperature")
            raise FieldError(
                f"no exchanger reaches this; choose one between the inlet and {end}", name, "outlet"
            )
        return heat
