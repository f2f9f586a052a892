"""heatrig analyze"""

import sys
from argparse import Namespace
from pathlib import Path

from analysis import tags
from analysis.errors import InputError, counted
from analysis.report import campaign_wording, study_wording, wording
from analysis.results.campaign import CampaignResults
from analysis.results.whole_run import Results
from analysis.where import Where
from rig import outputs
from rig.archive import campaign, deposit, exports, replacing
from rig.archive.finding import expand
from rig.archive.loading import AnalysisRequest, correct
from rig.archive.reports import write_calibration, write_report
from rig.archive.revising import Revision
from rig.archive.study import StudyAnalysis, StudySource, is_study
from rig.cli.output import NOT_PASSED, option, print_table, warn
from rig.cli.verdicts import print_job, print_verdicts
from rig.config.specimen import load_specimen

_SHOWN = ("heat_W", "efficiency", "resistance_K_per_W", wording.RANGE, "model_resistance_K_per_W")
_NOT_FOR_A_STUDY = (
    *("map", "specimen", "calibration", "results", "average"),
    *("exclude", "where", "group_by", "scheduler", "write_calibration"),
)


def main(args: Namespace) -> int:
    source = _study_of(args)
    paths = source.runs if source else expand(args.files, bool(args.map))
    _check_outputs(args, [*paths, *([source.path] if source else [])])
    with exports.Rows() as rows:
        found = (
            source.analyze(rows.add, args.jobs, args.as_recorded)
            if source
            else _analyze(args, paths, rows)
        )
        for failure in dict.fromkeys(found.compared.failures):
            print(failure, file=sys.stderr)
        with exports.missing_glyphs() as of_fonts:
            written, remarks = _write(args, rows, found)
    if not args.json:
        _print_run(found.only) if found.only else _print_campaign(found.compared)
        if isinstance(found, StudyAnalysis):
            _print_study(found)
        _print_amendments(found)
        print_verdicts(found.compared, is_a_run=bool(found.only))
    warn(found.warnings + remarks + of_fonts)
    for path in written:
        print(f"Wrote {path}", file=sys.stderr)
    if found.compared.failures:
        return 1
    return 0 if found.compared.verdict in (None, "pass") else NOT_PASSED


def _study_of(args: Namespace) -> StudySource | None:
    if not any(map(is_study, args.files)):
        for flag in (flag for flag in ("tables", "deposit") if getattr(args, flag)):
            raise InputError(f"--{flag} is for a study; name its .yaml file, as in docs/studies.md")
        return None
    if args.files[1:]:
        raise InputError("a study is analysed alone; list its files under its `runs`")
    source = StudySource(args.files[0])
    for flag in (flag for flag in _NOT_FOR_A_STUDY if getattr(args, flag)):
        raise InputError(
            f"--{flag.replace('_', '-')}: a study gives the same numbers every time, and so takes "
            "no such flag; change its file, or amend its runs"
        )
    if args.deposit:
        deposit.sources_of(source)  # so that a path which cannot travel is told before the work
    return source


def _analyze(args: Namespace, paths: list[Path], rows: exports.Rows) -> campaign.Analysis:
    where = Where.of(tags.pairs(args.where, "--where"))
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
    if jobs[1:] or args.scheduler or args.group_by:
        return campaign.of_many_files(jobs, args.group_by, rows.add, args.jobs, args.scheduler)
    return campaign.of_one_file(jobs[0].parts(), paths[0].as_posix(), rows.add, where)


def _check_outputs(args: Namespace, paths: list[Path]) -> None:
    made = [path for path in (args.csv, args.xlsx, args.report, args.deposit) if path]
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
    if args.write_calibration:
        outputs.check_new(args.write_calibration)
    if args.deposit and args.as_recorded:
        raise InputError("a deposit holds the amendments, and so its numbers; drop --as-recorded")
    if args.width:
        from analysis.report.style import width_of

        if width_of(args.width) and not args.figures:
            raise InputError("--width is that of the files that --figures writes; add that")


def _print_run(results: Results) -> None:
    if results.job:
        print_job(results.job)
        return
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


def _print_study(found: StudyAnalysis) -> None:
    for name, table in found.study.tables.items():
        print(f"\nTable {name}")
        print_table(study_wording.rounded(table))
    for line in study_wording.findings(found.study):
        print(f"\n{line}")


def _print_amendments(found: campaign.Analysis) -> None:
    for each in found.compared.findings["amendments"]:
        of = "" if found.only else f" of {each['file']}"
        print(f"Amendment {each['number']}{of} {each['change']}. Why: {each['why']}")


def _write(
    args: Namespace, rows: exports.Rows, found: campaign.Analysis
) -> tuple[list[Path], list[str]]:
    """Returns what it wrote, and any remarks on that."""
    written, remarks = list(filter(None, (args.csv, args.xlsx))), []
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
        sheets |= (
            exports.as_sheets(found.tables(), sheets) if isinstance(found, StudyAnalysis) else {}
        )
        exports.write_xlsx(args.xlsx, sheets, args.force)
    if isinstance(found, StudyAnalysis):
        written += _write_study(args, rows, found)
    if args.write_calibration:
        job = AnalysisRequest(tuple(args.files), args.map, Revision(as_recorded=args.as_recorded))
        correct(run := job.load(), job.corrections(run))
        write_calibration(args.write_calibration, run)
        written.append(args.write_calibration)
    if args.report:
        written += write_report(args.report, found, args.force)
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


def _write_study(args: Namespace, rows: exports.Rows, found: StudyAnalysis) -> list[Path]:
    if args.tables:
        rounded, cells = study_wording.tables(found.study, found.compared), found.tables()
        for name in rounded:
            replacing.check(args.tables / f"{name}.tex", args.force)
            replacing.check(
                args.tables / f"{name}.csv", args.force, found.source.runs, cells[name][0]
            )
        for name, table in rounded.items():
            latex = study_wording.as_latex(table, found.compared.simulated)
            outputs.write_new(args.tables / f"{name}.tex", latex, replace=args.force)
            exports.write_csv(args.tables / f"{name}.csv", cells[name], args.force)
    if args.deposit:
        deposit.write_deposit(args.deposit, found, rows.cells(), args.force)
    return list(filter(None, (args.tables, args.deposit)))
