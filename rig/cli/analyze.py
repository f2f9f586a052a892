"""heatrig analyze"""

import sys
from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.report import wording
from analysis.results import records
from analysis.results.campaign import CampaignResults
from analysis.results.whole_run import Results
from analysis.sheet import Record
from rig import outputs
from rig.archive import campaign, exports
from rig.archive.loading import AnalysisRequest
from rig.archive.revising import Revision
from rig.cli.output import option, print_table, warn
from rig.config.specimen import load_specimen

_SHOWN = (
    *("point", "status", "cycle", "direction", "recheck", wording.SWEPT, "tilt_deg", "power_W"),
    *("heat_W", "efficiency", "resistance_K_per_W", wording.RANGE, "model_resistance_K_per_W"),
)


def main(args: Namespace) -> int:
    made = [path for path in (args.csv, args.xlsx, args.report) if path]
    for path in made:
        outputs.check_new(path)
        if made.count(path) > 1:
            raise InputError(f"{path}: is named for two outputs; give each its own")
    if args.figures and any(args.figures.glob(f"*.{args.format}")):
        raise InputError(f"{args.figures}: holds {args.format} files already; name another folder")
    if args.width:
        from analysis.report.style import width_of

        if width_of(args.width) and not args.figures:
            raise InputError("--width is that of the files that --figures writes; add that")
    average = option(args, "average", "time", positive=True) if args.average else None
    like = AnalysisRequest(
        (),
        args.map,
        args.specimen,
        Revision(args.calibration, average, tuple(args.exclude), args.results),
    )
    jobs = campaign.jobs_for(campaign.expand(args.files, bool(args.map)), like)
    if len(jobs) == 1 and not (args.scheduler or args.group_by):
        deliver(jobs[0].analyze(), args)
        return 0
    if args.specimen:
        load_specimen(args.specimen)  # a mistake in it is said once, not for every file
    return _compare(jobs, args)


def deliver(results: Results, args: Namespace) -> None:
    found = records.as_json(results)
    with exports.Rows() as rows:
        rows.add(found.pop("points"))
        _write(args, rows, found, results)
    if not args.json:
        table = wording.as_text(results, _SHOWN)
        if results.points:
            print_table(table, right=[0, *range(2, len(table[0]))])
        for table in wording.further_tables(results):
            print()
            print_table(table, right=range(len(table[0])))
        below = f"\n{wording.INTERVALS} {wording.describe_fit(results)}".rstrip()
        print(below if results.points else "No points.", *wording.findings(results), sep="\n")
    _sum_up(args, results.warnings)


def _compare(jobs: list[AnalysisRequest], args: Namespace) -> int:
    compared = CampaignResults(args.group_by)
    with exports.Rows() as rows:
        for outcome in campaign.digests(jobs, args.jobs, args.scheduler):
            if isinstance(outcome, str):
                compared.failures.append(outcome)
                print(outcome, file=sys.stderr)
            else:
                rows.add(outcome.points)
                compared.add(outcome)
        if not compared.groups:
            return 2
        _write(args, rows, compared.as_json(), compared)
    if not args.json:
        print_table(wording.campaign_table(compared))
        print(
            f"\n{wording.INTERVALS} {len(jobs) - len(compared.failures)} of {len(jobs)} files "
            f"were analysed. {wording.BEST_TILT}",
            *wording.campaign_findings(compared),
            *(line for sheet in compared.sheets for line in sheet.findings),
            sep="\n",
        )
    _sum_up(args, compared.warnings)
    return 1 if compared.failures else 0


def _write(args: Namespace, rows: exports.Rows, rest: Record, subject: object) -> None:
    if args.csv:
        exports.write_csv(args.csv, rows.cells())
    if args.xlsx:
        warnings = [[text] for text in rest["warnings"] + rest.get("failures", [])]
        exports.write_xlsx(args.xlsx, {"Points": rows.cells(), "Warnings": warnings})
    if args.report or args.figures:
        from analysis.report import campaign, page  # matplotlib takes a while

        is_one = isinstance(subject, Results)
        render: Any = page.render if is_one else campaign.render_campaign
        figures: Any = page.figures if is_one else campaign.campaign_figures
        if args.report:
            outputs.write_new(args.report, render(subject))
        if args.figures:
            exports.write_figures(args.figures, figures(subject), args.format, args.width)
            if not any(args.figures.glob(f"*.{args.format}")):
                warn(["no point has a resistance, so there is no figure to write"])
                args.figures = None
    if args.json:
        exports.write_json(sys.stdout, rows, rest)


def _sum_up(args: Namespace, warnings: list[str]) -> None:
    warn(warnings)
    written: list[Path | None] = [args.csv, args.xlsx, args.report, args.figures]
    for path in filter(None, written):
        print(f"Wrote {path}", file=sys.stderr)
