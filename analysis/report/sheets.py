"""Draws the plots that a calculation describes."""

from collections.abc import Iterable, Iterator
from typing import Any

from matplotlib.figure import Figure

from analysis.report import style
from analysis.sheet import Plot

_LINES = ("-", "--", "-.", ":")


def figures(plots: Iterable[Plot]) -> Iterator[tuple[str, str, Figure]]:
    for plot in plots:
        count = len(plot.panels)
        rows, height = (2, 4.6) if count == 4 else (1, 3.2 if count < 3 else 2.4)
        figure, panels = style.panels(rows, count // rows, height)
        for axes, panel in zip(panels, plot.panels, strict=True):
            for guide in (curve for curve in panel.curves if curve.look == "guide"):
                axes.plot(guide.x, guide.y, color="#888888", linewidth=0.8, label=guide.label)
            for index, curve in enumerate(c for c in panel.curves if c.look != "guide"):
                look: dict[str, Any] = style.series(index) | {
                    "linestyle": "none" if curve.look == "points" else "-"
                }
                if curve.look == "line":
                    look |= {"marker": None, "linestyle": _LINES[index % len(_LINES)]}
                if curve.x:
                    axes.errorbar(
                        curve.x, curve.y, curve.errors, elinewidth=0.7, label=curve.label, **look
                    )
            axes.set(xlabel=panel.x_label, ylabel=panel.y_label)
            if len(panels) > 2:
                axes.locator_params("x", nbins=2 * rows)
            if panel.log:
                style.log_scale(axes)
                axes.set_ylim(bottom=max(axes.get_ylim()[0], 0.1))
        style.legend(figure)
        yield plot.name, plot.caption, figure
