"""A run's samples as the page draws them, in the units that people read."""

import math
import re
from statistics import fmean

import numpy as np

from analysis import units
from analysis.channels import Channel, title_of
from analysis.run import Header, Point, Series
from analysis.sheet import Record
from analysis.signals.gaps import bridged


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
    kinds: dict[str, list[tuple[int, Channel]]] = {"temperature": [], "power": [], "angle": []}
    for column, channel in enumerate(header.channels, start=1):
        if channel.role or channel.source != "constant":
            kinds.setdefault(channel.kind, []).append((column, channel))
    panels = []
    for kind, shown in ((kind, shown) for kind, shown in kinds.items() if shown):
        unit = pretty(units.display_unit(kind))
        lines = [
            {"role": channel.role or channel.name, "y": _drawn(rows, column, kind)}
            for column, channel in shown
        ]
        label = f"{title_of([channel for _, channel in shown])} ({unit})".removesuffix(" (1)")
        panels.append({"label": label, "kind": kind, "lines": lines})
    return {"time": plain(rows[:, 0], 2), "panels": panels}


def _drawn(rows: Series, column: int, kind: str) -> list[float | None]:
    values = units.to_display(bridged(rows[:, 0], rows[:, column]), kind)
    largest = float(np.fmax.reduce(np.abs(values), initial=1e-12))
    return plain(
        values, 2 if kind == "temperature" else max(3, 3 - math.floor(math.log10(largest)))
    )


def along_the_pipe(header: Header, row: Series) -> Record:
    placed = sorted(
        (1000 * channel.position, row[column] - units.ZERO_CELSIUS)
        for column, channel in enumerate(header.channels, start=1)
        if channel.position is not None and channel.kind == "temperature"
    )
    x, y = np.array(placed).reshape(-1, 2).T
    return {"x": plain(x), "y": plain(y)}


def latest(header: Header, row: Series) -> dict[str, str]:
    """Each role's mean, and each channel that has no role, as text."""
    found: dict[str, tuple[str, list[float]]] = {}
    for channel, value in zip(header.channels, row[1:].tolist(), strict=True):
        if channel.role or channel.source != "constant":
            kind, values = found.setdefault(channel.role or channel.name, (channel.kind, []))
            if kind == channel.kind and math.isfinite(value):
                values.append(value)
    return {name: _text(values, kind) for name, (kind, values) in found.items()}


def _text(values: list[float], kind: str) -> str:
    if not values:
        return "no reading"
    if kind not in ("temperature", "power", "angle", "mass flow", "volume flow", "speed"):
        return pretty(units.show(fmean(values), kind))
    shown = round(units.to_display(fmean(values), kind), 2) + 0
    return pretty(f"{shown:.2f} {units.display_unit(kind)}")
