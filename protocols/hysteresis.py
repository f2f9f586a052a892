"""Hysteresis: one control through its values and back, with no reset in between."""

from functools import partial
from itertools import pairwise
from typing import Annotated, Any

from pydantic import Field

from analysis.errors import FieldError, Message
from analysis.run import Labels
from protocols.common import BenchCapabilities, ProtocolFile, need_power
from protocols.controls import control_named
from protocols.plan import Measure, Plan, Planner, Rewet, Setpoints, Skip, measure


class HysteresisFile(ProtocolFile):
    cycle: dict[str, Any]
    cycles: Annotated[int, Field(ge=1, le=1000)] = 1

    def planner(self, capabilities: BenchCapabilities) -> Planner:
        if len(self.cycle) != 1:
            cause = "give one control here, and any others under hold"
            raise FieldError(Message(cause, "no_single_cycle"), "cycle")
        (given,) = self.cycle
        points = self.combinations("cycle", self.cycle, capabilities.controls)
        need_power(points[0], capabilities.controls, "cycle")
        control = control_named(given, capabilities.controls, ())
        steps = [b[control] - a[control] for a, b in pairwise(points)]
        if not steps or not (min(steps) > 0 or max(steps) < 0):
            raise FieldError(
                "give two or more values that only rise, or only fall; the way back is added",
                *("cycle", given),
            )
        return partial(
            self._plan, control, points, ("up", "down") if steps[0] > 0 else ("down", "up")
        )

    def _plan(self, control: str, points: list[Setpoints], directions: tuple[str, str]) -> Plan:
        is_dry, rewet = False, Rewet(self.dry_out)
        turned_at: tuple[Setpoints, ...] = ()
        for cycle in range(1, self.cycles + 1):
            reached = points
            for is_return, direction in enumerate(directions):
                labels: Labels = {"control": control, "cycle": cycle, "direction": direction}
                leg, has_dried = reached[-2::-1] if is_return else points, False
                for index, point in enumerate(leg):
                    if has_dried:
                        yield Skip(point, "beyond a dry-out, where the cycle turned back", labels)
                        continue
                    step = Measure(point, self, labels, turned_at, True, starts_dry=is_dry)
                    status = (yield from measure(step)).status
                    was_dry = is_dry
                    is_dry = status == "dry_out" or (is_dry and status == "skipped")
                    has_dried = is_dry and not was_dry
                    if has_dried or index == len(leg) - 1:
                        turned_at, reached = (point,), points if is_return else points[: index + 1]
            # With the power at its lowest and the wick still dry, only a rest is left.
            if is_dry and (cycle == self.cycles or (control, directions[0]) == ("power", "up")):
                is_dry, turned_at = False, ()
                yield rewet
