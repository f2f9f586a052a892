"""Finds the file of a run's amendments, which stands beside it and names the run that it is of."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from analysis.errors import InputError, look_up
from rig.config.document import Document
from rig.storage.runfile import AMENDMENTS as SUFFIX
from rig.storage.runfile import is_run
from rig.storage.summary import summary_of

LEFT_BEHIND = "has no run beside it, so its amendments do not apply; move it to its run's folder"


def identity(started_utc: str, sources: Mapping[str, str]) -> str:
    """Tells a run from any other, whatever it is called, and still once it has been resumed."""
    return hashlib.sha256(json.dumps([started_utc, *sources.values()]).encode()).hexdigest()[:16]


def beside(run: Path) -> Path:
    return run.with_name(run.name + SUFFIX)


def find(run: Path, its_identity: str) -> Document | None:
    """A run that was renamed still finds those that it left in its folder."""
    document = Document.read(beside(run)) if beside(run).is_file() else None
    if document and _identity_in(document) == its_identity:
        return document
    if path := _orphans_in(run.parent).get(its_identity):
        return Document.read(path)
    if document:
        raise document.error(
            f"these amendments are of another run, which was once called {run.name}; give this "
            f"file that run's present name with {SUFFIX} after it, or move it away",
            "run",
        )
    return None


def left_behind(folders: Iterable[Path]) -> Iterator[Path]:
    """The files whose run is not in their folder, under any name."""
    for folder in folders:
        if folder.is_dir() and (orphans := _orphans_in(folder)):
            here = {_identity_of(run) for run in folder.iterdir() if is_run(run)}
            yield from (path for wanted, path in orphans.items() if wanted not in here)


def _identity_in(document: Document) -> str:
    return str(look_up(look_up(document.data, "run"), "identity"))


def _orphans_in(folder: Path) -> Mapping[str, Path]:
    """The files whose run is no longer there under that name, by its identity."""
    return _orphans(folder, folder.resolve(), folder.stat().st_mtime_ns)


@lru_cache(maxsize=64)
def _orphans(folder: Path, _place: Path, _changed: int) -> Mapping[str, Path]:
    found: dict[str, Path] = {}
    for path in sorted(folder.glob(f"*{SUFFIX}")):
        with suppress(InputError):  # which no run can then claim
            wanted = _identity_in(Document.read(path))
            if wanted != _identity_of(path.with_name(path.name.removesuffix(SUFFIX))):
                found.setdefault(wanted, path)
    return found


def _identity_of(run: Path) -> str | None:
    with suppress(InputError, OSError):
        summary = summary_of(run)
        return identity(summary.started_utc, summary.sources)
    return None
