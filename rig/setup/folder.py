"""The lab's folder of benches, specimens and protocols. It is read afresh for every request."""

import re
from contextlib import suppress
from functools import lru_cache, reduce
from itertools import count
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

from analysis.errors import InputError, look_up, normalise
from rig import outputs, textfile
from rig.config import editing
from rig.config.document import MOST_BYTES, Document
from rig.paths import typed
from rig.setup import merging

Draft = dict[str, dict[str, Any] | None]
"""The data of the bench, the specimen if there is one, and the protocol."""
KINDS = ("bench", "specimen", "protocol")
_HEADS = {
    "bench": "# The bench: its instruments, sensors, controls and limits.\n",
    "specimen": "# The pipe under test, for comparing the results with a model.\n",
    "protocol": "# The measurements to take.\n",
}
_NOTES = {
    "instruments": "Each instrument's driver, and where it is plugged in.",
    "channels": "Positions are from the evaporator's end. Accuracies are ± limits.",
    "controls": "What heatrig may set, and how far.",
    "limits": "Any of these turns the heater off and ends the run.",
    "specimen": "The file that describes the pipe.",
    "lengths": "Of the heated, the insulated and the cooled part.",
    "sweep": "Every combination is measured. The first control changes least often.",
    "steady": "How close to their final values the temperatures must be.",
    "boost": "The most that the heater may take on the way to a point.",
}
_EMPTY: Draft = {
    "bench": {"name": "Bench", "instruments": {}, "channels": {}, "controls": {}, "limits": []},
    "specimen": None,
    "protocol": {"sweep": {}},
}
_MOST_LISTED = 500
_JOBS = ("zero", "commission")  # protocols that need no key but their type


class Replaces(InputError):
    """Saving would undo what was changed elsewhere, and needs the user's word."""


class Opened(NamedTuple):
    """What a page remembers of its files, since the server does not."""

    names: dict[str, str]
    bases: dict[str, str | None]
    """Each file's text when the page last read or saved it; None if there was no file."""


