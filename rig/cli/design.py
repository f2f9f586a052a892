"""heatrig design"""

import sys
from argparse import Namespace

import yaml

from analysis.design import KINDS
from analysis.errors import InputError
from analysis.schema import by_type
from rig import outputs
from rig.cli.sheets import deliver
from rig.config.document import Document


def main(args: Namespace) -> int:
    if args.write_specimen:
        outputs.check_new(args.write_specimen)
    document = Document.read(args.file).expect("design")
    design = document.build(by_type(KINDS, "design"))
    with document.at():
        sheet = design.solve()
    if args.write_specimen and "specimen" not in sheet.record:
        raise InputError(
            f"--write-specimen: a design of type {design.type} makes none; leave it out"
        )
    deliver(sheet, args)
    if args.write_specimen:
        keys = yaml.safe_dump(
            sheet.record["specimen"],
            sort_keys=False,
            default_flow_style=None,
            allow_unicode=True,
            width=120,
        )
        outputs.write_new(
            args.write_specimen, f"# From `heatrig design`; not yet built or tested.\n{keys}"
        )
        print(f"Wrote {args.write_specimen}", file=sys.stderr)
    return 0
