"""Recognises dry-out from the temperatures, before a limit has to trip.

A dry pipe needs far more Te - Tc for its power than a wet one. That alone decides where the pipe
has been measured at this tilt and a lower power, since a wet pipe's resistance does not rise with
power. Against a weaker reference a second sign is needed: Te - Tc climbs while the condenser does
not follow, or most of the heat never reaches the coolant.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from analysis.properties.fluids import fluid
from analysis.schema import Duration, Number, Section

_CLIMB = 3.0  # K of Te - Tc over which the condenser's answer is judged
_FOLLOWS = 0.03  # the least share of that climb by which a working condenser warms
NEAR_LIMIT = 15.0  # K
_NOISE_ALLOWANCE = 1.0  # K
_CONFIRMING_SAMPLES = 3
_WEAK_REFERENCE = 2.0  # how far off a model, or another tilt, may be for a wet pipe
_MOST_OF_THE_HEAT = 0.5
_SMOOTHING = 0.25
_LARGEST_OFFSET = 0.3  # K; more is heat left from before


class DryOutSettings(Section):
    detect: bool = True
    ratio: Annotated[Number, Field(gt=1)] = 1.5
    """How many times its usual resistance a pipe must show."""
    rewet_timeout: Duration = 1800.0


class Reference(NamedTuple):
    """An earlier steady point."""

    power: float
    gap: float
    is_alike: bool
    """Of the same tilt, and whatever else is set besides the power."""


class DryOutDetector:
    """Watches one point. `modelled` is the model's resistance, for want of a measured one."""

    def __init__(
        self, ratio: float, power: float, references: Sequence[Reference], modelled: float | None
    ) -> None:
        resistances = [(r.gap / r.power, r.is_alike and r.power <= power) for r in references]
        lower = [resistance for resistance, is_lower in resistances if is_lower]
        usual = max(lower) if lower else min(resistances, default=(modelled or 0.0,))[0]
        self._usual = usual * power + _NOISE_ALLOWANCE
        allowance = 1.0 if references else _WEAK_REFERENCE
        self._excessive = (ratio * allowance * usual * power or math.inf) + _NOISE_ALLOWANCE
        self._decisive = self._excessive if lower else math.inf
        # The climb so far: samples of which no later one has had a lower Te - Tc.
        self._gaps: list[float] = []
        self._condensers: list[float] = []
        self._confirmed, self._has_fallen = 0, False

    def add(self, gap: float, condenser: float, delivered: float, headroom: float) -> bool:
        """`gap` is Te - Tc, `delivered` Q/P or NaN, and `headroom` what is left to the trip."""
        if math.isnan(gap + condenser):
            return False
        while self._gaps and self._gaps[-1] >= gap:
            del self._gaps[-1], self._condensers[-1]
        self._gaps.append(gap)
        self._condensers.append(condenser)
        before, is_dry = bisect_right(self._gaps, gap - _CLIMB) - 1, False
        if before >= 0:
            followed = (condenser - self._condensers[before]) / (gap - self._gaps[before])
            # A well-cooled condenser barely warms, but then the coolant shows the heat.
            is_stalled = followed < (0.0 if delivered > _MOST_OF_THE_HEAT else _FOLLOWS)
            enough = self._usual if headroom < NEAR_LIMIT else self._excessive
            # Later the wall alone may warm the condenser again, so its fall is remembered.
            self._has_fallen |= followed < -_FOLLOWS
            is_suspect = self._has_fallen or headroom < NEAR_LIMIT
            is_dry = gap > (
                enough if is_stalled else self._excessive if is_suspect else self._decisive
            )
        self._confirmed = self._confirmed + 1 if is_dry else 0
        return self._confirmed >= _CONFIRMING_SAMPLES

    def is_excessive(self, gap: float) -> bool:
        return gap > self._excessive

    def rests_dry(self, gap: float, delivered: float) -> bool:
        """For a pipe that has stopped climbing, because its losses now take the heat."""
        return self.is_excessive(gap) and delivered < _MOST_OF_THE_HEAT


class Calorimeter:
    """A rough running Q/P. What the coolant's sensors differ by before any heat is taken off."""

    def __init__(self, coolant: str, by_volume: bool) -> None:
        self._coolant, self._by_volume = fluid(coolant), by_volume
        self._per_flow = self._rise = math.nan
        self._offset, self._cold_samples = 0.0, 0
        self._was_heated = False
        self.delivered = math.nan

    def add(self, roles: Mapping[str, float], is_heated: bool) -> None:
        inlet, flow = roles.get("coolant_in", math.nan), roles.get("coolant_flow", math.nan)
        rise, self.delivered = roles.get("coolant_out", math.nan) - inlet, math.nan
        if math.isnan(rise + flow):
            return
        if math.isnan(self._per_flow):
            state = self._coolant.nearest(inlet)
            self._per_flow, self._rise = (
                state.cp_l * (state.rho_l if self._by_volume else 1.0),
                rise,
            )
        self._rise += _SMOOTHING * (rise - self._rise)
        self._was_heated |= is_heated
        if not self._was_heated and abs(rise) < _LARGEST_OFFSET:
            self._cold_samples += 1
            self._offset += (rise - self._offset) / self._cold_samples
        if roles["heater_power"] > 0:
            self.delivered = (
                flow * self._per_flow * (self._rise - self._offset) / roles["heater_power"]
            )
