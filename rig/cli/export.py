"""heatrig export"""

import sys
from argparse import Namespace

from analysis.errors import InputError, choose
from rig.archive import exports, replacing, samples
from rig.archive.loading import AnalysisRequest, correct
from rig.archive.revising import Corrections, Revision
from rig.cli.output import warn

_ROWS_OF_A_SHEET = 1_048_575


def main(args: Namespace) -> int:
    if not (made := [path for path in (args.csv, args.xlsx) if path]) or args.csv == args.xlsx:
        raise InputError("name a new file to write, as --csv F or --xlsx F")
    request = AnalysisRequest((args.run,), args.map, Revision(as_recorded=args.as_recorded))
    run = request.load()
    if calibrations := request.corrections(run).calibrations:
        correct(run, Corrections(calibrations=calibrations))
        warn(run.warnings)
    if args.fast:
        table = samples.of_fast_channel(
            run, choose(args.fast, run.fast, f"fast channel of {run.source}")
        )
    else:
        table = samples.of_run(run)
    if args.xlsx and len(table["time_s"]) > _ROWS_OF_A_SHEET:
        raise InputError(
            f"{args.xlsx}: a sheet holds about a million rows, and this has more; use --csv"
        )
    for path in made:
        headings = list(map(exports.inert, next(samples.cells(table, run.header.simulated))))
        replacing.check(path, args.force, list(filter(None, (args.run, args.map))), headings)
    if args.csv:
        exports.write_csv(args.csv, samples.cells(table, run.header.simulated), args.force)
    if args.xlsx:
        exports.write_xlsx(
            args.xlsx, {"Samples": samples.cells(table, run.header.simulated)}, args.force
        )
    for path in made:
        print(f"Wrote {path}{' (SIMULATED data)' if run.header.simulated else ''}", file=sys.stderr)
    return 0
