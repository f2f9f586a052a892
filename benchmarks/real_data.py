"""Intervals and the fitted model, against other labs' measurements.

    python -m benchmarks.real_data FOLDER

The folder holds logs/ and measured/, as docs/validation.md describes them.
"""

import sys
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import rig
from analysis.results.reduction import reduce_point
from analysis.run import Point
from benchmarks.common import Scorecard
from harness.support import lab
from rig.archive.loading import AnalysisRequest

MAP = """rows: points
specimen: pipe.yaml
columns: {heater_power: power_W, tilt: tilt_deg, evaporator: evaporator_degC,
  adiabatic: adiabatic_degC, condenser: condenser_degC, ambient: ambient_degC}
"""


def coverage(log: Path, map_path: Path, length: float) -> list[tuple[bool, bool, float]]:
    """Each window of the last two fifths of a step, against the mean of all of that.

    Whether its interval holds that; whether its scatter and wander alone do; and its width."""
    run, held = AnalysisRequest((log,), map_path).load(), []
    bare = tuple(replace(channel, accuracy=None) for channel in run.header.channels)
    run.header = replace(run.header, channels=bare)

    def resistance(start: float, end: float):
        point = Point("steady", {}, step.began, (start, end))
        return reduce_point(run, point, None).estimates["resistance"]

    for step in (point for point in run.points if point.status == "steady"):
        start, end = step.window[1] - 0.4 * (step.window[1] - step.began), step.window[1]
        windows = [resistance(*ends) for ends in pairwise(np.arange(start, end, length))]
        truth = resistance(start, end).value
        for found in windows * (len(windows) > 2):
            error, alone = abs(found.value - truth), replace(found, errors={})
            held.append((error <= found.u95, error <= alone.u95, found.u95 / truth))
    return held


if __name__ == "__main__":
    card, shared = Scorecard(), Path(sys.argv[1]).resolve()
    with lab() as folder:
        logs = {"staircase.txt": "staircase-map.yaml", "asets-ohp1.csv": "asets-map.yaml"}
        for length in (30, 60, 120):
            held = [
                h
                for n, m in logs.items()
                for h in coverage(shared / "logs" / n, folder / m, length)
            ]
            share, alone, width = np.mean(held, axis=0)
            shown = f"{share:.0%} of {len(held)}, {alone:.0%} with no settling, ±{width:.1%} wide"
            card.add(f"windows of {length} s that hold the plateau", shown, "90 %", share >= 0.9)
        table = pd.read_csv(shared / "measured" / "screen-pipe-tilt.csv")
        (folder / "map.yaml").write_text(MAP)
        for (fluid, _), rows in table.groupby(["fluid", "charge_mL"]):
            text = (shared / "measured" / "screen-pipe.yaml").read_text().replace("water", fluid)
            for effects in ("", "model: {effects: []}", "model: {effects: [dry_out]}") * (
                len(rows) > 10
            ):
                (folder / "pipe.yaml").write_text(text + effects)
                rows.to_csv(folder / "points.csv", index=False)
                fit = rig.open_run(folder / "points.csv", map=folder / "map.yaml").fit
                error = fit["leave_one_out_error"]
                shown = (
                    f"{error:.1%} on {fit['points']} of {len(rows)} points, {fit.get('effects')}"
                )
                if effects:
                    print(f"  with {effects}: {shown}")
                else:
                    card.add(f"{fluid}, {fit['leave_one_out_errors']}", shown, "20 %", error <= 0.2)
    card.finish()
