"""A tube whose model is five resistances in series, and some limits."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis import units
from analysis.devices.base import Conditions, Truth, Tube, values, working_temperature
from analysis.properties import suitability
from analysis.sheet import Curve, Plot, Sheet, Subplot, figure
from analysis.uncertainty import Estimate


class Resistances(NamedTuple):
    """The resistances from heater to coolant, in K/W.

    The inner two are the wick's, or the liquid's."""

    evaporator_wall: float
    evaporator_inner: float
    vapour: float
    condenser_inner: float
    condenser_wall: float

    @property
    def total(self) -> float:
        return sum(self)

    @property
    def inner(self) -> float:
        return self.evaporator_inner + self.condenser_inner

    @property
    def condenser(self) -> float:
        return self.condenser_inner + self.condenser_wall


class Pipe(Tube):
    inner_names: ClassVar[tuple[str, str]]
    factor_name: ClassVar[str]
    main_limit: ClassVar[str]
    wick_factor: float
    """Scales the two inner resistances."""

    def resistances(self, t_condenser: float, t_vapour: float, heat: float) -> Resistances:
        raise NotImplementedError

    def limits(self, t_vapour: float, tilt: float) -> dict[str, float]:
        raise NotImplementedError

    def out_of_range(self, t_vapour: float, tilt: float, heat: float) -> Iterator[str]:
        return suitability.of_temperature(self.fluid, t_vapour)

    def describe(self, sheet: Sheet, temperature: float) -> None:
        """Adds what only this kind has."""

    def envelope(
        self, temperatures: Sequence[float], tilts: Sequence[float]
    ) -> NDArray[np.float64]:
        """The least limit, with a row for each temperature."""
        return np.array([[min(self.limits(t, a).values()) for a in tilts] for t in temperatures])

    def at_heat(self, t_condenser: float, heat: float) -> Resistances:
        """The resistances while `heat` flows to a condenser wall at this temperature."""
        condenser = self.resistances(t_condenser, t_condenser, heat).condenser
        return self.resistances(t_condenser, t_condenser + heat * condenser, heat)

    def most_when_wet(self, t_condenser: float, heat: float) -> float:
        """The resistance against which a first point is judged to be dry."""
        return self.at_heat(t_condenser, heat).total

    def heat_between(self, t_evaporator: float, t_condenser: float) -> float:
        """The heat carried between two wall temperatures, if no limit is met."""
        heat = 0.0
        for _ in range(200):
            previous = heat
            heat = (t_evaporator - t_condenser) / self.at_heat(t_condenser, heat).total
            if math.isclose(heat, previous, rel_tol=1e-9):
                break
        return heat

    def truth(self, t_condenser: float, t_vapour: float, heat: float, tilt: float) -> Truth:
        parts = self.resistances(t_condenser, t_vapour, heat)
        return Truth(parts.total, parts.condenser, min(self.limits(t_vapour, tilt).values()))

    def remarks(self, estimates: Mapping[str, Estimate]) -> Iterator[str]:
        found = values(estimates)
        if found.get("heat", 0) > 0 and not math.isnan(t := working_temperature(found)):
            yield from self.out_of_range(t, found.get("tilt", math.nan), found["heat"])

    def predict(self, conditions: Conditions) -> Sheet:
        self._refuse_streams(conditions)
        t, tilt, power = conditions.temperature, conditions.tilt, conditions.power or 0.0
        parts, limits = self.resistances(t, t, power), self.limits(t, tilt)
        governing = min(limits, key=limits.__getitem__)
        first, last = self.inner_names
        names = ("evaporator_wall", first, "vapour", last, "condenser_wall")
        named = dict(zip(names, parts, strict=True))
        sheet = Sheet(
            f"{self.name} at {units.show(t, 'temperature')} and {units.show(tilt, 'angle')}"
        )
        sheet.record = {
            "resistance_K_per_W": parts.total,
            "resistances_K_per_W": named,
            "temperature_difference_K": None if conditions.power is None else power * parts.total,
            "limits_W": limits,
            "governing_limit": governing,
        }
        rows = [
            [n.replace("_", " "), f"{r:.4f}"] for n, r in {**named, "total": parts.total}.items()
        ]
        sheet.tables.append([["Resistance", "K/W"], *rows])
        rows = [
            [n + (" (governs)" if n == governing else ""), f"{q:.1f}"] for n, q in limits.items()
        ]
        sheet.tables.append([["Limit", "W"], *rows])
        self.describe(sheet, t)
        if power:
            sheet.findings.append(f"Te - Tc at {power:g} W: {power * parts.total:.3g} K")
        if power > limits[governing]:
            sheet.warnings.append(
                f"{power:g} W is above the {governing} limit of {limits[governing]:.3g} W, "
                "where this resistance no longer holds"
            )
        sheet.warnings += self.out_of_range(t, tilt, power or limits[governing])
        sheet.plots += self._envelope_plots(t, tilt)
        return sheet

    def _envelope_plots(self, t: float, tilt: float) -> list[Plot]:
        scale = np.linspace(self.fluid.coldest, self.fluid.hottest, 100).tolist()
        celsius, vapour = [value - units.ZERO_CELSIUS for value in scale], "Vapour temperature (°C)"
        at_tilt = [self.limits(value, tilt) for value in scale]
        each = [Curve(name, celsius, [q[name] or math.nan for q in at_tilt]) for name in at_tilt[0]]
        angles = (-30, -10, 0, 10, 30, 90)
        grid = self.envelope(scale, [math.radians(angle) for angle in angles])
        by_tilt = [
            Curve(f"{angle}°".replace("-", "−"), celsius, column.tolist())
            for angle, column in zip(angles, grid.T, strict=True)
            if column.any()
        ]
        degrees, step = np.linspace(-90, 90, 181), (scale[-1] - scale[0]) / 12
        near = [v for v in (t - step, t, t + step, t + 2 * step) if scale[0] <= v <= scale[-1]]
        by_temperature = [
            Curve(f"{value - units.ZERO_CELSIUS:.0f} °C", degrees.tolist(), row.tolist())
            for value, row in zip(
                near, self.envelope(near, np.radians(degrees).tolist()), strict=True
            )
        ]
        return [
            Plot(
                "limits",
                f"Each limit, at a tilt of {figure(math.degrees(tilt))}°.",
                [Subplot(vapour, "Heat (W)", each, log=True)],
            ),
            Plot(
                "envelope",
                "The operating envelope: the least limit, at several tilts.",
                [Subplot(vapour, "Most heat (W)", by_tilt)],
            ),
            Plot(
                "envelope-tilt",
                "The same against tilt, which is positive with the condenser on top.",
                [Subplot("Tilt (°)", "Most heat (W)", by_temperature)],
            ),
        ]
