"""What a run says of itself, read without its samples."""

import json
from collections import deque
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from h5py import h5a, h5d, h5f, h5l, h5p, h5s, h5t

from rig import textfile
from rig.paths import with_retries
from rig.storage import hdf5, layout, runfile
from rig.storage.journal import JournalReader, journal_of

_TEXT = h5py.string_dtype()
_TEXT_TYPE = h5t.py_create(_TEXT)
_NUMBER_TYPES = {kind: h5t.py_create(np.dtype(kind)) for kind in (np.int64, np.bool_)}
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
    point_tags: dict[str, list[str]]


def summary_of(path: Path, may_have_journal: bool = True) -> RunSummary:
    if may_have_journal and runfile.has_journal(path):
        return _of_a_journal(JournalReader(journal_of(path)))
    # By h5py's low-level calls, since its usual ones take five times as long as opening the file.
    with hdf5.explained(path):
        try:
            file = with_retries(lambda: h5f.open(bytes(path), h5f.ACC_RDONLY, _ACCESS))
        except FileNotFoundError:
            raise textfile.not_found(path) from None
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
        layout.point_tags(reader.points),
    )


def _of_a_file(path: Path, file: Any) -> RunSummary:
    version = _number(file, b"format_version", np.int64) if h5a.exists(file, b"format") else None
    hdf5.check_format(path, version and layout.FORMAT, version)
    specimen, started = np.array(b"", _TEXT), _text(file, b"started_utc")
    if file.links.exists(_own(file, b"config") + b"/specimen"):
        stored = _single(h5d.open(file, _own(file, b"config/specimen")))
        stored.read(h5s.ALL, h5s.ALL, specimen, _TEXT_TYPE)
    _own(file, b"points")
    return RunSummary(
        name=_text(file, b"name"),
        started_utc=started,
        outcome=_text(file, b"outcome"),
        simulated=bool(_number(file, b"simulated", np.bool_)),
        points=h5d.open(file, _own(file, b"points/began")).shape[0],
        tags=_texts(file, b"tags"),
        sources={} if started else _texts(file, b"sources"),
        specimen=specimen.item().decode(),
        point_tags={name: list(map(str, own)) for name, own in _json(file, b"point_tags").items()},
    )


def _own(file: Any, name: bytes) -> bytes:
    """Refuses a link that leads out of the file."""
    if file.links.get_info(name).type != h5l.TYPE_HARD:
        raise ValueError(f"{name.decode()} is a link to elsewhere")
    return name


def _single(item: Any) -> Any:
    """A low-level read would write past the end of its array."""
    if item.get_space().get_simple_extent_npoints() != 1:
        raise ValueError("it has a list where one value belongs")
    return item


def _text(file: Any, name: bytes) -> str:
    _single(h5a.open(file, name)).read(text := np.empty((), _TEXT), _TEXT_TYPE)
    return str(text.item().decode())


def _json(file: Any, name: bytes) -> Any:
    return json.loads(_text(file, name)) if h5a.exists(file, name) else {}


def _texts(file: Any, name: bytes) -> dict[str, str]:
    return {key: str(value) for key, value in _json(file, name).items()}


def _number(file: Any, name: bytes, kind: Any) -> int:
    _single(h5a.open(file, name)).read(number := np.empty((), kind), _NUMBER_TYPES[kind])
    return int(number)
