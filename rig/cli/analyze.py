"""heatrig analyze"""

import sys
from argparse import Namespace
from pathlib import Path

from analysis import tags
from analysis.errors import InputError, counted
from analysis.report import campaign_wording, wording
from analysis.results.campaign import CampaignResults
from analysis.results.whole_run import Results
from analysis.where import Where
from rig import outputs
from rig.archive import campaign, exports, replacing
from rig.archive.finding import expand
from rig.archive.loading import AnalysisRequest
from rig.archive.revising import Revision
from rig.cli.output import option, print_table, warn
from rig.config.specimen import load_specimen

_SHOWN = ("heat_W", "efficiency", "resistance_K_per_W", wording.RANGE, "model_resistance_K_per_W")


def main(args: Namespace) -> int:
    paths, where = expand(args.files, bool(args.map)), Where.of(tags.pairs(args.where, "--where"))
    _check_outputs(args, paths)
    if args.specimen:
        load_specimen(args.specimen)  # a mistake in it is said once, not for every file
    average = option(args, "average", "time", positive=True) if args.average else None
    revision = Revision(
        args.specimen,
        args.calibration,
        average,
        tuple(args.exclude),
        args.results,
        args.as_recorded,
    )
    jobs = campaign.jobs_for(paths, AnalysisRequest((), args.map, revision, where))
    with exports.Rows() as rows:
        if jobs[1:] or args.scheduler or args.group_by:
            found = campaign.of_many_files(jobs, args.group_by, rows.add, args.jobs, args.scheduler)
        else:
            found = campaign.of_one_file(jobs[0].parts(), paths[0].as_posix(), rows.add, where)
        for failure in dict.fromkeys(found.compared.failures):
            print(failure, file=sys.stderr)
        written, remarks = _write(args, rows, found)
    if not args.json:
        _print_run(found.only) if found.only else _print_campaign(found.compared)
        _print_amendments(found)
    warn(found.warnings + remarks)
    for path in written:
        print(f"Wrote {path}", file=sys.stderr)
    return 1 if found.compared.failures else 0


def _check_outputs(args: Namespace, paths: list[Path]) -> None:
    made = [path for path in (args.csv, args.xlsx, args.report) if path]
    inputs = [*paths, *filter(None, (args.map, args.specimen, args.calibration, args.results))]
    for path in made:
        replacing.check(path, args.force, inputs)
        if made.count(path) > 1:
            raise InputError(f"{path}: is named for two outputs; give each its own")
    if args.figures and not args.force and any(args.figures.glob(f"*.{args.format}")):
        raise InputError(
            f"{args.figures}: holds {args.format} files already; name another folder, or replace "
            "them with --force"
        )
    if args.width:
        from analysis.report.style import width_of

        if width_of(args.width) and not args.figures:
            raise InputError("--width is that of the files that --figures writes; add that")


def _print_run(results: Results) -> None:
    table = wording.as_text(results, _SHOWN, is_placed=True)
    if results.points:
        print_table(table, right=[0, *range(2, len(table[0]))])
    for table in wording.further_tables(results):
        print()
        print_table(table, right=range(len(table[0])))
    below = f"\n{wording.INTERVALS} {wording.describe_fit(results)}".rstrip()
    print(below if results.points else "No points.", *wording.findings(results), sep="\n")
    if told := wording.describe_tags(results):
        print(f"Tags: {told}.")


def _print_campaign(compared: CampaignResults) -> None:
    print_table(campaign_wording.specimen_table(compared))
    if limits := campaign_wording.limit_table(compared):
        print()
        print_table(limits)
    lost = f"; {counted(len(compared.failures), 'file')} could not be read" * bool(
        compared.failures
    )
    print(f"\nFrom {counted(compared.runs, 'run')}{lost}. {campaign_wording.footnote(compared)}")
    for line in campaign_wording.findings(compared):
        print(line)


def _print_amendments(found: campaign.Analysis) -> None:
    for each in found.compared.findings["amendments"]:
        of = "" if found.only else f" of {each['file']}"
        print(f"Amendment {each['number']}{of} {each['change']}. Why: {each['why']}")


def _write(
    args: Namespace, rows: exports.Rows, found: campaign.Analysis
) -> tuple[list[Path], list[str]]:
    """Returns what it wrote, and any remarks on that."""
    written, remarks = list(filter(None, (args.csv, args.xlsx, args.report))), []
    if args.csv:
        exports.write_csv(args.csv, rows.cells(), args.force)
    if args.xlsx:
        told = found.warnings + found.compared.failures
        told += [
            "{file}: amendment {number} {change}. Why: {why}".format(**each)
            for each in found.compared.findings["amendments"]
        ]
        sheets: dict[str, exports.Table] = {
            "Points": rows.cells(),
            "Warnings": [[text] for text in told],
        }
        exports.write_xlsx(args.xlsx, sheets, args.force)
    if args.report:
        outputs.write_new(args.report, found.report(), replace=args.force)
    if args.figures:
        drawn = exports.write_figures(
            args.figures, found.figures(), args.format, args.width, args.force
        )
        written += [args.figures] if drawn else []
        remarks += [] if drawn else ["no point was measured, so there is no figure to write"]
        if others := sorted({*args.figures.glob(f"*.{args.format}")} - {*drawn}):
            names = ", ".join(path.name for path in others)
            remarks.append(
                f"{args.figures} also holds figures that are not of this analysis: {names}"
            )
    if args.json:
        exports.write_json(sys.stdout, rows, found.as_json())
    return written, remarks
