"""RUN.h5.live, a folder in which a run shows its state and finds its orders.

They are files, so that neither side ever waits for the other, and a viewer can join late.
"""

import json
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from rig.people.orders import ON_A_POINT, Order

_TIMEOUT = _SILENT_CONTROLLER = 3.0  # s
_LONGEST_ORDER = 50_000


class Mailbox:
    def __init__(self, run: Path) -> None:
        self._run, self._folder = run, run.absolute().with_name(run.name + ".live")

    def open(self) -> None:
        """Orders that a killed run left are not for this one."""
        self.remove()
        with suppress(OSError):
            self._folder.mkdir()

    def reopen(self) -> bool:
        """Says whether the folder had gone, and is back."""
        with suppress(OSError):
            self._folder.mkdir()
            return True
        return False

    def remove(self) -> None:
        for pattern in ("status.*", "plan.*", "order-*"):
            for path in self._folder.glob(pattern):
                with suppress(OSError):
                    path.unlink()
        with suppress(OSError):
            self._folder.rmdir()

    def post(self, name: str, content: object) -> bool:
        """Fails on a full disk, and on Windows while a viewer reads the last one."""
        draft = self._folder / f"{name}.part"
        try:
            draft.write_text(json.dumps(content), encoding="ascii")
            draft.replace(draft.with_suffix(".json"))
        except OSError:
            return False
        return True

    def read(self, name: str) -> tuple[Any, float] | None:
        """What was posted, and when."""
        path = self._folder / f"{name}.json"
        for _ in range(3):
            try:
                return json.loads(path.read_bytes()), path.stat().st_mtime
            except PermissionError:  # on Windows, while it is being replaced
                time.sleep(0.01)
            except (OSError, ValueError):
                break
        return None

    def status(self) -> Any:
        """What the run says of itself; None unless it has said so just now."""
        status, posted = self.read("status") or (None, 0.0)
        return status if abs(time.time() - posted) < _SILENT_CONTROLLER else None

    def send(self, order: Order) -> None:
        """Returns once the run has it. Only a stop is left for a run that does not answer."""
        name, deadline = f"order-{time.time_ns():020}-{os.getpid()}", time.monotonic() + _TIMEOUT
        path = self._folder / f"{name}.json"
        self._refuse_if_idle(order := order.as_meant())
        if not self.post(name, order):
            raise InputError(f"{self._run}: is not going on, or its folder cannot be written")
        while path.exists():
            if time.monotonic() > deadline:
                if order.action != "stop":
                    path.unlink(missing_ok=True)
                raise InputError(
                    f"{self._run}: its controller does not answer; `heatrig safe BENCH` makes "
                    "the bench safe"
                )
            time.sleep(0.03)

    def _refuse_if_idle(self, order: Order) -> None:
        status, _ = self.read("status") or (None, 0)
        if status and status["ending"] and order.action not in ("stop", "answer"):
            raise InputError(f"{order.action}: the run is ending")
        if status and order.action in ON_A_POINT:
            if status["step"] is None or order.about not in (None, status["step"]):
                raise InputError(f"{order.action}: that point is over, or none has begun")
        elif status and order.action == "answer":
            prompt = status["prompt"]
            if not prompt or order.about not in (None, prompt["serial"]):
                raise InputError("answer: no such question is waiting")

    def collect(self) -> Iterator[Order]:
        for path in sorted(self._folder.glob("order-*.json")):
            with suppress(OSError, ValueError, TypeError, RecursionError, InputError):
                with path.open("rb") as file:
                    data = file.read(_LONGEST_ORDER)
                path.unlink()
                yield Order.checked(*json.loads(data))
