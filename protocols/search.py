"""The dry-out search: brackets the most power that the pipe carries, at each tilt."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pydantic import Field

from analysis import units
from analysis.errors import FieldError, at_key
from analysis.run import Point
from analysis.schema import Section
from analysis.zones import SINKS, USUAL_ROOM, best
from protocols.common import BenchCapabilities, ProtocolFile
from protocols.controls import setpoint
from protocols.plan import Measure, Plan, Planner, Rewet, Setpoints, Step, measure

_HEADROOM = 25.0
_USUAL_VAPOUR = 323.15
_CLIMB = 5
"""Steps of one resolution that cost about as much time as one failure. A small step up settles in
minutes; after a failure the pipe must cool, re-wet and warm up again."""


class SearchRange(Section):
    low: Any = Field(alias="from")
    to: Any
    resolution: Any


@dataclass
class _Range:
    low: float
    high: float
    resolution: float
    hottest: float

    def stay_cool(self, passed: Point) -> None:
        """Lowers the top to a power at which a dry-out could still be caught before the trip."""
        if (slope := _warming(passed, "evaporator")) > 0:
            most = (self.hottest - _HEADROOM - _sink(passed)) / slope
            self.high = self.clip(max(passed.setpoints["power"], most))

    def clip(self, power: float) -> float:
        digits = max(0, 1 - math.floor(math.log10(self.resolution)))
        return min(max(math.floor(power * 10.0**digits + 1e-6) / 10.0**digits, self.low), self.high)


class SearchFile(ProtocolFile):
    sweep: dict[str, Any] = {}
    search: SearchRange

    def planner(self, capabilities: BenchCapabilities) -> Planner:
        places = self.combinations("sweep", self.sweep, capabilities.controls)
        if "power" in places[0]:
            raise FieldError("the search sets the power; take it out of sweep and hold", "search")
        for name in capabilities.thermostats & places[0].keys():
            raise FieldError(
                f"the search sets the power, and so would {name}; leave it out", "search"
            )
        if "power" not in capabilities.controls or not capabilities.can_dry_out:
            raise FieldError(
                "needs a `power` control, a condenser sensor, and a specimen that can dry out",
                "search",
            )
        if not self.dry_out.detect:
            raise FieldError("a search cannot do without it; remove this", "dry_out", "detect")
        power = capabilities.controls["power"]
        low = setpoint(self.search.low, power, ("search", "from"))
        high = setpoint(self.search.to, power, ("search", "to"))
        with at_key("search", "resolution"):
            resolution = units.parse(self.search.resolution, "power")
        if not 0 < low < high:
            raise FieldError("from must be above zero, and below to", "search", "from")
        if resolution < 0.005 * high:
            raise FieldError(
                f"is finer than the power is held; use {0.005 * high:g} W or more",
                "search",
                "resolution",
            )
        return partial(
            self._plan, places, _Range(low, high, resolution, capabilities.hottest), capabilities
        )

    def _plan(
        self, places: list[Setpoints], limits: _Range, capabilities: BenchCapabilities
    ) -> Plan:
        found: dict[float, Point] = {}
        limits = replace(limits)  # each walk of the plan narrows its own
        for number, place in enumerate(places, start=1):
            tilt = place.get("tilt", 0.0)
            guess = limits.clip(_guess(tilt, found, limits, capabilities) - limits.resolution)
            if passed := (yield from self._bracket(place, number, guess, limits, bool(found))):
                found[tilt] = passed

    def _bracket(
        self, place: Setpoints, number: int, power: float, limits: _Range, is_near: bool
    ) -> Generator[Step, Point | None, Point | None]:
        """Returns the highest pass, if there was a failure above it."""
        highest: Point | None = None
        passed, failed, step, passes = 0.0, math.inf, limits.resolution, 0
        while True:
            point = yield from measure(Measure({**place, "power": power}, self, {"search": number}))
            if point.status == "dry_out":
                failed = power
                yield Rewet(self.dry_out)
            elif point.status in ("steady", "unsettled"):
                highest, passed, passes = point, power, passes + 1
                limits.stay_cool(point)
            else:  # the supply's end, or a limit's, is below the pipe's
                return None
            if highest and failed - passed <= step + 1e-9:
                return highest
            if failed <= limits.low or passed >= limits.high - step / 4:
                return None
            if highest is None:
                power, is_near = min(failed - step, failed if is_near else 0.75 * failed), False
            elif math.isinf(failed):
                power = passed + step * 2 ** max(passes - _CLIMB, 0)
            elif highest is point and failed - passed <= _CLIMB * step:
                power = passed + step
            else:
                power = (passed + failed) / 2
            power = limits.clip(power)


def _sink(point: Point) -> float:
    return point.means.get(best(point.means, SINKS), USUAL_ROOM)


def _warming(point: Point, role: str) -> float:
    """How much Te rises, in K for each watt."""
    return (point.means.get(role, _sink(point)) - _sink(point)) / point.setpoints["power"]


def _guess(
    tilt: float, found: dict[float, Point], limits: _Range, capabilities: BenchCapabilities
) -> float:
    """The model, scaled to what the nearest tilt carried; without one, that tilt's limit."""
    model = capabilities.predicted_limit
    if not found:
        return model(tilt, _USUAL_VAPOUR) if model else limits.low + (limits.high - limits.low) / 4
    nearest = min(found, key=lambda other: abs(other - tilt))
    known = found[nearest]
    power = carried = known.setpoints["power"] + limits.resolution / 2
    slope = (_warming(known, "evaporator") + _warming(known, "condenser")) / 2
    # More power warms the vapour, which raises the limit again.
    for _ in range(10):
        if model and (there := model(nearest, _sink(known) + slope * carried)) > 0:
            power = limits.clip(carried * model(tilt, _sink(known) + slope * power) / there)
    return power
