"""How often a mean over runs holds the truth, and how long a thousand runs take to list."""

import shutil
import sys
import tempfile
from pathlib import Path

import rig
from benchmarks.common import Scorecard, seconds_of
from harness.campaigns import covers_the_truth
from harness.support import HEATRIG, lab, write_sweep

SEEDS, RUNS = range(1000, 1500), 1000
OPENING = """import h5py, pathlib, sys
for path in pathlib.Path(sys.argv[1]).glob("*.h5"):
    with h5py.File(path) as file:
        file.attrs["name"]
"""


def main() -> None:
    card = Scorecard()
    with tempfile.TemporaryDirectory() as folder:
        share = sum(covers_the_truth(seed, Path(folder)) for seed in SEEDS) / len(SEEDS)
    card.add("intervals that hold the true R", f"{share:.1%}", "90 to 99 %", 0.9 <= share <= 0.99)
    with lab() as folder:
        first, tags = folder / "runs" / "0.h5", {"day": 3, "fill": "50 %"}
        rig.run_protocol(folder / "bench.yaml", write_sweep(folder), first, sim=True, tags=tags)
        for index in range(1, RUNS):
            shutil.copy(first, first.with_stem(str(index)))
        listing = seconds_of([*HEATRIG, "list", first.parent, "--where", "fill=50%"])
        ratio = listing / seconds_of([sys.executable, "-c", OPENING, first.parent])
    card.add("listing over opening with h5py", f"{ratio:.2f}, in {listing:.2f} s", "2", ratio <= 2)
    card.finish()


if __name__ == "__main__":
    main()
