"""How often a study's tests and intervals are right, and how long a large one takes."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean

import rig
from benchmarks.common import Scorecard, seconds_of
from harness.studies import BEST_FILL, EXPONENT, LEVEL, write_study
from harness.support import HEATRIG

SEEDS = range(1000, 1500)
WITHOUT_EFFECT = ("day", "fluid", "tilt", "fluid:fill", "fill:tilt")


def trial(lost: float, seed: int) -> dict[str, bool]:
    with tempfile.TemporaryDirectory() as folder:
        study = rig.open_study(write_study(Path(folder), seed, lost))
    effects, fitted = study.effects["r"], study.fits["r"]["coefficients"]
    truths = {"a": (fitted["a"], LEVEL), "b": (fitted["b"], EXPONENT)}
    truths["the best fill"] = effects["least"]["fill"], BEST_FILL
    return {name: effects["terms"][name]["p"] < 0.05 for name in WITHOUT_EFFECT} | {
        name: bool(found) and abs(found["value"] - truth) <= found["u95"]
        for name, (found, truth) in truths.items()
    }


def main() -> None:
    card = Scorecard()
    for design, lost in (("balanced", 0.0), ("a fifth lost", 0.2)):
        with ProcessPoolExecutor() as pool:
            trials = list(pool.map(partial(trial, lost), SEEDS, chunksize=10))
        for name in trials[0]:
            share, is_test = fmean(each[name] for each in trials), name in WITHOUT_EFFECT
            what, low, high = ("p < 0.05 for", 3, 8) if is_test else ("intervals hold", 90, 99)
            is_met = low <= 100 * share <= high
            card.add(f"{design}: {what} {name}", f"{share:.1%}", f"{low} to {high} %", is_met)
    with tempfile.TemporaryDirectory() as folder:
        small = seconds_of([*HEATRIG, "analyze", write_study(Path(folder), 0, days=21)], 1)
        large = write_study(Path(folder), 0, days=209)
        large.write_text(large.read_text().replace(", day]", "]"))
        seconds = seconds_of([*HEATRIG, "analyze", large], 1)
    told = f"{seconds / small:.1f}, in {seconds:.0f} s"
    card.add("10,000 points over 1000", told, "11, and a minute", seconds <= min(11 * small, 60))
    card.finish()


if __name__ == "__main__":
    main()
