"""Boosted against stepped runs of heavy benches, and how well `check --learn-from` times both.

Tuning used seeds below 2000, so the scores are of others.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks.common import Scorecard
from harness.foreign_score import Score, estimate, run
from harness.heavy_benches import KINDS, boosted, heavy

SEEDS = range(2004, 2040)
HARD = ("wrapped", "fins")
"""Their mass is not in the block, so no boost can halve their time."""


class Trial(NamedTuple):
    kind: str
    stepped: Score
    driven: Score
    taught: Score
    """Boosted, with --learn-from."""
    estimates: tuple[float, float]
    """Over the time that the stepped and the taught run took."""


def trial(seed: int) -> Trial:
    kind, s = heavy(seed)
    with tempfile.TemporaryDirectory() as folder:
        # Two other powers, and other noise. The plant's R is anchored to the first power.
        earlier = Path(folder, "earlier.h5")
        run(replace(s, powers=(s.powers[0], 0.85 * max(s.powers))), seed + 500, keep=earlier)
        stepped, taught = run(s, seed), run(boosted(s), seed, earlier)
        ratios = estimate(s, earlier) / stepped.time, estimate(boosted(s), earlier) / taught.time
    return Trial(kind, stepped, run(boosted(s), seed), taught, ratios)


def wrong(scores: list[Score]) -> int:
    return sum(s.outside + len(s.faults) for s in scores)


def score_runs(card: Scorecard, how: str, trials: list[Trial], driven: list[Score]) -> None:
    stepped = [t.stepped for t in trials]
    ratios = [b.time / a.time for a, b in zip(stepped, driven, strict=True)]
    for kind in KINDS:
        own = [r for r, t in zip(ratios, trials, strict=True) if t.kind == kind]
        print(f"       {kind}: {min(own):.2f} to {max(own):.2f}")
    for fault in (fault for score in driven for fault in score.faults):
        print(f"       {fault}")
    usual = median(r for r, t in zip(ratios, trials, strict=True) if t.kind not in HARD)
    told = f"{usual:.2f}, and {median(ratios):.2f} with the hard kinds"
    card.add(f"{how}: median time of heavy blocks", told, "0.5", usual <= 0.5)
    card.add(f"{how}: longest time", f"{max(ratios):.2f}", "1.05", max(ratios) <= 1.05)
    found, allowed = wrong(driven), wrong(stepped)
    card.add(f"{how}: wrong points, dry-outs, trips", str(found), str(allowed), found <= allowed)
    overshoots = [each for score in driven for each in score.overshoots]
    within = sum(each <= 0.02 for each in overshoots)
    told = f"{within} of {len(overshoots)}, at most {max(overshoots):.1%}"
    card.add(f"{how}: overshoot within 2 %", told, "95 %", within >= 0.95 * len(overshoots))


def main() -> None:
    card = Scorecard()
    with ProcessPoolExecutor() as pool:
        trials = list(pool.map(trial, SEEDS))
    score_runs(card, "boosted", trials, [t.driven for t in trials])
    score_runs(card, "with --learn-from", trials, [t.taught for t in trials])
    for what, ratios in zip(
        ("stepped", "boosted"), zip(*(t.estimates for t in trials), strict=True), strict=True
    ):
        near = sum(abs(ratio - 1) <= 0.2 for ratio in ratios)
        told = f"{near} of {len(ratios)}, from {min(ratios):.2f} to {max(ratios):.2f}"
        own = [r for r, t in zip(ratios, trials, strict=True) if t.kind not in HARD]
        told += f"; heavy blocks from {min(own):.2f} to {max(own):.2f}"
        card.add(f"{what} estimate within 20 %", told, "all", near == len(ratios))
    card.finish()


if __name__ == "__main__":
    main()
