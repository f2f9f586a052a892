"""heatrig steady"""

from argparse import Namespace

import numpy as np

from analysis import units
from analysis.errors import InputError
from analysis.run import Series
from analysis.signals import steady
from analysis.signals.logged import detector_for
from analysis.signals.watched import Signal
from rig.cli.output import option, print_json, print_table, warn
from rig.importing.survey import survey


def main(args: Namespace) -> int:
    tolerance = option(args, "tolerance", "temperature difference", positive=True)
    average = option(args, "average", "time", positive=True)
    found = survey(args.file, args.map)
    time, warnings = found.seconds, found.warnings
    if time is None or (np.diff(time[np.isfinite(time)]) < 0).any():
        raise InputError(f"{args.file}: {warnings[-1]}")
    timed = np.isfinite(time)
    verdicts = [
        {
            "name": c.header or str(c),
            **_verdict(time[timed], c.values[timed], tolerance, average, c.unit),
        }
        for c in found.columns
    ]
    if args.json:
        print_json({"channels": verdicts, "warnings": warnings})
    else:
        rows = [
            (str(v["name"]), "never", "", str(v["reason"]))
            if v["value"] is None
            else (str(v["name"]), f"{v['steady_at_s']:.0f} s", f"{v['value']:.6g}", "")
            for v in verdicts
        ]
        print_table([("Column", "Steady at", "Value", ""), *rows], right=[1, 2])
    warn(warnings)
    return 0


def _verdict(
    time: Series, values: Series, tolerance: float, average: float, unit: str
) -> dict[str, object]:
    """A column that is no temperature takes the tolerance's number in its own unit."""
    scale = units.find_unit(unit, "temperature")
    settings = steady.SteadySettings.model_construct(
        tolerance=tolerance / (scale.size if scale else 1.0)
    )
    detector = detector_for(time, settings, average)
    windows = detector.replay(
        time, {Signal("it", unit="K" if scale and scale.size == 1 else ""): values}
    )
    if not np.isfinite(values).any() or (rows := next(windows, None)) is None:
        return {"steady_at_s": None, "value": None, "reason": detector.finding}
    return {
        "steady_at_s": float(time[rows][-1] - time[0]),
        "value": float(np.nanmean(values[rows])),
    }
