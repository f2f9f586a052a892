"""The finished run file. docs/run-format.md describes it."""

import io
import json
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from typing import Any, Protocol

import h5py
import numpy as np

from analysis.errors import InputError
from analysis.run import Burst, ConfigText, Event, Header, Point, RunData, Series
from analysis.units import si_unit
from rig.paths import with_retries
from rig.storage import layout
from rig.storage.journal import BLOCK_ROWS

_OF_EVENTS, _OF_POINTS = ("kind", "text", "code", "subject"), ("status", "reason", "rule")
_MOST_OBJECTS, _MOST_BYTES, _DEEPEST = 5000, 8 * 2**30, 3
_BURSTS_AT_ONCE = 256
_TEXT = h5py.string_dtype()
_SCALARS = ("name", "coolant", "simulated", "origin", "seed", "started_utc", "software", "rows")


class Source(Protocol):
    header: Header
    points: list[Point]
    events: list[Event]

    def blocks(self) -> Iterable[Series]: ...

    def bursts(self) -> Iterable[Burst]: ...


class _RetryingFile(io.FileIO):
    """Holds back a failed write until HDF5 has closed, since it crashes on one as it closes."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._error: OSError | None = None

    def write(self, data: Any) -> int:
        rest = whole = memoryview(data).cast("B")
        try:
            while rest and not self._error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self._error = error
        return len(whole)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = self._error or error
            return 0

    def __exit__(self, *_: object) -> None:
        self.close()
        if self._error:
            raise self._error


def write(path: Path, source: Source) -> None:
    with _RetryingFile(path) as stream:
        _write(stream, source)


def rehearse(header: Header) -> None:
    """Finds out at the start what would keep the file from being written at the end."""
    empty: Any = SimpleNamespace(header=header, points=[], events=[], blocks=tuple, bursts=tuple)
    try:
        _write(io.BytesIO(), empty)
    except (OSError, RuntimeError, ValueError, TypeError) as error:
        raise InputError(
            f"HDF5 cannot hold a name in these files ({error}); make it plainer"
        ) from None


def _write(stream: Any, source: Source) -> None:
    header = source.header
    # Whole chunks are written once each, so a chunk cache would only hold memory.
    with h5py.File(stream, "w", rdcc_nbytes=0, track_order=True) as file:
        file.attrs.update(format=layout.FORMAT, format_version=layout.FORMAT_VERSION)
        file.attrs.update({key: _storable(getattr(header, key)) for key in _SCALARS})
        for group in ("samples", "raw", "setpoints", "config", "instruments"):
            file.create_group(group, track_order=True)
        datasets = [_series(file, "time", "s")] + [
            _series(file[group], name, si_unit(kind))
            for group, name, kind in layout.columns(header)
        ]
        rows = 0
        for block in source.blocks():
            for dataset, column in zip(datasets, block.T, strict=True):
                dataset.resize((rows + len(block),))
                dataset[rows:] = column
            rows += len(block)
        _write_descriptions(file, header)
        _write_bursts(file, source.bursts())
        _write_points(file.create_group("points"), source.points, header)
        events = file.create_group("events")
        events["time"] = np.array([event.time for event in source.events], float)
        for key in _OF_EVENTS:
            _texts(events, key, [getattr(event, key) for event in source.events])
        file.attrs["outcome"] = layout.outcome(source.events)
        if point_tags := layout.point_tags(source.points):
            file.attrs["point_tags"] = json.dumps(point_tags)


def _write_bursts(file: Any, bursts: Iterable[Burst]) -> None:
    facts: dict[str, list[tuple[float, float, bool, int]]] = {}
    waiting: dict[str, list[Series]] = {}

    def flush(name: str) -> None:
        values, dataset = np.concatenate([[], *waiting.pop(name, ())]), file["fast"][name]["values"]
        dataset.resize((len(dataset) + values.size,))
        dataset[len(dataset) - values.size :] = values

    for burst in bursts:
        if (name := burst.channel) not in facts:
            group = file.require_group("fast").create_group(name)
            _series(group, "values", file["samples"][name].attrs["unit"], "f4")
        facts.setdefault(name, []).append(
            (burst.time, burst.rate, burst.follows_on, burst.values.size)
        )
        waiting.setdefault(name, []).append(burst.values)
        if len(waiting[name]) >= _BURSTS_AT_ONCE:
            flush(name)
    for name, rows in facts.items():
        flush(name)
        file["fast"][name]["bursts"] = np.array(rows, float)


def _read_bursts(name: str, group: Any) -> list[Burst]:
    facts = group["bursts"][:]
    parts = np.split(group["values"][:], np.cumsum(facts[:, 3]).astype(int)[:-1])
    rows = zip(facts.tolist(), parts, strict=True)
    return [Burst(name, time, rate, bool(follows), part) for (time, rate, follows, _), part in rows]


def _series(group: Any, name: str, unit: str, kind: str = "f8") -> Any:
    dataset = group.create_dataset(
        name,
        shape=(0,),
        maxshape=(None,),
        dtype=kind,
        chunks=(BLOCK_ROWS,),
        compression="gzip",
        compression_opts=2,
        shuffle=True,
        fletcher32=True,
    )
    dataset.attrs["unit"] = unit
    return dataset


def _storable(value: Any) -> Any:
    """A reply, a file's name or a backslash in quotes can give what no HDF5 string holds."""
    return re.sub("[\0\ud800-\udfff]", "\ufffd", value) if isinstance(value, str) else value


