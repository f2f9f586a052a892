"""Bench time: the demo sweep against the least possible, and the search against a staircase."""

import math
from concurrent.futures import ProcessPoolExecutor
from copy import deepcopy
from statistics import fmean

import numpy as np

from analysis.results.records import findings_of
from benchmarks.common import Scorecard
from harness.support import Rehearsal, append, lab, write_sweep
from rig.archive.loading import AnalysisRequest
from rig.sim.plant import Plant
from rig.storage import runfile

SEEDS, DEMO_SEEDS = range(5), range(920, 930)
TOLERANCE, AVERAGE = 0.2, 120


def held(plant: Plant, power: float, tilt: float, seconds: int) -> np.ndarray:
    """The signals that must settle, with no noise, for a copy of the plant."""
    plant, rows = deepcopy(plant), []
    for _ in range(seconds):
        plant.step(power, tilt)
        rows.append((plant.evaporator - plant.condenser, plant.evaporator - plant.coolant_in))
    return np.array(rows)


def demo_wait(seed: int) -> tuple[float, list[float]]:
    """Each point's time from its start to the end of its window, over that of a clairvoyant who
    ends the window as soon as its mean, and every later one, is within the tolerance."""
    with lab() as folder:
        test = Rehearsal(
            folder / "bench.yaml", folder / "angle-sweep.yaml", folder / "run.h5", seed
        )
        plant = deepcopy(test.sim.plant)
        test.run()
        points = [p for p in runfile.load(folder / "run.h5").points if p.status == "steady"]
    taken, least, errors = 0.0, 0.0, []
    for point in points:
        start, end = int(point.began), int(point.window[1])
        seen = np.array([(t.gap, t.evaporator - plant.coolant_in) for t in test.truth[start:end]])
        power = fmean(t.power for t in test.truth[end - AVERAGE : end])
        final = held(plant, power, math.pi / 2, 6000)[-1]
        means = np.column_stack(
            [np.convolve(s, np.ones(AVERAGE) / AVERAGE, "valid") for s in seen.T]
        )
        outside = np.flatnonzero((np.abs(means - final) > TOLERANCE).any(axis=1))
        taken, least = (
            taken + end - start,
            least + AVERAGE + (outside[-1] + 1 if outside.size else 0),
        )
        errors.append(np.abs(means[-1] - final).max())
    return taken / least, errors


def true_limit(plant: Plant, tilt: float) -> float:
    low, high = 5.0, 90.0
    while high - low > 0.05:
        trial, power = deepcopy(plant), (low + high) / 2
        for second in range(9000):
            trial.step(power * min(0.5 + second / 3000, 1.0), tilt)
        low, high = (low, power) if trial.is_dry else (power, high)
    return low


def search(seed: int) -> tuple[float, float]:
    """The ratio of bench times, and how far the true limit ever lies outside its bracket."""
    with lab() as folder:
        append(folder / "bench.yaml", f"simulation: {{limit_factor: {1.1 + 0.1 * seed}}}")
        test = Rehearsal(folder / "bench.yaml", folder / "dry-out.yaml", folder / "a.h5", seed)
        plant = deepcopy(test.sim.plant)
        test.run()
        limits = findings_of(*AnalysisRequest((folder / "a.h5",)).parts())["limits"]
        stairs = write_sweep(
            folder, "{from: 5 W, to: 89 W, step: 2 W}", "[-10 deg, 0 deg, 10 deg]", ""
        )
        staircase = Rehearsal(folder / "bench.yaml", stairs, folder / "b.h5", seed).run()
    truths = [true_limit(plant, math.radians(limit["tilt_deg"])) for limit in limits]
    assert all(limit["failed_W"] - limit["passed_W"] <= 2 + 1e-6 for limit in limits)
    outside = [
        max(b["passed_W"] - t, t - b["failed_W"], 0) for b, t in zip(limits, truths, strict=True)
    ]
    return test.sim.time / staircase.sim.time, max(outside)


if __name__ == "__main__":
    card = Scorecard()
    with ProcessPoolExecutor() as pool:
        waits, errors = zip(*pool.map(demo_wait, DEMO_SEEDS), strict=True)
        ratios, outside = zip(*pool.map(search, SEEDS), strict=True)
    card.add(
        "demo sweep over the least wait",
        f"{max(waits):.2f}, the worst of {len(waits)}",
        "1.3",
        max(waits) <= 1.3,
    )
    errors = np.concatenate(errors)
    beyond = np.count_nonzero(errors > TOLERANCE)
    measured = f"{beyond} of {errors.size}, {errors.max():.2f} K at worst"
    card.add("its points outside the tolerance", measured, "1.5 %", beyond <= 0.015 * errors.size)
    card.add(
        "search over staircase",
        f"{min(ratios):.2f} to {max(ratios):.2f}",
        "0.5",
        max(ratios) <= 0.5,
    )
    card.add(
        "true limit outside its bracket by", f"{max(outside):.2f} W at most", "0", not max(outside)
    )
    card.finish()
