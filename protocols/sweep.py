"""The sweep: every combination of some controls' values, the first control outermost."""

import math
from functools import partial
from random import Random
from typing import Annotated, Any

from analysis.run import Point
from analysis.schema import one_of
from protocols.common import BenchCapabilities, ProtocolFile, need_power
from protocols.plan import Measure, Plan, Planner, Rewet, Setpoints, Skip, conditions, measure


class SweepFile(ProtocolFile):
    sweep: dict[str, Any]
    order: Annotated[str, one_of(["listed", "random"], "order")] = "listed"
    seed: int = 0

    def planner(self, capabilities: BenchCapabilities) -> Planner:
        points = self.combinations("sweep", self.sweep, capabilities.controls)
        need_power(points[0], capabilities.controls, "sweep")
        if self.order == "random":
            # Not by shuffle, whose order a later Python may change under a resumed run.
            random = Random(self.seed)
            points.sort(key=lambda _: random.random())
        return partial(self._plan, points)

    def _plan(self, points: list[Setpoints]) -> Plan:
        """Powers at or above one that dried the wick are skipped, where all else is the same."""
        dried_at: dict[object, float] = {}
        last: Point | None = None
        for point in points:
            limit = dried_at.get(conditions(point), math.inf)
            if point.get("power", 0.0) >= limit:
                yield Skip(point, f"the wick dried out at {limit:g} W")
                continue
            last = yield from measure(Measure(point, self, lead_in=_lead_in(last, point)))
            if last.status == "dry_out":
                dried_at[conditions(point)] = point["power"]
                yield Rewet(self.dry_out)


def _lead_in(last: Point | None, point: Setpoints) -> tuple[Setpoints, ...]:
    """The powers to go through from cold, so that this one is met from below as usual."""
    if last is None or last.status not in ("steady", "unsettled"):
        return ()
    is_alike = conditions(last.setpoints) == conditions(point)
    return (
        (last.setpoints,)
        if is_alike and last.setpoints.get("power", 0) > point.get("power", 0)
        else ()
    )
