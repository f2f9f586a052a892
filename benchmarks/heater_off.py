"""How long the heater's true power takes to reach zero after the controller is signalled.

Real processes in real time: the emulated bench, the controller and its watchdog. Each trial
strikes at a random moment after the heater has come on. With two heaters and a bath, the time is
until both are off and the bath has its safe setpoint. POSIX only.
"""

import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from random import Random

from benchmarks.common import Scorecard
from harness.emulation import emulated, eventually
from harness.support import edit, lab, write_sweep, write_two_heaters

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


def trial_of_three(name: str, seed: int) -> float:
    with lab() as folder:
        write_two_heaters(folder)
        with emulated(folder) as bench:
            controller = bench.run()
            eventually(lambda: min(bench.state["supplies_W"].values()) > 0, "both heaters on")
            time.sleep(Random(seed).uniform(0, 8))
            controller.signal(getattr(signal, name))
            return bench.await_safe(bath=22)


if __name__ == "__main__":
    card = Scorecard()
    for what, one in (("heater off", trial), ("two heaters and a bath safe", trial_of_three)):
        for name, target in TARGETS.items():
            with ThreadPoolExecutor(6) as pool:
                times = list(pool.map(one, [name] * TRIALS, range(TRIALS)))
            worst = f"{max(times):.2f} s, the worst of {TRIALS}"
            card.add(f"{what} after {name}", worst, f"{target} s", max(times) <= target)
    card.finish()
