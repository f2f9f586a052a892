"""How long the heater's true power takes to reach zero after the controller is signalled.

Real processes in real time: the emulated bench, the controller and its watchdog. Each trial
strikes at a random moment after the heater has come on. POSIX only.
"""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from random import Random

from benchmarks.common import Scorecard, lab
from tests.emulation import emulated
from tests.support import edit, write_sweep

TRIALS = int(sys.argv[1]) if len(sys.argv) > 1 else 50
TARGETS = {"SIGINT": 2, "SIGTERM": 2, "SIGKILL": 5, "SIGSTOP": 15}


def trial(name: str, seed: int) -> float:
    with lab() as folder:
        edit(folder / "bench.yaml", "sample_interval: 2 s", "sample_interval: 0.5 s")
        write_sweep(folder, power="[40 W]", more="")
        with emulated(folder) as bench:
            controller = bench.run()
            bench.await_heat(0.001)
            time.sleep(Random(seed).uniform(0, 8))
            controller.signal(getattr(signal, name))
            return bench.await_off()


if __name__ == "__main__":
    card = Scorecard()
    for name, target in TARGETS.items():
        with ThreadPoolExecutor(6) as pool:
            times = list(pool.map(trial, [name] * TRIALS, range(TRIALS)))
        worst = f"{max(times):.2f} s, the worst of {TRIALS}"
        card.add(f"heater off after {name}", worst, f"{target} s", max(times) <= target)
    card.finish()
