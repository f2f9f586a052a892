"""SIGKILL at random moments: does every run open with every saved row, and resume to its end?

The writer is forked for speed, and loops over journalling, the last HDF5 write and reopening, so
that kills fall in all three. The sweeps are real `heatrig run` processes. POSIX only.
"""

import os
import signal
import struct
import time
from collections import Counter
from pathlib import Path
from random import Random

import numpy as np

import rig
from analysis.channels import Channel
from analysis.run import Header
from benchmarks.common import Scorecard
from harness.emulation import Controller, eventually
from harness.support import lab, write_sweep
from rig.storage import runfile
from rig.storage.journal import Journal, journal_of

KILLS, SWEEPS = 1000, 50
HEADER = Header("kills", tuple(Channel(f"c{i}", "power") for i in range(20)), started_utc="then")


def write_for_ever(path: Path, saved: int) -> None:
    journal = Journal.create(journal_of(path), HEADER)
    while True:
        for _ in range(1500):
            journal.add_row(journal.rows, [journal.rows + 0.5] * 20)
            os.pwrite(saved, struct.pack("q", journal.rows), 0)
        journal.close()
        runfile.finish(path)
        journal = runfile.reopen(path)


def kill_writer(folder: Path, seed: int) -> tuple[bool, str]:
    path, counter = folder / f"{seed}.h5", folder / "saved"
    saved = os.open(counter, os.O_RDWR | os.O_CREAT | os.O_TRUNC)
    if (pid := os.fork()) == 0:
        try:
            write_for_ever(path, saved)
        finally:
            os._exit(1)
    eventually(lambda: counter.stat().st_size, "the first row")
    time.sleep(Random(seed).uniform(0, 0.2))
    os.kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)
    os.close(saved)
    (rows,) = struct.unpack("q", counter.read_bytes())
    moment = "moving files" if list(folder.glob("*.part")) else "journalling"
    run = runfile.load(path)
    is_whole = run.time.size >= rows and np.array_equal(
        run.samples["c19"], np.arange(run.time.size) + 0.5
    )
    for left in folder.glob(f"{seed}.h5*"):
        left.unlink()
    return is_whole, moment


def kill_sweep(folder: Path, seed: int) -> bool:
    random, out = Random(seed), f"sweep{seed}.h5"
    controller = Controller(folder, ["run", "bench.yaml", "sweep.yaml", "--sim", "--out", out])
    eventually(lambda: controller.saved, "a saved row")
    time.sleep(random.uniform(0, 0.8))
    controller.end()
    has_rows = len(rig.open_run(folder / out).samples) >= controller.saved
    status = Controller(folder, ["resume", out]).wait()
    points = rig.open_run(folder / out).points
    found = list(zip(points.set_tilt_deg, points.set_power_W, points.status, strict=True))
    expected = [(-10, 10, "steady"), (-10, 35, "dry_out"), (-10, 45, "skipped")]
    return (
        has_rows and status == 0 and found == expected + [(45, p, "steady") for p in (10, 35, 45)]
    )


if __name__ == "__main__":
    card = Scorecard()
    with lab() as folder:
        whole, moments = zip(*(kill_writer(folder, seed) for seed in range(KILLS)), strict=True)
        shown = f"{sum(whole)} of {KILLS}, killed while {dict(Counter(moments))}"
        card.add("runs that open with every saved row", shown, "all", all(whole))
        write_sweep(folder, power="[10 W, 35 W, 45 W]", tilt="[-10 deg, 45 deg]", more="")
        resumed = [kill_sweep(folder, seed) for seed in range(SWEEPS)]
        card.add("killed sweeps that resume", f"{sum(resumed)} of {SWEEPS}", "all", all(resumed))
    card.finish()
