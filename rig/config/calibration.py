"""A channel's calibration: its own key, or an entry in a file that a bench or `analyze` names."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from analysis import units
from analysis.channels import Accuracy, CalibrationRecord, Channel
from analysis.conversion import LookupTable, Offset, Polynomial
from analysis.errors import InputError, choose, look_up, normalise
from rig.config.channel_entries import CalibrationEntry
from rig.config.document import Document


class Calibration(NamedTuple):
    correct: Callable[[float], float]
    record: CalibrationRecord
    accuracy: Accuracy | None

    def applied_to(self, channel: Channel) -> Channel:
        return replace(channel, accuracy=self.accuracy or channel.accuracy, calibration=self.record)


def read(document: Document, entry: CalibrationEntry, kind: str, *path: str) -> Calibration:
    correct, reference = _correction(document, entry, kind, *path), entry.reference
    with document.at(*path, "range"):
        ends = [units.parse(end, kind) for end in entry.range or ()]
    ends = ends or list(correct.outputs if isinstance(correct, LookupTable) else ())
    with document.at(*path, "accuracy"):
        accuracy = Accuracy.parse(entry.accuracy, kind) if entry.accuracy else None
    with document.at(*path, "reference", "accuracy"):
        shared = Accuracy.parse(reference.accuracy, kind) if reference else None
    record = CalibrationRecord(
        date=str(entry.date or ""),
        due=str(entry.due or ""),
        certificate=entry.certificate,
        low=min(ends, default=None),
        high=max(ends, default=None),
        reference=reference.name if reference else "",
        reference_accuracy=shared,
        is_simulated=entry.simulated,
    )
    return Calibration(correct, record, accuracy)


def _correction(
    document: Document, entry: CalibrationEntry, kind: str, *path: str
) -> Callable[[float], float]:
    if entry.polynomial and entry.unit:
        with document.at(*path, "unit"):
            return Polynomial(tuple(entry.polynomial), units.unit(entry.unit, kind))
    if entry.table is not None:
        with document.at(*path, "table"):
            rows = [[units.parse(cell, kind) for cell in row] for row in entry.table]
            return LookupTable.through([row[0] for row in rows], [row[1] for row in rows])
    with document.at(*path, "offset"):
        return Offset(units.parse(entry.offset, units.difference_kind(kind)))


def in_file(
    document: Document, channels: Mapping[str, Channel], what: str, warnings: list[str]
) -> Iterator[tuple[str, Calibration]]:
    """A bath calibrates more sensors than one bench uses, so its file may name others too."""
    known = set(map(normalise, channels))
    others = [
        given
        for given, entry in document.data.items()
        if normalise(given) not in known and look_up(entry, "reference")
    ]
    if others and len(others) < len(document.data):
        name = Path(document.name).name
        warnings.append(f"{name} also calibrates {', '.join(others)}, which no channel is called")
    for given, data in document.data.items():
        if given not in others or len(others) == len(document.data):
            with document.at(given):
                name = choose(given, channels, what)
            entry = document.validate(CalibrationEntry, data or {}, given)
            yield name, read(document, entry, channels[name].kind, given)


def refuse_simulated(channels: Iterable[Channel]) -> None:
    for channel in (c for c in channels if c.calibration and c.calibration.is_simulated):
        raise InputError(f"the calibration of {channel.name} is simulated; use a real one")
