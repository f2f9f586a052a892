"""How late samples start, in two real minutes at 10 a second, with threads, watchdog and page."""

import os
import subprocess
import time

import numpy as np

from benchmarks.common import Scorecard
from benchmarks.memory_bench import write_files
from harness.support import HEATRIG, ROOT, lab
from rig.storage import runfile

if __name__ == "__main__":
    with lab() as folder:
        command = [
            *HEATRIG,
            "run",
            *write_files(folder, "0.1 s"),
            "--out",
            folder / "r.h5",
            "--live",
        ]
        quiet = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, **quiet) as run:
            time.sleep(120)
            subprocess.run([*HEATRIG, "steer", folder / "r.h5", "stop"], check=True)
        times = runfile.load(folder / "r.h5").time
    slots = np.round(times / 0.1)
    late, due = np.abs(times - 0.1 * slots), slots[-1] - slots[0] + 1
    share = (late <= 0.005).sum() / due
    measured = (
        f"{share:.1%} of {due:.0f}; the 99th percentile is {1000 * np.percentile(late, 99):.1f} ms"
    )
    card = Scorecard()
    card.add("samples within 5 ms", measured, "99 %", share >= 0.99)
    card.finish()
