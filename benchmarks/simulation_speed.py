"""Bench time over wall time for the example sweep: drivers, engine, journal and HDF5 included."""

import time

from benchmarks.common import Scorecard, lab
from rig.engine.session import Session

if __name__ == "__main__":
    with lab() as folder:
        files = (folder / name for name in ("bench.yaml", "angle-sweep.yaml", "run.h5"))
        session = Session.from_files(*files, sim=True, speed=None, seed=0)
        began = time.perf_counter()
        assert session.run().outcome == "completed"
        ratio = session.progress.time / (time.perf_counter() - began)
    card = Scorecard()
    card.add("simulated sweep", f"{ratio:.0f} times real time", "5000", ratio >= 5000)
    card.finish()
