"""Peak memory of `heatrig run --sim` over a week with 60 channels, against that over a day."""

import os
import subprocess

import h5py

from benchmarks.common import Scorecard
from harness.support import HEATRIG, edit, lab, write_sweep

SPARE = [100 * slot + n for slot in (1, 2, 3) for n in range(1, 21)][11:58]


def peak(days: int) -> int:
    with lab() as folder:
        extra = "".join(f"  t{n}: {{from: logger.{n}, sensor: K}}\n" for n in SPARE)
        edit(folder / "bench.yaml", "  room:", extra + "  room:")
        edit(folder / "bench.yaml", "sample_interval: 2 s", "sample_interval: 5 s")
        powers = f"[{', '.join(['20 W, 30 W'] * 12 * days)}]"
        write_sweep(folder, powers, more="steady: {minimum: 57 min, timeout: 2 h}")
        command = [*HEATRIG, "run", "bench.yaml", "sweep.yaml", "--sim", "--out", "run.h5"]
        process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        with h5py.File(folder / "run.h5") as file:
            assert (status, len(file["samples"])) == (0, 60)
            assert file["time"][-1] > 0.98 * 86400 * days
    return usage.ru_maxrss


if __name__ == "__main__":
    ratio, card = peak(7) / peak(1), Scorecard()
    card.add("a week's peak memory over a day's", f"{ratio:.2f}", "1.2", ratio <= 1.2)
    card.finish()
