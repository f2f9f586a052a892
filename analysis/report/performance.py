"""Figures of what was measured."""

import math
from collections.abc import Callable, Iterable
from statistics import fmean

from matplotlib.figure import Figure

from analysis import units
from analysis.report import style
from analysis.results.point import PointResult
from analysis.results.whole_run import Results

_MOST_PROFILES = 8
Value = Callable[[PointResult], float]


def tilt_of(result: PointResult) -> float:
    return math.degrees(result.tilt)


def power_of(result: PointResult) -> float:
    return result.power


def nominal_power(result: PointResult) -> float:
    return result.point.setpoints.get("power", result.power)


def u95(result: PointResult, name: str) -> float:
    return result.estimates[name].u95 or 0.0


def grouped(points: Iterable[PointResult], by: Value, unit: str) -> dict[str, list[PointResult]]:
    """Points whose value agrees to within 5 % or half a degree, labelled, in rising order."""
    groups: list[list[PointResult]] = []
    for point in sorted(points, key=lambda p: (math.isnan(by(p)), by(p))):
        first, value = by(groups[-1][0]) if groups else math.inf, by(point)
        is_set = unit == " W" and "power" in point.point.setpoints and by is nominal_power
        near = 1e-6 if is_set else 0.5 if unit == "°" else 0.05 * abs(value)
        if abs(value - first) <= near or (math.isnan(value) and math.isnan(first)):
            groups[-1].append(point)
        else:
            groups.append([point])
    labelled = {}
    for group in groups:
        mean = float(f"{fmean(map(by, group)):.3g}")
        shown = f"{round(mean, 1 if unit == '°' else 3) + 0.0:g}{unit}".replace("-", "−")
        labelled["not given" if math.isnan(mean) else shown] = group
    return labelled


def along_the_pipe(results: Results) -> Figure | None:
    """Each power at the tilt that has the most steady points."""
    placed = {c.name for c in results.run.header.channels if c.position is not None}
    tilts = grouped(
        [p for p in results.steady if len(placed & p.channels.keys()) > 1], tilt_of, "°"
    )
    if not tilts:
        return None
    tilt = max(tilts, key=lambda label: len(tilts[label]))
    powers = list(
        grouped(tilts[tilt], nominal_power if results.is_set_by_power else power_of, " W").items()
    )
    if all(math.isnan(point.power) for point in tilts[tilt]):
        powers = [(f"point {point.number}", [point]) for point in tilts[tilt]]
    figure, (axes,) = style.panels(1, 1, height=3.0)
    for index, (label, (point, *_)) in enumerate(
        powers[:: math.ceil(len(powers) / _MOST_PROFILES)]
    ):
        sensors = sorted(
            (1000 * channel.position, mean.value - units.ZERO_CELSIUS, mean.u95 or 0.0)
            for channel in point.run.header.channels
            if channel.position is not None and (mean := point.channels.get(channel.name))
        )
        x, y, errors = zip(*sensors, strict=True)
        axes.errorbar(x, y, errors, label=label, **style.series(index))
    if results.device:
        for name, (start, end) in results.device.sections().items():
            if name != "adiabatic":
                axes.axvspan(1000 * start, 1000 * end, color="#000000", alpha=0.05, linewidth=0)
            where = axes.get_xaxis_transform()
            axes.text(500 * (start + end), 1.01, name, ha="center", va="bottom", transform=where)
    axes.set(xlabel="Position from the evaporator's end (mm)", ylabel="Wall temperature (°C)")
    style.legend(figure, "Power" if tilt == "not given" else f"Power, at {tilt}")
    return figure
