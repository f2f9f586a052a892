"""Finds the file of a run's amendments, which stands beside it and names the run that it is of."""

import hashlib
import json
import os
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from analysis.errors import InputError, look_up
from rig.config.document import Document

SUFFIX = ".amendments.yaml"


def identity(started_utc: str, sources: Mapping[str, str]) -> str:
    """Tells a run from any other, whatever it is called, and still once it has been resumed."""
    return hashlib.sha256(json.dumps([started_utc, *sources.values()]).encode()).hexdigest()[:16]


def beside(run: Path) -> Path:
    return run.with_name(run.name + SUFFIX)


def find(run: Path, its_identity: str) -> Document | None:
    """A run that was renamed still finds those that it left in its folder."""
    path: Path | None = beside(run)
    if not beside(run).is_file():
        path = orphans_in(run.parent).get(its_identity)
    if path is None:
        return None
    document = Document.read(path)
    if _identity_in(document) != its_identity:
        raise document.error(
            f"these amendments are of another run than {run.name}; rename this file after its "
            "own run, or move it away",
            "run",
        )
    return document


def _identity_in(document: Document) -> str:
    return str(look_up(look_up(document.data, "run"), "identity"))


def orphans_in(folder: Path) -> Mapping[str, Path]:
    """The files whose run is not there under that name, by its identity."""
    return _orphans(folder, folder.resolve(), folder.stat().st_mtime_ns)


@lru_cache(maxsize=64)
def _orphans(folder: Path, _place: Path, _changed: int) -> Mapping[str, Path]:
    found: dict[str, Path] = {}
    names = set(os.listdir(folder))  # noqa: PTH208
    for name in sorted(name for name in names if name.endswith(SUFFIX)):
        if names.isdisjoint({run := name.removesuffix(SUFFIX), f"{run}.journal"}):
            with suppress(InputError):  # which no run can then claim
                found.setdefault(_identity_in(Document.read(folder / name)), folder / name)
    return found
