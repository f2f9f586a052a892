"""Made-up studies whose truth is known, as one table of points."""

import math
from itertools import product
from pathlib import Path
from random import Random

BEST_FILL, EXPONENT, LEVEL = 47.0, -0.3, 0.2
MAP = """rows: points
columns: {heater_power: P, evaporator: Te, condenser: Tc, tilt: tilt}
tags: [run, day, fluid, fill]
"""
STUDY = """type: study
runs: points.csv
constants: {p0: 40 W, best: 47 %}
fits:
  r:
    formula: resistance = a * (power / p0)^b * exp(c * (fill - best)^2)
    start: {a: 0.1 K/W, b: 0, c: 1}
effects:
  r: {of: resistance, factors: [fluid, fill, tilt, power, day], least: fill}
"""


def write_study(folder: Path, seed: int, lost: float = 0.0, days: int = 3) -> Path:
    """Runs differ by 3 % and points by 1 %. The fluid, the tilt and the day have no effect.

    Half of what is `lost` is whole runs, and the rest single points."""
    random, rows = Random(f"study {seed}"), []
    runs = product(("water", "ethanol"), (20, 40, 60, 80), range(1, days + 1))
    for run, (fluid, fill, day) in enumerate(runs):
        own = LEVEL * math.exp(2.5 * ((fill - BEST_FILL) / 100) ** 2 + random.gauss(0, 0.03))
        for tilt, power in product((30, 90), (40, 80, 120)) if random.random() >= lost / 2 else ():
            r = own * (power / 40) ** EXPONENT * math.exp(random.gauss(0, 0.01))
            row = f"{run},{day},{fluid},{fill},{tilt},{power},{30 + power * r:.5f},30"
            rows += [row] if random.random() >= lost / (2 - lost) else []
    header = "run,day,fluid,fill (%),tilt (deg),P (W),Te (degC),Tc (degC)"
    (folder / "points.csv").write_text("\n".join([header, *rows, ""]))
    (folder / "points.map.yaml").write_text(MAP)
    (folder / "study.yaml").write_text(STUDY)
    return folder / "study.yaml"
