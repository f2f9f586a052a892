"""The look of every figure: legible in print, in grey, and to the colour-blind."""

import io
import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from string import ascii_lowercase
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import (
    AutoLocator,
    LogLocator,
    MaxNLocator,
    NullFormatter,
    StrMethodFormatter,
)

from analysis import units
from analysis.channels import Channel, title_of
from analysis.columns import pretty_unit
from analysis.errors import InputError, normalise

# Okabe and Ito's colours, less the yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
AXIS_LABELS = {"efficiency": "Efficiency, Q/P", "balance": "Q out / Q in"}
"""Where an axis has room for more than a table's heading."""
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
    "ps.fonttype": 42,
    "svg.hashsalt": "heatrig",
}
_WHEN_SAVED: tuple[Any, ...] = ("pdf.fonttype", "ps.fonttype", "text.parse_math")
_IN_PRINT: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "legend.fontsize": 7,
    "legend.columnspacing": 1.0,
}
_COLUMNS, _INCH = {"single": 0.09, "double": 0.19}, 0.0254
_PAGE_WIDTH, _NARROW, _STACKED_HEIGHT = 7.5, 5.5, 2.0  # inches


@contextmanager
def paper(width: float | None = None) -> Iterator[None]:
    """`width` is that of the figures made within, in metres."""
    size: dict[Any, Any] = {"figure.figsize": (width / _INCH if width else _PAGE_WIDTH, 3.0)}
    with matplotlib.rc_context(_SETTINGS | size | (_IN_PRINT if width else {})):
        yield


def width_of(given: str) -> float:
    """
    >>> width_of("Single"), width_of("85 mm")
    (0.09, 0.085)
    """
    try:
        width = _COLUMNS.get(normalise(given)) or units.parse(given, "length")
    except InputError:
        width = 0.0
    if not 0.07 <= width <= 0.4:
        raise InputError(f'width: "{given}" is not single, double, or from "70 mm" to "400 mm"')
    return width


class _Printable(Figure):
    """Keeps its fonts and style when it is saved later, by a user's own script."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with matplotlib.rc_context({key: _SETTINGS[key] for key in _WHEN_SAVED}):
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        """The figure as a notebook shows it."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def panels(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, list[Axes]]:
    """Makes a figure's panels.

    Those that would be side by side are stacked in a single column's width."""
    width = matplotlib.rcParams["figure.figsize"][0]
    if width < _NARROW and columns > 1:
        rows, columns, height = rows * columns, 1, rows * columns * _STACKED_HEIGHT
    elif width < _NARROW and rows == 1:
        height *= 0.8
    figure = _Printable(figsize=(width, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def finish(figure: Figure, is_simulated: bool, title: str = "") -> None:
    """Letters its panels. The mark is on the figure, so that it goes wherever that is pasted."""
    shown = [axes for axes in figure.axes if axes.get_visible() and axes.axison]
    for letter, axes in zip(ascii_lowercase, shown if len(shown) > 1 else (), strict=False):
        look = {"xycoords": "axes fraction", "textcoords": "offset points", "weight": "bold"}
        axes.annotate(f"({letter})", (0, 1), (-3, 7), ha="right", **look)  # type: ignore[arg-type]
    for axes in shown:
        letters = int(10 * figure.get_figwidth() / axes.get_gridspec().ncols)  # type: ignore[union-attr]
        axes.title.set_text(wrap(axes.get_title(), letters))
        # Ticks that depend on the height may gain a digit after the layout, and push the label out.
        is_automatic = isinstance(axes.yaxis.get_major_locator(), AutoLocator)
        if is_automatic and figure.get_figwidth() < _NARROW:
            axes.locator_params("y", nbins=5)
    mark: dict[str, Any] = {"ha": "left", "va": "top", "color": "#B00020", "fontsize": 8}
    if title:
        wrapped = wrap(title, int(12 * figure.get_figwidth()))
        figure.suptitle("\n" * is_simulated + wrapped, x=0.005, ha="left", fontsize="medium")
        figure.set_figheight(figure.get_figheight() + 0.16 * (1 + wrapped.count("\n")))
    if is_simulated and title:
        figure.text(0.005, 0.99, "Simulated data", **mark)
    elif is_simulated:
        figure.suptitle("Simulated data", x=0.005, **mark)


def wrap(text: str, letters: int) -> str:
    """
    >>> wrap("an evaporator of 50 mm", 20)
    'an evaporator of\\n50 mm'
    """
    return textwrap.fill(re.sub(r"(?<=\d) ", "\0", text), letters).replace("\0", " ")


def series(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "marker": _MARKERS[index % len(_MARKERS)]}


def tick_at(axes: Axes, values: Sequence[float]) -> None:
    """Puts ticks at the values that were measured, as far as their labels have room."""
    ticks: list[float] = []
    for value in sorted({float(f"{value:.3g}") for value in values}):
        if not ticks or value - ticks[-1] > (max(values) - min(values)) / 8.5:
            ticks.append(value)
    if len(ticks) > 1:
        axes.set_xticks(ticks)


def widen(axes: Axes) -> None:
    """Widens a narrow axis, or repeats at one power would be spread over its scatter."""
    low, high = axes.get_xlim()
    if high - low < 0.1 * high:
        axes.set_xlim(0.9 * low, 1.1 * high)


class _LogTicks(LogLocator):
    """Has enough ticks to read the scale by, however few powers of ten the axis spans."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((vmin, vmax))
        if high < 6 * low:
            return MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(low, high)
        self.set_params(subs=(1.0, 2.0, 5.0) if high < 100 * low else (1.0,))
        return super().tick_values(vmin, vmax)


def log_scale(axes: Axes, which: str = "y") -> None:
    """Makes an axis logarithmic. Its usual labels are formulas, which are off here."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        axis.set_major_locator(_LogTicks())
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())


def unit_label(kind: str) -> str:
    return pretty_unit(units.display_unit(kind))


def axis_label(channels: Sequence[Channel]) -> str:
    title = wrap(title_of(channels), 14)
    return f"{title}\n({unit_label(channels[0].kind)})".removesuffix("\n()")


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
    is_narrow = figure.get_figwidth() < _NARROW
    letters = int(13 * figure.get_figwidth()) if is_narrow else 28
    wrapped = [wrap(label, letters) for label in entries]
    title = title and wrap(title, letters + 4)
    if entries and is_narrow:
        longest = max(len(line) for label in wrapped for line in label.splitlines() or [""])
        columns = max(int(figure.get_figwidth() / (0.5 + 0.062 * longest)), 1)
        figure.legend(
            entries.values(), wrapped, loc="outside lower center", ncols=columns, title=title
        )
        lines = math.ceil(sum(text.count("\n") + 1 for text in wrapped) / columns)
        lines += len((title or "").splitlines())
        figure.set_figheight(figure.get_figheight() + 0.17 * lines)
    elif entries:
        figure.legend(entries.values(), wrapped, loc="outside right upper", title=title)
        needed = sum(0.13 * text.count("\n") + 0.2 for text in (*wrapped, title or ""))  # inches
        figure.set_figheight(max(figure.get_figheight(), needed))


def as_svg(figure: Figure) -> bytes:
    image = io.BytesIO()
    figure.savefig(image, format="svg", metadata={"Date": None, "Creator": None})
    return image.getvalue()
