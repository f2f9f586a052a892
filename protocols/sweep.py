"""The sweep: every combination of some controls' values, the first control outermost."""

import math
from collections.abc import Callable, Generator
from functools import partial
from random import Random
from typing import Annotated, Any

from analysis.run import RECHECK, Point
from analysis.schema import one_of
from protocols.common import BenchCapabilities, ProtocolFile, need_power, together
from protocols.plan import (
    Measure,
    Plan,
    Planner,
    Rewet,
    Setpoints,
    Skip,
    Step,
    Varying,
    conditions,
    measure,
)
from protocols.quickest import QuickestOrder


class SweepFile(ProtocolFile):
    sweep: dict[str, Any]
    order: Annotated[str, one_of(["listed", "random", "quickest"], "order")] = "listed"
    seed: int = 0
    recheck: bool = False

    def planner(self, capabilities: BenchCapabilities) -> Planner:
        points = self.combinations("sweep", self.sweep, capabilities.controls)
        need_power(points[0], capabilities.controls, "sweep")
        loops = [together(given, capabilities.controls, "sweep") for given in self.sweep]
        return Varying(
            partial(self._plan, points, partial(QuickestOrder, points, loops, capabilities, {}))
        )

    def _plan(
        self, points: list[Setpoints], new_order: Callable[[], QuickestOrder], repeat: int
    ) -> Plan:
        left, quickest = list(points), None
        if self.order == "random":
            # Not by shuffle, whose order a later Python may change under a resumed run.
            random = Random(f"{self.seed} {repeat}" if repeat else self.seed)
            left.sort(key=lambda _: random.random())
        elif self.order == "quickest":
            quickest = new_order()
        taken = yield from self._take(left, quickest)
        first = next((point for point in taken if point.status == "steady"), None)
        if self.recheck and first:
            again = yield from measure(Measure(_in_order(first, points), self, {RECHECK: "yes"}))
            if again.status == "dry_out":
                yield Rewet(self.dry_out)

    def _take(
        self, left: list[Setpoints], quickest: QuickestOrder | None
    ) -> Generator[Step, Point | None, list[Point]]:
        """Powers at or above one that dried the wick are skipped, where all else is the same."""
        dried_at: dict[object, float] = {}
        taken: list[Point] = []

        def limit(point: Setpoints) -> float:
            return dried_at.get(conditions(point), math.inf)

        def is_too_high(point: Setpoints) -> bool:
            return point.get("power", 0.0) >= limit(point)

        while left:
            if is_too_high(left[0]):
                point = yield Skip(left[0], f"the wick dried out at {limit(left[0]):g} W")
            else:
                left = quickest.arranged(left) if quickest else left
                lead_in = _lead_in(taken[-1], left[0]) if taken and not quickest else ()
                point = yield Measure(left[0], self, lead_in=lead_in)
                taken += filter(None, [point])
            assert point
            # A run that is resumed may have been begun in another order, by an earlier version.
            done = left.pop(left.index(point.setpoints) if point.setpoints in left else 0)
            if quickest:
                quickest.learn(point)
            if point.status == "dry_out":
                dried_at[conditions(done)] = done["power"]
                if quickest:
                    left.sort(key=is_too_high, reverse=True)
                yield Rewet(self.dry_out)
        return taken


def _in_order(point: Point, points: list[Setpoints]) -> Setpoints:
    """The point's setpoints as the sweep lists them, which a stored run need not."""
    return next((each for each in points if each == point.setpoints), point.setpoints)


def _lead_in(last: Point, point: Setpoints) -> tuple[Setpoints, ...]:
    """The powers to go through from cold, so that this one is met from the same side as usual."""
    is_alike = conditions(last.setpoints) == conditions(point)
    is_higher = last.setpoints.get("power", 0) > point.get("power", 0)
    has_settled = last.status in ("steady", "unsettled")
    return (last.setpoints,) if has_settled and is_alike and is_higher else ()
