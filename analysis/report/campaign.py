"""The report that compares the specimens of a campaign."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain
from statistics import fmean

from matplotlib.figure import Figure

from analysis import tags
from analysis.columns import Column, with_unit
from analysis.report import campaign_wording, sheets, study_wording, style, swept
from analysis.report.page import fill
from analysis.results.built_in import RESISTANCE
from analysis.results.campaign import CampaignResults
from analysis.results.curves import Curves, has_resistance
from analysis.results.factors import POWER, TILT, Factor, series
from analysis.results.subject import Group, Subject, with_status
from analysis.results.table import RUN, Row, mean_row
from analysis.sheet import without_common
from analysis.study.whole import StudyResults

_MOST_OVERLAID, _MOST_METHODS, _PANELS, _LONGEST_NAME = 16, 16, 3, 60
Drawn = Iterator[tuple[str, str, Figure]]


def campaign_figures(campaign: CampaignResults) -> Drawn:
    groups = [group for group in campaign.groups if _measured(group)]
    pipes = (subject for subject in campaign.subjects if not subject.kind.roles)
    subjects = [each for each in pipes if with_status(each.rows, "steady", "unsettled")]
    overlaid = groups[:_MOST_OVERLAID] if subjects[1:] else []
    for name, caption, figure in chain(
        _against_power(overlaid),
        _against_tilt(overlaid),
        _against_fill(groups),
        _limits([subject for subject in campaign.subjects if subject.limits]),
        sheets.figures(plot for sheet in campaign.sheets for plot in sheet.plots),
    ):
        style.finish(figure, campaign.simulated)
        yield name, caption, figure
    labels = [subject.label for subject in subjects]
    if max(map(len, labels), default=0) > _LONGEST_NAME:
        labels = without_common(labels)[1]
    for subject, label in zip(subjects[:_MOST_OVERLAID], labels, strict=False):
        title = subject.label if subject.groups[1:] else subject.groups[0].label
        for name, caption, figure in swept.figures(subject):
            style.finish(figure, subject.facts["simulated"], title)
            named = f"{name}-{_for_a_file(label)}" if subjects[1:] else name
            yield named, f"{title}. {caption}", figure


def _for_a_file(label: str) -> str:
    """
    >>> _for_a_file("Pipe B/2, water, 7.5 %")
    'pipe-b-2-water-7p5pct'
    """
    text = (
        re.sub(r"(?<=\d)[.,](?=\d)", "p", label.casefold()).replace(" %", "%").replace("%", "pct")
    )
    return "-".join(re.findall(r"[^\W_]+", text))[:_LONGEST_NAME].strip("-")


def _measured(group: Group) -> list[Row]:
    rows = () if group.subject.kind.roles else with_status(group.rows, "steady", "unsettled")
    return list(filter(has_resistance, rows))


def _overlay(curves: dict[str, list[Row]], x: Factor) -> Figure:
    figure, (axes,) = style.panels(1, 1, height=3.3)
    common, labels = without_common(list(curves))
    swept.draw(axes, dict(zip(labels, curves.values(), strict=True)), x, RESISTANCE, labels)
    style.legend(figure, common)
    return figure


def _against_power(groups: list[Group]) -> Drawn:
    curves = {}
    for group in (each for each in groups if swept.power_of(_measured(each))):
        rows, tilt = _measured(group), group.record["best_tilt_deg"]
        if not group.curves.by_tilt:
            tilt = Curves(rows).record()["best_tilt_deg"]
        label = group.label + ("" if tilt is None else f", {TILT.label(tilt)}")
        curves[label] = _at_tilt(rows, tilt)
    if curves:
        (power,) = swept.power_of(next(iter(curves.values()))) or [POWER]
        yield "power", f"Each specimen at its best tilt. {swept.BARS}", _overlay(curves, power)


def _at_tilt(rows: list[Row], tilt: object) -> list[Row]:
    levels = TILT.split(rows)
    known = (level for level in levels if isinstance(level, float) and isinstance(tilt, float))
    near = (level for level in known if abs(level - tilt) <= TILT.near(level))  # type: ignore[operator]
    return levels.get(next(near, None), [])


def _against_tilt(groups: list[Group]) -> Drawn:
    """At the highest power that the most specimens have at several tilts, or as they were held."""
    tilted = [group for group in groups if len(group.curves.by_tilt) > 1]
    powers = Counter(p for g in tilted if not g.curves.is_held for p in g.curves.shared)
    common = max(powers, key=lambda power: (powers[power], power), default=None)
    curves = {}
    for group in tilted:
        if group.curves.is_held:
            curves[group.label] = _measured(group)
        elif shared := group.curves.shared:
            power = common if common and shared[0] <= common <= shared[-1] else shared[-1]
            curves[f"{group.label}, {POWER.label(power)}"] = swept.gridded(
                _measured(group), [power]
            )
    if any(len(TILT.split(rows)) > 1 for rows in curves.values()):
        yield "tilt", f"Each specimen against tilt. {swept.BARS}", _overlay(curves, TILT)


def _against_fill(groups: list[Group]) -> Drawn:
    """A panel for each family of pipes that differ in nothing but their fill."""
    families = defaultdict(list)
    for group in (each for each in groups if tags.amount_in(each.subject.facts["fill"] or "")):
        subject = group.subject
        kind = subject.build or subject.facts["specimen"], subject.facts["simulated"]
        families[*kind, tags.canonical(subject.facts["fluid"] or ""), group.setting].append(group)
    found = [panel for family in families.values() if (panel := _fill_panel(family))]
    order = list(dict.fromkeys(label for *_, curves in found for label in curves))
    for some in (found[i : i + _PANELS] for i in range(0, len(found[:_MOST_OVERLAID]), _PANELS)):
        figure, panels = style.panels(1, len(some), height=3.1)
        for axes, (title, factor, curves) in zip(panels, some, strict=True):
            swept.draw(axes, curves, factor, RESISTANCE, order)
            axes.set_title(title)
        style.legend(figure, "Power" if order != [""] else None)
        yield "fill", f"R against the fill, of pipes that are alike otherwise. {swept.BARS}", figure


def _fill_panel(family: list[Group]) -> tuple[str, Factor, dict[str, list[Row]]] | None:
    """At the tilt that the most fills have; of several, the one with the least R."""
    facts = [group.subject.facts for group in family]
    amounts = [amount for each in facts if (amount := tags.amount_in(each["fill"]))]
    if len({(amount.unit, amount.of) for amount in amounts}) > 1:  # only their masses compare
        amounts = [tags.Amount(each["charge_g"], "g") for each in facts]
    if len({amount.value for amount in amounts}) < 2 or not all(a.value for a in amounts):
        return None
    factor = Factor(Column("fill", "Fill", amounts[0].unit), " fill")
    rows: list[Row] = [
        {**row, factor.set_key: amount.value}
        for group, amount in zip(family, amounts, strict=True)
        for row in _measured(group)
    ]
    tilt, rows = min(
        TILT.split(rows).items(),
        key=lambda at: (-len(factor.split(at[1])), fmean(row[RESISTANCE.key] for row in at[1])),
    )
    by = swept.power_of(rows)
    if by and not swept.is_on_a_grid(rows, factor):
        as_tilts = [{**row, TILT.set_key: row[factor.set_key]} for row in rows]
        rows = [{**row, factor.set_key: row[TILT.set_key]} for row in swept.gridded(as_tilts)]
    first = family[0]
    names = {each["specimen"] for each in facts}
    parts = [names.pop() if len(names) == 1 else "", facts[0]["fluid"], *first.subject.telling]
    parts += [first.setting, "" if tilt is None else TILT.label(tilt)]
    return ", ".join(filter(None, parts)), factor, series(rows, by)


def _limits(subjects: list[Subject]) -> Drawn:
    """The most heat that was carried; at one tilt, against the specimen."""
    found = {
        subject.label: [
            {**limit, RUN: limit["file"]} for limit in subject.limits if limit["heat_W"]
        ]
        for subject in subjects[:_MOST_OVERLAID]
    }
    if not (every := [limit for limits in found.values() for limit in limits]):
        return
    figure, (axes,) = style.panels(1, 1, height=3.1)
    tilts = list(TILT.split(every))
    common, labels = without_common(list(found))
    for index, (label, limits) in enumerate(zip(labels, found.values(), strict=True)):
        levels = TILT.split(limits)
        means = [mean_row(members, ["heat_W"]) for members in levels.values()]
        x = [level or 0.0 for level in levels] if tilts[1:] else [index + 1] * len(means)
        heats, errors = ([mean[key] or 0.0 for mean in means] for key in ("heat_W", "heat_W_u95"))
        axes.errorbar(x, heats, errors, elinewidth=0.7, label=label, **style.series(index))
    axes.set(ylabel="Q max (W)", ylim=(0, None))
    if tilts[1:]:
        axes.set_xlabel(TILT.column.axis_label)
        style.tick_at(axes, [tilt for tilt in tilts if isinstance(tilt, float)])
    else:
        at = f"At {with_unit(tilts[0], 'deg')}" if isinstance(tilts[0], float) else ""
        axes.set(xticks=[], xlim=(0, len(found) + 1), xlabel=at)
    style.legend(figure, common)
    yield "search", "The most heat that each search found the pipe to carry.", figure


def render_campaign(campaign: CampaignResults) -> str:
    return fill("campaign.html", campaign_figures(campaign), title="Campaign", **_facts(campaign))


def render_study(study: StudyResults, campaign: CampaignResults, drawn: Drawn) -> str:
    return fill(
        "study.html",
        drawn,
        title=study.name,
        count=len(study.rows),
        study_findings=list(study_wording.findings(study)),
        tables=study_wording.tables(study, campaign),
        effects={name: study_wording.effects_table(each) for name, each in study.effects.items()},
        **_facts(campaign, study.warnings),
    )


def _facts(campaign: CampaignResults, warnings: Sequence[str] = ()) -> dict[str, object]:
    return dict(  # noqa: C408
        simulated=campaign.simulated,
        warnings=[*campaign.failures, *warnings, *campaign.warnings],
        campaign=campaign,
        specimens=campaign_wording.specimen_table(campaign),
        findings=campaign_wording.findings(campaign),
        limits=campaign_wording.limit_table(campaign),
        points=list(campaign_wording.point_tables(campaign)),
        amendments=campaign.findings["amendments"],
        methods={s.first_file: s.methods for s in campaign.subjects[:_MOST_METHODS]},
        footnote=campaign_wording.footnote(campaign),
        overlaid=_MOST_OVERLAID,
    )
