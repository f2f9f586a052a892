"""Figures of every channel in time, and of the spectra of the fast ones."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import units
from analysis.channels import Channel
from analysis.report import style
from analysis.results.holds import holds
from analysis.results.whole_run import Results
from analysis.run import RunData, Series
from analysis.signals.gaps import bridged
from analysis.signals.spectrum import spectrum_in

_BINS, _MOST_HOLDS, _MOST_SPECTRA, _MOST_NAMED = 1000, 6, 8, 16
_MOST_NUMBERED = 30
_SHADES = {"evaporator": 1, "adiabatic": 2, "condenser": 0, "coolant_out": 3, "coolant_in": 5}
_SHADES |= {"ambient": 7, "heater": 6, "heating_in": 4, "heating_out": 6}
_SHADES |= {"hot_out": 2, "cold_out": 3, "cold_in": 5, "hot_in": 7}
_DASHES = ("--", "-.", ":")


def figures(results: Results) -> Iterator[tuple[str, str, Figure]]:
    run = results.run
    if not run.is_time_series or run.time.size < 2:
        return
    for name in run.fast:
        if figure := _spectra(results, next(c for c in run.header.channels if c.name == name)):
            yield (
                "spectrum",
                f"The spectrum of {name} at each point, with its dominant frequency marked.",
                figure,
            )
    for hold in [hold for hold in holds(run) if hold.overshoot is not None][:_MOST_HOLDS]:
        end = min(hold.end, hold.start + 4 * (hold.start_up or math.inf))
        figure, panels, per = _in_time(run, run.rows((hold.start, end)), hold.start)
        if hold.start_up:
            panels[0].axvline(hold.start_up / per, color="black", linewidth=0.8, label="started up")
        style.legend(figure)
        yield "hold", f"The start of {hold.text}, from {units.show_duration(hold.start)}.", figure
    figure, panels, per = _in_time(run, slice(None), 0.0)
    _mark_points(run, panels, per)
    style.legend(figure)
    yield (
        "trace",
        f"Every channel in time{', with the averaged windows shaded' if run.points else ''}.",
        figure,
    )


def _in_time(run: RunData, rows: slice, origin: float) -> tuple[Figure, list[Axes], float]:
    kinds: dict[str, list[Channel]] = {"temperature": [], "power": [], "angle": []}
    for channel in run.header.channels:
        if channel.source != "constant":
            kinds.setdefault(channel.kind, []).append(channel)
    kinds = {kind: channels for kind, channels in kinds.items() if channels}
    ratios = [2.5] + [1.0] * (len(kinds) - 1)
    figure, panels = style.panels(
        len(ratios), 1, 1.7 + 0.9 * len(ratios), sharex=True, height_ratios=ratios
    )
    time = run.time[rows] - origin
    (per, unit), named = style.time_unit(float(time[-1])), 0
    for axes, (kind, channels) in zip(panels, kinds.items(), strict=False):
        for channel in channels:
            if kind == "temperature" and channel.role in _SHADES:
                look = {
                    "color": style.COLOURS[_SHADES[channel.role]],
                    "label": channel.role.replace("_", " "),
                }
            elif len(channels) == 1:
                look = {"color": "black"}
            else:
                look = {"color": style.COLOURS[(named + 4) % 7], "linestyle": _DASHES[named % 3]}
                look = look | {"label": channel.name if named < _MOST_NAMED else ""}
                named = named + 1
            x, y = _thinned(time, units.to_display(run.samples[channel.name][rows], kind))
            axes.plot(x / per, bridged(x, y), linewidth=0.8, **look)  # type: ignore[arg-type]
        axes.set_ylabel(style.axis_label(channels))
        axes.grid(visible=False, axis="x")
    panels[-1].set_xlabel(f"Time ({unit})")
    return figure, panels, per


def _mark_points(run: RunData, panels: list[Axes], per: float) -> None:
    for number, point in enumerate(run.points, 1):
        if point.window and run.header.origin == "import":
            began, ended = point.began / per, point.window[1] / per
            above: dict[str, Any] = {"transform": panels[0].get_xaxis_transform(), "clip_on": False}
            panels[0].plot([began, ended], [1, 1], "k|-", linewidth=1, label="step", **above)
            if len(run.points) <= _MOST_NUMBERED:
                panels[0].text((began + ended) / 2, 1.02, str(number), ha="center", **above)
        for axes in panels if point.window else ():
            start, end = (time / per for time in point.window or ())
            if number in run.dropped:
                axes.axvspan(start, end, color="#B00020", alpha=0.2, linewidth=0, label="excluded")
            elif point.status in ("steady", "unsettled"):
                colour = "#000000" if point.status == "steady" else style.COLOURS[4]
                label = f"{point.status} window"
                axes.axvspan(start, end, color=colour, alpha=0.2, linewidth=0, label=label)
            else:
                label = point.status.replace("_", "-")
                axes.axvline(end, color="#B00020", linestyle=":", linewidth=0.8, label=label)


def _thinned(time: Series, values: Series) -> tuple[Series, Series]:
    """The least and the greatest of each stretch, so that no spike is lost."""
    if time.size <= 2 * _BINS:
        return time, values
    starts = np.linspace(0, time.size, _BINS, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(time[starts], 2), extremes.ravel()


def _spectra(results: Results, channel: Channel) -> Figure | None:
    points = [result for result in results.points if result.point.window]
    figure, (axes,) = style.panels(1, 1, height=3.1)
    size = units.display_scale(channel.kind).size
    for index, result in enumerate(points[:: math.ceil(len(points) / _MOST_SPECTRA) or 1]):
        if not (
            spectrum := spectrum_in(results.run.fast[channel.name], result.point.window or (0, 0))
        ):
            continue
        frequencies, amplitudes = spectrum.coarse()
        label = (
            f"point {result.number}"
            if math.isnan(result.power)
            else f"{float(f'{result.power:.3g}'):g} W"
        )
        peak = [int(abs(frequencies - spectrum.dominant).argmin())] if spectrum.dominant else []
        label += f": {spectrum.dominant:.3g} Hz" if spectrum.dominant else ""
        axes.plot(
            frequencies, amplitudes / size, label=label, markevery=peak, **style.series(index)
        )
    if not axes.lines:
        return None
    style.log_scale(axes, "xy")
    axes.set(
        xlabel="Frequency (Hz)",
        ylabel=f"Amplitude of {channel.name} ({style.unit_label(channel.kind)})",
    )
    style.legend(figure)
    return figure
