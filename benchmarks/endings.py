"""Short emulated runs on an overloaded PC: does each one reach its end, and say so?

The output of any that does not is printed. POSIX only.
"""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

from benchmarks.common import Scorecard
from harness.emulation import emulated
from harness.support import HEATRIG, lab, write_sweep

RUNS, RUNS_A_BENCH = int(sys.argv[1]) if len(sys.argv) > 1 else 300, 5
AT_ONCE = 4 * (os.cpu_count() or 1)


def batch(_number: int) -> list[str]:
    deaths = []
    with lab() as folder:
        write_sweep(folder, more="steady: {rule: dwell, time: 10 s}\naverage: 10 s")
        with emulated(folder, speed=20):
            for number in range(RUNS_A_BENCH):
                files = ("emulated.yaml", "sweep.yaml", "--out", f"{number}.h5", "--json")
                done = subprocess.run(
                    [*HEATRIG, "run", *files],
                    cwd=folder,
                    stdin=subprocess.DEVNULL,
                    capture_output=True,
                    text=True,
                )
                last = json.loads(done.stdout.splitlines()[-1]) if done.stdout else {}
                if last.get("outcome") != "completed" or done.returncode:
                    deaths.append(f"exit {done.returncode}, {last}\n{done.stderr[-2000:]}")
    return deaths


if __name__ == "__main__":
    with ThreadPoolExecutor(AT_ONCE) as pool:
        found = [
            death for deaths in pool.map(batch, range(RUNS // RUNS_A_BENCH)) for death in deaths
        ]
    print(*found, sep="\n\n")
    card = Scorecard()
    card.add("runs that did not complete", f"{len(found)} of {RUNS}", "none", not found)
    card.finish()
