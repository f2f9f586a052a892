"""Do the 95 % intervals hold the plant's truth, and does the fit find the hidden wick factor?

Sensor errors are fixed within a run, so each of the 200 points comes from its own seeded bench.
"""

from concurrent.futures import ProcessPoolExecutor
from random import Random
from statistics import fmean

import rig
from benchmarks.common import Scorecard
from harness.support import Rehearsal, append, lab, write_sweep

POINTS, FITS = 200, 40


def one_point(seed: int) -> tuple[bool, bool]:
    random = Random(seed)
    power, tilt = random.uniform(10, 50), random.uniform(20, 90)
    with lab() as folder:
        sweep = write_sweep(folder, f"{power:.1f} W", f"{tilt:.0f} deg", more="")
        done = Rehearsal(folder / "bench.yaml", sweep, folder / "run.h5", seed).run()
        (point,) = rig.open_run(folder / "run.h5").points.itertuples()
    assert point.status == "steady"
    window = [t for t in done.truth if point.window_start_s <= t.time <= point.window_end_s]
    heat = fmean(t.heat for t in window)
    resistance = fmean(t.gap for t in window) / heat
    return (
        abs(point.heat_W - heat) <= point.heat_W_u95,
        abs(point.resistance_K_per_W - resistance) <= point.resistance_K_per_W_u95,
    )


def one_fit(seed: int) -> tuple[float, bool]:
    hidden = round(Random(seed).uniform(0.8, 1.8), 3)
    with lab() as folder:
        append(folder / "bench.yaml", f"simulation: {{wick_factor: {hidden}}}")
        sweep = write_sweep(folder, "{from: 10 W, to: 50 W, step: 10 W}", "45 deg", more="")
        run = rig.run_protocol(folder / "bench.yaml", sweep, folder / "run.h5", sim=True, seed=seed)
    error = abs(run.fit["wick_factor"] - hidden)
    return error / hidden, error <= run.fit["wick_factor_u95"]


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        held = list(pool.map(one_point, range(POINTS)))
        errors, covered = zip(*pool.map(one_fit, range(FITS)), strict=True)
    card = Scorecard()
    for name, hits in zip("QR", zip(*held, strict=True), strict=True):
        share = fmean(hits)
        card.add(
            f"intervals of {name} that hold", f"{share:.1%}", "90 to 99 %", 0.9 <= share <= 0.99
        )
    spread = f"{fmean(errors):.1%} mean, {max(errors):.1%} worst of {FITS} five-point fits"
    card.add("wick factor's error", spread, "5 %", max(errors) <= 0.05)
    print(f"       the fit's own interval holds the hidden factor in {fmean(covered):.0%} of them")
    card.finish()
