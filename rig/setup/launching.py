"""Starts an ordinary `heatrig run --live`, in a process that outlives the page."""

import os
import re
import runpy
import sys
import threading
from itertools import count
from pathlib import Path

from analysis.sheet import Record
from rig.live.process import URL_LEAD
from rig.paths import quoted
from rig.safety.detached import Detached

_SIMULATED_PACE, _SHOWN_LINES, _READ_BYTES = 100, 8, 4000


class Launch:
    def __init__(self, bench: Path, protocol: Path, is_simulated: bool) -> None:
        names = (f"{'simulated' if is_simulated else 'run'}-{n:03}" for n in count(1))
        free = next(name for name in names if not any(bench.parent.glob(f"{name}.*")))
        self._out, self._log = (bench.with_name(free + end) for end in (".h5", ".log"))
        self._log.touch(0o600, exist_ok=False)  # it holds the live page's token
        command = [
            "run",
            bench.resolve(),
            protocol.resolve(),
            "--out",
            self._out.resolve(),
            "--live",
        ]
        more = ["--sim", "--speed", _SIMULATED_PACE] if is_simulated else []
        start = [sys.executable, "-P", "-m", __name__, self._log.resolve()]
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
        if self._log.exists():
            with self._log.open("rb") as log:
                log.seek(max(log.seek(0, os.SEEK_END) - _READ_BYTES, 0) if self._url else 0)
                text = log.read().decode(errors="replace")
        if found := re.search(rf"^{URL_LEAD}(\S+)\s", text, re.MULTILINE):
            self._url = found[1]
        lines = [line for line in text.splitlines() if not line.startswith(URL_LEAD)]
        report = quoted(self._out.with_suffix(".html"))
        return {
            "file": self._out.name,
            "is_running": is_running,
            "is_tied": self._is_tied,
            "url": self._url if is_running else "",
            "lines": lines[-_SHOWN_LINES:],
            "next": f"heatrig analyze {quoted(self._out)} --report {report}"
            if self._out.exists()
            else "",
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
