"""Which instruments the pages have asked to read. That ends when no page looks any longer."""

import threading
import time
from pathlib import Path
from typing import Any

from analysis.sheet import Record
from rig.setup.probing import probe_of
from rig.setup.reading import Reader
from rig.setup.review import entries

_UNWATCHED = 12.0  # s; a reload takes less, and an open page asks twice a second


class Connections:
    def __init__(self, is_simulated: bool) -> None:
        self._is_simulated, self._lock = is_simulated, threading.RLock()
        self.chosen: dict[str, Record] = {}
        """What is asked of each instrument, with the driver and address that were agreed to."""
        self.reader: Reader | None = None
        self._asked_at = time.monotonic()

    def follow(self, path: Path, bench: Any, chosen: Record | None, again: bool) -> Record:
        """Reads the chosen ones as the draft has them. With no choice, the last one stands."""
        with self._lock:
            instruments, self._asked_at = entries(bench, "instruments"), time.monotonic()
            agreed = {
                name: dict(choice)
                for name, choice in (self.chosen if chosen is None else chosen).items()
                if name in instruments
                if all(choice.get(k) == instruments[name].get(k) for k in ("driver", "address"))
            }
            probe = probe_of(path, bench, agreed, self.reader.printed if self.reader else {})
            if again or not self.reader or self.reader.probe.signature != probe.signature:
                self.reader = Reader(probe, self._is_simulated, self.reader)
            # One that cannot be read yet must not be opened unasked once its fields are mended.
            self.chosen = {name: choice for name, choice in agreed.items() if name in probe.offers}
            unsound = [name for name in agreed if name not in probe.offers]
            return {"offers": probe.offers, "unsound": unsound, "chosen": self.chosen}

    def record(self) -> Record:
        reader, self._asked_at = self.reader, time.monotonic()
        return {
            "chosen": self.chosen,
            "held": reader.held if reader else [],
            "instruments": reader.instruments if reader else {},
            "readings": reader.readings if reader else {},
            "printed": reader.printed if reader else {},
        }

    def drop_if_unwatched(self) -> None:
        if self.chosen and time.monotonic() - self._asked_at > _UNWATCHED:
            self._asked_at = time.monotonic()
            threading.Thread(target=self.close, daemon=True).start()

    def close(self) -> None:
        with self._lock:
            self.chosen = {}
            if self.reader:
                self.reader.close()
            self.reader = None
