"""The sweep: every combination of some controls' values, the first control outermost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Annotated, Any

from analysis.dryout import DryOutSettings
from analysis.errors import FieldError
from analysis.run import Point
from analysis.schema import Duration, Section, one_of
from analysis.steady import SteadySettings
from protocols.controls import MOST_POINTS, Controls, control_named, setpoint, setpoints
from protocols.plan import Measure, Plan, Rewet, Setpoints, Skip, conditions


class SweepFile(Section):
    name: str = "Sweep"
    type: Annotated[str, one_of(["sweep"], "protocol type")] = "sweep"
    sweep: dict[str, Any]
    hold: dict[str, Any] = {}
    steady: SteadySettings = SteadySettings()
    average: Duration = 120.0
    dry_out: DryOutSettings = DryOutSettings()


@dataclass(frozen=True)
class Sweep:
    settings: SweepFile
    axes: dict[str, list[float]]

    @classmethod
    def for_bench(cls, settings: SweepFile, controls: Controls) -> "Sweep":
        axes: dict[str, list[float]] = {}
        for given, value in settings.hold.items():
            name = control_named(given, controls, ("hold", given))
            axes[name] = [setpoint(value, controls[name], ("hold", given))]
        for given, values in settings.sweep.items():
            name = control_named(given, controls, ("sweep", given))
            if name in axes:
                raise FieldError("is held as well; take it out of hold or sweep", "sweep", given)
            axes[name] = setpoints(values, controls[name], ("sweep", given))
        if "power" not in axes:
            raise FieldError("nothing sets the power; add it here, or under hold", "sweep")
        count = math.prod(map(len, axes.values()))
        if count > MOST_POINTS:
            raise FieldError(f"{count} points are more than {MOST_POINTS}; use fewer", "sweep")
        return cls(settings, axes)

    def plan(self) -> Plan:
        """Powers at or above one that dried the wick are skipped, where all else is the same."""
        dried_at: dict[tuple[float, ...], float] = {}
        for values in product(*self.axes.values()):
            point: Setpoints = dict(zip(self.axes, values, strict=True))
            limit = dried_at.get(conditions(point), math.inf)
            if point["power"] >= limit:
                yield Skip(point, f"the wick dried out at {limit:g} W")
            elif (yield Measure(point)) == "dry_out":
                dried_at[conditions(point)] = point["power"]
                yield Rewet()

    def lead_in(self, earlier: Sequence[Point], step: Measure) -> list[Setpoints]:
        """What a pipe that has gone cold must go through again, to meet `step` as it would have.

        From cold, a power is met from below, as it is after any lower one.
        """
        last = next((p for p in reversed(earlier) if p.status != "tripped"), None)
        if last is None or last.status not in ("steady", "unsettled"):
            return []
        is_alike = conditions(last.setpoints) == conditions(step.setpoints)
        return (
            [last.setpoints]
            if is_alike and last.setpoints["power"] > step.setpoints["power"]
            else []
        )
