"""A run as data. Everything is in SI, and NaN in a sample means "no reading"."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.channels import Channel
from analysis.errors import Message
from analysis.tags import STARTED
from analysis.where import local_time

Series = NDArray[np.float64]
Labels = dict[str, str | int]
Status = Literal["steady", "unsettled", "dry_out", "tripped", "skipped", "excluded"]


class RoleMeans(dict[str, float]):
    """Holds only the roles that have a reading, and gives NaN for any other.

    So a sensor that has failed and one that the bench lacks need no separate handling."""

    def __missing__(self, role: str) -> float:
        return math.nan


class Sample(NamedTuple):
    time: float
    values: dict[str, float]
    """Calibrated, with NaN for what was not read or not believed."""
    roles: RoleMeans
    """The mean of each role's recent, sound readings."""


COLUMN = "column "
"""Begins a label that is a cell of an imported table of points."""
TAG = "tag "
"""Begins a label that is a tag of this point alone."""
RECHECK = "recheck"
"""Labels a sweep's first steady point when it is taken again at the end."""
PLACE_LABELS = ("part", "cycle", "direction", RECHECK)
"""The labels that tell apart points with the same setpoints."""


@dataclass(frozen=True)
class Point:
    status: Status
    setpoints: dict[str, float]
    began: float
    window: tuple[float, float] | None
    """Times of the first and the last sample that are averaged."""
    reason: str = ""
    labels: Labels = field(default_factory=dict)
    """The point's place in its protocol, such as its cycle and direction."""
    tolerance: float = 0.0
    """How far from settled it was allowed to be."""
    means: dict[str, float] = field(default_factory=dict)
    """The mean of each role, as the plan was told them. Results are never taken from these.

    Each channel's mean and standard deviation are there too, as "mean NAME" and "sd NAME"."""
    rule: str = ""
    """The rule that found the point steady: settling, wander, dwell, slope or range."""

    @property
    def is_accepted_by_hand(self) -> bool:
        return self.labels.get("accepted") == "by hand"

    @property
    def tags(self) -> dict[str, str]:
        return {k.removeprefix(TAG): str(v) for k, v in self.labels.items() if k.startswith(TAG)}

    @property
    def was_boosted(self) -> bool:
        return "boosted" in self.labels


@dataclass(frozen=True)
class Event:
    time: float
    kind: str
    text: str
    code: str = ""
    """The kind again, or a narrower one, as `left_out` is of a warning."""
    subject: str = ""
    """The channel, control or instrument that it is about, if any."""

    @classmethod
    def of(cls, time: float, kind: str, text: str) -> "Event":
        message = Message(text, kind)
        return cls(time, kind, str(text), message.code, message.subject)


class Burst(NamedTuple):
    """What a fast channel read since the sample before."""

    channel: str
    time: float
    """The time of the sample that holds their mean."""
    rate: float
    follows_on: bool
    """Whether no sample was missed between the burst before and this one."""
    values: Series


@dataclass(frozen=True)
class ConfigText:
    file_name: str
    text: str
    path: str = ""
    """Where the file was, from the run's folder. Only a bench and a protocol have one."""


@dataclass(frozen=True)
class Header:
    """What is known of a run before its first sample."""

    name: str
    channels: tuple[Channel, ...]
    controls: dict[str, str] = field(default_factory=dict)
    """The kind of quantity that each control sets."""
    coolant: str = "water"
    simulated: bool = False
    origin: str = "import"
    """bench (on ports, real or emulated), sim, replay or import."""
    seed: int = 0
    started_utc: str = ""
    software: str = ""
    configs: dict[str, ConfigText] = field(default_factory=dict)
    instruments: dict[str, dict[str, str]] = field(default_factory=dict)
    rows: str = "samples"
    """`samples`; or `points` for an imported table of them, where `time` only counts the rows."""
    sources: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that it was imported from."""
    tags: dict[str, str] = field(default_factory=dict)
    """As typed, from the protocol or the map, and the command. The specimen's are in its text."""

    @property
    def day(self) -> str:
        """When the samples were taken, as an ISO date; empty if that is not known."""
        return local_time(self.tags.get(STARTED, self.started_utc))[: len("2026-03-31")]


class AppliedAmendment(NamedTuple):
    number: int
    date: str
    change: str
    why: str


@dataclass
class RunData:
    header: Header
    time: Series
    samples: dict[str, Series]
    points: list[Point]
    raw: dict[str, Series] = field(default_factory=dict)
    setpoints: dict[str, Series] = field(default_factory=dict)
    events: list[Event] = field(default_factory=list)
    outcome: str = "completed"
    """completed, tripped, failed, stopped, or unfinished for a run that is live or was killed."""
    source: str = ""
    """The name of the file that this was read from."""
    path: Path | None = None
    """That file, if it is a finished run."""
    warnings: list[str] = field(default_factory=list)
    fast: dict[str, list[Burst]] = field(default_factory=dict)
    amendments: list[AppliedAmendment] = field(default_factory=list)
    dropped: dict[int, str] = field(default_factory=dict)
    """Why each point that an amendment drops is dropped, by its number."""

    @property
    def is_time_series(self) -> bool:
        return self.header.rows == "samples"

    def rows(self, window: tuple[float, float]) -> slice:
        first = np.searchsorted(self.time, window[0], side="left")
        return slice(int(first), int(np.searchsorted(self.time, window[1], side="right")))


def describe_statuses(counts: Mapping[str, int]) -> str:
    """
    >>> describe_statuses({"steady": 3, "dry_out": 1})
    '3 steady, 1 dry-out'
    """
    return ", ".join(f"{n} {status.replace('_', '-')}" for status, n in counts.items())
