"""heatrig analyze"""

import sys
from argparse import Namespace
from pathlib import Path

from analysis import tables, wording
from analysis.errors import InputError
from analysis.results import Results
from rig import outputs
from rig.cli.output import print_json, print_table, warn
from rig.loading import analyze_files

_SHOWN = (
    "point",
    "status",
    "cycle",
    "direction",
    "tilt_deg",
    "power_W",
    "heat_W",
    "efficiency",
    "resistance_K_per_W",
)


def main(args: Namespace) -> int:
    for path in filter(None, (args.csv, args.report)):
        outputs.check_new(path)
    if args.csv and args.csv == args.report:
        raise InputError(f"{args.csv}: is named for both --csv and --report; give each its own")
    deliver(analyze_files(args.files, args.map, args.specimen), args.csv, args.report, args.json)
    return 0


def deliver(results: Results, csv: Path | None, report: Path | None, as_json: bool) -> None:
    if csv:
        outputs.write_new(csv, tables.as_csv(results))
    if report:
        from analysis.report import render

        outputs.write_new(report, render(results))
    if as_json:
        print_json(tables.as_json(results))
    else:
        rows = wording.as_text(results, [*_SHOWN, "model_resistance_K_per_W"])
        print_table(rows, right=[0, *range(2, len(rows[0]))])
        print(f"\n{wording.INTERVALS} {wording.describe_fit(results)}".rstrip())
        for finding in wording.findings(results):
            print(finding)
    warn(results.warnings)
    for path in filter(None, (csv, report)):
        print(f"Wrote {path}", file=sys.stderr)
