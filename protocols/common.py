"""What all protocol files share."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

from analysis.channels import Channel
from analysis.errors import FieldError, Message
from analysis.results.criteria import AcceptKeys
from analysis.results.wiring import PulsedHeater
from analysis.schema import TagsEntry
from protocols.controls import MOST_POINTS, Controls, control_named, setpoint, setpoints
from protocols.plan import Method, Planner, Setpoints


class Guard(NamedTuple):
    """One of the bench's limits that the main heater could reach."""

    number: int
    """The limit's place among all the limits."""
    kind: str
    sign: float
    """1 for a ceiling, and -1 for a floor."""
    threshold: float
    is_rate: bool


@dataclass(frozen=True)
class BenchCapabilities:
    """What a protocol may know of the bench that is to run it."""

    controls: Controls
    predicted_limit: Callable[[float, float], float] | None = None
    """The model's transport limit at a tilt and a temperature of the vapour."""
    hottest: float = math.inf
    """The lowest limit on the main zone's temperature."""
    thermostats: frozenset[str] = frozenset()
    can_dry_out: bool = True
    wet_resistance: Callable[[float, float], float | None] = lambda _condenser, _power: None
    """The model's, where there is one."""
    coolant: str = "water"
    flow_is_by_volume: bool = False
    guards: tuple[Guard, ...] = ()
    heaters: tuple[str, ...] = ("power",)
    """The controls whose powers add up to the main pipe's."""
    by_hand: frozenset[str] = frozenset()
    """The controls that a person sets."""
    touching: frozenset[str] = frozenset()
    """Those of them for which the specimen must first cool."""
    thermometers: tuple[Channel, ...] = ()
    """Those that could be put in a bath."""
    baths: frozenset[str] = frozenset()
    heated_by: tuple[PulsedHeater, ...] = ()
    """Every heater of the bench."""

    def heat(self, setpoints: Setpoints) -> float:
        return sum(setpoints.get(name, 0.0) for name in self.heaters)

    def sets_heat(self, setpoints: Setpoints) -> bool:
        """Beside a thermostat, a power is only the most that it may use."""
        return bool(self.heat(setpoints)) and self.thermostats.isdisjoint(setpoints)


class ProtocolFile(Method, AcceptKeys):
    name: str = ""
    type: str = "sweep"
    hold: dict[str, Any] = {}
    tags: TagsEntry = {}

    def planner(self, capabilities: BenchCapabilities) -> Planner:
        """Checks the file against the bench."""
        raise NotImplementedError

    def combinations(self, key: str, swept: dict[str, Any], controls: Controls) -> list[Setpoints]:
        """Every combination of the values under `key`, the first outermost, with those held.

        Controls that are named as `a and b` move together.
        """
        fixed = held(self.hold, controls, "hold")
        axes, taken = [[fixed]], set(fixed)
        for given, values in swept.items():
            lists = {}
            for name in together(given, controls, key):
                if name in taken:
                    raise FieldError(f"is held as well; take it out of hold or {key}", key, given)
                taken.add(name)
                lists[name] = setpoints(values, controls[name], (key, given))
            rows = zip(*lists.values(), strict=True)
            axes.append([dict(zip(lists, row, strict=True)) for row in rows])
        count = math.prod(map(len, axes))
        if count > MOST_POINTS:
            raise FieldError(f"{count} points are more than {MOST_POINTS}; use fewer", key)
        return [dict(pair for part in parts for pair in part.items()) for parts in product(*axes)]


def together(given: str, controls: Controls, key: str) -> list[str]:
    """The controls in a name like `a and b`."""
    parts = re.split(r"\s+and\s+", given, flags=re.IGNORECASE)
    return [control_named(part, controls, (key, given)) for part in parts]


def held(given: dict[str, Any], controls: Controls, key: str) -> Setpoints:
    names = {name: control_named(name, controls, (key, name)) for name in given}
    return {
        name: setpoint(given[as_given], controls[name], (key, as_given))
        for as_given, name in names.items()
    }


def unheated(controls: Controls) -> Setpoints:
    return {"power": 0.0} if "power" in controls else {}


def need_power(point: Setpoints, controls: Controls, key: str) -> None:
    if "power" in controls and "power" not in point:
        cause = "nothing sets the power; add it here, or under hold"
        raise FieldError(Message(cause, "no_power"), key)
