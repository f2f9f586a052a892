"""Logs whose power never steps: a thermostat's, and ramps. `python -m benchmarks.held [SEED]`"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import rig
from benchmarks.common import Scorecard
from harness import held_logs

LOGS, FIRST_SEED = 100, 5000  # seeds below 1000 served for tuning


def points_of(rod: held_logs.Rod, seconds: float, power_at, seed: int):
    with tempfile.TemporaryDirectory() as folder:
        rod.write(log := Path(folder, "log.csv"), seconds, power_at, seed)
        return list(rig.open_run(log).points.itertuples())


def held(seed: int) -> dict[str, int]:
    random = np.random.default_rng(seed)
    rod, each = held_logs.Rod.drawn(random), random.choice([1200, 2400, 4800])
    setpoints = (40 + np.cumsum(random.uniform(3, 15, random.integers(1, 4)))).tolist()
    control = held_logs.thermostat(
        setpoints, each, 2 ** random.uniform(1, 4), 2 ** random.uniform(5.5, 8)
    )
    points = points_of(rod, each * len(setpoints), control, seed)
    steady = [point for point in points if point.status == "steady"]
    holds = [min(int(point.window_start_s // each), len(setpoints) - 1) for point in steady]
    errors = [
        abs(p.power_W - rod.power_to_hold(setpoints[n])) for p, n in zip(steady, holds, strict=True)
    ]
    pairs = list(zip(errors, steady, strict=True))
    return {
        "holds": len(setpoints),
        "long": len(setpoints) * (each > 3000),
        "found": len(set(holds)) * (each > 3000),
        "steady": len(steady),
        "twice": len(holds) - len(set(holds)),
        "wrong": sum(error > 0.02 * point.power_W for error, point in pairs),
        "covered": sum(error <= point.power_W_u95 for error, point in pairs),
    }


def ramped(seed: int) -> int:
    random = np.random.default_rng(seed)
    power_at = held_logs.ramp(2 ** random.uniform(-2, 1.5), random.choice([0, 20, 60, 120]))
    points = points_of(held_logs.Rod.drawn(random), 2400, power_at, seed)
    return sum(point.status == "steady" for point in points)


def main() -> None:
    first = int(sys.argv[1]) if sys.argv[1:] else FIRST_SEED
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(held, seeds := range(first, first + LOGS)))
        slices = sum(pool.map(ramped, seeds))
    card, n = Scorecard(), {key: sum(each[key] for each in found) for key in found[0]}
    for what, count, of, least, most in (
        ("holds of 80 min that give a steady point", n["found"], n["long"], 0.9, 1.0),
        ("holds that give more than one", n["twice"], n["holds"], 0.0, 0.0),
        ("steady powers over 2 % from the final one", n["wrong"], n["steady"], 0.0, 0.02),
        ("whose interval holds the final one", n["covered"], n["steady"], 0.9, 1.0),
    ):
        target = f"{least:.0%} at least" if least else f"{most:.0%} at most"
        card.add(what, f"{count} of {of}", target, least <= count / of <= most)
    card.add(f"steady points in {LOGS} ramps", str(slices), "none", not slices)
    card.finish()


if __name__ == "__main__":
    main()
