"""heatrig list"""

import sys
from argparse import Namespace

from analysis import tags
from analysis.errors import counted
from analysis.sheet import Record
from analysis.where import Where, local_time
from rig.archive.listing import list_runs
from rig.cli.output import print_json, print_table, warn

_MOST_SHOWN = 3
_HEADINGS = ("Run", "Started", "Pipe", "Protocol", "Outcome", "Points", "Tags")


def main(args: Namespace) -> int:
    where = Where.of(tags.pairs(args.where, "--where"))
    listing = list_runs(args.folders, where)
    if args.json:
        print_json({"runs": listing.runs, "failures": listing.failures})
    else:
        if listing.runs:
            print_table([_HEADINGS, *map(_cells, listing.runs)], right=[5])
            print()
        others = f" with {where}, and {listing.passed_over} without" if where else ""
        print(f"{counted(len(listing.runs), 'run')}{others}.", flush=True)
    warn(listing.warnings)
    for failure in listing.failures:
        print(failure, file=sys.stderr)
    return 1 if listing.failures else 0


def _one_or_several(value: object) -> str:
    values = value if isinstance(value, list) else [value]
    return " | ".join(map(str, values[:_MOST_SHOWN])) + " | ..." * bool(values[_MOST_SHOWN:])


def _cells(run: Record) -> list[str]:
    marks = ["SIMULATED"] * run["simulated"] + ["amended"] * bool(run["amendments"])
    own = (
        f"{k}={_one_or_several(v)}" for k, v in run["tags"].items() if k not in tags.OF_THE_SPECIMEN
    )
    return [
        run["file"],
        local_time(run["started"] or "–"),
        ", ".join(_one_or_several(run[k]) for k in ("specimen", "fluid", "fill") if run[k]) or "–",
        run["protocol"],
        ", ".join([run["outcome"], *marks]),
        str(run["points"]),
        ", ".join(own),
    ]