def _texts(group: Any, name: str, texts: Sequence[str]) -> None:
    cleaned = np.array([_storable(text) for text in texts], dtype=object)
    group.create_dataset(name, data=cleaned, dtype=_TEXT)


def _write_descriptions(file: Any, header: Header) -> None:
    for channel, plain in zip(header.channels, layout.to_plain(header)["channels"], strict=True):
        attributes = file["samples"][channel.name].attrs
        attributes["channel"] = json.dumps(plain)
        if channel.role:
            attributes["role"] = channel.role
        if channel.position is not None:
            attributes["position_m"] = channel.position
    file.attrs.update(sources=json.dumps(header.sources), tags=json.dumps(header.tags))
    for name, kind in header.controls.items():
        file["setpoints"][name].attrs["kind"] = kind
    for name, config in header.configs.items():
        file["config"][name] = _storable(config.text)
        file["config"][name].attrs["file_name"] = _storable(config.file_name)
        if config.path:
            file["config"][name].attrs["path"] = _storable(config.path)
    for name, facts in header.instruments.items():
        cleaned = {key: _storable(text) for key, text in facts.items()}
        file["instruments"].create_group(name).attrs.update(cleaned)


def _write_points(group: Any, points: list[Point], header: Header) -> None:
    for key in _OF_POINTS:
        _texts(group, key, [getattr(point, key) for point in points])
    for key in ("labels", "means"):
        _texts(group, key, [json.dumps(getattr(point, key)) for point in points])
    group["tolerance"] = np.array([point.tolerance for point in points], float)
    group["began"] = np.array([point.began for point in points], float)
    windows = [point.window or (math.nan, math.nan) for point in points]
    group["window"] = np.array(windows, float).reshape(-1, 2)
    setpoints = group.create_group("setpoints", track_order=True)
    for name in header.controls:
        setpoints[name] = np.array([p.setpoints.get(name, math.nan) for p in points], float)


def started_utc(path: Path) -> str | None:
    """What tells one run from another; None if this is not a run's file."""
    try:
        with with_retries(lambda: h5py.File(path, "r", locking=False)) as file:
            return str(file.attrs["started_utc"])
    except (OSError, KeyError):
        return None


def read(path: Path, groups: Sequence[str] = ("samples", "raw", "setpoints", "fast")) -> RunData:
    with explained(path), with_retries(lambda: h5py.File(path, "r", locking=False)) as file:
        check_format(path, file.attrs.get("format"), file.attrs.get("format_version"))
        _refuse_excess(path, file, [0, 0])
        return _read_run(file, groups)


