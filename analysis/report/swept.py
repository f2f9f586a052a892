"""A specimen's results against whatever was swept, with a curve for each setting of the rest.

Its points may come from one run or from many. Repeats are drawn as their mean."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.columns import Column
from analysis.report import style
from analysis.results.built_in import BALANCE, EFFICIENCY, EVAPORATOR, HEAT, RESISTANCE
from analysis.results.curves import Curves, is_held
from analysis.results.factors import DIRECTION, GROUPED, POWER, TILT, Factor, series
from analysis.results.subject import Subject, with_status
from analysis.results.table import Row, mean_of, mean_row
from analysis.run import RECHECK

BARS = "Bars are 95 % intervals; hollow points did not settle."
BETWEEN = " between"
"""The key that is true in a row which is read off a curve, and so gets no marker."""
_PANELS, _FEWEST_REPEATS, _MOST_POWERS = 3, 3, 5
_FEW_POWERS = 3
_RECURRING = 0.6  # of the points; a sweep with dry-outs has more, and a search has fewer
_APART = 1.25  # times; curves that are read off at nearer powers would hide each other
_FITTED = "fitted_resistance_K_per_W"
_CAPTIONS = {
    "power": "heater power",
    "tilt": "tilt, which is positive with the condenser on top",
    "time": "time, at repeated setpoints",
}
_TITLES = {"power": "Power", "group": ""}
_FILE = Factor(Column("file", "Run"), "file")
_ALWAYS = (POWER.set_key, TILT.set_key)  # named in a legend, even if they are not varied


def figures(subject: Subject, is_a_run: bool = False) -> Iterator[tuple[str, str, Figure]]:
    """A run by itself also gets its Te and its fitted model."""
    rows = with_status(subject.rows, "steady", "unsettled")
    if not rows:
        return
    factors = [*power_of(rows), TILT, *subject.settings]
    varied = [factor for factor in factors if len(factor.split(rows)) > 1]
    apart = [factor for factor in (DIRECTION, GROUPED) if len(factor.split(rows)) > 1]
    time = _time(rows, varied) if DIRECTION not in apart else None
    # Power has a figure even if it was not varied, unless something else was.
    shown = varied or [f for f in factors if f.column.name == "power" and not time]
    for factor in [*shown, time[0]] if time else shown:
        name, own = factor.column.name, time[1] if time and factor is time[0] else rows
        others = [f for f in factors if f is not factor and (f in varied or f.set_key in _ALWAYS)]
        others = [f for f in (*others, *apart) if list(f.split(rows)) != [None]]
        others += [_FILE] if name == "time" and not is_a_run else []
        off_grid = factor is TILT and POWER in others and not is_on_a_grid(own, TILT)
        if off_grid:
            rest = series(own, [f for f in others if f is not POWER]).values()
            own = [row for some in rest for row in gridded(some)]
        curves = _with_rechecks(own, others) if is_a_run else series(own, others)
        against = _CAPTIONS.get(name, factor.column.symbol.lower())
        note = " With no marker, a point lies between two measured powers." if off_grid else ""
        for columns in _panels(subject, own):
            is_fitted = is_a_run and RESISTANCE in columns and any(r.get(_FITTED) for r in own)
            dotted = " Dotted lines are the fitted model." if is_fitted else ""
            figure = _against(curves, factor, columns, others, is_fitted)
            yield name, f"Results against {against}. {BARS}{note}{dotted}", figure
        if is_a_run and name == "power" and _has(rows, RESISTANCE):
            figure = _against(curves, factor, [EVAPORATOR], others)
            yield "evaporator", f"The evaporator's temperature against {against}. {BARS}", figure


def power_of(rows: Sequence[Row]) -> list[Factor]:
    """The power as a factor, unless a thermostat chose it. With no heater, Q stands in for it."""
    if is_held(rows) or not any(POWER.value(row) for row in rows):
        return []
    has_heater = any(row.get("power_W") is not None for row in rows)
    return [POWER if has_heater else replace(POWER, column=replace(HEAT, name="power"))]


def _has(rows: Sequence[Row], column: Column) -> bool:
    return any(row.get(column.key) is not None for row in rows)


def _time(rows: list[Row], varied: list[Factor]) -> tuple[Factor, list[Row]] | None:
    timed = [row for row in rows if row.get("window_end_s") is not None]
    if not timed or max(map(len, series(timed, [_FILE, *varied]).values())) < _FEWEST_REPEATS:
        return None
    per, unit = style.time_unit(max(row["window_end_s"] for row in timed))
    return Factor(Column("time", "Time", unit), "time"), [
        {**row, "time": row["window_end_s"] / per} for row in timed
    ]


def _with_rechecks(rows: list[Row], factors: list[Factor]) -> dict[str, list[Row]]:
    """A recheck stands beside the first visit, so that any drift shows."""
    found, again = series([row for row in rows if RECHECK not in row], factors), {}
    for label, members in series([row for row in rows if RECHECK in row], factors).items():
        again[", ".join(filter(None, (label, "again")))] = members
    return found | {label: members for label, members in again.items() if members}


def is_on_a_grid(rows: Sequence[Row], across: Factor) -> bool:
    """Whether the powers are few, or mostly recur at several levels of the other factor."""
    levels = POWER.split(rows).values()
    recurring = sum(len(each) for each in levels if len(across.split(each)) > 1) / len(rows)
    is_set = all(row.get(POWER.set_key) is not None for row in rows)
    is_orderly = recurring > _RECURRING and (is_set or len(levels) <= 2 * _MOST_POWERS)
    return is_orderly or len(levels) <= _FEW_POWERS


def gridded(rows: Sequence[Row], powers: Sequence[float] = ()) -> list[Row]:
    """Q and R at a few powers that the tilts share, read off each tilt's curve."""
    curves = {s: Curves(with_status(rows, s), held=False) for s in ("steady", "unsettled")}
    chosen = list(powers)
    for power, count in (curves["steady"].coverage + curves["unsettled"].coverage).most_common():
        is_apart = not any(1 / _APART < power / other < _APART for other in chosen)
        if (count > 1 or not chosen) and is_apart and not powers and len(chosen) < _MOST_POWERS:
            chosen.append(power)
    kept = {key: value for key, value in rows[0].items() if key.startswith(("set_", " ", "dir"))}
    return [
        kept
        | {key: cell.mean[key] for c in (HEAT, RESISTANCE) for key in (c.key, f"{c.key}_u95")}
        | {"status": status, TILT.set_key: tilt, POWER.set_key: power, BETWEEN: not cell.rows}
        for status, each in curves.items()
        for tilt in each.by_tilt
        for power in chosen
        if (cell := each.at(tilt, power))
    ]


