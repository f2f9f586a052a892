"""Results against whatever was swept, with a curve for each setting of all the rest."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import units
from analysis.report import style
from analysis.report.performance import (
    grouped,
    is_set_by_power,
    measured,
    nominal_power,
    power_of,
    tilt_of,
)
from analysis.results import own
from analysis.results.point import PointResult
from analysis.results.records import swept_controls
from analysis.results.whole_run import Results

_BARS = "Bars are 95 % intervals; hollow points did not settle."
_PANELS, _FEWEST_REPEATS = 3, 3
Groups = dict[str, list[PointResult]]


class _Quantity(NamedTuple):
    key: str
    label: str
    size: float = 1.0
    zero: float = 0.0


class _Factor(NamedTuple):
    """Something that differs between points."""

    name: str
    title: str
    label: str
    value: Callable[[PointResult], float]
    split: Callable[[list[PointResult]], Groups]


_USUAL = (
    _Quantity("heat", "Q (W)"),
    _Quantity("resistance", "R (K/W)"),
    _Quantity("efficiency", "Efficiency, Q/P"),
    _Quantity("balance", "Q out / Q in"),
)
_TE = _Quantity("evaporator", "Te (°C)", zero=units.ZERO_CELSIUS)


def figures(results: Results) -> Iterator[tuple[str, str, Figure]]:
    points = measured(results)
    factors = _factors(results, points)
    varied = [factor for factor in factors if len(factor.split(points)) > 1]
    repeats = max(map(len, _grouped(points, varied).values()), default=0)
    is_timed = results.run.is_time_series and not results.loops and repeats >= _FEWEST_REPEATS
    # Power has a figure even if it was not varied, unless something else was.
    shown = varied or [f for f in factors[:1] if f.name == "power" and not is_timed]
    for factor in [*shown, _time(points)] if points and is_timed else shown if points else ():
        others = [
            f for f in factors if f is not factor and (f in varied or f.name in ("power", "tilt"))
        ]
        groups = _grouped([p for p in points if not math.isnan(factor.value(p))], others)
        caption = {
            "power": "heater power",
            "tilt": "tilt, which is positive with the condenser on top",
            "time": "time, at repeated setpoints",
        }.get(factor.name, factor.title.lower())
        title = ", ".join(f.title for f in others if list(f.split(points)) != ["not given"])
        for quantities in _quantities(results, points):
            figure = _against(groups, factor, quantities, title)
            dotted = results.fit and any(q.key == "resistance" for q in quantities)
            note = " Dotted lines are the fitted model." if dotted else ""
            yield factor.name, f"Results against {caption}. {_BARS}{note}", figure
        if factor.name == "power" and any("resistance" in p.estimates for p in points):
            figure = _against(groups, factor, [_TE], title)
            yield "evaporator", f"The evaporator's temperature against {caption}. {_BARS}", figure


def _factors(results: Results, points: list[PointResult]) -> list[_Factor]:
    found = []
    if is_set_by_power(results) and any(not math.isnan(point.power) for point in points):
        split = partial(grouped, by=nominal_power, unit=" W")
        found.append(_Factor("power", "Power", "Heater power (W)", power_of, split))
    found.append(
        _Factor("tilt", "Tilt", "Tilt (°)", tilt_of, lambda some: grouped(some, tilt_of, "°"))
    )
    kinds = results.run.header.controls
    has_power = found[0].name == "power"
    others = [n for n in swept_controls(results) if not (has_power and _goes_with_power(n, points))]
    return found + [_control(name, kinds[name]) for name in others]


def _goes_with_power(name: str, points: list[PointResult]) -> bool:
    """Whether a control moves with the power, as under `power and second`, which is one axis."""
    pairs = {(p.point.setpoints.get("power"), p.point.setpoints.get(name)) for p in points}
    return len(pairs) > 1 and all(power == other for power, other in pairs)


def _control(name: str, kind: str) -> _Factor:
    title, unit = name.replace("_", " ").capitalize(), style.unit_label(kind)

    def value(point: PointResult) -> float:
        return round(units.to_display(point.point.setpoints.get(name, math.nan), kind), 9)

    def split(points: list[PointResult]) -> Groups:
        groups: Groups = {}
        for point in sorted(points, key=lambda p: (math.isnan(value(p)), value(p))):
            label = f"{value(point):g} {unit}".replace("-", "−")
            groups.setdefault("not given" if math.isnan(value(point)) else label, []).append(point)
        return groups

    return _Factor(name, title, f"{title} ({unit})", value, split)


def _time(points: list[PointResult]) -> _Factor:
    ends = {id(point): (point.point.window or (0.0, 0.0))[1] for point in points}
    per, unit = style.time_unit(max(ends.values(), default=0.0))
    return _Factor("time", "Time", f"Time ({unit})", lambda p: ends[id(p)] / per, lambda s: {"": s})


def _grouped(points: list[PointResult], factors: list[_Factor]) -> Groups:
    groups = {"": points}
    for factor in factors:
        is_given = list(factor.split(points)) != ["not given"]
        groups = {
            ", ".join(filter(None, (before, label if is_given else ""))): members
            for before, some in groups.items()
            for label, members in factor.split(some).items()
        }
    return groups


def _quantities(results: Results, points: list[PointResult]) -> Iterator[list[_Quantity]]:
    """The quantity for each figure: first the usual results, then the lab's own."""
    present = {name for point in points for name in point.estimates}
    theirs = [
        _Quantity(
            own.RESULT + name,
            name + (f" ({style.pretty_unit(r.unit)})" if r.unit != "1" else ""),
            r.size,
            r.zero,
        )
        for name, r in results.formulas.results.items()
    ]
    usual = [*_USUAL] if "resistance" in present else [*_USUAL, _TE]
    for quantities in ([q for q in each if q.key in present] for each in (usual, theirs)):
        for start in range(0, len(quantities), _PANELS):
            yield quantities[start : start + _PANELS]


def _against(groups: Groups, factor: _Factor, quantities: list[_Quantity], title: str) -> Figure:
    figure, panels = style.panels(1, len(quantities), height=2.9)
    for axes, quantity in zip(panels, quantities, strict=True):
        axes.set(xlabel=factor.label, ylabel=quantity.label)
        for index, (label, group) in enumerate(groups.items()):
            points = sorted((p for p in group if quantity.key in p.estimates), key=factor.value)
            steady = [p for p in points if p.point.status == "steady"]
            others = [p for p in points if p.point.status != "steady"]
            look = style.series(index)
            _error_bars(axes, steady, factor, quantity, label=label, **look)
            look |= {"linestyle": "none", "markerfacecolor": "white"}
            _error_bars(axes, others, factor, quantity, label=None if steady else label, **look)
            if quantity.key == "resistance" and (fitted := [p for p in steady if p.fitted]):
                model = [p.fitted.resistance for p in fitted if p.fitted]
                axes.plot(list(map(factor.value, fitted)), model, ":", color=look["color"])
        if factor.name == "power":
            style.widen(axes)
        if factor.name == "tilt":
            style.tick_at(axes, [factor.value(p) for group in groups.values() for p in group])
    if title:
        style.legend(figure, title)
    return figure


def _error_bars(
    axes: Axes, points: list[PointResult], x: _Factor, y: _Quantity, **look: Any
) -> None:
    if estimates := [point.estimates[y.key] for point in points]:
        values = [(estimate.value - y.zero) / y.size for estimate in estimates]
        errors = [(estimate.u95 or 0.0) / y.size for estimate in estimates]
        axes.errorbar(list(map(x.value, points)), values, errors, elinewidth=0.7, **look)
