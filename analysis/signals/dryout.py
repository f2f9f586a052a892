"""Recognises dry-out from the temperatures, before a limit has to trip.

A high Te - Tc alone proves nothing: a pipe may overshoot before it starts, or settle at a higher
resistance. A wick is dry when three signs meet. Te - Tc is far over what the pipe needs when wet,
its climb is not slowing down enough to end soon, and the condenser gets none of that heat.
"""

import math
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from analysis.properties.fluids import fluid
from analysis.schema import Duration, Number, Section
from analysis.signals.estimate import BenchEstimate
from analysis.zones import SINKS, HeatPath, best

NEAR_LIMIT = 15.0  # K
_SUPERHEAT = 30.0  # K by which a cold pipe may overshoot before it boils; 10 to 20 is usual
_FOLLOWS, _FOLLOWS_NEAR_LIMIT = 0.03, 0.2  # the share of a climb by which a working condenser warms
_CLIMB = 0.15  # of Te - Tc; the pace, and the condenser's answer, are judged over so much
_CONFIRMING_SAMPLES = 3
_WEAK_REFERENCE = 2.0  # how far off a model, or a point that had not settled, may be
_SETTLED_MARGIN = 1.5  # a wet pipe may settle at this much more than `ratio`
_MOST_OF_THE_HEAT = 0.5
_SMOOTHING = 0.25
_LARGEST_OFFSET = 0.3  # K; more is heat left from before


class DryOutSettings(Section):
    detect: bool = True
    ratio: Annotated[Number, Field(gt=1)] = 1.5
    """How many times its usual resistance a pipe must show."""
    rewet_timeout: Duration = 1800.0


class Reference(NamedTuple):
    """An earlier point at which the pipe was wet."""

    power: float
    difference: float
    is_alike: bool
    """Of the same tilt, and whatever else is set besides the power."""
    delivered: float = math.nan
    is_settled: bool = True


