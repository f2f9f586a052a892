"""The append-only file that holds a run while it goes on.

A record is: 0xA5 0x5A, a type byte, the payload's length (4 bytes), the payload, and a CRC-32 of
all before it, little-endian. A kill can tear only the last record, which the reader then drops.
"""

import errno
import json
import os
import struct
import threading
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import BinaryIO, Literal

import numpy as np

from analysis.errors import InputError
from analysis.run import Burst, Event, Header, Point, RunData, Series
from rig import outputs
from rig.paths import with_retries
from rig.storage import layout
from rig.storage.spare import JournalLost, Spare

_MARK = b"\xa5\x5a"
_FRAME = struct.Struct("<2scI")
_CHECKSUM = struct.Struct("<I")
_HEADER, _ROW, _POINT, _EVENT, _BURST = b"H", b"R", b"P", b"E", b"B"
_BURST_HEAD = struct.Struct("<dd?H")
_LONGEST_RECORD = 16 * 2**20
_SYNC_EVERY, _LAST_SYNC = 0.5, 10.0
PUT_BACK = "its journal was deleted or replaced from outside, and was put back whole"
_SLOWEST_DISK = 1e6  # bytes a second
_SOUND = 0x2144DF1C  # the CRC-32 of any bytes followed by their own CRC-32
_PIECE_ROWS, BLOCK_ROWS = 512, 4096


def journal_of(run: Path) -> Path:
    return run.with_name(run.name + ".journal")


def _open(path: Path, mode: Literal["ab", "rb"]) -> BinaryIO:
    return with_retries(lambda: path.open(mode, buffering=0 if mode == "ab" else -1))


def _record(kind: bytes, payload: bytes) -> bytes:
    body = _FRAME.pack(_MARK, kind, len(payload)) + payload
    return body + _CHECKSUM.pack(zlib.crc32(body))


def _json_record(kind: bytes, record: Header | Point | Event) -> bytes:
    plain = layout.to_plain(record)
    if kind == _HEADER:
        plain = {"format": layout.FORMAT, "format_version": layout.FORMAT_VERSION, "header": plain}
    return _record(kind, json.dumps(plain).encode())


def _burst_record(burst: Burst) -> bytes:
    name = burst.channel.encode()
    head = _BURST_HEAD.pack(burst.time, burst.rate, burst.follows_on, len(name))
    return _record(_BURST, head + name + burst.values.astype("<f4").tobytes())


