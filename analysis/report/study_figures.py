"""A study's own figures, and the parity plot of each of its fits."""

import math
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from analysis.report import style
from analysis.study.fits import FormulaFit
from analysis.study.points import Variable
from analysis.study.series import Chart, Mark
from analysis.study.whole import StudyResults
from analysis.where import local_time

_LINES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_ACROSS = 3  # panels
_LONGEST_LABEL = 34  # letters to a line, in the smallest panel
_LETTERS = 11  # to the inch, along an axis
_SHIFT, _WIDEST_SHIFT = 0.008, 0.05  # of the axis: between two curves' bars, and of all together


def figures(study: StudyResults, is_simulated: bool) -> Iterator[tuple[str, str, Figure]]:
    drawn = [
        (name, _caption(chart), _chart(chart), chart.entry.labels.title)
        for name, chart in study.figures.items()
    ]
    for name, fit in study.fits.items():
        drawn.append(
            (f"{name}-parity", f"{fit.entry.formula}, against measurement.", _parity(fit), "")
        )
    for name, caption, figure, title in drawn:
        style.finish(figure, is_simulated, title)
        yield name, caption, figure


def _label(variable: Variable) -> str:
    return style.AXIS_LABELS.get(variable.key, variable.column.axis_label)


def _caption(chart: Chart) -> str:
    shifted = (
        " Curves are shifted sideways a little, to part their bars." if _is_shifted(chart) else ""
    )
    return (
        f"{_label(chart.y)} against {_label(chart.x)}. Each point is the mean of its runs, with a "
        f"95 % interval.{shifted}"
    )


def _is_shifted(chart: Chart) -> bool:
    return bool(chart.x.factor) and any(len(curves) > 1 for curves in chart.panels.values())


def _chart(chart: Chart) -> Figure:
    entry, count = chart.entry, len(chart.panels)
    across = 2 if count == 4 else min(count, _ACROSS)
    rows = math.ceil(count / across)
    figure, panels = style.panels(rows, across, height=0.4 + 2.7 * rows, sharex=True, sharey=True)
    order = list(dict.fromkeys(label for curves in chart.panels.values() for label in curves))
    xs = [mark.x for curves in chart.panels.values() for each in curves.values() for mark in each]
    names = sorted({x for x in xs if isinstance(x, str)})
    days = _days_of(names)
    at = days or {name: float(index) for index, name in enumerate(names)}
    own = "This study" if chart.published else ""
    places = [at[x] if isinstance(x, str) else x for x in xs]
    for axes, (title, curves) in zip(panels, chart.panels.items(), strict=False):
        for label, marks in curves.items():
            index, x = (
                order.index(label),
                [at[m.x] if isinstance(m.x, str) else m.x for m in marks],
            )
            step = min(_SHIFT, _WIDEST_SHIFT / len(order)) * _is_shifted(chart)
            x = _shifted(x, step * (index - (len(order) - 1) / 2), places, "x" in entry.log)
            is_joined = chart.is_joined and not names
            look: dict[str, Any] = style.series(index) | {
                "linestyle": _LINES[index % len(_LINES)] if is_joined else "none"
            }
            axes.errorbar(
                x,
                [m.y for m in marks],
                [m.y_u95 for m in marks],
                _bars(marks),
                label=_in_legend(label or own),
                elinewidth=0.7,
                **look,
            )
        _overlay(axes, chart.published, len(order))
        axes.set(xlabel=style.wrap(entry.labels.x or _label(chart.x), _LONGEST_LABEL), title=title)
        axes.tick_params(labelbottom=True)
        if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
            axes.set_ylabel(style.wrap(entry.labels.y or _label(chart.y), _LONGEST_LABEL))
        style.log_scale(axes, "".join(entry.log))
        if days:
            axes.xaxis.set_major_locator(ticks := AutoDateLocator(minticks=3, maxticks=7))  # type: ignore[no-untyped-call]
            axes.xaxis.set_major_formatter(ConciseDateFormatter(ticks))  # type: ignore[no-untyped-call]
        elif names:
            axes.set(xticks=range(len(names)), xticklabels=names, xlim=(-0.5, len(names) - 0.5))
            if len(names) * max(map(len, names)) * across > _LETTERS * figure.get_figwidth():
                axes.tick_params("x", labelrotation=90)
        elif chart.x.factor and not chart.published and "x" not in entry.log:
            style.tick_at(axes, places)
    for spare in panels[count:]:
        spare.set_visible(False)
    by = "" if chart.published else ", ".join(each.column.symbol for each in chart.by)
    style.legend(figure, entry.labels.by or by)
    return figure


def _days_of(names: list[str]) -> dict[str, float]:
    """Matplotlib's numbers for them, if all are dates, so that a drift shows its true slope."""
    try:
        times = {name: datetime.fromisoformat(local_time(name)) for name in names}
    except ValueError:
        return {}
    return {name: float(date2num(time)) for name, time in times.items()} if names[1:] else {}  # type: ignore[no-untyped-call]


def _in_legend(label: str) -> str:
    """Matplotlib leaves out a label that begins with an underscore."""
    return f" {label}" if label.startswith("_") else label


def _bars(marks: list[Mark]) -> list[float] | None:
    return [mark.x_u95 for mark in marks] if any(mark.x_u95 for mark in marks) else None


def _shifted(x: list[float], share: float, places: list[float], is_log: bool) -> list[float]:
    low, high = min(places), max(places)
    return [each * (high / low) ** share if is_log else each + share * (high - low) for each in x]


def _overlay(axes: Axes, published: dict[str, list[Mark]], taken: int) -> None:
    for index, (label, marks) in enumerate(published.items(), start=taken):
        look: dict[str, Any] = style.series(index) | {
            "color": "black",
            "linestyle": "none",
            "mfc": "white",
        }
        axes.plot(
            [mark.x for mark in marks], [mark.y for mark in marks], label=_in_legend(label), **look
        )


def _parity(fit: FormulaFit) -> Figure:
    figure, (axes,) = style.panels(1, 1, height=3.8)
    values, band = [v for v in fit.measured + fit.predicted if math.isfinite(v)], fit.entry.band
    ends = [min(values), max(values)]
    axes.plot(ends, ends, color="#555555", linewidth=0.8, label="agreement")
    for share in (1 - band, 1 + band):
        line = [share * end for end in ends]
        axes.plot(ends, line, "--", color="#555555", linewidth=0.8, label=f"±{100 * band:g} %")
    within = f"{100 * fit.record['within_band']:.0f} % of {len(fit.measured)} points are within"
    axes.plot(
        fit.measured, fit.predicted, linestyle="none", label=within, mfc="none", **style.series(0)
    )
    axes.set(xlabel=f"Measured {_label(fit.target)}", ylabel=f"Fitted {_label(fit.target)}")
    axes.set_box_aspect(1)
    axes.set_anchor("E" if figure.get_figwidth() > 1.5 * figure.get_figheight() else "C")
    if 0 < 30 * ends[0] < ends[1]:
        style.log_scale(axes, "xy")
    else:
        axes.locator_params(nbins=4)
    style.legend(figure)
    return figure
