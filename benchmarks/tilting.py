"""Tilt × power sweeps on the foreign plant, in each order, and the search for its best tilt.

Tuning used seeds below 2000, so the scores are of others.
"""

from concurrent.futures import ProcessPoolExecutor
from statistics import median

from benchmarks.common import Scorecard
from harness import tilting_plant as plant

SEEDS, SEARCHES = range(2000, 2040), range(2000, 2040)


def sweeps(seed: int) -> dict[str, plant.Score]:
    name, t = plant.drawn(seed)
    scores = {order: plant.run(t, order, seed) for order in plant.ORDERS}
    if name.startswith("heavy"):
        scores["boosted"] = plant.run(plant.boosted(t), "quickest", seed)
    return scores


def score_sweeps(card: Scorecard, trials: dict[int, dict[str, plant.Score]]) -> None:
    for order in (*plant.ORDERS, "boosted"):
        scores = {seed: trial[order] for seed, trial in trials.items() if order in trial}
        for seed, fault in ((seed, f) for seed, s in scores.items() for f in s.faults):
            print(f"       {plant.drawn(seed)[0]}, seed {seed}: {fault}")
        wrong = sum(bool(score.faults) for score in scores.values())
        card.add(f"{order}: runs with a wrong verdict", f"{wrong} of {len(scores)}", "0", not wrong)
        outside = sum(score.outside for score in scores.values())
        points = sum(len(score.errors) for score in scores.values())
        told, is_met = f"{outside} of {points}", outside <= 0.015 * points
        card.add(f"{order}: points outside the tolerance", told, "1.5 %", is_met)


def score_times(card: Scorecard, trials: dict[int, dict[str, plant.Score]]) -> None:
    def ratios(order: str, kind: str = "") -> list[float]:
        own = (t for seed, t in trials.items() if plant.drawn(seed)[0].startswith(kind))
        return [t[order].time / t["listed"].time for t in own if order in t]

    for kind in plant.TILTING:
        spans = (f"{o} {min(r := ratios(o, kind)):.2f} to {max(r):.2f}" for o in plant.ORDERS[1:])
        print(f"       {kind}: {', '.join(spans)}")
    usual, longest = median(ratios("quickest")), max(ratios("quickest"))
    card.add("quickest over listed, median", f"{usual:.2f}", "0.8", usual <= 0.8)
    card.add("quickest over listed, longest", f"{longest:.2f}", "1.1", longest <= 1.1)
    boosted = median(ratios("boosted"))
    card.add("with a boost on heavy blocks, median", f"{boosted:.2f}", "0.4", boosted <= 0.4)


def score_searches(card: Scorecard, searches: list[plant.Search]) -> None:
    misses = [abs(search.found - search.true) for search in searches]
    near = sum(miss <= 5 for miss in misses)
    told = f"{near} of {len(misses)}, at worst {max(misses):.1f} deg"
    card.add("best tilts found to within 5 deg", told, "all", near == len(misses))
    held = sum(search.low <= search.true <= search.high for search in searches)
    told = f"{held} of {len(searches)}"
    card.add("their intervals hold the truth", told, "90 %", held >= 0.9 * len(searches))


def main() -> None:
    card = Scorecard()
    with ProcessPoolExecutor() as pool:
        trials = dict(zip(SEEDS, pool.map(sweeps, SEEDS), strict=True))
        searches = list(pool.map(plant.search_best_tilt, SEARCHES))
    score_sweeps(card, trials)
    score_times(card, trials)
    score_searches(card, searches)
    card.finish()


if __name__ == "__main__":
    main()
