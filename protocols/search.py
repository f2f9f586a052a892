"""The dry-out search: brackets the most power that the pipe carries, at each tilt."""

import math
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pydantic import Field

from analysis import units
from analysis.errors import FieldError, InputError
from analysis.run import Point
from analysis.schema import Section
from protocols.common import ProtocolFile, Setting
from protocols.controls import setpoint
from protocols.plan import Measure, Plan, Planner, Rewet, Setpoints, Step, measure

_HEADROOM, _USUAL_SINK = 25.0, 293.15
_BLIND_STEP = 0.3
"""Of the first guess, where that is the model's alone. Real pipes are often half as good again."""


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
        sink = passed.means.get("coolant_in") or passed.means.get("ambient") or _USUAL_SINK
        if (rise := passed.means.get("evaporator", sink) - sink) > 0:
            power = passed.setpoints["power"]
            self.high = self.clip(max(power, power * (self.hottest - _HEADROOM - sink) / rise))

    def clip(self, power: float) -> float:
        digits = max(0, 1 - math.floor(math.log10(self.resolution)))
        return min(max(round(power, digits), self.low), self.high)


class SearchFile(ProtocolFile):
    sweep: dict[str, Any] = {}
    search: SearchRange

    def planner(self, setting: Setting) -> Planner:
        places = self.combinations("sweep", self.sweep, setting.controls)
        if "power" in places[0]:
            raise FieldError("the search sets the power; take it out of sweep and hold", "search")
        if not self.dry_out.detect:
            raise FieldError("a search cannot do without it; remove this", "dry_out", "detect")
        power = setting.controls["power"]
        low = setpoint(self.search.low, power, ("search", "from"))
        high = setpoint(self.search.to, power, ("search", "to"))
        try:
            resolution = units.parse(self.search.resolution, "power")
        except InputError as error:
            raise FieldError(str(error), "search", "resolution") from None
        if not 0 < low < high:
            raise FieldError("from must be above zero, and below to", "search", "from")
        if resolution < 0.005 * high:
            raise FieldError(
                f"is finer than the power is held; use {0.005 * high:g} W or more",
                "search",
                "resolution",
            )
        return partial(self._plan, places, _Range(low, high, resolution, setting.hottest), setting)

    def _plan(self, places: list[Setpoints], limits: _Range, setting: Setting) -> Plan:
        found: dict[float, float] = {}
        limits = replace(limits)  # each walk of the plan narrows its own
        for number, place in enumerate(places, start=1):
            tilt = place.get("tilt", 0.0)
            guess, step = _first_guess(tilt, found, limits, setting)
            passed, failed = yield from self._bracket(place, number, guess, step, limits)
            if passed and failed:
                found[tilt] = (passed + failed) / 2

    def _bracket(
        self, place: Setpoints, number: int, power: float, step: float, limits: _Range
    ) -> Generator[Step, Point | None, tuple[float | None, float | None]]:
        """Widens its steps until it has a pass and a failure, then halves the gap between them."""
        passed: float | None = None
        failed: float | None = None
        while True:
            point = yield from measure(Measure({**place, "power": power}, self, {"search": number}))
            if point.status == "dry_out":
                failed = power
                yield Rewet(self.dry_out.rewet_timeout)
            elif point.status in ("steady", "unsettled"):
                passed = power
                limits.stay_cool(point)
            else:  # the supply's end, or a limit's, is below the pipe's
                return passed, failed
            if passed is not None and failed is not None:
                if failed - passed <= limits.resolution + 1e-9:
                    return passed, failed
                power = limits.clip((passed + failed) / 2)
            elif (
                power >= limits.high - limits.resolution / 4
                if failed is None
                else power <= limits.low
            ):
                return passed, failed
            else:
                power, step = limits.clip(power + (step if failed is None else -step)), 2 * step


def _first_guess(
    tilt: float, found: dict[float, float], limits: _Range, setting: Setting
) -> tuple[float, float]:
    """A power just short of the limit, and the first step from it."""
    model = setting.predicted_limit
    nearest = sorted(found, key=lambda other: abs(other - tilt))[:2]
    if not nearest:
        guess = limits.clip(model(tilt) if model else limits.low + (limits.high - limits.low) / 4)
        return guess, max(_BLIND_STEP * guess, limits.resolution)
    # Limits go with what the model says or, without one, with the sine of the tilt.
    scale = model or math.sin
    guess, step = found[nearest[0]], 2 * limits.resolution
    if len(nearest) == 2 and abs(span := scale(nearest[1]) - scale(nearest[0])) > 1e-9:
        guess += (found[nearest[1]] - guess) * (scale(tilt) - scale(nearest[0])) / span
        step = limits.resolution
    elif model and model(nearest[0]) > 0:
        guess *= model(tilt) / model(nearest[0])
    return limits.clip(guess - limits.resolution / 2), step
