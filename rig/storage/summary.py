"""What a run says of itself, read without its samples."""

import json
from collections import deque
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5a, h5d, h5f, h5l, h5p, h5t

from analysis.errors import InputError
from rig.paths import with_retries
from rig.storage import hdf5, layout, runfile
from rig.storage.journal import JournalReader, journal_of

_TEXT = h5py.string_dtype()
_TEXT_TYPE = h5t.py_create(_TEXT)
_ACCESS = h5p.create(h5p.FILE_ACCESS)
_ACCESS.set_file_locking(False, True)
_ACCESS.set_fclose_degree(h5f.CLOSE_STRONG)


class RunSummary(NamedTuple):
    name: str
    started_utc: str
    outcome: str
    simulated: bool
    points: int
    tags: dict[str, str]
    sources: dict[str, str]
    specimen: str
    """The text of its file, if it has one."""


def summary_of(path: Path, may_have_journal: bool = True) -> RunSummary:
    if may_have_journal and runfile.has_journal(path):
        return _of_a_journal(JournalReader(journal_of(path)))
    # By h5py's low-level calls, since its usual ones take five times as long as opening the file.
    with hdf5.explained(path):
        file = with_retries(lambda: h5f.open(bytes(path), h5f.ACC_RDONLY, _ACCESS))
        try:
            return _of_a_file(path, file)
        finally:
            file.close()


def _of_a_journal(reader: JournalReader) -> RunSummary:
    """Its points lie between its rows, so those must be passed over."""
    deque(reader.follow(), maxlen=0)
    header, specimen = reader.header, reader.header.configs.get("specimen")
    return RunSummary(
        *(header.name, header.started_utc, layout.outcome(reader.events), header.simulated),
        *(len(reader.points), header.tags, header.sources, specimen.text if specimen else ""),
    )


def _of_a_file(path: Path, file: Any) -> RunSummary:
    is_ours = h5a.exists(file, b"format") and _text(file, b"format")
    hdf5.check_format(path, is_ours, is_ours and _number(file, b"format_version", np.int64))
    specimen, started = np.array(b"", _TEXT), _text(file, b"started_utc")
    if _holds(path, file, b"config") and _holds(path, file, b"config/specimen"):
        stored = h5d.open(file, b"config/specimen")
        stored.read(h5py.h5s.create(h5py.h5s.SCALAR), h5py.h5s.ALL, specimen, _TEXT_TYPE)
    has_points = _holds(path, file, b"points") and _holds(path, file, b"points/began")
    return RunSummary(
        name=_text(file, b"name"),
        started_utc=started,
        outcome=_text(file, b"outcome"),
        simulated=bool(_number(file, b"simulated", np.bool_)),
        points=h5d.open(file, b"points/began").shape[0] if has_points else 0,
        tags=json.loads(_text(file, b"tags")) if h5a.exists(file, b"tags") else {},
        sources={} if started else json.loads(_text(file, b"sources")),
        specimen=specimen.item().decode(),
    )


def _holds(path: Path, file: Any, name: bytes) -> bool:
    if not file.links.exists(name):
        return False
    if file.links.get_info(name).type != h5l.TYPE_HARD:
        raise InputError(f"{path}: holds a link to elsewhere, which a run never has")
    return True


def _text(file: Any, name: bytes) -> str:
    return str(_scalar(file, name, np.empty((), _TEXT), _TEXT_TYPE).decode())


def _number(file: Any, name: bytes, kind: Any) -> int:
    return int(_scalar(file, name, np.empty((), kind), None))


def _scalar(file: Any, name: bytes, into: Any, kind: Any) -> Any:
    attribute = h5a.open(file, name)
    if attribute.get_space().get_simple_extent_npoints() != 1:  # or it would overrun `into`
        raise ValueError(f"{name.decode()} is not a single value")
    attribute.read(into, kind)
    return into.item()
