"""The look of every figure: legible in print, in grey, and to the colour-blind."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from analysis import units
from analysis.channels import Channel, title_of

# Okabe and Ito's colours, less the yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
_MARKERS = "osD^vP*Xph<"
_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e6e6",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "errorbar.capsize": 2,
    "text.parse_math": False,  # a name with dollar signs is not a formula
    "axes.titlesize": 9,
    "pdf.fonttype": 42,  # TrueType; journals refuse Type 3
    "svg.hashsalt": "heatrig",
}


@contextmanager
def paper() -> Iterator[None]:
    with matplotlib.rc_context(_SETTINGS):
        yield


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a journal's two columns."""
    figure = Figure(figsize=(7.5, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def series(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def tick_at(axes: Axes, values: Sequence[float]) -> None:
    """At those that were measured, as far as their labels have room."""
    ticks: list[float] = []
    for value in sorted({round(value) for value in values}):
        ticks += [value] * (not ticks or value - ticks[-1] > (max(values) - min(values)) / 8.5)
    if len(ticks) > 1:
        axes.set_xticks(ticks)


def log_scale(axes: Axes, which: str = "y") -> None:
    """Its usual labels are formulas, which are off here."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def pretty_unit(unit: str) -> str:
    return {"deg": "°"}.get(unit, unit.replace("degC", "°C").replace("2", "²").replace("3", "³"))


def unit_label(kind: str) -> str:
    return pretty_unit(units.display_unit(kind))


def axis_label(channels: Sequence[Channel]) -> str:
    return (
        f"{textwrap.fill(title_of(channels), 14)}\n({unit_label(channels[0].kind)})".removesuffix(
            "\n(1)"
        )
    )


def time_unit(longest: float) -> tuple[float, str]:
    if longest > 3 * 86400:
        return 86400.0, "days"
    return (3600.0, "h") if longest > 3 * 3600 else (60.0, "min")


def legend(figure: Figure, title: str | None = None) -> None:
    """One legend for all panels, where it covers no data."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        wrapped = [textwrap.fill(label, 28) for label in entries]
        figure.legend(entries.values(), wrapped, loc="outside right upper", title=title)


def mark_simulated(figure: Figure) -> None:
    """On the figure itself, so that the mark goes wherever the figure is pasted."""
    figure.suptitle("Simulated data", x=0.005, ha="left", color="#B00020", fontsize=8)


def as_svg(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return image.getvalue()
