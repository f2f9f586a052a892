"""What a point had left to settle, from its own samples. It serves runs of any age or origin."""

import math
from typing import NamedTuple

import numpy as np

from analysis.channels import by_role
from analysis.run import Point, RunData
from analysis.signals import steady, windows
from analysis.signals.forecast import forecast

SOURCE = "settling"
_USUAL_TOLERANCE = 0.2
_SHARE = 0.7  # of what was left, as a standard uncertainty: its interval then holds it with room


class Settling(NamedTuple):
    errors: dict[str, float]
    """By role, as signed standard uncertainties. They are one error, so they cancel in a ratio."""
    warnings: list[str]


def assess(run: RunData, point: Point) -> Settling:
    if not (point.window and run.is_time_series and point.status in ("steady", "unsettled")):
        return Settling({}, [])
    rows = _since_the_step(run, point.began, point.window)
    time, roles = run.time[rows], steady.role_series(run, rows)
    if time.size < 4 or not {"evaporator", "condenser"} <= roles.keys():
        return Settling({}, [])
    window = slice(int(np.searchsorted(time, point.window[0])), None)
    length, tolerance = point.window[1] - point.window[0], point.tolerance or _USUAL_TOLERANCE
    left, excess = {}, {}
    watched = steady.signals(roles)
    for name, values in watched.items():
        if length <= 0 or not np.isfinite(values[window]).any():
            continue
        allowed = steady.tolerance_of(name, values, tolerance)
        drift = windows.drift(values[window], windows.NO_SWING, length)
        if drift > allowed:
            drift = windows.drift(values[window], windows.Swing.of(time, values, length), length)
        end = forecast(time, values, tolerance)
        best, spread = end.left_from(float(np.nanmean(values[window]))) if end else (0.0, drift)
        left[name] = _SHARE * math.copysign(math.hypot(best, spread), best)
        excess[name] = max(drift, abs(best) - spread) / allowed
    warnings = []
    if excess and point.status == "steady" and excess[name := steady.worst_of(excess)] > 1.5:
        warnings.append(
            f"marked steady, but {name} was still moving by more than the tolerance; its interval "
            "allows for that, and it should be taken again"
        )
    return Settling(_by_role(left), warnings)


def _since_the_step(run: RunData, began: float, window: tuple[float, float]) -> slice:
    """Cooling, or a lead-in, may have come first."""
    rows = run.rows((began, window[1]))
    for name in by_role(run.header.channels).get("heater_power", ())[:1]:
        power, held = run.samples[name][rows], run.samples[name][run.rows(window)]
        if np.isfinite(held).any():
            is_away = np.abs(power - (level := np.nanmean(held))) > 0.1 * abs(level)
            # Under a thermostat the power never rests, and tells nothing.
            if is_away.any() and np.nanmax(np.abs(held - level)) < 0.05 * abs(level):
                return slice(rows.start + int(np.flatnonzero(is_away)[-1]), rows.stop)
    return rows


def _by_role(left: dict[str, float]) -> dict[str, float]:
    gap = left.get("Te - Tc", 0.0)
    over_sink = [
        value for name, value in left.items() if name.startswith("Te") and name != "Te - Tc"
    ]
    evaporator = min(over_sink, key=abs, default=gap)
    return {
        "evaporator": evaporator,
        "adiabatic": evaporator - gap / 2,
        "condenser": evaporator - gap,
        "coolant_out": left.get("coolant ΔT", 0.0),
        "hot_out": -left.get("hot air's ΔT", 0.0),
        "cold_out": left.get("cold air's ΔT", 0.0),
    }
