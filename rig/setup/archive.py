"""The folder's runs, and those that are going on now, whoever started them."""

import hashlib
from collections import Counter
from contextlib import suppress
from pathlib import Path

from analysis import tags
from analysis.errors import InputError
from analysis.run import describe_statuses
from analysis.sheet import Record
from analysis.units import show_duration
from analysis.where import Where, local_time
from rig.acquisition.claims import claimed_runs
from rig.archive.amendments import Amendments
from rig.archive.listing import list_runs
from rig.archive.reports import calibration_files
from rig.config.document import MOST_BYTES
from rig.config.zero import offsets_file
from rig.live.charts import pretty, show_setpoints
from rig.people.mailbox import Mailbox
from rig.storage import runfile
from rig.textfile import read_text

_MAILBOXES = ("*.live", "*/*.live")  # deeper ones are found by their claim on the instruments


class Archive:
    """A page names a run by a key, so that it can reach no file that it was not shown."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._paths = folder.resolve(), dict[str, Path]()

    def key_of(self, path: Path) -> str:
        key = hashlib.sha256(bytes(path := path.resolve())).hexdigest()[:16]
        self._paths[key] = path
        return key

    def known(self, key: str) -> Path | None:
        return self._paths.get(key)

    def path_of(self, key: str) -> Path:
        if key not in self._paths:
            self.listing()
        if not (path := self.known(key)):
            raise InputError("that run is no longer in this folder; go back to the list")
        return path

    def _shown(self, path: Path) -> str:
        is_inside = (path := path.resolve()).is_relative_to(self._folder)
        return path.relative_to(self._folder).as_posix() if is_inside else str(path)

    def _named(self, path: Path) -> Record:
        return {"file": self._shown(path), "key": self.key_of(path)}

    def going_on(self) -> list[Record]:
        boxes = (box.with_suffix("") for each in _MAILBOXES for box in self._folder.glob(each))
        statuses = {p: Mailbox(p).status() for p in map(Path.resolve, [*boxes, *claimed_runs()])}
        return [
            self._named(path) | _progress(status) for path, status in statuses.items() if status
        ]

    def listing(self) -> Record:
        """The newest first."""
        with suppress(InputError):  # which says that there is no run
            found = list_runs([self._folder], Where())
            runs = [
                row | self._named(Path(row["file"])) | {"started": local_time(row["started"] or "")}
                for row in reversed(found.runs)
            ]
            return {"runs": runs, "failures": found.failures + found.warnings}
        return {"runs": [], "failures": []}

    def details(self, key: str) -> Record:
        """What its amendments can name, and whether it can go on."""
        header = (run := runfile.load(path := self.path_of(key))).header
        amendments = Amendments.of(path, header)
        corrected = amendments.corrections()
        statuses = Counter[str](
            "excluded" if number in corrected.dropped else point.status
            for number, point in enumerate(run.points, 1)
        )
        ends = [event.text for event in run.events if event.kind == run.outcome]
        return self._named(path) | {
            "name": header.name,
            "simulated": header.simulated,
            "is_virtual": header.origin == "sim",
            "outcome": run.outcome,
            "reason": "".join(ends[-1:]),
            "can_resume": run.outcome != "completed" and header.origin != "import",
            "tags": tags.listed(tags.given(tags.merged(header.tags, corrected.tags))),
            "points": [f"{show_setpoints(header, p.setpoints)} ({p.status})" for p in run.points],
            "statuses": describe_statuses(statuses),
            "correction": self._correction(path),
            "channels": [channel.name for channel in header.channels],
            "amendments": [
                {
                    "number": each.number,
                    "text": f"{each.date}: {each.change}. Why: {each.why}",
                    "is_in_force": each in amendments.in_force,
                    "withdraws": bool(each.withdraws),
                }
                for each in amendments.entries
            ],
        }

    def _correction(self, run: Path) -> Record | None:
        """The file that a zero or a calibration wrote, with the bench's key for it."""
        for key, path in (("zero", offsets_file(run)), ("calibration", calibration_files(run)[0])):
            if path.is_file() and path.resolve().is_relative_to(self._folder):
                lines = read_text(path, MOST_BYTES).text.splitlines()
                text = "\n".join(line for line in lines if not line.startswith("#"))
                return {"key": key, "file": self._shown(path), "text": text}
        return None


def _progress(status: Record) -> Record:
    left = status["run_left"]
    return {
        "phase": "ending" if status["ending"] else status["phase"],
        "done": status["done"],
        "total": status["total"],
        "left": show_duration(max(round(left), 1)) if left else "",
        "needs": status.get("alarm") or (status["prompt"] or {}).get("text", ""),
        "limits": [f"{each['channel']} {pretty(each['limit'])}" for each in status["interlocks"]],
    }
