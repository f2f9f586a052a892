"""The report that compares the specimens of a campaign."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.report import sheets, style, wording
from analysis.report.page import fill
from analysis.results.campaign import CampaignResults, Group
from analysis.results.curves import Cell, Curves

_MOST_OVERLAID, _MOST_POWERS = 16, 5
_BARS = "Bars are 95 % intervals; hollow points did not settle."


def campaign_figures(campaign: CampaignResults) -> Iterator[tuple[str, str, Figure]]:
    groups = [g for g in campaign.groups.values() if g.steady.by_tilt or g.unsettled.by_tilt]
    groups, drawn = groups[:_MOST_OVERLAID], []
    tilted = [g for g in groups if len({*g.steady.tilts, *g.unsettled.tilts}) > 1]
    if groups and (len(groups) > 1 or not tilted):
        drawn.append(("power", f"Each specimen at its best tilt. {_BARS}", _against_power(groups)))
    for group in tilted:
        caption = f"{group.label}: R against power, at each tilt. {_BARS}"
        drawn.append(("power", caption, _at_each_tilt(group)))
        caption = f"{group.label}: R against tilt. With no marker, it lies between two powers."
        drawn.append(("tilt", f"{caption} {_BARS}", _against_tilt(group)))
    drawn += sheets.figures(plot for sheet in campaign.sheets for plot in sheet.plots)
    if len({g.facts["charge_g"] for g in groups if g.facts["charge_g"]}) > 1:
        drawn.append(("fill", "R at the best tilt, by fluid and fill.", _against_fill(groups)))
    for name, caption, figure in drawn:
        style.finish(figure, campaign.simulated)
        yield name, caption, figure


def _draw(
    axes: Axes, cells: dict[float, Cell], name: str, label: str, index: int, is_steady: bool = True
) -> None:
    values, errors = ([getattr(c, key) for c in cells.values()] for key in (name, f"{name}_u95"))
    look = style.series(index)
    look |= {} if is_steady else {"linestyle": "none", "mfc": "white"}
    look["markevery"] = [bool(cell.count) for cell in cells.values()]
    if cells:
        axes.errorbar(list(cells), values, errors, elinewidth=0.7, label=label, **look)


def _curve(axes: Axes, group: Group, tilt: float | None, name: str, label: str, index: int) -> None:
    for curves in (group.unsettled, group.steady):
        cells = {cell.power: cell for cell in curves.by_tilt.get(tilt, ())}
        _draw(axes, cells, name, label, index, curves is group.steady)


def _degrees(tilt: float | None) -> str:
    return "not given" if tilt is None else f"{tilt:g}°".replace("-", "−")


def _against_power(groups: list[Group]) -> Figure:
    figure, panels = style.panels(1, 2, height=3.2)
    for axes, name, label in zip(panels, ("heat", "resistance"), ("Q (W)", "R (K/W)"), strict=True):
        axes.set(xlabel="Heater power (W)", ylabel=label)
        for index, group in enumerate(groups):
            tilt = (group.steady if group.steady.by_tilt else group.unsettled).record()[
                "best_tilt_deg"
            ]
            named = group.label + ("" if tilt is None else f", {_degrees(tilt)}")
            _curve(axes, group, tilt, name, named, index)
        style.widen(axes)
    style.legend(figure)
    return figure


def _at_each_tilt(group: Group) -> Figure:
    figure, (axes,) = style.panels(1, 1, height=3.2)
    for index, tilt in enumerate(Curves(group.steady.by_tilt | group.unsettled.by_tilt).tilts):
        _curve(axes, group, tilt, "resistance", _degrees(tilt), index)
    axes.set(xlabel="Heater power (W)", ylabel="R (K/W)", title=group.label)
    style.widen(axes)
    style.legend(figure, "Tilt")
    return figure


def _against_tilt(group: Group) -> Figure:
    steady, unsettled = group.steady, group.unsettled
    figure, panels = style.panels(1, 1 + bool(steady.dried), height=3.2)
    resistance = panels[0]
    powers: list[float] = []
    for power, count in (steady.coverage + unsettled.coverage).most_common():
        if (count > 1 or not powers) and not any(0.8 < power / other < 1.25 for other in powers):
            powers.append(power)
    for index, power in enumerate(sorted(powers[:_MOST_POWERS])):
        for curves in (unsettled, steady):
            cells = {t: c for t in curves.tilts if t is not None and (c := curves.at(t, power))}
            _draw(resistance, cells, "resistance", f"{power:g} W", index, curves is steady)
    for most in panels[1:]:  # which says nothing unless the pipe was taken to its limit
        highest = {tilt: steady.by_tilt[tilt][-1] for tilt in steady.tilts if tilt is not None}
        _draw(most, highest, "heat", "", 6)
        most.set(xlabel="Tilt (°)", ylabel="Highest steady Q (W)")
    resistance.set(xlabel="Tilt (°)", ylabel="R (K/W)", title=group.label)
    for axes in panels:
        style.tick_at(axes, [t for t in (*steady.tilts, *unsettled.tilts) if t is not None])
    style.legend(figure, "Power")
    return figure


def _against_fill(groups: list[Group]) -> Figure:
    figure, (axes,) = style.panels(1, 1, height=3.0)
    series: dict[str, dict[float, Cell]] = {}
    for group in sorted(
        (g for g in groups if g.facts["charge_g"]), key=lambda g: g.facts["charge_g"]
    ):
        curves = group.steady
        if curves.shared and (
            cell := curves.at(curves.record()["best_tilt_deg"], curves.shared[-1])
        ):
            label = f"{group.facts['specimen']}, {group.facts['fluid']}, {cell.power:.2g} W"
            if group.facts["setting"]:
                label += f", {group.facts['setting']}"
            series.setdefault(label, {})[group.facts["charge_g"]] = cell
    for index, (label, cells) in enumerate(series.items()):
        _draw(axes, cells, "resistance", label, index)
    axes.set(xlabel="Charge (g)", ylabel="R (K/W)")
    style.legend(figure)
    return figure


def render_campaign(campaign: CampaignResults) -> str:
    return fill(
        "campaign.html",
        campaign_figures(campaign),
        title="Campaign",
        simulated=campaign.simulated,
        warnings=campaign.failures + campaign.warnings,
        runs=campaign.runs,
        campaign=campaign,
        specimens=wording.campaign_table(campaign),
        findings=wording.campaign_findings(campaign),
        methods=campaign.methods,
        best_tilt=wording.BEST_TILT,
        overlaid=_MOST_OVERLAID,
    )