def check_format(path: Path, name: object, version: Any) -> None:
    if name != layout.FORMAT:
        raise InputError(
            f"{path}: is an HDF5 file, but not a heatrig run; export it as CSV, "
            "and analyse that with --map"
        )
    if version > layout.FORMAT_VERSION:
        raise InputError(f"{path}: was written by a newer heatrig; upgrade to open it")


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turns whatever a damaged file makes HDF5 raise into one message."""
    try:
        yield
    except InputError:
        raise
    except (OSError, LookupError, ValueError, TypeError, RuntimeError, AttributeError) as error:
        if "lock" in str(error) and "block" not in str(error):
            raise InputError(f"{path}: is open elsewhere ({error}); close it there") from None
        raise InputError(f"{path}: is damaged ({error}); copy it again from its source") from None


def _refuse_excess(path: Path, group: Any, totals: list[int], depth: int = 0) -> None:
    """Checks, before any reading, that no link leads out of the file and no size is absurd."""
    for name in group:
        item = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
        is_data = isinstance(item, h5py.Dataset)
        if item is None or (is_data and (item.is_virtual or item.external)):
            raise InputError(
                f"{path}: {name} is a link to elsewhere, which a run never has; use the "
                f"original file"
            )
        totals[0], totals[1] = totals[0] + 1, totals[1] + (item.nbytes if is_data else 0)
        if totals[0] > _MOST_OBJECTS or totals[1] > _MOST_BYTES or depth > _DEEPEST:
            raise InputError(f"{path}: holds over 8 GB, or {_MOST_OBJECTS} objects; is it a run?")
        if not is_data:
            _refuse_excess(path, item, totals, depth + 1)


def _read_run(file: Any, wanted: Sequence[str]) -> RunData:
    scalars = {key: np.asarray(file.attrs[key]).item() for key in _SCALARS}
    plain = {
        "channels": [json.loads(data.attrs["channel"]) for data in file["samples"].values()],
        "sources": json.loads(file.attrs["sources"]),
        "tags": json.loads(file.attrs.get("tags", "{}")),
        "controls": {name: data.attrs["kind"] for name, data in file["setpoints"].items()},
        "instruments": {name: dict(group.attrs) for name, group in file["instruments"].items()},
        "configs": {
            name: vars(
                ConfigText(data.attrs["file_name"], data.asstr()[()], data.attrs.get("path", ""))
            )
            for name, data in file["config"].items()
        },
    }
    groups = {
        group: {name: data[:] for name, data in file[group].items() if group in wanted}
        for group in ("samples", "raw", "setpoints")
    }
    return RunData(
        layout.header_from(scalars | plain),
        file["time"][:],
        groups["samples"],
        _read_points(file["points"]),
        groups["raw"],
        groups["setpoints"],
        [layout.event_from(row) for row in _rows(file["events"], _OF_EVENTS, ("time",))],
        file.attrs["outcome"],
        fast={n: _read_bursts(n, g) for n, g in file.get("fast", {}).items() if "fast" in wanted},
    )


def _read_points(group: Any) -> list[Point]:
    setpoints = {name: data[:].tolist() for name, data in group["setpoints"].items()}
    rows = _rows(group, (*_OF_POINTS, "labels", "means"), ("began", "window", "tolerance"))
    for i, row in enumerate(rows):
        row |= {key: json.loads(row[key]) for key in ("labels", "means")}
        row["setpoints"] = {n: each[i] for n, each in setpoints.items() if not math.isnan(each[i])}
        row["window"] = None if math.isnan(row["window"][0]) else row["window"]
    return list(map(layout.point_from, rows))


def _rows(group: Any, texts: Sequence[str], numbers: Sequence[str]) -> list[dict[str, Any]]:
    """An older file may lack some of the texts."""
    columns = {key: group[key].asstr()[:] for key in texts if key in group}
    columns |= {key: group[key][:].tolist() for key in numbers}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
