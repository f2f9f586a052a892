"""The transport limits that a dry-out search found."""

from collections.abc import Iterable
from dataclasses import dataclass

from analysis.results.point import PointResult


@dataclass(frozen=True)
class Bracket:
    """Either end is None if the limit lies beyond the range that was searched."""

    tilt: float
    passed: PointResult | None
    failed: PointResult | None


def set_power(result: PointResult) -> float:
    return result.point.setpoints["power"]


def brackets(points: Iterable[PointResult]) -> list[Bracket]:
    searches: dict[object, list[PointResult]] = {}
    for result in points:
        if "search" in (labels := result.point.labels) and result.point.status != "excluded":
            searches.setdefault((labels.get("part"), labels["search"]), []).append(result)
    found = []
    for tried in searches.values():
        failed = min((p for p in tried if p.point.status == "dry_out"), key=set_power, default=None)
        passes = [p for p in tried if p.point.status in ("steady", "unsettled")]
        passed = max(passes, key=set_power, default=None)
        found.append(Bracket((passed or tried[0]).tilt, passed, failed))
    return found
