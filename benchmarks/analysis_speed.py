"""`analyze --json` on a 24-hour run, against a plain script that only averages its windows."""

import sys

from benchmarks.common import Scorecard, seconds_of
from harness.support import HEATRIG, Rehearsal, lab, write_sweep

PLAIN = """
import sys, h5py, pandas as pd
with h5py.File(sys.argv[1]) as file:
    frame = pd.DataFrame({name: data[:] for name, data in file["samples"].items()}, file["time"][:])
    windows = file["points/window"][:]
print(pd.DataFrame([frame.loc[a:b].mean() for a, b in windows if a == a]).to_json(orient="records"))
"""

if __name__ == "__main__":
    with lab() as folder:
        tilts = "{from: 0 deg, to: 90 deg, step: 2 deg}"
        sweep = write_sweep(folder, "[10 W, 20 W, 30 W, 40 W]", tilts, more="")
        day = Rehearsal(folder / "bench.yaml", sweep, run := folder / "day.h5")
        assert day.at(86400, lambda: day.session.stop.make("a day")).run().ending.reason == "a day"
        rounds = [
            (
                seconds_of([*HEATRIG, "analyze", run, "--json"], 1),
                seconds_of([sys.executable, "-c", PLAIN, run], 1),
            )
            for _ in range(9)
        ]
    ours, plain = sorted(rounds, key=lambda pair: pair[0] / pair[1])[4]
    measured = f"{ours / plain:.2f} ({ours:.2f} s, for {day.session.progress.done} points)"
    card = Scorecard()
    card.add("analysis over the plain script", measured, "1.5", ours <= 1.5 * plain)
    card.finish()
