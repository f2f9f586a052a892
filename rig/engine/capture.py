"""The file of a recorded run: JSON lines of every exchange, sample and answer.

Which sample an exchange belongs to depends on the timing of threads, so that is recorded too,
and a replay has no threads.
"""

import json
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from drivers.tape import Entry, ReplayLink
from rig import outputs, textfile
from rig.engine.desk import Desk, Prompt
from rig.orders import Order

FORMAT, VERSION = "heatrig-capture", 1
_MOST_BYTES = 1024 * 2**20


class Recorder:
    def __init__(self, path: Path, simulated: bool) -> None:
        outputs.check_new(path)
        self._path, self._lock = path, threading.Lock()
        self._waiting: list[Entry] = [
            {"format": FORMAT, "version": VERSION, "simulated": simulated}
        ]
        self._file: Any = None
        self.error: OSError | None = None
        """A capture that cannot be written does not end the run."""

    def begin(self) -> None:
        """The file appears once the run has one."""
        with self._lock:
            self._file = self._path.open("x", encoding="ascii", buffering=1)
            self._file.writelines(json.dumps(entry) + "\n" for entry in self._waiting)

    def keep(self, entry: Entry) -> None:
        with self._lock:
            if self._file is None:
                self._waiting.append(entry)
            elif not (self.error or self._file.closed):
                try:
                    self._file.write(json.dumps(entry, separators=(",", ":")) + "\n")
                except OSError as error:
                    self.error = error

    def for_link(self, name: str) -> Callable[[Entry], None]:
        return lambda entry: self.keep({"link": name, **entry})

    def close(self) -> None:
        with self._lock, suppress(OSError):
            if self._file:
                self._file.close()


class Capture:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.samples: deque[Entry] = deque()
        self.orders: list[Order] = []
        """Those that were taken with the latest sample."""
        self._links: dict[str, list[Entry]] = {}
        lines = textfile.read_text(path, _MOST_BYTES).split("\n")[:-1]  # a kill may tear the last
        number = 1
        try:
            head = json.loads(lines[0])
            self.simulated, version = bool(head["simulated"]), int(head["version"])
            for number, line in enumerate(lines[1:], start=2):
                self._add(json.loads(line), number)
        except (ValueError, KeyError, IndexError, TypeError, RecursionError):
            raise InputError(f"{path}:{number}: is not as `run --record` wrote it") from None
        if version > VERSION:
            raise InputError(f"{path}: was written by a newer heatrig; upgrade to replay it")

    def _add(self, entry: Entry, number: int) -> None:
        if "link" in entry:
            checked = {"op": str(entry["op"]), "t": float(entry["t"]), "line": number}
            str(entry.get("data", "")).encode("latin-1")
            self._links.setdefault(entry["link"], []).append(entry | checked)
        elif "order" in entry:
            self.samples[-1].setdefault("orders", []).append(Order.checked(*entry["order"]))
        elif "answer" in entry:
            self.samples[-1]["answer"] = str(entry["answer"])
        else:
            steps = {
                name: [int(n) for n in (a, b, c)]
                for name, (a, b, c) in dict(entry["steps"]).items()
            }
            self.samples.append({"sample": float(entry["sample"]), "steps": steps})

    def link(self, name: str) -> ReplayLink:
        if name not in self._links:
            raise InputError(f"{self.path}: has no traffic of {name}; replay it with its own bench")
        return ReplayLink(self._links[name])


class ReplayDesk(Desk):
    answer: str | None = None

    def post(self, prompt: Prompt | None) -> None:
        pass

    def take_answer(self) -> str | None:
        answer, self.answer = self.answer, None
        return answer
