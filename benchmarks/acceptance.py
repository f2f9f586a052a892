"""How often a pipe that is exactly at its limit passes. Each run has its own sensors' errors."""

from concurrent.futures import ProcessPoolExecutor
from statistics import fmean

import rig
from benchmarks.common import Scorecard
from harness.support import Rehearsal, lab

SEEDS = range(1000, 1400)


def verdicts(seed: int) -> list[str | None]:
    """With the plant's true Te - Tc and R as limits, and then with limits a tenth wider."""
    with lab() as folder:
        run, spec, found = folder / "run.h5", folder / "spec.yaml", []
        done = Rehearsal(folder / "bench.yaml", folder / "acceptance.yaml", run, seed).run()
        (point,) = rig.open_run(run).points.itertuples()
        window = [t for t in done.truth if point.window_start_s <= t.time <= point.window_end_s]
        gap, heat = fmean(t.gap for t in window), fmean(t.heat for t in window)
        for of, limit in (
            ("wall_difference", f"{gap} K"),
            ("resistance", f"{gap / heat} K/W"),
            ("wall_difference", f"{1.1 * gap} K"),
        ):
            spec.write_text(f"accept: {{of: {of}, max: {limit}}}")
            found.append(rig.open_run(run, results=spec).verdict)
    return found


def main() -> None:
    with ProcessPoolExecutor() as pool:
        gap, resistance, wider = (
            fmean(verdict == "pass" for verdict in each)
            for each in zip(*pool.map(verdicts, SEEDS, chunksize=10), strict=True)
        )
    card = Scorecard()
    card.add("passes at the limit of Te - Tc", f"{gap:.1%}", "3 % at most", gap <= 0.03)
    card.add("passes at the limit of R", f"{resistance:.1%}", "3 % at most", resistance <= 0.03)
    card.add("passes a tenth inside the limit", f"{wider:.1%}", "99 %", wider >= 0.99)
    card.finish()


if __name__ == "__main__":
    main()
