"""What the page can ask for. Each public method answers one request."""

import threading
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.sheet import Record
from rig.config.document import MOST_DEPTH
from rig.endings import Failed
from rig.engine.rehearsal import estimate
from rig.setup import forms, inputs
from rig.setup.folder import KINDS, Draft, Folder
from rig.setup.launching import Launch
from rig.setup.probing import probe_of
from rig.setup.reading import Reader
from rig.setup.review import Review, entries
from rig.sim.hardware import SimulatedHardware

_REHEARSAL_TIME = 6.0
_PLANT = "a simulated light bench (a heavy one takes longer)"


class SetupSession:
    def __init__(self, folder: Path, is_simulated: bool) -> None:
        self._folder, self._is_simulated = Folder(folder), is_simulated
        self._draft = self._folder.open()
        self._reader: Reader | None = None
        self._launch: Launch | None = None
        self._chosen: dict[str, Any] = {}
        self._visit = 0
        self._rehearsing = threading.Lock()

    def close(self) -> None:
        if self._reader:
            self._reader.close()
        self._reader, self._chosen = None, {}

    def begin(self, asked: Record) -> Record:
        """Opens the named files; or with no names, gives the draft as it was left."""
        if names := asked.get("names"):
            self._draft = self._folder.open(str(names["bench"]), str(names["protocol"]))
            self.close()
        self._visit += 1
        return {
            "visit": self._visit,
            "folder": str(self._folder.path.resolve()),
            "simulated": self._is_simulated,
            "names": self._folder.names,
            "choices": self._folder.choices(),
            "draft": self._draft,
            "chosen": self._chosen,
            "forms": forms.record(),
        }

    def ports(self, _asked: Record) -> Record:
        return {"ports": inputs.ports(self._is_simulated)}

    def check(self, asked: Record) -> Record:
        """`chosen` names the instruments to read, each with the address that was agreed to."""
        review = self._review(asked)
        instruments = entries(self._draft["bench"], "instruments")
        self._chosen = {
            name: dict(choice)
            for name, choice in asked.get("chosen", {}).items()
            if name in instruments and not (self._launch and self._launch.is_running)
            if all(choice.get(key) == instruments[name].get(key) for key in ("driver", "address"))
        }
        probe = probe_of(review.texts["bench"][0], self._draft["bench"], self._chosen)
        if (
            not self._reader
            or self._reader.probe.signature != probe.signature
            or asked.get("again")
        ):
            self._reader = Reader(probe, self._is_simulated, self._reader)
        unsound = [name for name in asked.get("chosen", {}) if name not in probe.offers]
        return review.record() | {"offers": probe.offers, "unsound": unsound}

    def live(self, _asked: Record) -> Record:
        reader, launch = self._reader, self._launch
        return {
            "instruments": reader.instruments if reader else {},
            "readings": reader.readings if reader else {},
            "run": launch.record() if launch else None,
        }

    def warm(self, asked: Record) -> Record:
        """Warms a simulated thermocouple, which cannot feel two fingers."""
        if self._reader and isinstance(hardware := self._reader.hardware, SimulatedHardware):
            for name, source in self._reader.probe.sources.items():
                if source == asked["source"]:
                    hardware.simulation.pinch(name)
        return {}

    def estimate(self, asked: Record) -> Record:
        review = Review(self._folder.texts(_draft_in(asked)))
        if not (review.bench and review.protocol):
            return {"text": ""}
        with self._rehearsing:
            try:
                return estimate(review.bench, review.protocol, _REHEARSAL_TIME, _PLANT)._asdict()
            except (Failed, InputError) as error:
                return {"text": f"No time estimate: {error}", "ends_early": True}

    def save(self, asked: Record) -> Record:
        self._draft = self._latest(asked)
        return {"said": self._folder.save(self._draft, asked.get("replace") is True)}

    def start(self, asked: Record) -> Record:
        if self._launch and self._launch.is_running:
            raise InputError("a run is going on; stop it on its live page first")
        if not (review := self._review(asked)).protocol:
            raise InputError("something is still missing or wrong; mend what is listed")
        said = self.save(asked)
        self.close()
        bench, protocol = (review.texts[kind][0] for kind in ("bench", "protocol"))
        self._launch = Launch(bench, protocol, self._is_simulated)
        return said

    def _latest(self, asked: Record) -> Draft:
        """An older tab would undo what a newer one has changed, such as a limit."""
        if asked["visit"] != self._visit:
            raise InputError("This page is open in a newer tab. Use that, or reload this one.")
        return _draft_in(asked)

    def _review(self, asked: Record) -> Review:
        review = Review(self._folder.texts(draft := self._latest(asked)))
        self._draft = draft
        return review


def _draft_in(asked: Record) -> Draft:
    draft: Draft = {kind: asked["draft"][kind] for kind in KINDS}
    for kind, data in draft.items():
        if not ((isinstance(data, dict) and data) or (kind == "specimen" and data is None)):
            raise InputError(f"the {kind} is empty; fill in one of its fields")
        _refuse_depth(data, MOST_DEPTH)
    return draft


def _refuse_depth(data: Any, levels: int) -> None:
    if levels < 0:
        raise InputError(f"the draft has more than {MOST_DEPTH} levels; simplify it")
    items = list(data.values()) if isinstance(data, dict) else data
    for inner in items if isinstance(items, list) else ():
        _refuse_depth(inner, levels - 1)
