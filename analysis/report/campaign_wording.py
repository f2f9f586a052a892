"""A campaign's tables and findings, rounded and worded for a terminal or a report."""

from collections.abc import Iterator
from dataclasses import replace

from analysis.columns import Column
from analysis.errors import counted
from analysis.report import wording
from analysis.report.wording import cell_of
from analysis.results import built_in
from analysis.results.campaign import CampaignResults
from analysis.results.subject import Subject
from analysis.results.table import Row

_MEANS = "A mean counts each run once, and its ± holds the scatter between runs."
_BEST_TILT = (
    "The best tilt has the least mean R at whatever was set; those in brackets are as good, "
    "within the uncertainty."
)
_MOST_ROWS, _MOST_LINES = 3000, 30
_MEASURED = ("heat_W", "efficiency", "evaporator_degC", "wall_difference_K", "resistance_K_per_W")
Table = list[list[str]]


def footnote(campaign: CampaignResults) -> str:
    has_tilts = any(group.record["best_tilt_deg"] is not None for group in campaign.groups)
    return " ".join([wording.INTERVALS, _MEANS, *([_BEST_TILT] if has_tilts else [])])


def specimen_table(campaign: CampaignResults) -> Table:
    rows = [["Specimen", "Runs", "Steady", "Best tilt, °", "Compared over, W", "R there, K/W"]]
    names = {getattr(subject.kind, "factor_name", "") for subject in campaign.subjects} - {""}
    rows[0] += ["Repeatability", " or ".join(sorted(names)).capitalize()]
    for group in campaign.groups:
        record = group.record
        tilt, spread = record["best_tilt_deg"], record["repeatability"]
        rivals = ", ".join(f"{other:g}" for other in record["as_good_tilts_deg"] if other != tilt)
        powers = [f"{power:g}" for power in dict.fromkeys(record["compared_powers_W"] or ())]
        power = record["best_power_W"]
        rows.append(
            [
                group.label + " (simulated)" * record["simulated"],
                str(record["runs"]),
                f"{record['points'].get('steady', 0)} of {len(group.rows)}",
                "–" if tilt is None else f"{tilt:g}" + (f" ({rivals})" if rivals else ""),
                " to ".join(powers) or "–",
                cell_of(record, "best_resistance_K_per_W")
                + (f" at {float(f'{power:.4g}'):g} W" if power else ""),
                "–" if spread is None else f"{float(f'{100 * spread:.2g}'):g} %",
                cell_of(record, "wick_factor"),
            ]
        )
    return _without_empty_columns(rows)


def _without_empty_columns(table: Table) -> Table:
    columns = [column for column in zip(*table, strict=True) if set(column[1:]) != {"–"}]
    return [list(row) for row in zip(*columns, strict=True)]


def limit_table(campaign: CampaignResults) -> Table:
    """Empty if no run searched for its transport limit."""
    rows = [
        [
            subject.label,
            limit["file"],
            *(wording.plain(limit[key]) for key in ("tilt_deg", "passed_W", "failed_W")),
            cell_of(limit, "heat_W")
            + (" or more" if limit["heat_W"] and not limit["failed_W"] else ""),
            wording.plain(limit["predicted_W"], 3),
        ]
        for subject in campaign.subjects
        for limit in subject.limits
    ]
    headings = ["Transport limit of", "Run", "Tilt, °", "Passed, W", "Failed, W", "Q max, W"]
    return _without_empty_columns([[*headings, "Predicted, W"], *rows]) if rows else []


def point_tables(campaign: CampaignResults) -> Iterator[tuple[str, Table, int]]:
    """Each specimen's label and points, and how many more it has than the report has room for."""
    room = _MOST_ROWS
    for subject in (each for each in campaign.subjects if each.rows):
        rows, room = subject.rows[:room], max(room - len(subject.rows), 0)
        yield subject.label, _points_of(subject, rows), len(subject.rows) - len(rows)


def _points_of(subject: Subject, rows: list[Row]) -> Table:
    settings = [
        replace(f.column, stem=f"set_{f.column.name}", decimals=None) for f in subject.settings
    ]
    shown = [column for column in built_in.COMMON if column.key in _MEASURED]
    number, status, *place = wording.place_columns(settings)
    source = [Column("file", "File"), Column("run", "Run")]
    results = subject.kind.columns if subject.kind.roles else shown
    return wording.table_of(rows, [number, status, *source, *place, *results, *subject.own_columns])


def findings(campaign: CampaignResults) -> list[str]:
    lines = [line for sheet in campaign.sheets for line in sheet.findings]
    for group in campaign.groups:
        if apart := ", ".join(f"{tilt:g}°" for tilt in group.record["uncompared_tilts_deg"]):
            lines.append(f"{group.label}: not compared, for lack of those powers: {apart}.")
    for subject in campaign.subjects:
        if (found := subject.fit.effects) and found.error is not None:
            error = f"each point's Q is predicted from the others to {100 * found.error:.1f} % RMS."
            lines.append(f"{subject.label}: {error}{wording.describe_effects(found)}")
    if names := [name for name in campaign.varied_tags if name not in ("run", "day")]:
        lines.append(
            f"Runs that differ in {', '.join(names)} are taken as repeats; to keep them apart, "
            f"add --group-by {names[0]}."
        )
    loops = [f"{x['file']}: {wording.describe_loop(x)}" for x in campaign.findings["hysteresis"]]
    more = f"{counted(len(loops) - _MOST_LINES, 'more loop')} are in the JSON."
    return lines + loops[:_MOST_LINES] + ([more] if loops[_MOST_LINES:] else [])
