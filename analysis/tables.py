"""Results as plain records, in the units that the keys name. These keys are a contract."""

import csv
import io
import math
from collections.abc import Sequence
from typing import Any

from analysis import units
from analysis.results import PointResult, Prediction, Results
from analysis.uncertainty import Estimate

Record = dict[str, Any]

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


def column_name(name: str, kind: str) -> str:
    """
    >>> column_name("flow", "mass flow")
    'flow_g_per_s'
    """
    return f"{name}_{units.display_unit(kind).replace('/', '_per_')}"


def degrees(tilt: float) -> float:
    """To a thousandth, so that a stage's last microstep does not split a group of points."""
    return round(math.degrees(tilt), 3) + 0.0


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _measured(key: str, estimate: Estimate | None, zero: float = 0.0) -> Record:
    return {key: estimate and estimate.value - zero, f"{key}_u95": estimate and estimate.u95}


def _predicted(prefix: str, prediction: Prediction | None) -> Record:
    return {
        f"{prefix}_heat_W": prediction and prediction.heat,
        f"{prefix}_evaporator_degC": prediction and prediction.evaporator - units.ZERO_CELSIUS,
        f"{prefix}_resistance_K_per_W": prediction and prediction.resistance,
    }


def point_record(result: PointResult, with_model: bool) -> Record:
    point, run, estimates = result.point, result.run, result.estimates
    tilt_u95 = estimates["tilt"].u95 if "tilt" in estimates else None
    record: Record = {
        "point": result.number,
        "status": point.status,
        "tilt_deg": _finite(degrees(result.tilt)),
        "tilt_deg_u95": tilt_u95 and math.degrees(tilt_u95),
        **_measured("power_W", estimates.get("heater_power")),
    }
    record["power_W"] = _finite(result.power)
    for name, (key, zero) in _COLUMNS.items():
        record |= _measured(key, estimates.get(name), zero)
    if with_model:
        record |= _predicted("model", result.model)
        record["capillary_limit_W"] = result.limits.get("capillary")
        record |= _measured("wick_factor", estimates.get("wick_factor"))
        record |= _predicted("fitted", result.fitted) | _predicted("left_out", result.left_out)
    for control, value in point.setpoints.items():
        kind = run.header.controls[control]
        record[column_name(f"set_{control}", kind)] = round(units.to_display(value, kind), 9)
    start, end = point.window if point.window and run.is_time_series else (None, None)
    return record | {
        "window_start_s": start,
        "window_end_s": end,
        "reason": point.reason,
        "file": run.source,
        "simulated": run.header.simulated,
    }


def point_records(results: Results) -> list[Record]:
    return [point_record(result, results.pipe is not None) for result in results.points]


def as_json(results: Results) -> Record:
    points = point_records(results)
    for record, result in zip(points, results.points, strict=True):
        record["budget"] = {
            _COLUMNS[name][0]: result.estimates[name].budget()
            for name in ("heat", "efficiency", "resistance")
            if name in result.estimates
        }
    fit = _measured("wick_factor", results.fit.wick_factor if results.fit else None)
    fit["leave_one_out_error"] = results.leave_one_out_error
    fit["points"] = results.fit.count if results.fit else 0
    return {
        "points": points,
        "fit": fit,
        "warnings": results.warnings,
        "simulated": results.simulated,
    }


def plus_minus(value: float | None, u95: float | None, decimals: int = 3) -> str:
    """A value rounded to two digits of its uncertainty, as the GUM advises (7.2.6).

    >>> plus_minus(0.41234, 0.0127), plus_minus(48213.0, 1460.0), plus_minus(None, None)
    ('0.412 ± 0.013', '48200 ± 1500', '–')
    """
    if value is None:
        return "–"
    if not u95:
        return f"{value:.{decimals}f}"
    places = 1 - math.floor(math.log10(float(f"{u95:.2g}")))
    shown = max(places, 0)
    return f"{round(value, places):.{shown}f} ± {round(u95, places):.{shown}f}"


def as_csv(results: Results) -> str:
    records = point_records(results)
    text = io.StringIO()
    keys = dict.fromkeys(key for record in records for key in record) or ["point", "status"]
    writer = csv.DictWriter(text, list(keys))
    writer.writeheader()
    writer.writerows({key: _inert(value) for key, value in record.items()} for record in records)
    return text.getvalue()


def _inert(value: object) -> object:
    """Text that a spreadsheet would run as a formula stays text."""
    if isinstance(value, str):
        # Without a byte-order mark, Excel reads anything but ASCII in the local code page.
        value = value.replace("Δ", "d")
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return value


INTERVALS = "± is a 95 % interval."
HEADINGS = {  # key -> heading, decimals where there is no uncertainty to round to
    "point": ("#", 0),
    "status": ("Status", 0),
    "tilt_deg": ("Tilt, °", 1),
    "power_W": ("P, W", 1),
    "heat_W": ("Q, W", 1),
    "efficiency": ("Q/P", 3),
    "evaporator_degC": ("Te, °C", 1),
    "condenser_degC": ("Tc, °C", 1),
    "resistance_K_per_W": ("R, K/W", 3),
    "evaporator_resistance_K_per_W": ("R evaporator, K/W", 3),
    "condenser_resistance_K_per_W": ("R condenser, K/W", 3),
    "U_W_per_m2K": ("U, W/m²K", 0),
    "model_resistance_K_per_W": ("Model R, K/W", 3),
    "model_heat_W": ("Model Q, W", 1),
    "model_evaporator_degC": ("Model Te, °C", 1),
    "fitted_heat_W": ("Fitted Q, W", 1),
    "left_out_heat_W": ("Left-out Q, W", 1),
    "wick_factor": ("Wick factor", 3),
    "capillary_limit_W": ("Capillary limit, W", 1),
    "reason": ("Why", 0),
    "file": ("File", 0),
}


def as_text(results: Results, keys: Sequence[str]) -> list[list[str]]:
    """Headings, then a row a point, rounded for reading. Empty columns are left out."""
    records = point_records(results)
    keys = [*keys, "file"] if len(results.runs) > 1 else keys
    keys = [key for key in keys if not records or any(r.get(key) is not None for r in records)]
    rows = [[_cell(record, key) for key in keys] for record in records]
    return [[HEADINGS[key][0] for key in keys], *rows]


def _cell(record: Record, key: str) -> str:
    value = record.get(key)
    if isinstance(value, str):
        return value
    u95 = None if key == "tilt_deg" else record.get(f"{key}_u95")
    return plus_minus(value, u95, HEADINGS[key][1])


def describe_fit(results: Results) -> str:
    if not results.fit:
        return ""
    factor, count = results.fit.wick_factor, results.fit.count
    text = f"Wick factor {plus_minus(factor.value, factor.u95)}, from {count} steady point"
    if (error := results.leave_one_out_error) is None:
        return f"{text}."
    return f"{text}s; each one's Q is predicted from the others to {100 * error:.1f} % RMS."
