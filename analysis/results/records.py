"""Results as plain records, in the units that the keys name. These keys are a contract."""

import math
from dataclasses import replace

from analysis import tags, units
from analysis.columns import Column, column_name, in_unit
from analysis.results import built_in, losses, own, walls
from analysis.results.brackets import Bracket, set_power
from analysis.results.every_channel import channels_in
from analysis.results.holds import hold_record, holds
from analysis.results.hysteresis import HysteresisLoop
from analysis.results.point import PointResult, Prediction
from analysis.results.whole_run import Results
from analysis.run import COLUMN, PLACE_LABELS, Point
from analysis.sheet import Record, Sheet
from analysis.uncertainty import Estimate, weighted_sum

RANGE = "resistance_range_K_per_W"
NESTED = ("budget", "results", "channels", "labels", "tags", RANGE)
_BUDGETED = (built_in.HEAT, built_in.EFFICIENCY, built_in.RESISTANCE)


def degrees(tilt: float) -> float:
    """An angle in degrees, rounded so that a stage's last microstep splits no group of points."""
    return round(math.degrees(tilt), 3) + 0.0


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def measured(key: str, estimate: Estimate | None) -> Record:
    return {key: estimate and estimate.value, f"{key}_u95": estimate and estimate.u95}


def _cells(column: Column, estimate: Estimate | None) -> Record:
    _, size, zero = column.scale
    interval = {f"{column.key}_u95": estimate and estimate.u95 and estimate.u95 / size}
    value = {column.key: estimate and (estimate.value - zero) / size}
    return value | interval if column.is_measured else value


def _predicted(prefix: str, prediction: Prediction | None) -> Record:
    return {
        f"{prefix}_heat_W": prediction and prediction.heat,
        f"{prefix}_evaporator_degC": prediction and prediction.evaporator - units.ZERO_CELSIUS,
        f"{prefix}_resistance_K_per_W": prediction and prediction.resistance,
    }


def further_columns(results: Results) -> list[Column]:
    """Those that only this run's device, insulation or source of heat has."""
    has_stream = any(channel.role == "heating_in" for channel in results.run.header.channels)
    return [
        *(results.device.columns if results.device else ()),
        *(built_in.OF_INSULATION if results.insulation else ()),
        *(built_in.OF_A_HOT_STREAM if has_stream else ()),
    ]


def own_columns(record: Record) -> list[Column]:
    """The lab's own results in this record. None takes the key of another column."""
    found = []
    for name, result in record.get("results", {}).items():
        column = Column(name, name, result["unit"], None)
        is_taken = column.key in record.keys() - NESTED or column.key in record.get("labels", ())
        found.append(replace(column, stem=f"result_{name}") if is_taken else column)
    return found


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
    for column in own_columns(record):
        result = record["results"][column.name]
        cells |= {column.key: result["value"], f"{column.key}_u95": result["u95"]}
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
    for column in built_in.COMMON:
        record |= _cells(column, estimates.get(column.name))
    record[RANGE] = walls.resistance_range(result)
    record |= {f"{role}_spread_K": walls.spread(result, role) for role in walls.SECTIONS}
    for column in further_columns(results):
        record |= _cells(column, estimates.get(column.name))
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
    record |= {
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
    return _described(record, results, point)


def of_the_specimen(results: Results) -> Record:
    """What the run is of. A tag stands in for a specimen's file."""
    specimen, given = results.specimen, results.run.header.tags
    fill = (specimen and specimen.fill) or next(filter(None, map(given.get, tags.FILLS)), None)
    return {
        "specimen": results.specimen_name,
        "fluid": (specimen and specimen.fluid) or given.get("fluid"),
        "charge_g": specimen and specimen.charge and round(1000 * specimen.charge, 9),
        "fill": given.get("fill") or fill,
    }


def sizes_of(results: Results) -> Record:
    sizes = results.specimen.sizes() if results.specimen else {}
    return {
        column_name(name, kind): float(f"{units.to_display(size, kind):.9g}")
        for name, (size, kind) in sizes.items()
    }


def _described(record: Record, results: Results, point: Point) -> Record:
    """Adds the specimen, the start and the tags. They give way to the lab's results and labels."""
    header, labels = results.run.header, record.get("labels", {})
    own_keys = {column.key for column in own_columns(record)}
    given = tags.given(tags.merged(header.tags, point.tags))
    facts = of_the_specimen(results) | sizes_of(results)
    facts |= tags.cells("fill", facts["fill"]) if facts["fill"] else {}
    facts |= {
        "protocol": header.name,
        "started": given.get(tags.STARTED, header.started_utc) or None,
    }
    record |= {k: labels.get(k, v) for k, v in facts.items() if k not in own_keys}
    taken = {*record, *NESTED, *own_keys}
    for name, text in given.items():
        if name not in (*tags.OF_THE_SPECIMEN, tags.STARTED):
            is_free = taken.isdisjoint(tags.cells(name, text)) and not name.startswith("set_")
            record |= tags.cells(name if is_free else f"tag_{name}", text)
    return record | {"tags": tags.listed(given)}


def _own_labels(point: Point) -> Record:
    return {k.removeprefix(COLUMN): v for k, v in point.labels.items() if k.startswith(COLUMN)}


def point_records(results: Results) -> list[Record]:
    return [point_record(result, results) for result in results.points]


def full_record(result: PointResult, results: Results) -> Record:
    """With every channel too."""
    return point_record(result, results) | {
        "channels": channels_in(results.run, result.point.window)
    }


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


def json_records(results: Results) -> list[Record]:
    """The points' full records, with their budgets."""
    points = [full_record(result, results) for result in results.points]
    for record, result in zip(points, results.points, strict=True):
        known = (column for column in _BUDGETED if column.name in result.estimates)
        record["budget"] = {c.key: result.estimates[c.name].budget() for c in known}
    return points


def fit_record(results: Results) -> Record:
    fit = measured("wick_factor", results.fit.wick_factor if results.fit else None)
    fit["leave_one_out_error"] = results.leave_one_out_error
    fit["points"] = results.fit.count if results.fit else 0
    return fit | (results.effects.record() if results.effects else {})


def findings_of(results: Results) -> dict[str, list[Record]]:
    """What a run has besides its points, by its key in the JSON."""
    notes = (event for event in results.run.events if event.kind == "note")
    return {
        "limits": [bracket_record(bracket, results) for bracket in results.brackets],
        "hysteresis": [loop_record(loop) for loop in results.loops],
        "holds": [hold_record(hold) for hold in holds(results.run)],
        "notes": [{"time_s": event.time, "text": event.text} for event in notes],
        "amendments": [amendment._asdict() for amendment in results.run.amendments],
    }
