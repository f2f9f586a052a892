"""What the benchmarks share."""

import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rig.examples_folder import EXAMPLES


@contextmanager
def lab() -> Iterator[Path]:
    """A scratch folder that holds the example files."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
        yield Path(folder)


class Scorecard:
    """Prints each figure beside its target, and exits with 1 if any is missed."""

    def __init__(self) -> None:
        self._missed = False

    def add(self, what: str, measured: str, target: str, met: bool) -> None:
        print(f"{'met   ' if met else 'MISSED'} {what}: {measured} (target: {target})", flush=True)
        self._missed |= not met

    def finish(self) -> None:
        sys.exit(int(self._missed))