class DryOutDetector:
    """Watches one point. `modelled` is the model's resistance, for want of a measured one.

    Where `path` has no cold end on the pipe, the third sign is missing, and the other two count
    only near the limit."""

    def __init__(
        self,
        ratio: float,
        power: float,
        references: Sequence[Reference],
        modelled: float | None,
        estimate: BenchEstimate,
        path: HeatPath,
    ) -> None:
        offsets, self._estimate, self.path = estimate.error(path.hot, path.cold), estimate, path

        def scale(r: Reference) -> float:
            # What leaked to the room at a low power may go through the pipe at a higher one.
            leak = min(max(r.delivered, 0.25), 1.0) if power > r.power and r.delivered > 0 else 1.0
            # The heat that had arrived tells how far an unsettled point had come.
            is_sound = r.is_settled or (power > r.power and r.delivered > 0.25)
            return power / (r.power * leak) * (1.0 if is_sound else _WEAK_REFERENCE)

        def needs(r: Reference) -> float:
            return max(r.difference, 0.0) * scale(r) + offsets * abs(scale(r) - 1) / ratio

        # Where a hot bath fed the losses, no heat went through the pipe.
        references = [r for r in references if not r.delivered <= 0]
        lower = [r for r in references if r.is_alike and r.power <= power]
        # Resistance often falls as the power rises, so the nearest power tells most.
        nearest = min(
            lower or references, key=lambda r: (abs(r.power - power), needs(r)), default=None
        )
        self._usual = needs(nearest) if nearest else math.nan
        self._likely = nearest.difference * scale(nearest) if nearest else (modelled or 0.0) * power
        self._excessive = ratio * self._usual
        if not references and modelled:
            self._usual = modelled * power + offsets
            self._excessive = ratio * _WEAK_REFERENCE * modelled * power + offsets
        self.is_working = False
        """It has carried heat since it was last cold, so this is no start-up."""
        # The climb so far: samples of which no later one has had a lower Te - Tc.
        self._differences: list[float] = []
        self._past: list[tuple[float, float]] = []
        self._sink_shift = 0.0
        self._confirmed, self._has_stalled, self._has_held_back = 0, False, False

    def add(
        self, time: float, roles: Mapping[str, float], delivered: float, headroom: float
    ) -> bool:
        """`delivered` is Q/P or NaN, and `headroom` what is left to the trip."""
        if math.isnan(difference := self.path.difference(roles)):
            return False
        rise = self._cold_end_rise(roles)
        while self._differences and self._differences[-1] >= difference:
            del self._differences[-1], self._past[-1]
        self._differences.append(difference)
        self._past.append((time, rise))
        self._has_held_back |= delivered < _MOST_OF_THE_HEAT / 2
        self.is_working |= (
            self._has_held_back and delivered > _MOST_OF_THE_HEAT and difference <= self._usual
        )
        is_dry = difference > self._likely and self._is_running_away(
            difference, rise, delivered, headroom
        )
        self._confirmed = self._confirmed + 1 if is_dry else 0
        # With sparse samples, there may be no time left to confirm it.
        stride = difference - self._differences[-2] if len(self._differences) > 1 else 0.0
        return self._confirmed >= _CONFIRMING_SAMPLES or (is_dry and 3 * stride > headroom)

    def _cold_end_rise(self, roles: Mapping[str, float]) -> float:
        """When another sensor takes over as the sink, the rise goes on from where it was."""
        if (sink := best(roles, SINKS)) != self.path.sink:
            self.path, before = (
                self.path._replace(sink=sink),
                self._past[-1][1] if self._past else 0,
            )
            self._sink_shift = before - self.path.cold_end_rise(roles)
        return self.path.cold_end_rise(roles) + self._sink_shift

    def _is_running_away(
        self, difference: float, rise: float, delivered: float, headroom: float
    ) -> bool:
        if difference - self._differences[0] < _CLIMB * difference:
            return False
        if difference < _SUPERHEAT / 2 and math.isnan(self._usual) and headroom > NEAR_LIMIT:
            return False  # nothing could be said yet
        differences, noise_floor = self._differences, self._noise_floor
        climb = max(_CLIMB * difference, 3 * noise_floor)
        middle, first = (
            bisect_right(differences, difference - climbs * climb) - 1 for climbs in (1, 2)
        )
        if middle < 0:
            return False
        (time, _), (then, rise_then) = self._past[-1], self._past[middle]
        followed = (rise - rise_then) / (difference - differences[middle])
        # A well-cooled condenser barely warms, but then the coolant shows the heat.
        is_stalled = followed < (0.0 if delivered > _MOST_OF_THE_HEAT else _FOLLOWS)
        # Later the wall alone may warm the condenser again, so a stall is remembered.
        self._has_stalled |= is_stalled and self.is_excessive(difference)
        if headroom < NEAR_LIMIT and is_stalled and not difference <= self._usual:
            return True
        if first < 0 or first == middle:
            return False
        # On a lag, the pace falls in proportion to the way that is left.
        pace = (difference - differences[middle]) / (time - then)
        slowing = (differences[middle] - differences[first]) / (then - self._past[first][0]) - pace
        left = climb * pace / slowing if slowing > 0 else math.inf
        excess = (
            difference - noise_floor - (0.0 if math.isnan(self._excessive) else self._excessive)
        )
        has_reference = not math.isnan(self._excessive)
        # Stored heat goes on warming a dry evaporator after the cut, so that must come early.
        span = headroom + difference
        if headroom < max(NEAR_LIMIT, span / 4) and left > headroom:
            is_alone = (
                difference > self._likely + _SUPERHEAT and not followed >= _FOLLOWS_NEAR_LIMIT
            )
            is_alone |= difference > _SUPERHEAT and followed < 0
            return is_alone or (has_reference and excess > 0)
        is_beyond = excess > (0.0 if self.is_working and has_reference else _SUPERHEAT)
        # Wherever it ends from here, that is more than a wet pipe settles at.
        is_lost = (
            self.is_working
            and difference > _SUPERHEAT / 2
            and self.is_excessive(difference / _SETTLED_MARGIN)
        )
        return is_beyond and (left > difference or is_lost) and (is_stalled or self._has_stalled)

    @property
    def wet_difference(self) -> float:
        """The most that Te - Tc is expected to come to; NaN if nothing is known."""
        return (self._usual + self._excessive) / 2 + self._noise_floor

    @property
    def _noise_floor(self) -> float:
        return self._estimate.noise_floor(self.path.hot, self.path.cold) + self._estimate.swing

    def is_excessive(self, difference: float) -> bool:
        return difference > self._excessive + self._noise_floor

    def rests_dry(self, difference: float, delivered: float) -> bool:
        """For a pipe that has stopped climbing, since its wall or its losses take the heat."""
        per_heat = (
            difference if math.isnan(delivered) else difference / min(max(delivered, 0.1), 1.0)
        )
        return self.is_excessive(difference) and self.is_excessive(per_heat / _SETTLED_MARGIN)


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
        if roles.get("heater_power", 0.0) > 0:
            self.delivered = (
                flow * self._per_flow * (self._rise - self._offset) / roles["heater_power"]
            )
