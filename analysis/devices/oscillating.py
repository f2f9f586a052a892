"""The closed-end oscillating pipe: one capillary, bent to and fro between heater and cooler."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import fmean, linear_regression
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from analysis import units
from analysis.columns import Column
from analysis.devices.base import (
    Conditions,
    Truth,
    Tube,
    TubeSpecimen,
    values,
    working_temperature,
)
from analysis.errors import FieldError
from analysis.physics import oscillating, wickless
from analysis.physics.oscillating import CORRELATIONS
from analysis.schema import Length, Section, one_of
from analysis.sheet import Curve, Plot, Record, Sheet, Subplot, parity
from analysis.uncertainty import Estimate, weighted_sum

_FLUX, _PREDICTED = "flux_W_per_m2", "correlation_flux_W_per_m2"
_GROUPS = {"weber": "Weber", "froude": "Froude", "bond": "Bond", "prandtl": "Prandtl"}
_BAND, _NEAR_TILT = 0.3, 2.5
# The simulated pipe has the measured pipes' shape, and owes nothing to the correlations.
_SIMULATED_SHARES = ((-2, 0, 20, 45, 55, 70, 90), (0, 0.3, 0.62, 0.92, 1, 0.85, 0.7))
_SIMULATED_COEFFICIENT = 800.0  # W/(m²·K) of the evaporator's inner wall, at the best tilt


class OscillatingOptions(Section):
    area: Annotated[str, one_of(["inner_wall", "outer_wall", "bore"], "area")] = "inner_wall"


class OscillatingSpecimen(TubeSpecimen):
    needs = ("latent_heat", "cp_v", "k_v")
    total_length: Length
    model: OscillatingOptions = OscillatingOptions()

    def sizes(self) -> dict[str, tuple[float, str]]:
        """Areas and volumes are of all its tubes together."""
        tubes = self.total_length / self.lengths.total
        return {
            name: (size * (1.0 if kind == "length" else tubes), kind)
            for name, (size, kind) in super().sizes().items()
        } | {"total_length": (self.total_length, "length")}

    @model_validator(mode="after")
    def _has_a_turn(self) -> Self:
        if self.total_length < 2 * self.lengths.total:
            raise FieldError(
                "is too short for one turn; give the length of the whole capillary", "total_length"
            )
        return self

    def device(self, factor: float | None = None) -> "OscillatingPipe":
        return OscillatingPipe(self)


class OscillatingPipe(Tube):
    columns = (
        Column("flux", "q", "W/m2", 0),
        Column("correlation_flux", "Correlation", "W/m2", 0, is_measured=False),
        Column("conduction", "Wall", "W", 1, stem="wall_conduction"),
        Column("kutateladze", "Ku", decimals=5),
        *(Column(n, label, is_measured=n in ("weber", "froude")) for n, label in _GROUPS.items()),
    )
    pooled = (
        *(_FLUX, f"{_FLUX}_u95", _PREDICTED, "kutateladze", "correlation_group", "counts"),
        *("tilt_deg", *_GROUPS),
    )

    def __init__(self, specimen: OscillatingSpecimen) -> None:
        super().__init__(specimen)
        self.specimen, self.bore = specimen, 2 * self.r_inner
        self.tubes, heated = specimen.total_length / self.lengths.total, self.lengths.evaporator
        self.wall_conductance *= self.tubes
        self._inner_wall = self.tubes * math.pi * self.bore * heated
        self.area = {
            "inner_wall": self._inner_wall,
            "outer_wall": self._inner_wall * self.r_outer / self.r_inner,
            "bore": self.tubes * math.pi * self.r_inner**2,
        }[specimen.model.area]
        self._shape = (self.bore, specimen.total_length, heated, self.tubes)

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        lengths = self.lengths
        sections = (lengths.evaporator, lengths.adiabatic, lengths.condenser)
        if not (
            1.05e-3 <= self.bore <= 2.04e-3
            and all(0.0499 <= length <= 0.1501 for length in sections)
            and 10 <= self.specimen.total_length <= 20
        ):
            yield (
                "the correlations are for bores of 1.06 to 2.03 mm, sections of 50 to 150 mm and "
                "10 to 20 m in all; this pipe is outside that"
            )
        if self.fluid.name == "r404a":
            yield "for R404A the correlations give a half to a third of the measured flux, or less"

    def _out_of_range(self, temperature: float) -> Iterator[str]:
        if self.bore > oscillating.critical_diameter(self.fluid.at(temperature)):
            yield "the bore is above the fluid's critical diameter, so slugs may not form"
        if abs(temperature - units.ZERO_CELSIUS - 50) > 15:
            yield "the correlations are for 50 °C, and this is over 15 K from it"

    def derive(self, results: Mapping[str, float]) -> dict[str, float]:
        if "heat" not in results or "wall_difference" not in results:
            return {}
        heat, state = results["heat"], self.fluid.at(working_temperature(results))
        scale = wickless.kutateladze_flux(state)
        found = {
            "flux": heat / self.area,
            "conduction": self.wall_conductance * results["wall_difference"],
            "kutateladze": heat / self.area / scale,
            "weber": oscillating.weber(heat / self.tubes, self.bore, state),
            "froude": oscillating.froude(heat / self.tubes, self.bore, state),
            "bond": wickless.bond(self.bore, state),
            "prandtl": state.vapour_prandtl,
        }
        if (angle := _orientation(math.degrees(results.get("tilt", math.nan)))) is not None:
            found["correlation_flux"] = CORRELATIONS[angle].kutateladze(*self._shape, state) * scale
            found["group"] = CORRELATIONS[angle].group(*self._shape, state)
        return found

    def verdicts(self, estimates: Mapping[str, Estimate]) -> Record:
        group = estimates.get("group")
        return {"counts": _counts(estimates), "correlation_group": group and group.value}

    def remarks(self, estimates: Mapping[str, Estimate]) -> Iterator[str]:
        if _counts(estimates):
            yield from self._out_of_range(working_temperature(values(estimates)))
        elif "flux" in estimates:
            yield "Q is no more than wall conduction plus its error, so the point does not count"

    def predict(self, conditions: Conditions) -> Sheet:
        self._refuse_streams(conditions)
        state = self.fluid.at(conditions.temperature)
        sheet = Sheet(f"{self.name} at {units.show(conditions.temperature, 'temperature')}")
        for angle, correlation in CORRELATIONS.items():
            number = correlation.kutateladze(*self._shape, state)
            flux = number * wickless.kutateladze_flux(state)
            sheet.add(
                f"At {angle}°",
                (f"kutateladze_{angle}", "Kutateladze number", number),
                (f"flux_{angle}_W_per_m2", "flux, W/m²", flux),
                (
                    f"heat_{angle}_W",
                    f"heat on the {self.specimen.model.area.replace('_', ' ')}, W",
                    flux * self.area,
                ),
            )
        sheet.add(
            "Tube",
            ("tubes", "tubes in the evaporator", self.tubes),
            (
                "critical_diameter_mm",
                "critical diameter, mm",
                1000 * oscillating.critical_diameter(state),
            ),
            ("bond", "Bond number", wickless.bond(self.bore, state)),
            ("prandtl", "Prandtl number of the vapour", state.vapour_prandtl),
            ("wall_conductance_W_per_K", "wall conductance, W/K", self.wall_conductance),
        )
        sheet.warnings += self._out_of_range(conditions.temperature)
        if conditions.power:
            sheet.warnings.append("--power plays no part in these correlations")
        if _orientation(math.degrees(conditions.tilt)) is None:
            sheet.warnings.append("there are correlations for 0° and 90° only")
        return sheet

    @classmethod
    def assess(cls, points: Sequence[Record]) -> Sheet:
        sheet, counted = Sheet(), [point for point in points if point["counts"]]
        compared = [point for point in counted if point[_PREDICTED]]
        sheet.record = {"counted": len(counted), "compared": len(compared), "refit": []}
        sheet.findings.append(
            f"{len(counted)} of {len(points)} steady points carry more than the wall."
        )
        if tilted := [p for p in points if p[_FLUX] is not None and p["tilt_deg"] is not None]:
            tilts = [point["tilt_deg"] for point in tilted]
            panel = Subplot("Tilt (°)", "q (W/m²)", _by_specimen(tilted, "tilt_deg"))
            if max(tilts) - min(tilts) > _NEAR_TILT:
                sheet.plots.append(Plot("flux", "Heat flux against tilt.", [panel]))
        if compared:
            _compare(sheet, compared)
        if counted:
            panels = [
                Subplot(label, "q (W/m²)", _by_specimen(counted, key))
                for key, label in _GROUPS.items()
            ]
            sheet.plots.append(Plot("groups", "Flux against the dimensionless groups.", panels))
        return sheet

    def truth(self, t_condenser: float, t_vapour: float, heat: float, tilt: float) -> Truth:
        working = _SIMULATED_COEFFICIENT * self._inner_wall * _simulated_share(tilt)
        resistance = 1 / (self.wall_conductance + working)
        return Truth(resistance, resistance / 2, math.inf)

    def pulse(self, time: float, tilt: float) -> float:
        swing = 0.1 * math.sin(time / 2.1) + 0.06 * math.sin(time / 4.7)
        return 1 + swing if math.sin(tilt) > -0.03 else 1.0


def _elevation(tilt: float) -> float:
    """The elevation, in degrees from -90 to 90: a pipe at 100° stands as one at 80° does."""
    return math.degrees(math.asin(math.sin(tilt)))


def _simulated_share(tilt: float) -> float:
    return float(np.interp(_elevation(tilt), *_SIMULATED_SHARES))


def _orientation(degrees: float) -> int | None:
    folded = _elevation(math.radians(degrees))
    return next((angle for angle in CORRELATIONS if abs(folded - angle) <= _NEAR_TILT), None)


def _counts(estimates: Mapping[str, Estimate]) -> bool:
    if "conduction" not in estimates:
        return False
    excess = weighted_sum([(1, estimates["heat"]), (-1, estimates["conduction"])])
    return excess.value > (excess.u95 or 0.0)


def _scatter(label: str, points: Sequence[Record], x: str) -> Curve:
    errors = [point[f"{_FLUX}_u95"] or 0.0 for point in points]
    return Curve(label, [p[x] for p in points], [p[_FLUX] for p in points], "points", errors)


def _by_specimen(points: Sequence[Record], x: str) -> list[Curve]:
    """Those that do not count are one more series."""
    groups: dict[str, list[Record]] = {}
    are_several = len({point["specimen"] for point in points}) > 1
    for point in sorted(points, key=lambda point: not point["counts"]):
        name = point["specimen"] if are_several else "counts" if x == "tilt_deg" else ""
        groups.setdefault(name if point["counts"] else "wall conduction only", []).append(point)
    return [_scatter(label, own, x) for label, own in groups.items()]


def _within(measured: Sequence[float], predicted: Sequence[float]) -> float:
    return fmean(abs(p / m - 1) <= _BAND for m, p in zip(measured, predicted, strict=True))


def _compare(sheet: Sheet, compared: Sequence[Record]) -> None:
    """The exponent is refitted only where X spans a decade; else a alone."""
    share = _within([p[_FLUX] for p in compared], [p[_PREDICTED] for p in compared])
    sheet.record["within_30_percent"] = share
    sheet.findings.append(
        f"At 0° and 90°, {round(share * len(compared))} of {len(compared)} points "
        f"({100 * share:.0f} %) are within ±30 % of the correlations."
    )
    curves = []
    for angle, published in CORRELATIONS.items():
        if not (points := [p for p in compared if _orientation(p["tilt_deg"]) == angle]):
            continue
        x, y = ([math.log(p[key]) for p in points] for key in ("correlation_group", "kutateladze"))
        is_wide = len(points) > 2 and max(x) - min(x) > math.log(10)
        n = linear_regression(x, y).slope if is_wide else published.n
        a, measured = math.exp(fmean(y) - n * fmean(x)), [p[_FLUX] for p in points]
        refitted = [p[_FLUX] / p["kutateladze"] * a * p["correlation_group"] ** n for p in points]
        sheet.record["refit"].append(
            {"tilt_deg": angle, "a": a, "n": n, "n_is_fitted": is_wide, "points": len(points)}
            | {"within_30_percent": _within(measured, refitted)}
        )
        sheet.findings.append(
            f"Refitted at {angle}° to {len(points)} point{'s' if points[1:] else ''}: Ku = "
            f"{a:.3g}·X^{n:.4g}"
            + ("." if is_wide else ", with the published exponent, since X varies too little.")
        )
        curves.append(
            Curve(f"{angle}°, published", measured, [p[_PREDICTED] for p in points], "points")
        )
        if len(points) > 1:
            curves.append(Curve(f"{angle}°, refitted", measured, refitted, "points"))
    sheet.plots.append(
        Plot("parity", "The correlations against measurement.", [parity("q (W/m²)", curves, _BAND)])
    )