class Journal:
    """A record survives a kill once its call returns, and a power cut within a second."""

    def __init__(self, path: Path, header: Header, rows: int = 0) -> None:
        self.rows, self._path = rows, path.absolute()
        self._row = struct.Struct(f"<{2 + len(layout.columns(header))}d")
        self._file = _open(path, "ab")
        self._size, self._spare = path.stat().st_size, Spare(path)
        self._writing, self._closing = threading.Lock(), threading.Event()
        self._sync_error: OSError | None = None
        self.was_put_back = self.is_loss_reported = self._is_torn = False
        # On its own thread, so that a slow disk does not delay a sample.
        self._syncer = threading.Thread(target=self._keep_synced, daemon=True)
        self._syncer.start()

    @classmethod
    def create(cls, path: Path, header: Header, earlier: RunData | None = None) -> "Journal":
        """Appears whole or not at all, holding any `earlier` part of the run."""
        with outputs.new_file(path) as draft, draft.open("wb") as file:
            file.write(_json_record(_HEADER, header))
            file.writelines(_records_of(earlier) if earlier else ())
        return cls(path, header, earlier.time.size if earlier else 0)

    def add_row(self, time: float, values: Sequence[float]) -> None:
        self._append(_record(_ROW, self._row.pack(self.rows, time, *values)))
        self.rows += 1

    def add(self, record: Point | Event) -> None:
        self._append(_json_record(_POINT if isinstance(record, Point) else _EVENT, record))

    def add_burst(self, burst: Burst) -> None:
        self._append(_burst_record(burst))

    def close(self) -> None:
        """Raises JournalLost if the file is not there."""
        self._closing.set()
        self._syncer.join(timeout=_LAST_SYNC + self._size / _SLOWEST_DISK)
        with closing(self._file), closing(self._spare), suppress(OSError):
            if self.was_put_back and not self.is_loss_reported:
                self.add(Event.of(0.0, "warning", PUT_BACK))
        if isinstance(self._sync_error, JournalLost):
            raise self._sync_error

    def _append(self, data: bytes) -> None:
        with self._writing:
            if self._sync_error:
                raise self._sync_error
            self._spare.pending.append(data)
            was_torn, self._is_torn = self._is_torn, True
            while data:
                written = self._file.write(data)
                self._size, data = self._size + written, data[written:]
            self._is_torn = was_torn

    def _keep_synced(self) -> None:
        is_last = False
        while not is_last:
            self._spare.catch_up()
            is_last = self._closing.wait(_SYNC_EVERY)
            try:
                if not self._is_in_place() or (is_last and self._is_spoiled()):
                    self._put_back()
                os.fsync(self._file.fileno())
            except OSError as error:
                self._sync_error = error
                return

    def _is_in_place(self) -> bool:
        """A network drive may be late with a size, or unsure of a file's number, but not both."""
        size = self._size
        try:
            named, own = self._path.stat(), os.fstat(self._file.fileno())
        except OSError:
            return False
        return named.st_size >= size or (os.path.samestat(named, own) and own.st_size >= size)

    def _is_spoiled(self) -> bool:
        """Whether the file is damaged.

        After a full disk the spare has more, with no room for it."""
        return not self._is_torn and self._spare.differs_from(self._path)

    def _put_back(self) -> None:
        """Rows are held up only for the last of the copying."""
        draft = self._path.with_name(f"{self._path.name}.{os.getpid()}.part")
        gone = JournalLost(errno.ENOENT, "its journal is gone")
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("wb") as file:
                self._spare.copy_to(file)
                with self._writing:
                    self._spare.copy_to(file)
                    file.close()
                    self._sync_error = gone  # until it is open again
                    self._file.close()
                    with_retries(lambda: draft.replace(self._path))
                    self._file, self._sync_error = _open(self._path, "ab"), None
        except OSError:
            self._sync_error = gone
            raise self._spare.rescue(self._path) from None
        self.was_put_back = True


def _records_of(run: RunData) -> Iterator[bytes]:
    columns = [getattr(run, group)[name] for group, name, _ in layout.columns(run.header)]
    for start in range(0, run.time.size, BLOCK_ROWS):
        rows = slice(start, start + BLOCK_ROWS)
        numbers = start + np.arange(run.time[rows].size)
        block = np.column_stack([numbers, run.time[rows], *(column[rows] for column in columns)])
        yield from (_record(_ROW, row.tobytes()) for row in block.astype("<f8"))
    yield from (_burst_record(burst) for bursts in run.fast.values() for burst in bursts)
    yield from (_json_record(_POINT, point) for point in run.points)
    yield from (_json_record(_EVENT, event) for event in run.events)


def add_note(path: Path, kind: str, text: str) -> None:
    """An event after the last row of a journal whose writer has gone."""
    time = max((float(block[-1, 0]) for block in JournalReader(path).blocks()), default=0.0)
    with _open(path, "ab") as file:
        file.write(_json_record(_EVENT, Event.of(time, kind, text)))


