"""Fills the report's template."""

import base64
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from analysis import units
from analysis.calibration import calibrations_of
from analysis.report import (
    comparison,
    methods,
    page_tables,
    performance,
    protocols,
    sheets,
    style,
    swept,
    traces,
    verdict_wording,
    wording,
)
from analysis.results import built_in, records
from analysis.results.campaign import alone
from analysis.results.digest import judged_run
from analysis.results.lot import JudgedPipe
from analysis.results.whole_run import Results
from analysis.run import describe_statuses
from analysis.sheet import Sheet

_SPREADS = ("evaporator_spread_K", "condenser_spread_K")
_MODELLED = ("heat_W", "model_heat_W", "fitted_heat_W", "left_out_heat_W", "model_evaporator_degC")


def figures(results: Results) -> Iterator[tuple[str, str, Figure]]:
    """Name, caption and figure of each that the data allow. Use within `style.paper`."""
    drawn: list[tuple[str, str, Figure | None]] = [
        (
            "hysteresis",
            "The two branches, and the gap between them, in which the sensors' errors cancel.",
            protocols.hysteresis(loop),
        )
        for loop in results.loops
    ]
    drawn += sheets.figures(plot for s in records.sheets(results).values() for plot in s.plots)
    drawn += [
        (
            "search",
            "The most heat carried. Each bar reaches up to the power that dried the wick.",
            protocols.search(results),
        ),
        *swept.figures(alone(results).subjects[0], is_a_run=True),
        ("profile", "Temperature along the pipe.", performance.along_the_pipe(results)),
        (
            "model",
            "Model against measurement, before and after the fit: Q at the "
            "measured Te − Tc, and Te at the measured Q.",
            comparison.parity(results),
        ),
        (
            "residuals",
            "Each R against the model that was fitted to all the other points.",
            comparison.residuals(results),
        ),
        (
            "limits",
            "Predicted limits, with what the pipe carried and the powers that dried it out.",
            comparison.limits(results),
        ),
    ]
    if results.job:  # which is not about the pipe
        drawn = list(sheets.figures(results.job.plots))
    drawn += traces.figures(results)
    for name, caption, figure in drawn:
        if figure:
            style.finish(figure, results.simulated)
            yield name, caption, figure


def _budgets(results: Results) -> list[list[str]]:
    rows = [["#", "Main sources of Q's variance", "Main sources of R's variance"]]
    for result in results.steady:
        budgets = [
            result.estimates[name].budget() if name in result.estimates else {}
            for name in ("heat", "resistance")
        ]
        if any(budgets):
            shares = [[f"{k} {100 * v:.0f} %" for k, v in b.items() if v >= 0.02] for b in budgets]
            rows.append([str(result.number), *(", ".join(share[:4]) for share in shares)])
    return rows


def fill(template: str, drawn: Iterable[tuple[str, str, Figure]], **facts: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "within_a_page": page_tables.within_a_page,
        "long_cell": page_tables.LONG,
    }
    with style.paper():
        images = [
            (name, caption, base64.b64encode(style.as_svg(figure)).decode())
            for name, caption, figure in drawn
        ]
    return environment.get_template(template).render(
        {"images": images, "judged": None, "words": verdict_wording} | facts
    )


def render(results: Results) -> str:
    names = [results.specimen.name] if results.specimen else []
    counts = Counter(
        "accepted by hand"
        if point.is_accepted_by_hand and point.status == "steady"
        else point.status
        for point in (result.point for result in results.points)
    )
    carried = [result for result in results.steady if "heat" in result.estimates]
    best = max(carried, key=lambda result: result.value("heat"), default=None)
    others = [column.key for column in built_in.COMMON if column.key not in wording.MEASURED]
    return fill(
        "page.html",
        figures(results),
        title=" · ".join([*names, results.run.header.name]),
        simulated=results.simulated,
        warnings=results.warnings,
        results=results,
        judged=(run := judged_run(results, results.run.source)) and JudgedPipe([run]),
        calibrations=calibrations_of(results.run.header.channels),
        counts=describe_statuses(counts),
        best=best,
        best_heat=best and wording.plus_minus(best.value("heat"), best.estimates["heat"].u95, 1),
        fit=wording.describe_fit(results),
        findings=wording.findings(results),
        measured=wording.as_text(results, [*wording.MEASURED, wording.RANGE], is_placed=True),
        tags=wording.describe_tags(results),
        parts=wording.as_text(results, [*others, *_SPREADS, "reason"]),
        modelled=wording.as_text(
            results, [*_MODELLED, "wick_factor", "capillary_limit_W", "flooding_limit_W"]
        ),
        channels=wording.channel_tables(results),
        further=wording.further_tables(results),
        methods=methods.paragraphs(results),
        budgets=_budgets(results),
        duration=units.show_duration,
    )


def render_sheet(sheet: Sheet) -> str:
    return fill(
        "sheet.html",
        sheets.figures(sheet.plots),
        title=sheet.title,
        simulated=False,
        warnings=sheet.warnings,
        sheet=sheet,
    )


def render_certificate(pipe: JudgedPipe) -> str:
    title = f"{'SIMULATED ' * pipe.is_simulated}Certificate of {pipe.name}"
    return fill("certificate_page.html", (), title=title, judged=pipe)
