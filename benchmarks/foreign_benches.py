"""Verdicts on benches unlike the simulator, through the whole engine.

Tuning used seeds below 1000, so the scores are of others.
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from random import Random
from statistics import median

from benchmarks.common import Scorecard
from harness.foreign_scenarios import SCENARIOS, mixture
from harness.foreign_score import Score, run

SEED, MIXTURES = 1001, range(1000, 1100)
AVERAGES, INTERVALS = (30, 120, 300), (0.05, 0.5, 2, 10)
LIGHT = ("plain", "tenths", "start_up", "two_watt")


def scored(pool: ProcessPoolExecutor, cases: list) -> list[Score]:
    names, scenarios, seeds = zip(*cases, strict=True)
    scores = list(pool.map(run, scenarios, seeds))
    for name, score in zip(names, scores, strict=True):
        if score.faults:
            print(f"       {name}: {str(score)[:200]}")
    return scores


def varied(name: str, **changes: float) -> tuple:
    scenario = SCENARIOS[name].varied(Random(f"{name} {SEED} {changes}"))
    return f"{name} {changes or ''}", replace(scenario, **changes), SEED


def main() -> None:
    card = Scorecard()
    with ProcessPoolExecutor() as pool:
        named = scored(
            pool, [(n, s, SEED) for n, s in SCENARIOS.items()] + [*map(varied, SCENARIOS)]
        )
        mixed = scored(pool, [(*mixture(seed), seed) for seed in MIXTURES])
        grid = product(LIGHT, AVERAGES, INTERVALS)
        paced = scored(pool, [varied(name, average=a, interval=i) for name, a, i in grid])
    right = sum(not score.faults for score in named)
    card.add(
        "named benches, plain and varied", f"{right} of {len(named)}", "all", right == len(named)
    )
    right = sum(not score.faults for score in mixed)
    card.add("mixtures", f"{right} of {len(mixed)}", "97", right >= 97)
    unsafe = sum(not score.is_safe for score in mixed)
    card.add("mixtures that err on the unsafe side", str(unsafe), "0", not unsafe)
    for what, scores in (("those benches", named + mixed), ("every average and interval", paced)):
        outside, points = sum(s.outside for s in scores), sum(len(s.errors) for s in scores)
        measured = f"{outside} of {points}"
        card.add(
            f"points outside the tolerance, {what}", measured, "1.5 %", outside <= 0.015 * points
        )
    wait = median(score.waited / score.least_wait for score in named if score.least_wait)
    card.add("median wait over the least possible", f"{wait:.2f}", "1.6", wait <= 1.6)
    card.finish()


if __name__ == "__main__":
    main()
