"""Shows a calculation's sheet as the flags ask."""

import sys
from argparse import Namespace

from analysis.sheet import Sheet
from rig import outputs
from rig.cli.output import print_json, print_table, warn


def deliver(sheet: Sheet, args: Namespace) -> None:
    warnings = sheet.warnings = list(dict.fromkeys(sheet.warnings))
    if args.report:
        from analysis.report.page import render_sheet

        outputs.check_new(args.report)
        outputs.write_new(args.report, render_sheet(sheet))
    if args.json:
        print_json({**sheet.record, "warnings": warnings})
    else:
        print(sheet.title)
        for rows in sheet.tables:
            print()
            print_table(rows, right=range(1, len(rows[0])))
        print("", *sheet.findings, sep="\n")
    warn(warnings)
    if args.report:
        print(f"Wrote {args.report}", file=sys.stderr)
