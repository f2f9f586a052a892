"""The controller's end of the watchdog: starts that process, and keeps showing it signs of life."""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from rig.config.bench import Bench
from rig.endings import Failed
from rig.people.notifying import Recipients
from rig.stopping import StopRequest
from rig.workers import ThreadWorker

BEAT, DISMISS, READY = b".\n", b"D\n", b"R"
_START_TIME = 60.0
_RESTARTS = 3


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
        command = [sys.executable, "-P", "-m", "rig.safety.watchdog_process"]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
        # It has the last word on the terminal, if the controller cannot.
        pipes["stderr"] = None if sys.__stderr__ else subprocess.DEVNULL
        # Apart from the controller's terminal and process group, whose end it must outlive.
        if sys.platform == "win32":
            flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
            try:
                free = flags | subprocess.CREATE_BREAKAWAY_FROM_JOB
                process = subprocess.Popen(command, creationflags=free, **pipes)
            except PermissionError:
                process = subprocess.Popen(command, creationflags=flags, **pipes)
        else:
            process = subprocess.Popen(command, start_new_session=True, **pipes)
        self._process = process
        self._pipe.submit(lambda: self._send(self._order + self._arming))
        self._ready = self._sending = self._pipe.submit(lambda: _first_byte(process))

    def await_ready(self, stop: StopRequest) -> None:
        deadline = time.monotonic() + _START_TIME
        while not self._ready.wait(0.05) and time.monotonic() < deadline:
            stop.check()
        if self._ready.result != READY:
            raise Failed("the watchdog process did not start, so nothing was heated; reinstall")

    def arm(self, known: dict[str, tuple[str, str]]) -> None:
        """With each instrument's identity and marks."""
        self._arming = json.dumps(known).encode() + b"\n"
        self._sending = self._pipe.submit(lambda: self._send(self._arming))

    def beat(self) -> None:
        if self._sending.done:
            self._sending = self._pipe.submit(lambda: self._send(BEAT))

    def keep_running(self) -> bool:
        """Replaces a watchdog that has died, and says whether it had to."""
        if self._process.poll() is None:
            return False
        self._restarts += 1
        if self._restarts > _RESTARTS:
            raise Failed("the watchdog process keeps dying; look for what ends it")
        self._start()
        return True

    def close(self, is_safe: bool) -> None:
        """Unless the bench is safe, the watchdog takes over, and goes on trying."""
        if is_safe and not self._ready.done:
            self._process.kill()
        self._pipe.submit(lambda: self._hang_up(is_safe)).wait(2.0)
        self._pipe.close()
        if is_safe:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(2.0)

    def _send(self, data: bytes) -> None:
        while data and self._process.stdin:
            data = data[self._process.stdin.write(data) :]

    def _hang_up(self, is_safe: bool) -> None:
        with suppress(OSError):
            self._send(DISMISS if is_safe else b"")
        if self._process.stdin:
            self._process.stdin.close()


def _first_byte(process: "subprocess.Popen[bytes]") -> bytes:
    assert process.stdout
    with process.stdout:
        return process.stdout.read(1)
