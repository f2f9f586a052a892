"""The controller's end of the watchdog: starts that process, and keeps showing it signs of life."""

import json
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from rig import terminal
from rig.config.bench import Bench
from rig.endings import Failed
from rig.people.notifying import Recipients
from rig.safety.detached import Detached
from rig.stopping import StopRequest
from rig.workers import ThreadWorker

BEAT, DISMISS, READY = b".\n", b"D\n", b"R"
_START_TIME = 60.0
_RESTARTS = 3
_TIED = (
    "the program that started heatrig can end its watchdog too, WHICH WOULD LEAVE THE HEATER ON; "
    "stop the run with `heatrig steer` and not from there, or start it in a terminal"
)


class Watchdog:
    def __init__(self, bench: Bench, journal: Path, recipients: Recipients) -> None:
        # The text, not the file's name: the file may be edited or gone by the time it is needed.
        addresses = {name: instrument.address for name, instrument in bench.instruments.items()}
        order = {"pid": os.getpid(), "bench": bench.document.text, "addresses": addresses}
        self._order = (
            json.dumps(
                {
                    **order,
                    "recipients": vars(recipients),
                    "console": terminal.console_processes(),
                    "journal": str(journal.resolve()),
                    "folder": str(bench.document.folder.resolve()),
                }
            ).encode()
            + b"\n"
        )
        self._pipe = ThreadWorker("watchdog")  # so that a full pipe cannot block the controller
        self._restarts, self._arming = 0, b""
        self._start()

    def _start(self) -> None:
        # The number is for whoever looks through the list of processes.
        process = Detached([sys.executable, "-P", "-m", f"{__name__}_process", str(os.getpid())])
        self._process, listener = process, ThreadWorker("watchdog's life")
        self._pipe.submit(process.start)
        self._sending = self._pipe.submit(lambda: self._send(self._order + self._arming))
        self._ready = listener.submit(lambda: process.from_it.read(1))
        self._life = listener.submit(lambda: _await_end(process))
        listener.close()

    def await_ready(self, stop: StopRequest) -> None:
        deadline = time.monotonic() + _START_TIME
        while not self._ready.wait(0.05) and time.monotonic() < deadline:
            stop.check()
        if self._ready.result != READY:
            raise Failed(
                "the watchdog process did not start, so nothing was heated; reinstall", "watchdog"
            )
        self._sending.wait(_START_TIME)

    @property
    def warnings(self) -> list[str]:
        return [_TIED] if self._process.is_tied else []

    def arm(self, known: dict[str, tuple[str, str]]) -> None:
        """Starts the watch, with each instrument's identity and marks."""
        self._arming = json.dumps(known).encode() + b"\n"
        self._sending = self._pipe.submit(lambda: self._send(self._arming))

    def beat(self) -> None:
        if self._sending.done:
            self._sending = self._pipe.submit(lambda: self._send(BEAT))

    def keep_running(self) -> bool:
        """Replaces a watchdog that has died, and says whether it had to."""
        if not self._life.done:
            return False
        self._restarts += 1
        if self._restarts > _RESTARTS:
            raise Failed("the watchdog process keeps dying; look for what ends it", "watchdog")
        self._pipe.submit(self._process.to_it.close)
        self._start()
        return True

    def close(self, is_safe: bool) -> None:
        """Lets the watchdog go. Unless the bench is safe, it takes over and goes on trying."""
        self._pipe.submit(lambda: self._hang_up(is_safe)).wait(2.0)
        self._pipe.close()
        if is_safe and self._ready.done:
            self._life.wait(2.0)

    def _send(self, data: bytes) -> None:
        while data:
            data = data[self._process.to_it.write(data) :]

    def _hang_up(self, is_safe: bool) -> None:
        with suppress(OSError), self._process.to_it:
            self._send(DISMISS if is_safe else b"")


def _await_end(process: Detached) -> None:
    with process.from_it:
        process.from_it.read()
