"""What the page can ask for. Each public method answers one request, from the files as they are."""

import threading
from pathlib import Path
from typing import Any

from analysis import tags
from analysis.errors import InputError
from analysis.sheet import Record
from rig.acquisition.claims import Claim
from rig.config.document import MOST_DEPTH
from rig.endings import Failed
from rig.engine.rehearsal import estimate
from rig.people.mailbox import Mailbox
from rig.people.orders import Order
from rig.setup import forms, inputs, products
from rig.setup.archive import Archive
from rig.setup.connections import Connections
from rig.setup.folder import KINDS, Draft, Folder, Opened
from rig.setup.launching import Launch
from rig.setup.probing import instruments_in
from rig.setup.review import Review, entries
from rig.sim.hardware import SimulatedHardware

_REHEARSAL_TIME = 6.0
_PLANT = "a simulated light bench (a heavy one takes longer)"
_AMENDING = (
    "why",
    "drop-point",
    "exclude",
    "position",
    "note",
    "tag",
    "withdraw",
    "specimen",
    "calibration",
)


class SetupSession:
    def __init__(self, folder: Path, is_simulated: bool) -> None:
        self._folder, self._is_simulated = Folder(folder), is_simulated
        self.connections, self.archive = Connections(is_simulated), Archive(folder)
        self.products = products.Products(folder)
        self._launch: Launch | None = None
        self._claim = Claim({}, "")
        """On the instruments of the bench that was last looked at. It is never taken."""
        self._rehearsing = threading.Lock()

    def close(self) -> None:
        self.connections.close()
        self.products.close()

    def begin(self, asked: Record) -> Record:
        """Opens the named files, or the usual ones."""
        opened, draft = self._folder.open(**asked.get("names") or {})
        return {
            "visit": opened._asdict(),
            "folder": str(self._folder.path.resolve()),
            "simulated": self._is_simulated,
            "names": opened.names,
            "choices": self._folder.choices(),
            "draft": draft,
            "chosen": self.connections.chosen,
            "forms": forms.record(),
        }

    def ports(self, _asked: Record) -> Record:
        return {"ports": inputs.ports(self._is_simulated)}

    def check(self, asked: Record) -> Record:
        """`chosen` names the instruments to read, each with the address that was agreed to."""
        opened, draft, clashes = self._folder.up_to_date(*_files_in(asked))
        review = Review(self._folder.texts(opened, draft))
        path, bench = review.texts["bench"][0], draft["bench"]
        wired = instruments_in(path, entries(bench, "instruments")).values()
        self._claim = Claim.of_instruments(
            [i for i in wired if not (self._is_simulated or i.is_manual)], ""
        )
        chosen = {} if self._is_starting else asked.get("chosen")
        return review.record() | {
            "visit": opened._asdict(),
            "draft": draft,
            "clashes": list(clashes.values()),
            "unsaved": self._folder.unsaved(opened, draft),
            **self.connections.follow(path, bench, chosen, bool(asked.get("again"))),
        }

    def live(self, _asked: Record) -> Record:
        launch = self._launch
        return self.connections.record() | {
            "run": launch and launch.record() | {"key": self.archive.key_of(launch.out)},
            "going_on": self.archive.going_on(),
            "owners": list(dict.fromkeys(self._claim.others().values())),
            "stamps": str(hash(tuple(self._folder.stamps().items()))),
            "choices": self._folder.choices(),
        }

    def warm(self, asked: Record) -> Record:
        """Warms a simulated thermocouple, which cannot feel two fingers."""
        reader = self.connections.reader
        if reader and isinstance(hardware := reader.hardware, SimulatedHardware):
            for name, source in reader.probe.sources.items():
                if source == asked["source"]:
                    hardware.simulation.pinch(name)
        return {}

    def estimate(self, asked: Record) -> Record:
        review = Review(self._folder.texts(*_files_in(asked)))
        if not (review.bench and review.protocol):
            return {"text": ""}
        bench = review.protocol.set_up(review.bench)
        with self._rehearsing:
            try:
                return estimate(bench, review.protocol, _REHEARSAL_TIME, _PLANT)._asdict()
            except (Failed, InputError) as error:
                return {"text": f"No time estimate: {error}", "ends_early": True}

    def save(self, asked: Record) -> Record:
        opened, draft, said = self._folder.save(*_files_in(asked), asked.get("replace") is True)
        return {"said": said, "visit": opened._asdict(), "draft": draft}

    def start(self, asked: Record) -> Record:
        """Only the files that the page has shown, since Start agreed to their limits."""
        opened, draft = _files_in(asked)
        if self._folder.up_to_date(opened, draft)[0] != opened:
            raise InputError("a file has just been changed elsewhere; look again, and then start")
        if not (review := Review(self._folder.texts(opened, draft))).protocol:
            raise InputError("something is still missing or wrong; mend what is listed")
        given = tags.from_python(asked.get("tags", {}), "the tags")
        self._free_the_bench()
        saved = self.save(asked)
        bench, protocol = (review.texts[kind][0] for kind in ("bench", "protocol"))
        self._launch = Launch.of_a_run(bench, protocol, given, self._is_simulated)
        return saved | {"key": self.archive.key_of(self._launch.out)}

    def resume(self, asked: Record) -> Record:
        is_virtual = self.archive.details(asked["key"])["is_virtual"]
        if self._is_simulated and not is_virtual:
            raise InputError("this page touches no instrument; start heatrig setup without --sim")
        self._free_the_bench()
        path = self.archive.path_of(asked["key"])
        self._launch = Launch(path, ["resume", path], is_virtual)
        return {}

    def stop(self, asked: Record) -> Record:
        Mailbox(self.archive.path_of(asked["key"])).send(Order("stop", "", "the workbench"))
        return {}

    def runs(self, _asked: Record) -> Record:
        return self.archive.listing()

    def run(self, asked: Record) -> Record:
        return self.archive.details(asked["key"])

    def amend(self, asked: Record) -> Record:
        changes = {flag: asked["changes"].get(flag, ()) for flag in _AMENDING}
        flags = (f"--{flag}={text}" for flag, texts in changes.items() for text in texts)
        path = self.archive.path_of(asked["key"])
        if (done := products.command(self._folder.path, "amend", path, *flags)).returncode:
            raise InputError(done.stderr.strip())
        return self.archive.details(asked["key"])

    def make(self, asked: Record) -> Record:
        """`files` are the keys of runs, or the name of a study."""
        studies, folder = self._folder.choices()["study"], self._folder.path.resolve()
        files = [folder / f if f in studies else self.archive.path_of(f) for f in asked["files"]]
        return self.products.make(asked["kind"], files)

    @property
    def _is_starting(self) -> bool:
        """Whether a run has been launched, and may not have claimed its instruments yet."""
        launch = self._launch
        return bool(launch and launch.is_running and not Mailbox(launch.out).status())

    def _free_the_bench(self) -> None:
        for owner in ["the run that is starting"] * self._is_starting + [
            *self._claim.others().values()
        ]:
            raise InputError(f"the bench is in use by {owner}; wait for that to end, or stop it")
        self.connections.close()


def _files_in(asked: Record) -> tuple[Opened, Draft]:
    return Opened(**asked["visit"]), _draft_in(asked)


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
