"""The analysis of whole runs: every point reduced, set against the model, and fitted."""

import math
from contextlib import suppress
from dataclasses import dataclass, field

from analysis.devices.base import Device, Specimen
from analysis.devices.geometry import Bare
from analysis.devices.insulation import Insulation
from analysis.devices.pipe import Pipe
from analysis.properties.fluids import OutOfRangeError
from analysis.results import cautions
from analysis.results.brackets import Bracket, brackets
from analysis.results.fit import Fit, fit_wick_factor
from analysis.results.hysteresis import Loop, loops
from analysis.results.own import Formulas
from analysis.results.point import PointResult, Prediction
from analysis.results.reduction import reduce_point
from analysis.run import RunData


@dataclass
class Results:
    run: RunData
    specimen: Specimen | None
    device: Device | None
    points: list[PointResult]
    fit: Fit | None
    warnings: list[str]
    insulation: Insulation | None = None
    formulas: Formulas = field(default_factory=Formulas)

    @property
    def pipe(self) -> Pipe | None:
        """The device, if its model is one of resistances and limits."""
        return self.device if isinstance(self.device, Pipe) else None

    @property
    def simulated(self) -> bool:
        return self.run.header.simulated

    @property
    def steady(self) -> list[PointResult]:
        return [result for result in self.points if result.point.status == "steady"]

    @property
    def loops(self) -> list[Loop]:
        return loops(self.points)

    @property
    def brackets(self) -> list[Bracket]:
        return brackets(self.points)

    @property
    def leave_one_out_error(self) -> float | None:
        """The RMS relative error of each point's Q, as predicted from all the other points."""
        errors = [p.left_out.heat / p.value("heat") - 1 for p in self.points if p.left_out]
        return math.sqrt(sum(e**2 for e in errors) / len(errors)) if errors else None


def analyze(
    run: RunData,
    specimen: Specimen | None,
    insulation: Insulation | None = None,
    formulas: Formulas | None = None,
) -> Results:
    formulas = formulas or Formulas()
    device = specimen.device() if specimen else None
    points: list[PointResult] = []
    notes = cautions.Notes()
    for number, point in enumerate(run.points, start=1):
        reduced = reduce_point(run, point, device, insulation, formulas)
        result = PointResult(number, run, point, reduced.estimates, reduced.channels)
        points.append(result)
        notes.add(number, *reduced.warnings)
        if isinstance(device, Pipe):
            notes.add(number, *_compare(result, device))
        if device and point.status in ("steady", "unsettled"):
            with suppress(OutOfRangeError):  # said already
                notes.add(number, *device.remarks(result.estimates))
        notes.add(number, *cautions.of_point(point, result.estimates, result.limits))
    suspects = _outliers(points) if isinstance(device, Pipe | Bare | None) else set()
    for number in sorted(suspects):
        notes.add(
            number, "R is over three times another point's, so the wick may be dry; not fitted"
        )
    sound = [result for result in points if result.number not in suspects]
    fit = _fit(sound, specimen, notes) if specimen else None
    warnings = [*cautions.of_run(run, device, insulation, formulas), *notes.lines()]
    return Results(run, specimen, device, points, fit, warnings, insulation, formulas)


def _outliers(points: list[PointResult]) -> set[int]:
    """R usually falls with power, so one far above that of a lower power suggests dry-out."""
    steady = [p for p in points if p.point.status == "steady" and p.value("resistance") > 0]
    least, found = math.inf, set()
    for result in sorted(steady, key=lambda p: (round(p.power, 1), p.value("resistance"))):
        resistance = result.estimates["resistance"]
        if resistance.value - (resistance.u95 or 0.0) > 3 * least:
            found.add(result.number)
        least = min(least, resistance.value + (resistance.u95 or 0.0))
    return found


def _compare(result: PointResult, pipe: Pipe) -> list[str]:
    """Adds the model's figures to a point; returns the reason if it cannot."""
    try:
        has_tilt = any(channel.role == "tilt" for channel in result.run.header.channels)
        tilt = result.tilt if has_tilt else 0.0
        if not math.isnan(result.vapour_temperature + tilt):
            result.limits = pipe.limits(result.vapour_temperature, tilt)
        result.model = _predict(result, pipe)
    except OutOfRangeError:
        return [f"no model figures, since {pipe.fluid.name} has no liquid at these temperatures"]
    return []


def _predict(result: PointResult, pipe: Device) -> Prediction | None:
    if not (isinstance(pipe, Pipe) and result.value("resistance") > 0):
        return None
    heat, condenser = result.value("heat"), result.value("condenser")
    resistance = pipe.at_heat(condenser, heat).total
    carried = pipe.heat_between(result.value("evaporator"), condenser)
    return Prediction(carried, condenser + heat * resistance, resistance)


def _fit(points: list[PointResult], specimen: Specimen, notes: cautions.Notes) -> Fit | None:
    used = []
    for result in points:
        if result.point.status != "steady" or not result.model:
            continue
        if result.value("wick_factor") > 0:
            used.append(result)
        else:
            notes.add(result.number, "R is below that of the bare wall; left out of the fit")
    if not used:
        return None
    fit = fit_wick_factor([result.estimates["wick_factor"] for result in used])
    for i, result in enumerate(used):
        try:
            result.fitted = _predict(result, specimen.device(fit.wick_factor.value))
            if fit.left_out:
                result.left_out = _predict(result, specimen.device(fit.left_out[i]))
        except OutOfRangeError:
            notes.add(result.number, "the fitted model leaves the fluid's range of temperature")
    return fit
