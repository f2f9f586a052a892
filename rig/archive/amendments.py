"""A run's amendments: dated corrections with their reasons. docs/run-format.md has the format.

The file is only ever added to, so that a withdrawal is on record too and comments stay."""

import datetime
import textwrap
from pathlib import Path
from typing import Annotated, Any

import yaml
from pydantic import Field

from analysis import units
from analysis.errors import InputError, look_up
from analysis.run import AppliedAmendment, ConfigText, Header
from analysis.schema import ONE_OR_MORE, Count, Section, TagsEntry
from rig import outputs
from rig.archive.revising import Corrections
from rig.config.document import Document
from rig.storage import amendment_file

FORMAT_VERSION = 1
LONGEST_TEXT = 2000  # characters
_HEAD = "# Corrections to a run, which every analysis applies. Add to them with `heatrig amend`.\n"
Text = Annotated[str, Field(min_length=1, max_length=LONGEST_TEXT)]


class KeptFile(Section):
    """A copy, so that the amendment does not change with the file."""

    file: str
    text: str


class Amendment(Section):
    number: Count
    date: Text
    why: Text
    drop_points: Annotated[list[Annotated[int, Field(ge=1)]], ONE_OR_MORE] = []
    exclude: Annotated[list[str], ONE_OR_MORE] = []
    positions: dict[str, str] = {}
    tags: TagsEntry = {}
    note: Text | None = None
    specimen: KeptFile | None = None
    calibration: KeptFile | None = None
    withdraws: Annotated[list[Count], ONE_OR_MORE] = []

    @property
    def change(self) -> str:
        parts = [f"drops point {number}" for number in self.drop_points]
        parts += [f"leaves out {name}" for name in self.exclude]
        parts += [f"puts {name} at {place}" for name, place in self.positions.items()]
        parts += [f"tags {n} = {v}" if v else f"removes the tag {n}" for n, v in self.tags.items()]
        parts += [f"takes the specimen of {self.specimen.file}"] if self.specimen else []
        parts += [f"takes the calibration of {self.calibration.file}"] if self.calibration else []
        parts += [f'notes "{self.note}"'] if self.note else []
        return "; ".join(parts + [f"withdraws no. {number}" for number in self.withdraws])

    def corrections(self) -> Corrections:
        specimen, calibration = self.specimen, self.calibration
        return Corrections(
            ConfigText(specimen.file, specimen.text) if specimen else None,
            (Document(calibration.file, calibration.text),) if calibration else (),
            tuple(self.exclude),
            {name: _position(name, place) for name, place in self.positions.items()},
            dict.fromkeys(self.drop_points, self.why),
            self.tags,
            amendments=(AppliedAmendment(self.number, self.date, self.change, self.why),),
        )


def _position(name: str, text: str) -> float:
    try:
        if (place := units.parse(text, "length")) < 0:
            raise InputError("is counted from the evaporator's end, and so cannot be negative")
    except InputError as error:
        raise InputError(f"--position {name}: {error}") from None
    return place


class RunEntry(Section):
    file: str = ""
    identity: str


class AmendmentsFile(Section):
    format: int = FORMAT_VERSION
    run: RunEntry
    amendments: Annotated[list[Amendment], Field(max_length=1000)] | None = None


class Amendments:
    def __init__(self, run: Path, identity: str, document: Document | None) -> None:
        self._run, self._identity, self._document = run, identity, document
        self.path = Path(document.name) if document else amendment_file.beside(run)
        self.entries: list[Amendment] = []
        if document is None:
            return
        if look_up(document.data, "format") not in (None, FORMAT_VERSION):
            raise document.error("was written by a newer heatrig; upgrade to open it", "format")
        self.entries = document.validate(AmendmentsFile).amendments or []
        for index, entry in enumerate(self.entries):
            if any(other.number == entry.number for other in self.entries[:index]):
                raise document.error("two have this number; give each its own", "amendments", index)

    @classmethod
    def of(cls, run: Path, header: Header) -> "Amendments":
        identity = amendment_file.identity(header.started_utc, header.sources)
        return cls(run, identity, amendment_file.find(run, identity))

    @property
    def in_force(self) -> list[Amendment]:
        """One that only withdraws is not itself listed."""
        withdrawn = {number for entry in self.entries for number in entry.withdraws}
        return [
            each for each in self.entries if each.number not in withdrawn and not each.withdraws
        ]

    def corrections(self) -> Corrections:
        found = Corrections()
        for entry in self.in_force:
            assert self._document
            with self._document.at("amendments", self.entries.index(entry)):
                found = found.then(entry.corrections())
        return found

    def with_one_more(self, why: str, changes: dict[str, Any]) -> "Amendments":
        """Writes nothing yet."""
        for number in set(changes.get("withdraws", ())) - {each.number for each in self.in_force}:
            raise InputError(
                f"--withdraw: {self._run} has no amendment {number} in force; "
                f"`heatrig amend {self._run}` lists them"
            )
        for name, place in changes.get("positions", {}).items():
            _position(name, place)
        number = max((entry.number for entry in self.entries), default=0) + 1
        now = datetime.datetime.now().astimezone().isoformat(" ", timespec="minutes")
        added = _as_yaml([{"number": number, "date": now, "why": why, **changes}])
        facts = {"file": self._run.name, "identity": self._identity}
        new = _HEAD + _as_yaml({"format": FORMAT_VERSION, "run": facts}) + "amendments:\n"
        text = self._document.text.rstrip("\n") + "\n" if self._document else new
        indent = next(
            (x[: x.index("-")] for x in text.splitlines() if x.lstrip()[:2] == "- "), "  "
        )
        text += textwrap.indent(added, indent, lambda _: True)
        found = Amendments(self._run, self._identity, Document(str(self.path), text))
        if found.entries[:-1] != self.entries:
            raise InputError(
                f"{self.path}: does not end with its list of amendments; move that last"
            )
        return found

    def save(self) -> None:
        assert self._document
        before, own = self.path, amendment_file.beside(self._run)
        self.path = before if own.exists() else own  # or it would replace another run's
        outputs.write_new(self.path, self._document.text, replace=True)
        if before != self.path:  # the run has been renamed
            outputs.remove(before)


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Quoted, since Document takes some bare words for numbers, or strips their quotes."""
        is_word = data.isascii() and data.isidentifier() and data.casefold() != "null"
        style = "|" if "\n" in data else None if is_word else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)


_Dumper.add_representer(str, _Dumper.represent_str)


def _as_yaml(data: object) -> str:
    return str(yaml.dump(data, Dumper=_Dumper, allow_unicode=True, sort_keys=False, width=10_000))
