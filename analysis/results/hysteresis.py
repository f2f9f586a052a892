"""Pairs the two branches of a hysteresis run, and says whether they differ."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from statistics import variance

from analysis.results.point import PointResult
from analysis.results.repeats import resistance_change
from analysis.uncertainty import Estimate, weighted_sum


@dataclass(frozen=True)
class Pair:
    cycle: int
    value: float
    up: PointResult
    down: PointResult

    @property
    def gap(self) -> Estimate | None:
        """R going down less R going up."""
        return resistance_change(self.up, self.down)

    @property
    def is_significant(self) -> bool:
        """Whether the branches differ beyond their uncertainty, or one is dry and the other wet."""
        if gap := self.gap:
            return abs(gap.value) > (gap.u95 or 0.0)
        return {self.up.point.status, self.down.point.status} == {"steady", "dry_out"}


@dataclass(frozen=True)
class HysteresisLoop:
    control: str
    kind: str
    points: list[PointResult]

    def setting(self, result: PointResult) -> float:
        return result.point.setpoints[self.control]

    @property
    def pairs(self) -> list[Pair]:
        branches: dict[tuple[int, float], dict[object, PointResult]] = {}
        for result in self.points:
            labels = result.point.labels
            place = (int(labels["cycle"]), self.setting(result))
            branches.setdefault(place, {})[labels["direction"]] = result
        return [
            Pair(*place, found["up"], found["down"])
            for place, found in sorted(branches.items())
            if len(found) == 2
        ]

    @property
    def is_significant(self) -> bool:
        return any(pair.is_significant for pair in self.pairs)

    @property
    def area(self) -> Estimate | None:
        """The gap over the control, by trapezoids, as a mean of the cycles with no dry-out."""
        cycles = []
        for cycle in sorted({pair.cycle for pair in self.pairs}):
            gaps = {pair.value: pair.gap for pair in self.pairs if pair.cycle == cycle}
            within = [p for p in self.points if p.point.labels["cycle"] == cycle]
            if not all(gaps.values()) or any(p.point.status != "steady" for p in within):
                continue
            widths = dict.fromkeys(gaps, 0.0)
            # The branches meet where the cycle turns, so there the gap is nothing.
            for ends in pairwise(sorted({self.setting(p) for p in within})):
                for end in widths.keys() & ends:
                    widths[end] += (ends[1] - ends[0]) / 2
            cycles.append([(widths[value], gap) for value, gap in gaps.items() if gap])
        if not cycles:
            return None
        return weighted_sum((w / len(cycles), gap) for terms in cycles for w, gap in terms)

    @property
    def repeatability(self) -> float | None:
        """The pooled standard deviation of R between cycles, at one setting and direction."""
        repeats: dict[object, list[float]] = {}
        for result in self.points:
            if result.point.status == "steady" and result.value("resistance") > 0:
                key = (self.setting(result), result.point.labels["direction"])
                repeats.setdefault(key, []).append(result.value("resistance"))
        variances = [variance(values) for values in repeats.values() if len(values) > 1]
        return math.sqrt(sum(variances) / len(variances)) if variances else None

    def first_change(self, to_dry: bool) -> float | None:
        """The setting at which the wick first dried out, or first re-wetted."""
        states = [p for p in self.points if p.point.status in ("steady", "unsettled", "dry_out")]
        was_dry = False
        for result in states:
            is_dry = result.point.status == "dry_out"
            if is_dry == to_dry and was_dry != to_dry:
                return self.setting(result)
            was_dry = is_dry
        return None


def loops(points: Iterable[PointResult]) -> list[HysteresisLoop]:
    groups: dict[object, list[PointResult]] = {}
    for result in points:
        if "direction" in result.point.labels:
            groups.setdefault(result.point.labels.get("part"), []).append(result)
    return [
        HysteresisLoop(
            control := str(group[0].point.labels["control"]),
            group[0].run.header.controls[control],
            group,
        )
        for group in groups.values()
    ]
