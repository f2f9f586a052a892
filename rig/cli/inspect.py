"""heatrig inspect"""

import sys
from argparse import Namespace
from contextlib import suppress
from typing import Any

import numpy as np

from analysis.errors import InputError
from analysis.units import show_duration
from rig import outputs
from rig.cli.output import print_json, print_table, warn
from rig.importing.mapping import LogMap
from rig.importing.starter_map import starter_map
from rig.importing.survey import survey
from rig.storage.runfile import is_run
from rig.tabular.table import TableColumn


def main(args: Namespace) -> int:
    if args.write_map:
        outputs.check_new(args.write_map)
    found = survey(args.file, args.map)
    duration = found.duration
    channels = [_summary(column) for column in found.columns]
    if args.json:
        facts = {
            "rows": found.rows,
            "duration_s": duration,
            "layout": found.layout,
            "time": found.time,
        }
        print_json({**facts, "channels": channels, "warnings": found.warnings})
    else:
        over = "" if duration is None else f" over {show_duration(duration)}"
        print(f"{args.file}: {found.layout}\n{found.rows} rows{over}. Time: {found.time}.\n")
        rows = [
            [
                str(c["column"]),
                c["name"],
                c["unit"],
                *("" if c[k] is None else f"{c[k]:.6g}" for k in ("first", "last", "mean")),
                str(c["missing"]),
            ]
            for c in channels
        ]
        print_table(
            [["#", "Name", "Unit", "First", "Last", "Mean", "Missing"], *rows],
            right=[0, 3, 4, 5, 6],
        )
        _list_the_steps(args)
    warn(found.warnings)
    if args.write_map:
        outputs.write_new(args.write_map, starter_map(found, args.file))
        print(f"Wrote {args.write_map}", file=sys.stderr)
    return 0


def _list_the_steps(args: Namespace) -> None:
    """Prints the steps as a map would list them, for whoever wants to correct one."""
    if not args.map or is_run(args.file) or not (log_map := LogMap(args.map)).has_roles:
        return
    with suppress(InputError):  # which analyze will tell of
        run = log_map.read([args.file])
        spans = [(p.began, p.window[1]) for p in run.points if p.window and run.is_time_series]
        lines = [f"  - {{from: {start:.8g} s, to: {end:.8g} s}}" for start, end in spans]
        print(*(["\nsteps:"] if lines else []), *lines, sep="\n")


def _summary(column: TableColumn) -> dict[str, Any]:
    valid = column.values[np.isfinite(column.values)]
    first, last, mean = (
        map(float, (valid[0], valid[-1], valid.mean())) if valid.size else (None, None, None)
    )
    return {
        "name": column.header or f"column {column.number}",
        "column": column.number,
        "unit": column.unit,
        "first": first,
        "last": last,
        "mean": mean,
        "missing": column.values.size - valid.size,
    }
