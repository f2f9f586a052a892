"""Heated zones, and the way that the heat takes from one to its sink.

Every check on a heater is derived from its zone, so that a second heater has what the first has.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

USUAL_ROOM = 293.15
"""Stands in for a sink where none is measured."""
SINKS = ("coolant_in", "ambient")
"""Roles, best first, as are the next two."""
_HOT_ENDS = ("evaporator", "heater")
_COLD_ENDS = ("condenser", "adiabatic", *SINKS)


@dataclass(frozen=True)
class Zone:
    """A part of the bench that is heated, as the bench file describes it."""

    heaters: tuple[str, ...]
    """The controls that heat it. The main zone has none if a bath or a stream heats it."""
    meters: tuple[str, ...]
    """The channels whose sum is its power. With none, its supplies' levels stand in for that."""
    most_power: float
    """The zone's most power: in W; or in supplies at full scale, if it has no meters."""
    sensors: tuple[str, ...]
    """The thermometers that are known to be on it, with each part of a formula by itself."""
    candidates: tuple[tuple[str, ...], ...] = ()
    """The guards that may be on it, for all that the file says: each as its thermometers."""
    ceilings: tuple[str, ...] = ()
    """The channels whose `above` limits are known to be its own."""
    hottest: float = math.inf
    """The lowest of those limits."""
    source: str = ""
    """The channel that shows the temperature of the bath or stream that heats it."""
    is_main: bool = False
    """Whether this is the pipe that the roles describe."""

    @property
    def name(self) -> str:
        return " and ".join(self.heaters) or "the evaporator"


def best(roles: Mapping[str, float], choices: Iterable[str]) -> str:
    """The first of these roles that has a reading, or else an empty string.

    >>> best({"coolant_in": math.nan, "ambient": 295.0}, SINKS)
    'ambient'
    """
    return next((role for role in choices if not math.isnan(roles.get(role, math.nan))), "")


class HeatPath(NamedTuple):
    """The roles that stand for the main pipe's two ends and its sink, while some sensors fail."""

    hot: str = "evaporator"
    cold: str = "condenser"
    sink: str = ""

    @classmethod
    def of(cls, roles: Mapping[str, float]) -> "HeatPath":
        """
        >>> HeatPath.of({"evaporator": 330.0, "adiabatic": 320.0, "ambient": 295.0})
        HeatPath(hot='evaporator', cold='adiabatic', sink='ambient')
        """
        return cls(best(roles, _HOT_ENDS), best(roles, _COLD_ENDS), best(roles, SINKS))

    @property
    def is_wall_to_wall(self) -> bool:
        return (self.hot, self.cold) == ("evaporator", "condenser")

    @property
    def goes_with_heat(self) -> bool:
        """Whether the difference goes with the heat. The room may not be the pipe's sink."""
        return self.cold not in ("ambient", "")

    def difference(self, roles: Mapping[str, float]) -> float:
        """Te - Tc, or what stands for it."""
        cold = roles.get(self.cold, math.nan) if self.cold else USUAL_ROOM
        return roles.get(self.hot, math.nan) - cold

    def cold_end_rise(self, roles: Mapping[str, float]) -> float:
        """Over the sink, which goes with the heat that arrives. NaN if that end is not measured."""
        if self.cold in (*SINKS, ""):
            return math.nan
        sink = roles.get(self.sink, math.nan) if self.sink else USUAL_ROOM
        return roles.get(self.cold, math.nan) - sink

    def __str__(self) -> str:
        names = {"evaporator": "Te", "condenser": "Tc", "coolant_in": "coolant", "": "20 degC"}
        return " - ".join(names.get(role, role) for role in (self.hot, self.cold))


class Sinks(NamedTuple):
    """What a zone's temperature can be compared with now. Each is NaN without a reading."""

    condenser: float = math.nan
    coolant: float = math.nan
    """The inlet of the coolant or of an exchanger's cold stream, or else the cooling bath."""
    room: float = math.nan

    @property
    def best(self) -> float:
        return self.room if math.isnan(self.coolant) else self.coolant

    @property
    def coldest(self) -> float:
        return min((each for each in self if not math.isnan(each)), default=math.nan)
