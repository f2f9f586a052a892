"""Figures of what was measured."""

import math
from collections.abc import Callable, Iterable
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import units
from analysis.channels import by_role
from analysis.report import style
from analysis.results.point import PointResult
from analysis.results.whole_run import Results
from analysis.run import RunData, Series

_RESULTS = {"heat": "Q (W)", "resistance": "R (K/W)", "efficiency": "Efficiency, Q/P"}
_MOST_PROFILES = 8
_TRACE_BINS = 1000
Value = Callable[[PointResult], float]


def tilt_of(result: PointResult) -> float:
    return math.degrees(result.tilt)


def power_of(result: PointResult) -> float:
    return result.power


def _evaporator_of(result: PointResult) -> float:
    return result.value("evaporator") - units.ZERO_CELSIUS


def nominal_power(result: PointResult) -> float:
    return result.point.setpoints.get("power", result.power)


def u95(result: PointResult, name: str) -> float:
    return result.estimates[name].u95 or 0.0


def grouped(points: Iterable[PointResult], by: Value, unit: str) -> dict[str, list[PointResult]]:
    """Points whose value agrees to within 3 % or half a degree, labelled, in rising order."""
    groups: list[list[PointResult]] = []
    for point in sorted(points, key=lambda p: (math.isnan(by(p)), by(p))):
        first, value = by(groups[-1][0]) if groups else math.inf, by(point)
        near = 0.5 if unit == "°" else 0.03 * abs(value)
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


def _measured(results: Results) -> list[PointResult]:
    return [p for p in results.points if p.point.status in ("steady", "unsettled")]


def _is_set_by_power(results: Results) -> bool:
    """Under a thermostat the set power is only a cap."""
    return "temperature" not in results.run.header.controls.values() or all(
        math.isclose(p.power, nominal_power(p), rel_tol=0.05) for p in results.steady
    )


def against_power(results: Results) -> Figure | None:
    if not _is_set_by_power(results):
        return None
    groups = grouped(_measured(results), tilt_of, "°")
    return _results_against(groups, power_of, "Heater power (W)", "Tilt")


def against_tilt(results: Results) -> Figure | None:
    points = [point for point in _measured(results) if not math.isnan(point.tilt)]
    if len(grouped(points, tilt_of, "°")) < 2:
        return None
    if not _is_set_by_power(results):
        return _results_against(grouped(points, _evaporator_of, " °C"), tilt_of, "Tilt (°)", "Te")
    return _results_against(grouped(points, nominal_power, " W"), tilt_of, "Tilt (°)", "Power")


def _results_against(
    groups: dict[str, list[PointResult]], x: Value, x_label: str, title: str
) -> Figure | None:
    present = {name for group in groups.values() for p in group for name in p.estimates}
    names = [name for name in _RESULTS if name in present]
    if not names:
        return None
    figure, panels = style.panels(1, len(names), height=2.9)
    for axes, name in zip(panels, names, strict=True):
        axes.set(xlabel=x_label, ylabel=_RESULTS[name])
        for index, (label, group) in enumerate(groups.items()):
            points = sorted((p for p in group if name in p.estimates), key=x)
            steady = [p for p in points if p.point.status == "steady"]
            others = [p for p in points if p.point.status != "steady"]
            look = style.series(index)
            _error_bars(axes, steady, x, name, label=label, **look)
            hollow = {"linestyle": "none", "markerfacecolor": "white"}
            _error_bars(axes, others, x, name, label=None if steady else label, **look, **hollow)
    if list(groups) != ["not given"]:
        style.legend(figure, title)
    return figure


def _error_bars(axes: Axes, points: list[PointResult], x: Value, name: str, **look: object) -> None:
    if points:
        values, errors = [p.value(name) for p in points], [u95(p, name) for p in points]
        axes.errorbar(list(map(x, points)), values, errors, elinewidth=0.7, **look)  # type: ignore[arg-type]


def along_the_pipe(results: Results) -> Figure | None:
    """Each power at the tilt that has the most steady points."""
    tilts = grouped([p for p in results.steady if len(p.channels) > 1], tilt_of, "°")
    if not tilts:
        return None
    tilt = max(tilts, key=lambda label: len(tilts[label]))
    powers = list(
        grouped(tilts[tilt], nominal_power if _is_set_by_power(results) else power_of, " W").items()
    )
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


def time_trace(run: RunData) -> Figure | None:
    if not run.is_time_series or run.time.size < 2:
        return None
    roles = by_role(run.header.channels)
    lower = [(r, k) for r, k in (("heater_power", "power"), ("tilt", "angle")) if r in roles]
    figure, panels = style.panels(
        1 + len(lower), 1, 2.6 + len(lower), sharex=True, height_ratios=[2.5] + [1] * len(lower)
    )
    per, unit = (3600, "h") if run.time[-1] > 3 * 3600 else (60, "min")

    def draw(axes: Axes, role: str, kind: str, **look: object) -> None:
        scale = units.display_scale(kind)
        for name in roles[role]:
            time, values = _thinned(run.time, (run.samples[name] - scale.zero) / scale.size)
            axes.plot(time / per, values, linewidth=0.7, **look)  # type: ignore[arg-type]

    shown = ("evaporator", "adiabatic", "condenser", "coolant_out", "coolant_in", "ambient")
    if "cold_in" in roles:
        shown = ("evaporator", "hot_out", "condenser", "cold_out", "cold_in", "hot_in")
    for shade, role in zip((1, 2, 0, 3, 5, 7), shown, strict=True):
        if role in roles:
            label = role.replace("_", " ")
            draw(panels[0], role, "temperature", color=style.COLOURS[shade], label=label)
    panels[0].set_ylabel("Temperature (°C)")
    for axes, (role, kind) in zip(panels[1:], lower, strict=True):
        draw(axes, role, kind, color="black")
        axes.set_ylabel("Power (W)" if kind == "power" else "Tilt (°)")
    for point in run.points:
        for axes in panels if point.window else ():
            start, end = (time / per for time in point.window or ())
            if point.status in ("steady", "unsettled"):
                colour = "#000000" if point.status == "steady" else style.COLOURS[4]
                label = f"{point.status} window"
                axes.axvspan(start, end, color=colour, alpha=0.2, linewidth=0, label=label)
            else:
                label = point.status.replace("_", "-")
                axes.axvline(end, color="#B00020", linestyle=":", linewidth=0.8, label=label)
    panels[-1].set_xlabel(f"Time ({unit})")
    for axes in panels:
        axes.grid(visible=False, axis="x")
    style.legend(figure)
    return figure


def _thinned(time: Series, values: Series) -> tuple[Series, Series]:
    """The least and the greatest of each stretch, so that no spike is lost."""
    if time.size <= 2 * _TRACE_BINS:
        return time, values
    starts = np.linspace(0, time.size, _TRACE_BINS, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(time[starts], 2), extremes.ravel()
