"""Bench time over wall time for the example sweep: drivers, engine, journal and HDF5 included."""

import time
from statistics import median

from benchmarks.common import Scorecard
from harness.support import lab
from rig.engine.session import Session


def speed() -> float:
    with lab() as folder:
        files = (folder / name for name in ("bench.yaml", "angle-sweep.yaml", "run.h5"))
        session = Session.from_files(*files, sim=True, speed=None, seed=0)
        began = time.perf_counter()
        assert session.run().outcome == "completed"
        return session.progress.time / (time.perf_counter() - began)


if __name__ == "__main__":
    ratio = median(speed() for _ in range(5))
    card = Scorecard()
    card.add("simulated sweep", f"{ratio:.0f} times real time", "5000", ratio >= 5000)
    card.finish()
