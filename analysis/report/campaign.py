"""The report that compares the specimens of a campaign."""

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.report import sheets, style, wording
from analysis.report.page import fill
from analysis.results.campaign import Campaign, Cell, Group

_MOST_OVERLAID = 16


def campaign_figures(campaign: Campaign) -> Iterator[tuple[str, str, Figure]]:
    groups = [group for group in campaign.groups.values() if group.cells][:_MOST_OVERLAID]
    tilted = [group for group in groups if len(group.tilts) > 1]
    drawn = []
    if groups:
        drawn.append(
            (
                "power",
                "Each specimen at its best tilt. Bars are 95 % intervals.",
                _against_power(groups),
            )
        )
    if tilted:
        caption = (
            "The highest steady Q at each tilt, and R at the highest power that most tilts carried."
        )
        drawn.append(("tilt", caption, _against_tilt(tilted)))
    drawn += sheets.figures(plot for sheet in campaign.sheets for plot in sheet.plots)
    if len({g.facts["charge_g"] for g in groups if g.facts["charge_g"]}) > 1:
        drawn.append(
            (
                "fill",
                "R at the best tilt and highest power, by fluid and fill.",
                _against_fill(groups),
            )
        )
    for name, caption, figure in drawn:
        if campaign.simulated:
            style.mark_simulated(figure)
        yield name, caption, figure


def _draw(axes: Axes, cells: dict[float, Cell], name: str, label: str, index: int) -> None:
    values, errors = ([getattr(c, key) for c in cells.values()] for key in (name, f"{name}_u95"))
    axes.errorbar(list(cells), values, errors, elinewidth=0.7, label=label, **style.series(index))


def _against_power(groups: list[Group]) -> Figure:
    figure, panels = style.panels(1, 2, height=3.2)
    for axes, name, label in zip(panels, ("heat", "resistance"), ("Q (W)", "R (K/W)"), strict=True):
        axes.set(xlabel="Heater power (W)", ylabel=label)
        for index, group in enumerate(groups):
            tilt = (group.best or (None, 0))[0]
            _draw(
                axes,
                group.at(tilt),
                name,
                group.label + ("" if tilt is None else f", {tilt:g}°"),
                index,
            )
    style.legend(figure)
    return figure


def _against_tilt(groups: list[Group]) -> Figure:
    figure, (most, resistance) = style.panels(1, 2, height=3.2)
    for index, group in enumerate(groups):
        powers = [power for _, power in group.cells]
        usual = max(
            power for power in powers if 2 * powers.count(power) >= max(map(powers.count, powers))
        )
        label = f"{group.label} (R at {usual:g} W)"
        _draw(most, {t: [*group.at(t).values()][-1] for t in group.tilts}, "heat", label, index)
        cells = {t: group.cells[t, usual] for t in group.tilts if (t, usual) in group.cells}
        _draw(resistance, cells, "resistance", label, index)
    most.set(xlabel="Tilt (°)", ylabel="Highest steady Q (W)")
    resistance.set(xlabel="Tilt (°)", ylabel="R (K/W)")
    style.legend(figure)
    return figure


def _against_fill(groups: list[Group]) -> Figure:
    figure, (axes,) = style.panels(1, 1, height=3.0)
    series: dict[str, dict[float, Cell]] = {}
    for group in sorted(
        (g for g in groups if g.facts["charge_g"]), key=lambda g: g.facts["charge_g"]
    ):
        if best := group.best:
            label = f"{group.facts['specimen']}, {group.facts['fluid']}, {best[1]:g} W"
            series.setdefault(label, {})[group.facts["charge_g"]] = group.cells[best]
    for index, (label, cells) in enumerate(series.items()):
        _draw(axes, cells, "resistance", label, index)
    axes.set(xlabel="Charge (g)", ylabel="R (K/W)")
    style.legend(figure)
    return figure


def render_campaign(campaign: Campaign) -> str:
    return fill(
        "campaign.html",
        campaign_figures(campaign),
        title="Campaign",
        simulated=campaign.simulated,
        warnings=campaign.failures + campaign.warnings,
        runs=campaign.runs,
        campaign=campaign,
        specimens=wording.campaign_table(campaign),
        overlaid=_MOST_OVERLAID,
    )