def _panels(subject: Subject, rows: Sequence[Row]) -> Iterator[list[Column]]:
    """The columns of each figure: first the usual results, then the lab's own."""
    usual = [
        HEAT,
        RESISTANCE,
        EFFICIENCY,
        BALANCE,
        *(() if _has(rows, RESISTANCE) else [EVAPORATOR]),
    ]
    if not _has(rows, EFFICIENCY) and all(row.get(HEAT.key) == row.get("power_W") for row in rows):
        usual.remove(HEAT)  # which would only repeat the power
    for each in (usual, subject.own_columns):
        columns = [column for column in each if _has(rows, column)]
        yield from (columns[i : i + _PANELS] for i in range(0, len(columns), _PANELS))


def _against(
    curves: dict[str, list[Row]],
    x: Factor,
    columns: list[Column],
    by: list[Factor],
    is_fitted: bool = False,
) -> Figure:
    figure, panels = style.panels(1, len(columns), height=2.9)
    for axes, column in zip(panels, columns, strict=True):
        draw(axes, curves, x, column, list(curves), is_fitted and column is RESISTANCE)
    if list(curves) != [""]:
        titles = (_TITLES.get(factor.column.name, factor.column.symbol) for factor in by)
        style.legend(figure, ", ".join(filter(None, titles)))
    return figure


def draw(
    axes: Axes,
    curves: dict[str, list[Row]],
    x: Factor,
    y: Column,
    order: list[str],
    is_fitted: bool = False,
) -> None:
    """`order` has the labels of all the figure's curves, so that each keeps its look."""
    places: list[float] = []
    for label, rows in curves.items():
        look, own = style.series(order.index(label)), [r for r in rows if r.get(y.key) is not None]
        steady = _means(with_status(own, "steady"), x, (y.key, _FITTED))
        others = _means(with_status(own, "unsettled"), x, (y.key,))
        is_down = any(DIRECTION.value(row) == "down" for row in own)
        _error_bars(axes, steady, y, label=label, linestyle="--" if is_down else "-", **look)
        look |= {"linestyle": "none", "markerfacecolor": "white"}
        _error_bars(axes, others, y, label=None if steady else label, **look)
        if is_fitted and (fitted := [mean for mean in steady if mean[_FITTED]]):
            line = ([mean[key] for mean in fitted] for key in ("x", _FITTED))
            axes.plot(*line, ":", color=look["color"])
        places += [mean["x"] for mean in steady + others]
    axes.set(xlabel=x.column.axis_label, ylabel=style.AXIS_LABELS.get(y.key, y.axis_label))
    if x.column.name == "power":
        style.widen(axes)
    elif x.column.name != "time":
        style.tick_at(axes, places)


def _means(rows: list[Row], x: Factor, keys: Sequence[str]) -> list[dict[str, Any]]:
    """A power is drawn where it was measured."""
    found = []
    for level, members in x.split(rows).items():
        measured = x.column.name == "power" and mean_of(members, "power_W")
        place = {"x": measured[0] if measured else level, BETWEEN: members[0].get(BETWEEN)}
        found += [mean_row(members, keys) | place] if level is not None else []
    return found


def _error_bars(axes: Axes, means: list[dict[str, Any]], y: Column, **look: Any) -> None:
    if means:
        x, values = ([mean[key] for mean in means] for key in ("x", y.key))
        errors = [mean[f"{y.key}_u95"] or 0.0 for mean in means]
        look["markevery"] = [not mean[BETWEEN] for mean in means]
        axes.errorbar(x, values, errors, elinewidth=0.7, **look)
