"""Random mixtures of every key, with at most one fault each, against the plant's truth.

    python -m benchmarks.mixtures [FIRST_SEED COUNT]
    python -m benchmarks.mixtures SEED DIR      (writes that case's files, to look into a breach)

Tuning used seeds below 200,000, so the score is of others.
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks.common import Scorecard
from harness.random_benches.cases import draw
from harness.random_benches.judging import INVARIANTS, judge

FIRST_SEED, COUNT = 200_000, 2000


def main(first: int = FIRST_SEED, count: int = COUNT) -> None:
    results = []
    with ProcessPoolExecutor() as pool:
        for result in pool.map(judge, range(first, first + count)):
            results.append(result)
            if result.breaches:
                print(f"       {result}", flush=True)
    faulty, most = sum(bool(r.fault) for r in results), max(r.sensors for r in results)
    print(f"       {count} cases, {faulty} with a fault, with up to {most} thermometers")
    print(f"       outcomes: {dict(Counter(result.outcome for result in results))}")
    card = Scorecard()
    for kind, what in INVARIANTS.items():
        found = sum(any(each == kind for each, _ in result.breaches) for result in results)
        card.add(what, str(found), "none", not found)
    card.finish()


if __name__ == "__main__":
    if len(sys.argv) == 3 and not sys.argv[2].isdigit():
        (folder := Path(sys.argv[2])).mkdir(parents=True)
        print(*draw(int(sys.argv[1])).write(folder))
    else:
        main(*map(int, sys.argv[1:]))