class JournalReader:
    """Reads in blocks, so that memory does not grow with the run.

    `points`, `events`, `bursts` and `lost_rows` are complete once `blocks` has been run through.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self.points: list[Point] = []
        self.events: list[Event] = []
        self.lost_rows, self.has_bursts = 0, False
        self.next_row = 0
        self._position, self._last_bytes = 0, b""
        with _open(path, "rb") as file:
            first = _read_record(file)
        if not first or first[0] != _HEADER:
            raise InputError(f"{path}: is not a heatrig journal, or its start is damaged")
        plain = json.loads(first[1])
        if plain["format_version"] > layout.FORMAT_VERSION:
            raise InputError(f"{path}: was written by a newer heatrig; upgrade to open it")
        self.header = layout.header_from(plain["header"])
        self._width = 2 + len(layout.columns(self.header))

    def blocks(self) -> Iterator[Series]:
        """The whole run, as arrays of BLOCK_ROWS rows: the time, then `layout.columns`."""
        self.points, self.events, self.lost_rows, self.next_row, self._position = [], [], 0, 0, 0
        held, count = [], 0
        for _, rows in self.follow():
            held.append(rows)
            count += len(rows)
            if count >= BLOCK_ROWS:
                block, rest = np.split(np.concatenate(held), [BLOCK_ROWS])
                held, count = [rest], len(rest)
                yield block
        if count:
            yield np.concatenate(held)
        if self.lost_rows:
            damage = f"{self.lost_rows} rows of the journal were damaged, and are missing"
            self.events.append(Event.of(0.0, "warning", damage))

    def follow(self) -> Iterator[tuple[int, Series]]:
        """The rows added since the last call, in pieces, each with its place in the file."""
        with _open(self._path, "rb") as file:
            for offset, kind, content, end in _records(file, self._position, self._width):
                self._position = end
                if isinstance(content, np.ndarray):
                    next_row = int(content[-1, 0]) + 1
                    self.lost_rows += next_row - self.next_row - len(content)
                    self.next_row = next_row
                    yield offset, content[:, 1:]
                elif kind == _POINT:
                    self.points.append(layout.point_from(json.loads(content)))
                elif kind == _EVENT:
                    self.events.append(layout.event_from(json.loads(content)))
                self.has_bursts |= kind == _BURST
            self._last_bytes = self._bytes_before_position(file)

    def bursts(self) -> Iterator[Burst]:
        if not self.has_bursts:
            return
        with _open(self._path, "rb") as file:
            for _, kind, content, _ in _records(file, 0, self._width):
                if kind == _BURST and isinstance(content, bytes):
                    time, rate, follows_on, size = _BURST_HEAD.unpack_from(content)
                    name = content[_BURST_HEAD.size :][:size]
                    data = content[_BURST_HEAD.size + size :]
                    yield Burst(name.decode(), time, rate, follows_on, np.frombuffer(data, "<f4"))

    def rows_from(self, offset: int) -> Iterator[Series]:
        with _open(self._path, "rb") as file:
            for _, _, content, _ in _records(file, offset, self._width):
                if isinstance(content, np.ndarray):
                    yield content[:, 1:]

    def is_same_file(self) -> bool:
        """Whether this is still the run's journal; not once it is finished, even if resumed."""
        try:
            with _open(self._path, "rb") as file:
                return self._bytes_before_position(file) == self._last_bytes
        except FileNotFoundError:
            return False

    def _bytes_before_position(self, file: BinaryIO) -> bytes:
        file.seek(max(self._position - 16, 0))
        return file.read(min(self._position, 16))


def _read_record(file: BinaryIO) -> tuple[bytes, bytes] | None:
    frame = file.read(_FRAME.size)
    if len(frame) < _FRAME.size:
        return None
    mark, kind, length = _FRAME.unpack(frame)
    if mark != _MARK or length > _LONGEST_RECORD:
        return None
    payload = file.read(length)
    if file.read(_CHECKSUM.size) != _CHECKSUM.pack(zlib.crc32(payload, zlib.crc32(frame))):
        return None
    return kind, payload


def _read_rows(file: BinaryIO, width: int) -> Series:
    """Reads as many sound rows as come next, up to a piece.

    One by one would take five times as long."""
    frame = _FRAME.pack(_MARK, _ROW, 8 * width)
    size = len(frame) + 8 * width + _CHECKSUM.size
    data, count = file.read(_PIECE_ROWS * size), 0
    for start in range(0, len(data) - size + 1, size):
        record = data[start : start + size]
        if zlib.crc32(record) != _SOUND or not record.startswith(frame):
            break
        count += 1
    if not count:
        return np.empty((0, width))
    return np.ndarray((count, width), "<f8", data, len(frame), (size, 8)).copy()


def _records(
    file: BinaryIO, position: int, width: int
) -> Iterator[tuple[int, bytes, bytes | Series, int]]:
    """Start, kind, content and end of each sound record; damage is skipped to the next mark."""
    end, around = os.fstat(file.fileno()).st_size, _FRAME.size + _CHECKSUM.size
    while (start := position) < end:
        file.seek(start)
        if record := _read_record(file):
            kind, payload = record
            if kind != _ROW:
                position += around + len(payload)
                yield start, kind, payload, position
                continue
            file.seek(start)
            if len(rows := _read_rows(file, width)):
                position += len(rows) * (around + len(payload))
                yield start, kind, rows, position
                continue
        file.seek(start + 1)
        found = file.read(4096).find(_MARK)
        position += 1 + found if found >= 0 else 4095
