"""The three files of a draft: opened from a folder, and saved into it."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from analysis.errors import InputError, look_up, normalise
from rig import outputs
from rig.config import editing
from rig.config.document import Document
from rig.paths import typed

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
_MOST_LISTED = 200


class Replaces(InputError):
    """Saving would replace files, and needs the user's word."""


@dataclass
class _File:
    path: Path
    text: str | None
    """The file's text as it was opened, or last saved."""
    is_ours: bool = False


class Folder:
    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise InputError(f"{path}: is a file; name the folder that holds it, or a new one")
        self.path, self._files = path, dict[str, _File]()
        outputs.check_new(path / "setup-trial")

    @property
    def names(self) -> dict[str, str]:
        return {kind: file.path.name for kind, file in self._files.items()}

    def choices(self) -> dict[str, list[str]]:
        """The folder's benches and protocols."""
        found: dict[str, list[str]] = {"bench": [], "protocol": []}
        for path in sorted(self.path.glob("*.y*ml"))[:_MOST_LISTED]:
            with suppress(InputError, OSError):
                for kind in Document.read(path).kinds & found.keys():
                    found[kind].append(path.name)
        return found

    def open(self, bench: str = "", protocol: str = "") -> Draft:
        """A name that no file has yet starts an empty one."""
        files, draft, choices = {}, dict(_EMPTY), self.choices()

        def take(kind: str, path: Path, is_wanted: bool = True) -> None:
            document = Document.read(path).expect(kind) if is_wanted and path.exists() else None
            files[kind] = _File(path, document.text if document else None)
            draft[kind] = document.data if document else draft[kind]

        for kind, name in (("bench", bench), ("protocol", protocol)):
            usual = f"{kind}.yaml"
            first = usual if (self.path / usual).exists() else next(iter(choices[kind]), usual)
            take(kind, self.path / _file_name(name or first))
        begun = draft["bench"] or {}
        lacking = (key for key in ("instruments", "channels") if key not in map(normalise, begun))
        draft["bench"] = begun | {key: {} for key in lacking}
        named = look_up(begun, "specimen")
        specimen = typed(str(named).replace("\\", "/")) if named else Path("specimen.yaml")
        take("specimen", self.path / specimen, bool(named))
        if len({file.path for file in files.values()}) < len(files):
            raise InputError("the bench, the specimen and the protocol each need their own file")
        self._files = files
        return draft

    def texts(self, draft: Draft) -> dict[str, tuple[Path, str]]:
        """Each file as it would be saved."""
        bench = dict(draft["bench"] or {})
        key = next((key for key in bench if normalise(key) == "specimen"), "specimen")
        if draft["specimen"] is None:
            bench.pop(key, None)
        else:
            bench[key] = bench.get(key) or self._files["specimen"].path.name
        return {
            kind: (file.path, editing.edited(file.text or _HEADS[kind], data, _NOTES))
            for kind, file in self._files.items()
            if (data := bench if kind == "bench" else draft[kind]) is not None
        }

    def save(self, draft: Draft, may_replace: bool) -> list[str]:
        """Returns what was done. A file that is replaced is first copied, unless it is ours."""
        texts = self.texts(draft)
        there = {kind: _text_of(path) for kind, (path, _) in texts.items()}
        changed = [kind for kind, (_, text) in texts.items() if text != there[kind]]
        theirs = [kind for kind in changed if there[kind] is not None]
        theirs = [
            k for k in theirs if not self._files[k].is_ours or self._files[k].text != there[k]
        ]
        if theirs and not may_replace:
            raise Replaces(" ".join(self._warning(kind, there[kind]) for kind in theirs))
        done = []
        for kind in changed:
            path, text = texts[kind]
            copy = _keep_a_copy(path) if kind in theirs else None
            with outputs.new_file(path, replace=there[kind] is not None) as new:
                is_windows = there[kind] is not None and b"\r\n" in path.read_bytes()
                new.write_text(text, encoding="utf-8", newline="\r\n" if is_windows else "\n")
            self._files[kind] = _File(path, text, is_ours=True)
            done.append(f"Wrote {path.name}" + (f"; the old one is {copy.name}." if copy else "."))
        return done or ["The files are up to date."]

    def _warning(self, kind: str, there: str | None) -> str:
        file = self._files[kind]
        if file.text is not None and file.text != there:
            return f"{file.path.name} was changed elsewhere after this page opened it."
        return f"{file.path.name} exists."


def _file_name(given: str) -> str:
    if not re.fullmatch(r"\w[\w ()+,.-]{0,80}", given := given.strip()):
        raise InputError(f'"{given[:80]}" is not a plain file name; write it like bench-2.yaml')
    return given if given.lower().endswith((".yaml", ".yml")) else f"{given}.yaml"


def _text_of(path: Path) -> str | None:
    try:
        return Document.read(path).text if path.exists() else None
    except InputError:
        return ""


def _keep_a_copy(path: Path) -> Path:
    names = (path.with_name(f"{path.name}.{number}.bak") for number in count(1))
    with outputs.new_file(copy := next(name for name in names if not name.exists())) as new:
        new.write_bytes(path.read_bytes())
    return copy
