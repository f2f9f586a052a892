"""A run's progress in words, for a terminal or a notebook."""

import math

from analysis import units
from analysis.results.wiring import CUT_SHORT
from analysis.run import Event, Point
from protocols.controls import Controls, describe
from rig.people.progress import Progress

_BAR = 24
_SHOWN_EVENTS = (
    "warning",
    "rewetted",
    "link_lost",
    "gap",
    "interrupted",
    "recovered",
    "history",
    "action",
    "note",
    "paused",
    CUT_SHORT,
)
_LIVE_VALUES = (
    ("P", "heater_power", "power"),
    ("Te", "evaporator", "temperature"),
    ("Tc", "condenser", "temperature"),
    ("tilt", "tilt", "angle"),
)


def point_line(number: int, point: Point, total: int, ranges: Controls) -> str:
    place = f"{number}/{total}"
    return f"{place:>7}  {describe(point.setpoints, ranges)}: {point.status}; {point.reason}"


def event_line(event: Event) -> str | None:
    if event.kind in ("prompt", "alarm"):
        return f">>> {event.text}"
    lead = f"{event.kind}: " if event.kind in ("warning", "note") else " " * 9
    return lead + event.text if event.kind in _SHOWN_EVENTS else None


def status_lines(progress: Progress, ranges: Controls, will_pause: bool = False) -> list[str]:
    filled = round(_BAR * progress.done / max(progress.total, 1))
    overall = f"[{'#' * filled:-<{_BAR}}] {progress.done}/{progress.total} points"
    overall += f", {units.show_duration(progress.time)} gone"
    if (left := progress.time_left) is not None:
        overall += f", about {units.show_duration(max(left, 60))} left"
    phase = progress.phase
    if phase == "settling" and math.isfinite(progress.distance):
        phase += f", up to {progress.distance:.2f} K to go"
    if progress.setpoints:
        phase = f"{describe(progress.setpoints, ranges)}: {phase}"
    roles = progress.roles
    values = [f"{n} {units.show(roles[r], kind)}" for n, r, kind in _LIVE_VALUES if r in roles]
    if "coolant_in" in roles and "coolant_out" in roles:
        rise = roles["coolant_out"] - roles["coolant_in"]
        values.append(f"coolant rise {units.show(rise, 'temperature difference', 3)}")
    if will_pause and phase != "paused":
        phase += "; will pause after this point"
    lines = [overall, phase, "   ".join(values)]
    return [progress.alarm, *lines] if progress.alarm else lines
