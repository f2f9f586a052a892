"""Starts an ordinary `heatrig run` or `resume`, in a process that outlives the page."""

import os
import re
import runpy
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path

from analysis.sheet import Record
from analysis.tags import Tags
from rig.live.process import URL_LEAD
from rig.safety.detached import Detached
from rig.storage.journal import journal_of

_SIMULATED_PACE, _READ_BYTES = 100, 16_000
_A_POINT = re.compile(r" +\d+/\d+ ")


class Launch:
    @classmethod
    def of_a_run(cls, bench: Path, protocol: Path, tags: Tags, is_simulated: bool) -> "Launch":
        names = (f"{'simulated' if is_simulated else 'run'}-{n:03}" for n in count(1))
        free = next(name for name in names if not any(bench.parent.glob(f"{name}.*")))
        out = bench.resolve().with_name(f"{free}.h5")
        command = ["run", bench.resolve(), protocol.resolve(), "--out", out]
        command += [f"--tag={name}={value}" for name, value in tags.items()]
        return cls(out, command + ["--sim"] * is_simulated, is_simulated)

    def __init__(self, out: Path, command: Sequence[object], is_simulated: bool) -> None:
        self.out, self._log = out, out.with_suffix(".log")
        self._log.touch(0o600)  # it holds the live page's token
        self._log_start = self._log.stat().st_size
        more = ["--live", *(["--speed", _SIMULATED_PACE] if is_simulated else [])]
        start = [sys.executable, "-P", "-m", __name__, self._log]
        process = Detached(list(map(str, [*start, *command, *more])))
        with process.to_it:
            process.start()
        self._is_tied, self._url = process.is_tied, ""
        self._waiting = threading.Thread(target=_await_end, args=(process,), daemon=True)
        self._waiting.start()

    @property
    def is_running(self) -> bool:
        return self._waiting.is_alive()

    def record(self) -> Record:
        is_running, text = self.is_running, ""
        with suppress(OSError), self._log.open("rb") as log:
            end = log.seek(0, os.SEEK_END)
            log.seek(max(end - _READ_BYTES if self._url else 0, self._log_start))
            text = log.read().decode(errors="replace")
        if found := re.search(rf"^{URL_LEAD}(\S+)\s", text, re.MULTILINE):
            self._url = found[1]
        lines = [line for line in text.splitlines() if not line.startswith(URL_LEAD)]
        # All that follows the last point, such as a commissioning's findings.
        last = max((n for n, line in enumerate(lines) if _A_POINT.match(line)), default=-1)
        return {
            "file": self.out.name,
            "is_running": is_running,
            "is_tied": self._is_tied,
            "has_file": self.out.exists() or journal_of(self.out).exists(),
            "url": self._url if is_running else "",
            "lines": lines[last + 1 :],
        }


def _await_end(process: Detached) -> None:
    with process.from_it:
        process.from_it.read()


def _become_the_run(log: str) -> None:
    """Runs the command with its words in a file, since a closed pipe would stop it."""
    os.dup(1)  # kept open, so that the page can tell when this process ends
    with Path(log).open("ab") as file, Path(os.devnull).open("rb") as nothing:
        for source, stream in ((nothing, 0), (file, 1), (file, 2)):
            os.dup2(source.fileno(), stream)
    sys.stdout = sys.stderr = open(2, "w", 1, "utf-8", closefd=False)  # noqa: SIM115
    runpy.run_module("rig", run_name="__main__")


if __name__ == "__main__":
    _become_the_run(sys.argv.pop(1))