class Folder:
    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: is a file; name the folder that holds it, or a new one")
        self.path = path
        outputs.check_new(path / "setup-trial")

    def stamps(self) -> dict[str, int]:
        """When each of its YAML files was last written."""
        found = {}
        for path in sorted(self.path.glob("*.y*ml"))[:_MOST_LISTED]:
            with suppress(OSError):
                found[path.name] = path.stat().st_mtime_ns
        return found

    def choices(self) -> dict[str, list[str]]:
        """Its files, by what they are. `taken` has them all."""
        kinds = {name: _kinds_of(self.path / name, at) for name, at in self.stamps().items()}
        found = {k: [name for name in kinds if k in kinds[name]] for k in (*KINDS, "study")}
        return found | {"taken": list(kinds)}

    def open(
        self, bench: str = "", protocol: str = "", specimen: str | None = None
    ) -> tuple[Opened, Draft]:
        """A name that no file has starts an empty one. By default the specimen is the bench's."""
        choices, names = self.choices(), {}
        for kind, name in (("bench", bench), ("protocol", protocol)):
            usual = f"{kind}.yaml"
            first = usual if usual in choices["taken"] else next(iter(choices[kind]), usual)
            names[kind] = _file_name(name or first)
        bases = {kind: _text_of(self.path / name) for kind, name in names.items()}
        named = look_up(self._data("bench", names["bench"], bases["bench"]), "specimen")
        named = str(named or "") if specimen is None else specimen
        free = (f"specimen{f'-{n}' * (n > 1)}.yaml" for n in count(1))
        names["specimen"] = named or next(name for name in free if name not in choices["taken"])
        bases["specimen"] = _text_of(self.path_of("specimen", names))
        if len({self.path_of(kind, names) for kind in KINDS}) < len(KINDS):
            raise InputError("the bench, the specimen and the protocol each need their own file")
        draft = {kind: self._data(kind, names[kind], bases[kind]) for kind in KINDS}
        return Opened(names, bases), draft | ({} if named else {"specimen": None})

    def path_of(self, kind: str, names: dict[str, str]) -> Path:
        """A bench may name a specimen in another folder."""
        if kind != "specimen":
            return self.path / _file_name(names[kind])
        if not names[kind].lower().endswith((".yaml", ".yml")):
            raise InputError(
                f'"{names[kind][:80]}" is no specimen\'s file; name one like pipe.yaml'
            )
        return self.path / typed(names[kind].replace("\\", "/"))

    def _data(self, kind: str, name: str, text: str | None) -> dict[str, Any] | None:
        if text is None:
            return _EMPTY[kind]
        data = Document(str(self.path / name), text).expect(kind).data
        sections = ("instruments", "channels") if kind == "bench" else ()
        return data | {key: {} for key in sections if key not in map(normalise, data)}

    def up_to_date(self, opened: Opened, draft: Draft) -> tuple[Opened, Draft, dict[str, str]]:
        """The draft with what has been changed in its files since, and where the two clash."""
        bases, draft, clashes = dict(opened.bases), dict(draft), {}
        for kind, name in opened.names.items():
            if (now := _text_of(self.path_of(kind, opened.names))) == bases[kind]:
                continue
            found: list[merging.Path] = []
            if now is not None and draft[kind] is not None:
                base, theirs = (self._data(kind, name, text) for text in (bases[kind], now))
                draft[kind] = merging.merged(base, draft[kind], theirs, found)
            if found:  # its old base is kept, so that the clash is told until it is settled
                places = (_place_and_value(path, theirs) for path in found)
                clashes[kind] = f"{name} was changed elsewhere too, at: {', '.join(places)}."
            else:
                bases[kind] = now
        return Opened(opened.names, bases), draft, clashes

    def texts(self, opened: Opened, draft: Draft) -> dict[str, tuple[Path, str]]:
        """Each file as it would be saved."""
        bench = dict(draft["bench"] or {})
        key = next((key for key in bench if normalise(key) == "specimen"), "specimen")
        if draft["specimen"] is None:
            bench.pop(key, None)
        else:
            bench[key] = opened.names["specimen"]
        return {
            kind: (
                self.path_of(kind, opened.names),
                editing.edited(opened.bases[kind] or _HEADS[kind], data, _NOTES),
            )
            for kind in KINDS
            if (data := bench if kind == "bench" else draft[kind]) is not None
        }

    def unsaved(self, opened: Opened, draft: Draft) -> list[str]:
        """The kinds of file that differ from the draft, but for any that is new and empty."""
        texts, named = self.texts(opened, draft), opened.names["specimen"]
        was = {kind: self._data(kind, opened.names[kind], opened.bases[kind]) for kind in texts}
        changed = {kind for kind in texts if editing.plain(was[kind]) != editing.plain(draft[kind])}
        if (look_up(was["bench"], "specimen") or None) != (named if "specimen" in texts else None):
            changed.add("bench")
        return [kind for kind in texts if kind in changed and texts[kind][1] != opened.bases[kind]]

    def save(
        self, opened: Opened, draft: Draft, may_replace: bool
    ) -> tuple[Opened, Draft, list[str]]:
        """Also returns what was done. A file that loses somebody's change is first copied."""
        opened, draft, clashes = self.up_to_date(opened, draft)
        if clashes and not may_replace:
            raise Replaces(" ".join(clashes.values()))
        there = {kind: _text_of(self.path_of(kind, opened.names)) for kind in KINDS}
        texts, done = self.texts(opened := Opened(opened.names, there), draft), []
        for kind in self.unsaved(opened, draft):
            path, text = texts[kind]
            copy = _keep_a_copy(path) if kind in clashes else None
            with outputs.new_file(path, replace=there[kind] is not None) as new:
                is_windows = there[kind] is not None and b"\r\n" in path.read_bytes()
                new.write_text(text, encoding="utf-8", newline="\r\n" if is_windows else "\n")
            there[kind], draft[kind] = text, self._data(kind, path.name, text)
            done.append(f"Saved {path.name}" + (f"; the old one is {copy.name}." if copy else "."))
        return opened, draft, done or ["The files are up to date."]


@lru_cache(maxsize=2 * _MOST_LISTED)
def _kinds_of(path: Path, _stamp: int) -> set[str]:
    with suppress(InputError, OSError):
        document = Document.read(path)
        if look_up(document.data, "runs"):
            return {"study"}
        if look_up(document.data, "columns"):  # a map, whose `steps` are no protocol's
            return set()
        return (
            {"protocol"} if normalise(look_up(document.data, "type")) in _JOBS else document.kinds
        )
    return set()


def _file_name(given: str) -> str:
    if not re.fullmatch(r"\w[\w ()+,.-]{0,80}", given := given.strip()):
        raise InputError(f'"{given[:80]}" is not a plain file name; write it like bench-2.yaml')
    return given if given.lower().endswith((".yaml", ".yml")) else f"{given}.yaml"


def _text_of(path: Path) -> str | None:
    return textfile.read_text(path, MOST_BYTES).text if path.exists() else None


def _keep_a_copy(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    with outputs.new_file(copy := next(name for name in names if not name.exists())) as new:
        new.write_bytes(path.read_bytes())
    return copy


def _place_and_value(path: merging.Path, theirs: Any) -> str:
    place = ".".join(key for key in path if isinstance(key, str))
    with suppress(LookupError, TypeError):
        if isinstance(value := reduce(getitem, path, theirs), str | int):
            return f"{place} (now {value})"
    return place or "all"
