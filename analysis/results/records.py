"""Results as plain records, in the units that the keys name. These keys are a contract."""

import math
import re

from analysis import units
from analysis.devices.base import Column
from analysis.results import losses, own, walls
from analysis.results.brackets import Bracket, set_power
from analysis.results.every_channel import channels_in
from analysis.results.holds import hold_record, holds
from analysis.results.hysteresis import HysteresisLoop
from analysis.results.point import PointResult, Prediction
from analysis.results.whole_run import Results
from analysis.run import COLUMN, PLACE_LABELS, Point
from analysis.sheet import Record, Sheet
from analysis.uncertainty import Estimate, weighted_sum

# estimate -> key, what to subtract
_COLUMNS = {
    "heat": ("heat_W", 0.0),
    "efficiency": ("efficiency", 0.0),
    "evaporator": ("evaporator_degC", units.ZERO_CELSIUS),
    "adiabatic": ("adiabatic_degC", units.ZERO_CELSIUS),
    "condenser": ("condenser_degC", units.ZERO_CELSIUS),
    "coolant_rise": ("coolant_rise_K", 0.0),
    "mass_flow": ("coolant_flow_kg_per_s", 0.0),
    "resistance": ("resistance_K_per_W", 0.0),
    "evaporator_resistance": ("evaporator_resistance_K_per_W", 0.0),
    "condenser_resistance": ("condenser_resistance_K_per_W", 0.0),
    "coefficient": ("U_W_per_m2K", 0.0),
}


_LOSSES = {
    "loss": Column("loss_W", "Loss, W", 2),
    "predicted_loss": Column("predicted_loss_W", "Predicted loss, W", 2, False),
}


_HEATING = {
    "heat_in": Column("heat_in_W", "Q in, W", 1),
    "balance": Column("balance", "Q/Q in", 3),
}
RANGE = "resistance_range_K_per_W"
NESTED = ("budget", "results", "channels", "labels", RANGE)


def in_unit(name: str, unit: str) -> str:
    spelled = re.sub(
        r"[^\w]", "", unit.replace("/", "_per_").replace("%", "percent").replace("°", "deg")
    )
    return name if unit == "1" else f"{name}_{spelled}"


def column_name(name: str, kind: str) -> str:
    """
    >>> column_name("flow", "mass flow")
    'flow_g_per_s'
    """
    return in_unit(name, units.display_unit(kind))


def degrees(tilt: float) -> float:
    """An angle in degrees, rounded so that a stage's last microstep splits no group of points."""
    return round(math.degrees(tilt), 3) + 0.0


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def measured(key: str, estimate: Estimate | None, zero: float = 0.0) -> Record:
    return {key: estimate and estimate.value - zero, f"{key}_u95": estimate and estimate.u95}


def _predicted(prefix: str, prediction: Prediction | None) -> Record:
    return {
        f"{prefix}_heat_W": prediction and prediction.heat,
        f"{prefix}_evaporator_degC": prediction and prediction.evaporator - units.ZERO_CELSIUS,
        f"{prefix}_resistance_K_per_W": prediction and prediction.resistance,
    }


def further_columns(results: Results) -> dict[str, Column]:
    """The columns of the device and of the insulation, by the name of their estimate."""
    return {
        **(results.device.columns if results.device else {}),
        **(_LOSSES if results.insulation else {}),
        **(_HEATING if any(c.role == "heating_in" for c in results.run.header.channels) else {}),
    }


def swept_controls(results: Results, always: tuple[str, ...] = ()) -> list[str]:
    """The controls whose setpoint differs between points, besides power and tilt."""
    return [
        name
        for name in results.run.header.controls
        if name not in ("power", "tilt")
        if name in always or len({p.point.setpoints.get(name) for p in results.points}) > 1
    ]


def own_results(result: PointResult, results: Results) -> Record:
    found: Record = {}
    for name, wanted in results.formulas.results.items():
        estimate = result.estimates.get(own.RESULT + name)
        found[name] = {
            "value": estimate and (estimate.value - wanted.zero) / wanted.size,
            "u95": estimate and estimate.u95 and estimate.u95 / wanted.size,
            "unit": wanted.unit,
        }
    return found


def flat(record: Record) -> Record:
    """A record as one row, with a column for each of the lab's own results, and for each channel's
    mean and sd."""
    cells = {key: value for key, value in record.items() if key not in NESTED}
    least, greatest = record.get(RANGE) or (None, None)
    cells |= {"resistance_least_K_per_W": least, "resistance_greatest_K_per_W": greatest}
    cells |= {
        key: value for key, value in record.get("labels", {}).items() if cells.get(key) is None
    }
    for name, result in record.get("results", {}).items():
        key = in_unit(name, result["unit"])
        key = f"result_{key}" if key in cells else key
        cells |= {key: result["value"], f"{key}_u95": result["u95"]}
    for name, channel in record.get("channels", {}).items():
        cells |= {
            in_unit(f"{part}_{name}", channel["unit"]): channel[part] for part in ("mean", "sd")
        }
        cells |= {f"dominant_{name}_Hz": channel["dominant_Hz"]} if "dominant_Hz" in channel else {}
    return cells


