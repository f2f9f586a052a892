"""Seeded runs with random faults, on every kind of heater's supply."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.common import Scorecard
from harness.random_faults import one_run

SEEDS = range(3000, 4000)

if __name__ == "__main__":
    seeds = range(*map(int, sys.argv[1:])) if sys.argv[1:] else SEEDS
    with ProcessPoolExecutor() as pool:
        runs = list(pool.map(one_run, seeds))
    print(f"       outcomes: {dict(Counter(run.outcome for run in runs))}")
    card, pressed = Scorecard(), sum(run.was_pressed for run in runs)
    for what, cases, out_of in (
        ("runs that end heated though the supply could hear", [r.left_on for r in runs], len(runs)),
        ("runs that heat again after a switch-off", [r.heated_again for r in runs], pressed),
        (
            "faulty readings in steady points",
            [line for run in runs for line in run.unsound],
            f"{sum(run.points for run in runs)} points",
        ),
    ):
        for case in (found := [case for case in cases if case]):
            print(f"       {case}")
        card.add(what, f"{len(found)} in {out_of}", "none", not found)
    card.finish()
