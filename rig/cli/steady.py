"""heatrig steady"""

from argparse import Namespace
from pathlib import Path

import numpy as np

from analysis import steady, units
from analysis.errors import InputError
from analysis.run import Series
from rig.cli.output import print_json, print_table, warn
from rig.loading import columns_of


def main(args: Namespace) -> int:
    try:
        tolerance = units.parse(args.tolerance, "temperature difference")
        if tolerance <= 0:
            raise InputError("must be above zero")
    except InputError as error:
        raise InputError(f"--tolerance: {error}") from None
    path: Path = args.file
    time, columns, warnings = columns_of(path)
    if time is None:
        raise InputError(f"{path}: has no time column; add one, such as `Time (s)`")
    verdicts = [
        {"name": name, **_verdict(time, values, tolerance, unit)} for name, unit, values in columns
    ]
    if args.json:
        print_json({"channels": verdicts, "warnings": warnings})
    else:
        rows = [
            (str(v["name"]), "never", "")
            if v["value"] is None
            else (str(v["name"]), f"{v['steady_at_s']:.0f} s", f"{v['value']:.6g}")
            for v in verdicts
        ]
        print_table([("Column", "Steady at", "Value"), *rows], right=[1, 2])
    warn(warnings)
    return 0


def _verdict(time: Series, values: Series, tolerance: float, unit: str) -> dict[str, object]:
    """A column that is no temperature takes the tolerance's number in its own unit."""
    scale = units.find_unit(unit, "temperature")
    settings = steady.SteadySettings.model_construct(
        tolerance=tolerance / (scale.size if scale else 1.0)
    )
    rule = steady.Rule(settings)
    row = (
        next(steady.replay(time, {"it": values}, rule), None) if np.isfinite(values).any() else None
    )
    if row is None:
        return {"steady_at_s": None, "value": None}
    return {"steady_at_s": float(time[row] - time[0]), "value": rule.worst.value}
