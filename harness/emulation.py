"""Real processes: the emulated bench in one, the controller in another."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from harness.support import HEATRIG, ROOT
from harness.windows import IS_WINE
from rig.paths import with_retries

PATIENCE = 120  # seconds; only a failure takes this long


def eventually(condition, what, patience=PATIENCE):
    """Returns how long it took."""
    began = time.monotonic()
    while not condition():
        assert time.monotonic() - began < patience, f"never saw {what}"
        time.sleep(0.05 if os.name == "nt" else 0.005)
    return time.monotonic() - began


def _command_of(process):
    with suppress(psutil.Error, OSError):
        return process.cmdline()
    return []


class Controller:
    def __init__(
        self, folder, arguments, read=True, stdin=subprocess.DEVNULL, program=HEATRIG, flags=0
    ):
        self.process = subprocess.Popen(
            [*program, *map(str, arguments), "--json"],
            cwd=folder,
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            creationflags=flags | getattr(subprocess, "CREATE_NO_WINDOW", 0),  # its own console
        )
        self.events, self._family = [], [psutil.Process(self.process.pid)]
        self._reader = threading.Thread(target=self._read, daemon=True)
        if read:
            self._reader.start()

    def _read(self):
        for line in self.process.stdout:
            with suppress(ValueError):  # a line that the kill cut short
                self.events.append(json.loads(line))

    def seen(self, kind):
        return [event for event in self.events if event["event"] == kind]

    @property
    def saved(self):
        return max((event["rows"] for event in self.seen("saved")), default=0)

    @property
    def family(self):
        """It, and every descendant that it has been seen to have."""
        with suppress(psutil.Error):
            self._family += [p for p in self._family[0].children(True) if p not in self._family]
        return self._family

    @property
    def python(self):
        """On Windows, what was started may be a launcher."""
        return [p for p in self.family if "--json" in _command_of(p)][-1]

    def watchdogs(self):
        """No descendants, so they are known by the number in their command."""
        names = [["rig.safety.watchdog_process", str(process.pid)] for process in self.family]
        return [p for p in psutil.process_iter() if _command_of(p)[-2:] in names]

    def signal(self, number):
        self.process.send_signal(number)

    def wait(self):
        status = self.process.wait(PATIENCE)
        if self._reader.ident:
            self._reader.join()
        return status

    def end(self):
        for process in self.watchdogs() + self.family[::-1] + self.watchdogs():
            with suppress(psutil.Error):
                process.kill()
        self.wait()
        self.process.stdout.close()


class Emulation:
    def __init__(self, folder):
        self.folder, self.controllers = Path(folder), []

    @property
    def state(self):
        return json.loads(with_retries((self.folder / "state.json").read_bytes))

    def start(self, *arguments, **options):
        self.controllers.append(Controller(self.folder, arguments, **options))
        return self.controllers[-1]

    def run(self, out="run.h5", **options):
        return self.start("run", "emulated.yaml", "sweep.yaml", "--out", out, **options)

    def await_heat(self, watts=1.0):
        def is_on():
            assert self.controllers[-1].process.poll() is None, self.controllers[-1].events
            return self.state["heater_W"] > watts

        return eventually(is_on, "the heater on")

    def await_safe(self, bath):
        """No heater takes power, and each bath is set to this."""

        def is_safe():
            state = self.state
            return not state["heater_W"] and set(state["bath_setpoints_degC"].values()) <= {bath}

        return eventually(is_safe, "the safe state")

    def await_off(self):
        return eventually(lambda: self.state["heater_W"] == 0, "the heater off")


@contextmanager
def emulated(folder, speed=1):
    arguments = ["bench.yaml", "--write-bench", "emulated.yaml", "--state", "state.json"]
    under_wine = [sys.executable, "-P", str(ROOT / "harness" / "emulator_under_wine.py")]
    command = [*(under_wine if IS_WINE else HEATRIG), "emulate", *arguments, "--speed", str(speed)]
    emulation = Emulation(folder)
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as server:
        try:
            eventually((emulation.folder / "emulated.yaml").exists, "the emulated bench's file")
            yield emulation
        finally:
            for controller in emulation.controllers:
                controller.end()
                if "PYTEST_CURRENT_TEST" in os.environ:  # shown if the test fails
                    print(controller.process.returncode, controller.events[-3:])
            for launched in psutil.Process(server.pid).children(recursive=True):
                launched.kill()
            server.terminate()


@contextmanager
def watching(run):
    """Yields the address of `heatrig watch`, and its process."""
    command = [*HEATRIG, "watch", str(run)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as viewer:
        try:
            yield viewer.stdout.readline().split()[-1], viewer
        finally:
            viewer.terminate()
