"""Figures that set the measurements against the model."""

import math
from statistics import median

import numpy as np
from matplotlib.figure import Figure

from analysis import units
from analysis.report import style
from analysis.report.performance import grouped, tilt_of, u95
from analysis.results.whole_run import Results

_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


def parity(results: Results) -> Figure | None:
    points = [p for p in results.steady if p.model and p.fitted]
    if not (points and results.fit and results.pipe):
        return None
    figure, panels = style.panels(1, 2, height=3.2)
    factors = {"model": results.pipe.wick_factor, "fitted": results.fit.wick_factor.value}
    for axes, name, label, zero in (
        (panels[0], "heat", "Q (W)", 0.0),
        (panels[1], "evaporator", "Te (°C)", units.ZERO_CELSIUS),
    ):
        measured = [p.value(name) - zero for p in points]
        for index, (which, factor) in enumerate(factors.items()):
            axes.errorbar(
                measured,
                [getattr(getattr(p, which), name) - zero for p in points],
                xerr=[u95(p, name) for p in points],
                linestyle="none",
                elinewidth=0.7,
                markerfacecolor="white" if which == "model" else None,
                label=f"{'before' if which == 'model' else 'after'} the fit, factor {factor:.3g}",
                **style.series(1 - index),
            )
        low, high = min(*axes.get_xlim(), *axes.get_ylim()), max(*axes.get_xlim(), *axes.get_ylim())
        axes.plot([low, high], [low, high], color="#888888", linewidth=0.8, label="agreement")
        axes.set(xlabel=f"Measured {label}", ylabel=f"Model {label}")
        axes.set(xlim=(low, high), ylim=(low, high))
    style.legend(figure)
    return figure


def residuals(results: Results) -> Figure | None:
    points = [(p, p.left_out) for p in results.steady if p.left_out]
    if len(points) < 4:
        return None
    across = [("Q (W)", [p.value("heat") for p, _ in points])]
    if len(grouped((p for p, _ in points), tilt_of, "°")) > 1:
        across.append(("Tilt (°)", [tilt_of(p) for p, _ in points]))
    figure, panels = style.panels(1, len(across), height=2.8, sharey=True)
    errors = [100 * (p.value("resistance") / model.resistance - 1) for p, model in points]
    bars = [100 * u95(p, "resistance") / model.resistance for p, model in points]
    for axes, (label, values) in zip(panels, across, strict=True):
        axes.axhline(0, color="#888888", linewidth=0.8)
        axes.errorbar(values, errors, bars, linestyle="none", elinewidth=0.7, **style.series(0))
        axes.set_xlabel(label)
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel("R above the model's (%)")
    if len(across) > 1:
        style.tick_at(panels[1], across[1][1])
    return figure


def limits(results: Results) -> Figure | None:
    pipe, points = results.pipe, [p for p in results.points if p.limits]
    if not (pipe and points):
        return None
    figure, (by_tilt, by_temperature) = style.panels(1, 2, height=3.3)
    steady = [p for p in points if p.point.status == "steady" and p.value("heat") > 0]
    dry = [p for p in points if p.point.status == "dry_out"]
    tilts = [0.0 if math.isnan(p.tilt) else tilt_of(p) for p in steady + dry]
    temperatures = [p.vapour_temperature for p in steady or points]

    # The limit depends on temperature, so it is a band over those that were measured.
    angles = np.linspace(min([-30.0, *tilts]), max([90.0, *tilts]), 121)
    cold, hot = (
        [pipe.limits(t, math.radians(angle))[pipe.main_limit] for angle in angles]
        for t in (min(temperatures), max(temperatures))
    )
    span = " to ".join(
        f"{t - units.ZERO_CELSIUS:.0f}" for t in (min(temperatures), max(temperatures))
    )
    by_tilt.fill_between(angles, cold, hot, color=style.COLOURS[0], alpha=0.25)
    by_tilt.set(xlabel="Tilt (°)", ylabel="Heat (W)")
    by_tilt.set_title(f"{pipe.main_limit.capitalize()} limit, vapour at {span} °C")
    look = {"linestyle": "none", "color": "black", "marker": "o", "markersize": 3}
    if steady:
        heats = [p.value("heat") for p in steady]
        by_tilt.plot(tilts[: len(steady)], heats, label="steady Q", **look)  # type: ignore[arg-type]
    if dry:
        powers = [p.power for p in dry]
        by_tilt.plot(tilts[len(steady) :], powers, "X", color="#B00020", ms=6, label="dry-out, P")
    by_tilt.set_ylim(bottom=0)

    groups = grouped(steady or points, tilt_of, "°")
    label = max(groups, key=lambda name: len(groups[name]))
    tilt = 0.0 if label == "not given" else median(p.tilt for p in groups[label])
    low, high = min(temperatures) - 20, max(temperatures) + 50
    scale = np.linspace(max(low, pipe.fluid.coldest), min(high, pipe.fluid.hottest), 60)
    curves = [pipe.limits(float(t), tilt) for t in scale]
    for index, name in enumerate(curves[0]):
        by_temperature.plot(
            scale - units.ZERO_CELSIUS,
            [curve[name] or math.nan for curve in curves],
            color=style.COLOURS[index],
            linestyle=_LINES[index],
            label=name,
        )
    if steady:
        vapour = [p.vapour_temperature - units.ZERO_CELSIUS for p in groups[label]]
        by_temperature.plot(vapour, [p.value("heat") for p in groups[label]], **look)  # type: ignore[arg-type]
    style.log_scale(by_temperature)
    by_temperature.set(xlabel="Vapour temperature (°C)", ylabel="Heat (W)")
    by_temperature.set_title(f"All limits, at {'0°' if label == 'not given' else label}")
    style.legend(figure)
    return figure
