"""The analysis of whole runs: every point reduced, set against the model, and fitted."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from analysis.devices.base import Device, Specimen
from analysis.devices.effects import Effects, exposure
from analysis.devices.geometry import Bare
from analysis.devices.heat_pipe import HeatPipe, HeatPipeSpecimen
from analysis.devices.insulation import Insulation
from analysis.devices.pipe import Pipe
from analysis.properties.fluids import OutOfRangeError
from analysis.results import cautions, walls
from analysis.results.brackets import Bracket, brackets
from analysis.results.effects_fit import EffectsFit, Observation, fit_effects, fit_warnings, trends
from analysis.results.fit import Fit, fit_wick_factor
from analysis.results.hysteresis import HysteresisLoop, loops
from analysis.results.judgement import Judgement
from analysis.results.own import Formulas
from analysis.results.point import PointResult, Prediction
from analysis.results.reduction import reduce_point
from analysis.results.repeats import recheck_warnings
from analysis.run import RunData
from analysis.sheet import Sheet

_AS_SET = 0.05  # of the setpoint; a power that is further off was decided by a thermostat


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
    observations: list[Observation] = field(default_factory=list)
    """A wicked pipe's points that were fitted."""
    effects: EffectsFit | None = None
    notes: cautions.Notes = field(default_factory=cautions.Notes)
    unwanted: list[PointResult] = field(default_factory=list)
    """The points that a filter has left out."""
    judgement: Judgement | None = None
    job: Sheet | None = None
    """What a commissioning or a calibration has found. Its record joins the JSON."""

    @property
    def pipe(self) -> Pipe | None:
        """The device, if its model is one of resistances and limits."""
        return self.device if isinstance(self.device, Pipe) else None

    @property
    def specimen_name(self) -> str:
        """Logs that share a map, and have only their files' names, are of one pipe."""
        header = self.run.header
        if self.specimen or "specimen" in header.tags:
            return self.specimen.name if self.specimen else header.tags["specimen"]
        is_unnamed = header.name in (PurePath(source).stem for source in header.sources)
        is_mapped = is_unnamed and "map" in header.configs
        return header.configs["map"].file_name if is_mapped else header.name

    @property
    def is_set_by_power(self) -> bool:
        """Under a thermostat the set power is only a cap."""
        return "temperature" not in self.run.header.controls.values() or all(
            math.isclose(p.power, p.point.setpoints["power"], rel_tol=_AS_SET)
            for p in self.steady
            if "power" in p.point.setpoints
        )

    @property
    def simulated(self) -> bool:
        return self.run.header.simulated

    @property
    def steady(self) -> list[PointResult]:
        return [result for result in self.points if result.point.status == "steady"]

    @property
    def loops(self) -> list[HysteresisLoop]:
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
    numbers: Iterable[int] | None = None,
    is_wanted: Callable[[PointResult, Results], bool] | None = None,
) -> Results:
    """Only the points of these `numbers` that are wanted are kept and fitted."""
    formulas = formulas or Formulas()
    device, notes = specimen.device() if specimen else None, cautions.Notes()
    points: list[PointResult] = []
    results = Results(run, specimen, device, points, None, [], insulation, formulas, notes=notes)
    for number in range(1, len(run.points) + 1) if numbers is None else numbers:
        result, remarks = _reduced(results, number)
        if is_wanted is None or is_wanted(result, results):
            points.append(result)
            notes.add(number, *remarks)
        else:
            results.unwanted.append(result)
    suspects = _outliers(points) if isinstance(device, Pipe | Bare | None) else set()
    if "dry_out" in (named_effects(specimen) or ()):
        suspects = set()
    for number in sorted(suspects):
        notes.add(
            number, "R is over three times another point's, so the wick may be dry; not fitted"
        )
    sound = [result for result in points if result.number not in suspects]
    if results.pipe and specimen and specimen.fill and not specimen.charge:
        misfits = ["the tube is empty, so the model's figures mean nothing, and it is not fitted"]
    else:
        misfits = _fit(results, sound, specimen, notes) if specimen else []
    warnings = (*cautions.of_run(run, device, insulation, formulas), *notes.lines(), *misfits)
    warnings += tuple(recheck_warnings(points))
    results.warnings = list(dict.fromkeys(warnings))
    return results


def _reduced(results: Results, number: int) -> tuple[PointResult, list[str]]:
    """A point's results, and the remarks on them. One that is dropped keeps its values."""
    run, device, point = results.run, results.device, results.run.points[number - 1]
    reduced = reduce_point(run, point, device, results.insulation, results.formulas)
    result = PointResult(number, run, point, reduced.estimates, reduced.channels)
    remarks = reduced.warnings + (_compare(result, device) if isinstance(device, Pipe) else [])
    if number in run.dropped:
        result.point = replace(point, status="excluded", reason=run.dropped[number])
        return result, []
    if device and point.status in ("steady", "unsettled"):
        with suppress(OutOfRangeError):  # said already
            remarks += device.remarks(result.estimates)
    remarks += walls.warnings(result)
    return result, [*remarks, *cautions.of_point(point, result.estimates, result.limits)]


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


def named_effects(specimen: Specimen | None) -> list[str] | None:
    return specimen.model.effects if isinstance(specimen, HeatPipeSpecimen) else []


def _fit(
    results: Results, points: list[PointResult], specimen: Specimen, notes: cautions.Notes
) -> list[str]:
    """Adds the fit to the results, and returns the signs that the model is wrong."""
    used = []
    for result in points:
        if result.point.status != "steady" or not result.model:
            continue
        if result.value("wick_factor") > 0:
            used.append(result)
        else:
            notes.add(result.number, "R is below that of the bare wall; left out of the fit")
    if not (used and results.pipe):
        return []
    if isinstance(results.pipe, HeatPipe):
        results.observations = [_observed(result, results.pipe) for result in used]
        results.effects = fit_effects(results.observations, named_effects(specimen))
    found = results.effects
    fit = results.fit = (
        found.fit if found else fit_wick_factor([r.estimates["wick_factor"] for r in used])
    )

    def predict(i: int, factor: float, effects: Effects | None) -> Prediction | None:
        if not (effects and any(effects)):
            return _predict(used[i], specimen.device(factor))
        point = results.observations[i]
        resistance = point.resistance_with(factor, effects)
        evaporator = used[i].value("condenser") + point.heat * resistance
        return Prediction(point.heat * point.share_carried(factor, effects), evaporator, resistance)

    for i, result in enumerate(used):
        try:
            result.fitted = predict(i, fit.wick_factor.value, found.effects if found else None)
            if fit.left_out:
                result.left_out = predict(i, fit.left_out[i], found.others[i] if found else None)
        except OutOfRangeError:
            notes.add(result.number, "the fitted model leaves the fluid's range of temperature")
    fitted = [result.fitted.resistance for result in used if result.fitted]
    drifts = (
        trends(results.observations, fitted) if len(fitted) == len(results.observations) else []
    )
    signs = cautions.of_fit(results.pipe.factor_name, fit.wick_factor.value, drifts)
    return signs + fit_warnings(results.observations, named_effects(specimen) or (), found)


def _observed(result: PointResult, pipe: Pipe) -> Observation:
    heat, tilt = result.value("heat"), 0.0 if math.isnan(result.tilt) else result.tilt
    at = exposure(pipe, result.value("condenser"), heat, tilt, walls.sink(result))
    return Observation(at, result.estimates["wick_factor"], result.value("resistance"), tilt, heat)
