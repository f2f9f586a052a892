"""A run's samples as the page draws them, in the units that people read."""

import math
import re
from statistics import fmean

import numpy as np

from analysis import units
from analysis.run import Header, Point, Series
from analysis.sheet import Record

_PANELS = {
    "heater_power": "Power",
    "tilt": "Tilt",
    "coolant_flow": "Flow",
    "hot_speed": "Air speed",
    "cold_speed": "Air speed",
}


def pretty(text: str) -> str:
    """
    >>> pretty("tilt 10 deg, bath 25 degC")
    'tilt 10°, bath 25 °C'
    """
    return re.sub(r" ?\bdeg\b", "°", re.sub(r"\bdegC\b", "°C", text))


def plain(values: Series, decimals: int = 4) -> list[float | None]:
    return [v if math.isfinite(v) else None for v in values.round(decimals).tolist()]


def show_setpoints(header: Header, setpoints: dict[str, float]) -> str:
    shown = (f"{name} {units.show(v, header.controls[name])}" for name, v in setpoints.items())
    return pretty(", ".join(shown))


def status_of(point: Point) -> str:
    return "by_hand" if point.is_accepted_by_hand else point.status


def against_time(header: Header, rows: Series) -> Record:
    panels: dict[str, list[Record]] = {}
    for column, channel in enumerate(header.channels, start=1):
        name = "Temperature" if channel.kind == "temperature" else _PANELS.get(channel.role or "")
        if name:
            shown = units.to_display(rows[:, column], channel.kind)
            values = plain(shown, 2 if name == "Temperature" else 3)
            label = f"{name} ({pretty(units.display_unit(channel.kind))})"
            panels.setdefault(label, []).append({"role": channel.role or "other", "y": values})
    order = ["Temperature", *_PANELS.values()]
    labels = sorted(panels, key=lambda label: order.index(label.partition(" (")[0]))
    return {
        "time": plain(rows[:, 0], 2),
        "panels": [{"label": x, "lines": panels[x]} for x in labels],
    }


def along_the_pipe(header: Header, row: Series) -> Record:
    placed = sorted(
        (1000 * channel.position, row[column] - units.ZERO_CELSIUS)
        for column, channel in enumerate(header.channels, start=1)
        if channel.position is not None and channel.kind == "temperature"
    )
    x, y = np.array(placed).reshape(-1, 2).T
    return {"x": plain(x), "y": plain(y)}


def latest(header: Header, row: Series) -> dict[str, str]:
    """Each role's mean, as text."""
    found: dict[str, tuple[str, list[float]]] = {}
    for channel, value in zip(header.channels, row[1:].tolist(), strict=True):
        if channel.role:
            kind, values = found.setdefault(channel.role, (channel.kind, []))
            values += [value] * (kind == channel.kind and math.isfinite(value))
    return {
        role: pretty(
            f"{round(units.to_display(fmean(values), kind), 2) + 0:.2f} {units.display_unit(kind)}"
        )
        if values
        else "no reading"
        for role, (kind, values) in found.items()
    }
