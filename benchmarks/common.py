"""What the benchmarks share."""

import subprocess
import sys
from statistics import median
from timeit import repeat


def seconds_of(command: list, rounds: int = 7) -> float:
    """The median wall time of a whole process."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    return median(
        repeat(lambda: subprocess.run(command, check=True, **quiet), number=1, repeat=rounds)
    )


class Scorecard:
    """Prints each figure beside its target, and exits with 1 if any is missed."""

    def __init__(self) -> None:
        self._missed = False

    def add(self, what: str, measured: str, target: str, met: bool) -> None:
        print(f"{'met   ' if met else 'MISSED'} {what}: {measured} (target: {target})", flush=True)
        self._missed |= not met

    def finish(self) -> None:
        sys.exit(int(self._missed))
