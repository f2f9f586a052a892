"""The signals that must settle before a point is steady."""

from collections.abc import Container, Iterable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from analysis.channels import by_role
from analysis.run import RunData, Series

_SINK_DRIFT_SHARE = 0.1  # of Te's rise, which an unmeasured sink may drift by
_Value = TypeVar("_Value", float, Series)


class Signal(NamedTuple):
    """The temperature of one role, less that of another."""

    name: str
    hot: str = ""
    cold: str = ""
    is_either: bool = False
    """Whether it is enough that one of the signals so marked holds."""
    lacks_sink: bool = False
    unit: str = "K"

    def of(self, roles: Mapping[str, _Value]) -> _Value:
        return roles[self.hot] - roles[self.cold] if self.cold else roles[self.hot]

    def tolerance(self, values: Series, wanted: float) -> float:
        """The tolerance in force.

        With no sink measured, Te may still move by a share of its rise."""
        if not (self.lacks_sink and np.isfinite(values).any()):
            return wanted
        return max(wanted, _SINK_DRIFT_SHARE * float(np.nanmax(values) - np.nanmin(values)))


GAP = Signal("Te - Tc", "evaporator", "condenser")
_DIFFERENCES = (
    GAP,
    Signal("Te - coolant", "evaporator", "coolant_in"),
    Signal("coolant ΔT", "coolant_out", "coolant_in"),
    Signal("heating ΔT", "heating_in", "heating_out"),
    Signal("hot air's ΔT", "hot_in", "hot_out"),
    Signal("cold air's ΔT", "cold_out", "cold_in"),
)
_TEMPERATURES = (Signal("Te", "evaporator"), Signal("Tc", "condenser"))
# The room may or may not be the sink.
OVER_ROOM = Signal("Te - ambient", "evaporator", "ambient", is_either=True)
ALONE = Signal("Te itself", "evaporator", is_either=True)
_WARMING = Signal("Te (less any drift of the sink)", "evaporator", lacks_sink=True)


def chosen(roles: Container[str], watch: str = "differences") -> list[Signal]:
    """The best signals that these roles can give. A sink may drift while differences hold."""
    found = [signal for signal in _DIFFERENCES if signal.hot in roles and signal.cold in roles]
    if watch == "temperatures":
        return found + [signal for signal in _TEMPERATURES if signal.hot in roles]
    if "coolant_in" in roles:
        return found
    return found + ([OVER_ROOM, ALONE] if "ambient" in roles else [_WARMING])


def of_channels(names: Iterable[str]) -> list[Signal]:
    """Each takes its value from the channels, and not from the roles."""
    return [Signal(name, name) for name in names]


def signals(roles: Mapping[str, _Value], watch: str = "differences") -> dict[Signal, _Value]:
    return {signal: signal.of(roles) for signal in chosen(roles, watch)}


def worst_of(amounts: Mapping[Signal, float] | Mapping[Signal, tuple[float, float]]) -> Signal:
    needed = [signal for signal in amounts if not signal.is_either]
    if either := [signal for signal in amounts if signal.is_either]:
        needed.append(min(either, key=amounts.__getitem__))
    return max(sorted(needed), key=amounts.__getitem__)


def role_series(run: RunData, rows: slice) -> dict[str, Series]:
    """Each role's mean over its working sensors. One that drops out leaves a gap, not a step."""
    found = {}
    for role, names in by_role(run.header.channels).items():
        columns = np.array([run.samples[name][rows] for name in names])
        if not (is_valid := np.isfinite(columns)).all() and (works := is_valid.mean(1) > 0.5).any():
            columns = columns[works]
        found[role] = columns.sum(axis=0) / len(columns)
    return found
