"""heatrig steady"""

from argparse import Namespace

import numpy as np

from analysis import units
from analysis.errors import InputError
from analysis.run import Series
from analysis.signals import steady
from analysis.signals.logged import detector_for
from analysis.signals.watched import Signal
from analysis.signals.windows import valid_mean
from rig.cli.output import option, print_json, print_table, warn
from rig.importing.survey import survey

_FEW_WINDOWS = 5  # a shorter log gives a step that has not begun to show less than a run would


def main(args: Namespace) -> int:
    tolerance = option(args, "tolerance", "temperature difference", positive=True)
    average = option(args, "average", "time", positive=True)
    found = survey(args.file, args.map)
    time, warnings = found.seconds, found.warnings
    if time is None or (np.diff(time[np.isfinite(time)]) < 0).any():
        raise InputError(f"{args.file}: {warnings[-1]}")
    timed = np.isfinite(time)
    time, verdicts = time[timed], []
    if 0 < (lasted := float(time[-1] - time[0])) < _FEW_WINDOWS * average:
        warnings.append(
            f"the log lasts only {units.show_duration(lasted)}, so a slow change cannot show"
        )
    for column in found.columns:
        name = column.header or str(column)
        verdict, moved = _verdict(time, column.values[timed], tolerance, average, column.unit)
        verdicts.append({"name": name, **verdict})
        if moved:
            warnings.append(f"{name} had seemed settled, and then moved by {moved:+.2g} to the end")
    if args.json:
        print_json({"channels": verdicts, "warnings": warnings})
    else:
        rows = [
            (str(v["name"]), "never", "", str(v["reason"]))
            if v["value"] is None
            else (str(v["name"]), f"{v['steady_at_s']:.0f} s", f"{v['value']:.5g}", "")
            for v in verdicts
        ]
        print_table([("Column", "Steady at", "Value", ""), *rows], right=[1, 2])
    warn(warnings)
    return 0


def _verdict(
    time: Series, values: Series, tolerance: float, average: float, unit: str
) -> tuple[dict[str, object], float]:
    """What a run would have decided, and how far the rest of the log proves that wrong.

    A column that is no temperature takes the tolerance's number in its own unit."""
    if time[-1] - time[0] < average:
        return _never("the log is shorter than --average"), 0.0
    scale = units.find_unit(unit, "temperature")
    settings = steady.SteadySettings.model_construct(
        tolerance=tolerance / (scale.size if scale else 1.0)
    )
    detector = detector_for(time, settings, average)
    windows = detector.replay(
        time, {Signal("it", unit="K" if scale and scale.size == 1 else ""): values}
    )
    if not np.isfinite(values).any() or (rows := next(windows, None)) is None:
        return _never(detector.finding), 0.0
    value = valid_mean(values[rows])
    moved = valid_mean(values[rows.start - rows.stop :]) - value
    verdict: dict[str, object] = {"steady_at_s": float(time[rows][-1] - time[0]), "value": value}
    return verdict, moved if abs(moved) > settings.tolerance else 0.0


def _never(reason: str) -> dict[str, object]:
    return {"steady_at_s": None, "value": None, "reason": reason}