def point_record(result: PointResult, results: Results) -> Record:
    point, run, estimates = result.point, result.run, result.estimates
    tilt_u95 = estimates["tilt"].u95 if "tilt" in estimates else None
    record: Record = {
        "point": result.number,
        "status": point.status,
        "tilt_deg": _finite(degrees(result.tilt)),
        "tilt_deg_u95": tilt_u95 and math.degrees(tilt_u95),
        **measured("power_W", estimates.get("heater_power")),
    }
    record["power_W"] = _finite(result.power)
    record |= {key: point.labels[key] for key in PLACE_LABELS if key in point.labels}
    for name, (key, zero) in _COLUMNS.items():
        record |= measured(key, estimates.get(name), zero)
    record[RANGE] = walls.resistance_range(result)
    record |= {f"{role}_spread_K": walls.spread(result, role) for role in walls.SECTIONS}
    for name, column in further_columns(results).items():
        record |= measured(
            column.key,
            estimates.get(name),
            units.ZERO_CELSIUS if column.key.endswith("_degC") else 0,
        )
        if not column.is_measured:
            del record[f"{column.key}_u95"]
    record |= results.device.verdicts(estimates) if results.device else {}
    if pipe := results.pipe:
        record |= _predicted("model", result.model)
        record[f"{pipe.main_limit}_limit_W"] = result.limits.get(pipe.main_limit)
        record |= measured("wick_factor", estimates.get("wick_factor"))
        record |= _predicted("fitted", result.fitted) | _predicted("left_out", result.left_out)
    for control, value in point.setpoints.items():
        kind = run.header.controls[control]
        record[column_name(f"set_{control}", kind)] = round(units.to_display(value, kind), 9)
    start, end = point.window if point.window and run.is_time_series else (None, None)
    return record | {
        "window_start_s": start,
        "window_end_s": end,
        "accepted_by_hand": point.is_accepted_by_hand,
        "boosted": point.was_boosted,
        "reason": point.reason,
        "file": run.source,
        "simulated": run.header.simulated,
        **({"labels": labels} if (labels := _own_labels(point)) else {}),
        **({"results": own_results(result, results)} if results.formulas.results else {}),
    }


def _own_labels(point: Point) -> Record:
    return {k.removeprefix(COLUMN): v for k, v in point.labels.items() if k.startswith(COLUMN)}


def point_records(results: Results) -> list[Record]:
    return [point_record(result, results) for result in results.points]


def full_records(results: Results) -> list[Record]:
    """The points' records, with every channel too."""
    return [
        point_record(result, results) | {"channels": channels_in(results.run, result.point.window)}
        for result in results.points
    ]


def sheets(results: Results) -> dict[str, Sheet]:
    """What the device and the insulation make of the steady points, by their key in the JSON."""
    found = {}
    if results.device:
        found["device"] = results.device.assess([point_record(p, results) for p in results.steady])
    if results.insulation:
        found["loss"] = losses.assess(results.insulation, results.steady)
    return found


def bracket_record(bracket: Bracket, results: Results) -> Record:
    passed = bracket.passed
    heat = passed.estimates.get("heat") if passed else None
    length = results.pipe.lengths.effective if results.pipe else None
    predicted = (passed or bracket.failed or results.points[0]).limits
    return {
        "tilt_deg": _finite(degrees(bracket.tilt)),
        "passed_W": passed and set_power(passed),
        "failed_W": bracket.failed and set_power(bracket.failed),
        **measured("heat_W", heat),
        **measured("transport_W_m", weighted_sum([(length, heat)]) if heat and length else None),
        "predicted_W": min(predicted.values(), default=None),
    }


def loop_record(loop: HysteresisLoop) -> Record:
    scale, unit = units.display_scale(loop.kind), units.display_unit(loop.kind)

    def shown(value: float | None) -> float | None:
        return None if value is None else round(units.to_display(value, loop.kind), 9)

    pairs = [
        {
            "cycle": pair.cycle,
            "value": shown(pair.value),
            "up": pair.up.point.status,
            "down": pair.down.point.status,
            **measured("gap_K_per_W", pair.gap),
            "significant": pair.is_significant,
        }
        for pair in loop.pairs
    ]
    area = loop.area
    return {
        "control": loop.control,
        "unit": unit,
        "significant": loop.is_significant,
        "pairs": pairs,
        **measured("area", area and weighted_sum([(1 / scale.size, area)])),
        "repeatability_K_per_W": loop.repeatability,
        "dries_out_at": shown(loop.first_change(to_dry=True)),
        "rewets_at": shown(loop.first_change(to_dry=False)),
    }


def as_json(results: Results) -> Record:
    points = full_records(results)
    for record, result in zip(points, results.points, strict=True):
        record["budget"] = {
            _COLUMNS[name][0]: result.estimates[name].budget()
            for name in ("heat", "efficiency", "resistance")
            if name in result.estimates
        }
    fit = measured("wick_factor", results.fit.wick_factor if results.fit else None)
    fit["leave_one_out_error"] = results.leave_one_out_error
    fit["points"] = results.fit.count if results.fit else 0
    fit |= results.effects.record() if results.effects else {}
    found: Record = {
        "limits": [bracket_record(bracket, results) for bracket in results.brackets],
        "hysteresis": [loop_record(loop) for loop in results.loops],
        "holds": [hold_record(hold) for hold in holds(results.run)],
        **{key: sheet.record for key, sheet in sheets(results).items()},
    }
    return {
        "points": points,
        "fit": fit,
        **{key: records for key, records in found.items() if records},
        "warnings": results.warnings,
        "simulated": results.simulated,
    }
