"""What the journal and the HDF5 file have in common: the header, and the order of a row."""

import dataclasses
import re
from collections.abc import Iterable
from typing import Any

from analysis.channels import Accuracy, CalibrationRecord, Channel
from analysis.run import ConfigText, Event, Header, Point

FORMAT = "heatrig-run"
FORMAT_VERSION = 1
ENDINGS = ("completed", "tripped", "failed", "stopped")
# Files from before points had a rule, and events a code, hold only these words.
_OLD_RULES = {"dwelt": "dwell", "a slope": "slope", "a range": "range", "settled": "settling"}
_OLD_LEFT_OUT = "and (is|are) left out"


def columns(header: Header) -> list[tuple[str, str, str]]:
    """Group, name and kind of each value in a row, after its time."""
    return [
        *(("samples", c.name, c.kind) for c in header.channels),
        *(("raw", c.name, c.raw_kind) for c in header.channels if c.raw_kind),
        *(("setpoints", name, kind) for name, kind in header.controls.items()),
    ]


def outcome(events: Iterable[Event]) -> str:
    marks = [event.kind for event in events if event.kind in (*ENDINGS, "started", "resumed")]
    return marks[-1] if marks and marks[-1] in ENDINGS else "unfinished"


def point_tags(points: Iterable[Point]) -> dict[str, list[str]]:
    """The values that each tag has among the points."""
    found: dict[str, dict[str, None]] = {}
    for name, text in (tag for point in points for tag in point.tags.items()):
        found.setdefault(name, {})[text] = None
    return {name: list(texts) for name, texts in found.items()}


def to_plain(record: Header | Point | Event) -> dict[str, Any]:
    return dataclasses.asdict(record)


def header_from(plain: dict[str, Any]) -> Header:
    channels = tuple(
        Channel(
            **{
                **channel,
                "accuracy": channel["accuracy"] and Accuracy(**channel["accuracy"]),
                "factors": tuple(channel["factors"]),
                "calibration": _calibration_from(channel.get("calibration")),
            }
        )
        for channel in plain["channels"]
    )
    configs = {name: ConfigText(**config) for name, config in plain["configs"].items()}
    return Header(**{**plain, "channels": channels, "configs": configs})


def _calibration_from(plain: dict[str, Any] | None) -> CalibrationRecord | None:
    if not plain:
        return None
    shared = plain["reference_accuracy"] and Accuracy(**plain["reference_accuracy"])
    return dataclasses.replace(CalibrationRecord(**plain), reference_accuracy=shared)


def point_from(plain: dict[str, Any]) -> Point:
    if "rule" not in plain:
        rules = (rule for words, rule in _OLD_RULES.items() if words in plain["reason"])
        plain = plain | {"rule": next(rules, "") if plain["status"] == "steady" else ""}
    return Point(**{**plain, "window": plain["window"] and tuple(plain["window"])})


def event_from(plain: dict[str, Any]) -> Event:
    is_left_out = "code" not in plain and re.search(_OLD_LEFT_OUT, plain["text"])
    return Event(**{"code": "left_out" if is_left_out else plain["kind"], **plain})
