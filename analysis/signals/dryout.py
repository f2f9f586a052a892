"""Recognises dry-out from the temperatures, before a limit has to trip.

A high ΔT = Te - Tc alone proves nothing: a pipe may overshoot before it starts, or settle at a
higher resistance. A wick is dry when three signs meet, each a method of `DryOutDetector`:

1. `_is_excessive_now`: ΔT is far over what the pipe needs when wet.
2. `_is_running_away`: ΔT is not slowing enough to end soon, if it goes on as a first-order lag.
3. `_is_condenser_stalled`: the condenser gets none of that heat.

Near the temperature limit two are enough; see `_is_dry`. The equations and assumptions are in
docs/methods.md. The numbers were tuned on `benchmarks.foreign_benches`; run it after a change.
"""

import logging
import math
from bisect import bisect
from collections.abc import Mapping, Sequence
from typing import Annotated, NamedTuple

from pydantic import Field

from analysis.properties.fluids import fluid
from analysis.schema import Duration, Number, Section
from analysis.signals.estimate import BenchEstimate
from analysis.zones import SINKS, HeatPath, best

NEAR_LIMIT = 15.0  # K under a limit; about what stored heat adds after the power is cut
_LAST_PART = 0.25  # of the way from no ΔT to the limit, which also counts as near it

# Sign 1: ΔT is excessive.
_SUPERHEAT = 30.0  # K by which a cold pipe may overshoot before it boils; 10 to 20 is usual
_LEAST_DRY = 15.0  # K; a smaller ΔT is too like a wet pipe's to be called dry by its size alone
_WEAK_REFERENCE = 2.0  # times; how far off a model, or a point that had not settled, may be
_LEAST_DELIVERED = 0.25  # Q/P; a reference that delivered less tells little of its losses
_SETTLED_MARGIN = 1.5  # times `ratio`, at which a wet pipe may still settle
_LEAST_SHARE = 0.1  # Q/P that a settled ΔT is divided by at the least, or noise would call it dry

# Sign 2: ΔT is running away.
_CLIMB = 0.15  # of ΔT; its pace, and the condenser's answer, are judged over each such climb
_CLIMB_IN_NOISE = 3  # noise floors, the least such climb

# Sign 3: the condenser has stalled.
_STALLED_UNDER = 0.03  # K/K; a working condenser warms by at least this share of a climb
_STALLED_NEAR_LIMIT = 0.2  # K/K; near the limit it must show more, or the run would trip
_MOST_OF_THE_HEAT = 0.5  # Q/P above which the coolant shows the pipe to work

_CONFIRMING_SAMPLES = 3  # in a row, so that one odd reading cuts no power
_SMOOTHING = 0.25  # of each new reading of the coolant's rise, which is noisy
_LARGEST_OFFSET = 0.3  # K between the coolant's sensors; more is heat left from before
_LOG = logging.getLogger("heatrig.dry_out")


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
    """Whether it had the same tilt, and whatever else is set besides the power."""
    delivered: float = math.nan
    is_settled: bool = True

    def scale_to(self, power: float) -> float:
        """How many times this point's ΔT the wet pipe may need at that power."""
        is_higher = power > self.power
        # What leaked to the room at a low power may go through the pipe at a higher one.
        share = min(max(self.delivered, _LEAST_DELIVERED), 1.0)
        leak = share if is_higher and self.delivered > 0 else 1.0
        # The heat that had arrived tells how far an unsettled point had come.
        is_sound = self.is_settled or (is_higher and self.delivered > _LEAST_DELIVERED)
        return power / (self.power * leak) * (1.0 if is_sound else _WEAK_REFERENCE)


class _Climb(NamedTuple):
    """The latest rise of ΔT."""

    difference: float
    followed: float
    """What the condenser gained over its sink meanwhile, in K for each K of the rise."""
    left: float
    """How much further ΔT would go as a first-order lag. NaN until two climbs have been seen."""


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

        def needs(r: Reference) -> float:
            scale = r.scale_to(power)
            return max(r.difference, 0.0) * scale + offsets * abs(scale - 1) / ratio

        # Where a hot bath fed the losses, no heat went through the pipe.
        references = [r for r in references if not r.delivered <= 0]
        lower = [r for r in references if r.is_alike and r.power <= power]
        # Resistance often falls as the power rises, so the nearest power tells most.
        nearest = min(
            lower or references, key=lambda r: (abs(r.power - power), needs(r)), default=None
        )
        # A wet pipe's ΔT at this power: the best guess, the most if the sensors are off, and
        # the threshold of sign 1. The last two are NaN if nothing is known.
        self._expected, self._most_when_wet = (modelled or 0.0) * power, math.nan
        if nearest:
            self._expected, self._most_when_wet = (
                nearest.difference * nearest.scale_to(power),
                needs(nearest),
            )
        self._threshold = ratio * self._most_when_wet
        if modelled and not nearest:
            self._most_when_wet = modelled * power + offsets
            self._threshold = ratio * _WEAK_REFERENCE * modelled * power + offsets
        self._was_wet_above = any(
            r.is_alike and r.is_settled and r.power > power for r in references
        )
        self.is_working = False
        """The pipe has carried heat since it was last cold, so this is no start-up."""
        self._rising: list[tuple[float, float, float]] = []
        """ΔT, time and the condenser's rise, of each sample with no lower ΔT after it."""
        self._sink_shift = 0.0
        self._confirmed, self._has_stalled, self._has_lacked_heat = 0, False, False

    def add(
        self, time: float, roles: Mapping[str, float], delivered: float, headroom: float
    ) -> bool:
        """Says whether the wick is dry. `delivered` is Q/P or NaN; `headroom` is to the limit."""
        if math.isnan(difference := self.path.difference(roles)):
            return False
        rise, rising = self._cold_end_rise(roles), self._rising
        while rising and rising[-1][0] >= difference:
            rising.pop()
        rising.append((difference, time, rise))
        # Heat that the coolant first lacked and then got shows that the pipe has started.
        self._has_lacked_heat |= delivered < _MOST_OF_THE_HEAT / 2
        if (
            self._has_lacked_heat
            and delivered > _MOST_OF_THE_HEAT
            and difference <= self._most_when_wet
        ):
            self.is_working = True
        climb = self._climb(headroom)
        is_dry = climb is not None and self._is_dry(climb, delivered, headroom)
        self._confirmed = self._confirmed + 1 if is_dry else 0
        # With sparse samples, there may be no time left to confirm it.
        stride = difference - rising[-2][0] if len(rising) > 1 else 0.0
        is_urgent = _CONFIRMING_SAMPLES * stride > headroom
        return self._confirmed >= _CONFIRMING_SAMPLES or (is_dry and is_urgent)

    def _climb(self, headroom: float) -> _Climb | None:
        """The latest climb; None while ΔT is too small, or has climbed too little, to be judged."""
        rising, (difference, time, rise) = self._rising, self._rising[-1]
        if difference <= self._expected or difference - rising[0][0] < _CLIMB * difference:
            return None
        if difference < _LEAST_DRY and math.isnan(self._most_when_wet) and headroom > NEAR_LIMIT:
            return None
        size = max(_CLIMB * difference, _CLIMB_IN_NOISE * self._noise_floor)
        middle, first = (bisect(rising, (difference - n * size, math.inf)) - 1 for n in (1, 2))
        if middle < 0:
            return None
        (before, then, rise_then), left = rising[middle], math.nan
        if 0 <= first < middle:  # on a lag, the pace falls in proportion to the way that is left
            pace = (difference - before) / (time - then)
            slowing = (before - rising[first][0]) / (then - rising[first][1]) - pace
            left = size * pace / slowing if slowing > 0 else math.inf
        return _Climb(difference, (rise - rise_then) / (difference - before), left)

    def _is_dry(self, climb: _Climb, delivered: float, headroom: float) -> bool:
        difference, is_stalled = climb.difference, self._is_condenser_stalled(climb, delivered)
        # Later the wall alone may warm the condenser again, so a stall is remembered.
        self._has_stalled |= is_stalled and self.is_excessive(difference)
        _LOG.debug("%s; threshold %.1f K; stalled: %s", climb, self._threshold, is_stalled)
        # Stored heat goes on warming a dry evaporator after the cut, so that must come early.
        if headroom < NEAR_LIMIT and is_stalled and not difference <= self._most_when_wet:
            return True
        is_near = headroom < max(NEAR_LIMIT, _LAST_PART * (headroom + difference))
        if is_near and climb.left > headroom:
            return self._is_heat_trapped(climb) or self.is_excessive(difference)
        return (
            self._is_excessive_now(difference)
            and self._is_running_away(climb)
            and (is_stalled or self._has_stalled)
        )

    def _is_excessive_now(self, difference: float) -> bool:
        """Sign 1. A pipe that has yet to start may overshoot by its superheat."""
        if math.isnan(self._threshold):
            return difference - self._noise_floor > _SUPERHEAT
        return self.is_excessive(difference - (0.0 if self.is_working else _SUPERHEAT))

    def _is_running_away(self, climb: _Climb) -> bool:
        """Sign 2. ΔT would still double, or is already past where any wet pipe settles."""
        difference, _, left = climb
        is_past = difference > _LEAST_DRY and self.is_excessive(difference / _SETTLED_MARGIN)
        return left > difference or (self.is_working and is_past and not math.isnan(left))

    @staticmethod
    def _is_condenser_stalled(climb: _Climb, delivered: float) -> bool:
        """Sign 3. A well-cooled condenser barely warms, but then the coolant shows the heat."""
        return climb.followed < (0.0 if delivered > _MOST_OF_THE_HEAT else _STALLED_UNDER)

    def _is_heat_trapped(self, climb: _Climb) -> bool:
        """Whether ΔT is large and the condenser hardly follows: sign 1 near the limit."""
        difference, followed, _ = climb
        is_alone = difference > self._expected + _SUPERHEAT and not followed >= _STALLED_NEAR_LIMIT
        return is_alone or (difference > _SUPERHEAT and followed < 0)

    def _cold_end_rise(self, roles: Mapping[str, float]) -> float:
        """When another sensor takes over as the sink, the rise goes on from where it was."""
        if (sink := best(roles, SINKS)) != self.path.sink:
            self.path = self.path._replace(sink=sink)
            before = self._rising[-1][2] if self._rising else 0.0
            self._sink_shift = before - self.path.cold_end_rise(roles)
        return self.path.cold_end_rise(roles) + self._sink_shift

    @property
    def wet_difference(self) -> float:
        """The most that ΔT is expected to come to; NaN if nothing is known."""
        return (self._most_when_wet + self._threshold) / 2 + self._noise_floor

    @property
    def _noise_floor(self) -> float:
        return self._estimate.noise_floor(self.path.hot, self.path.cold) + self._estimate.swing

    def is_excessive(self, difference: float) -> bool:
        """Over `ratio` times what the wet pipe needs. False if that is not known."""
        return difference > self._threshold + self._noise_floor

    def rests_dry(self, difference: float, delivered: float) -> bool:
        """Whether a pipe that has stopped climbing is dry, with its wall or losses taking the
        heat."""
        share = 1.0 if math.isnan(delivered) else min(max(delivered, _LEAST_SHARE), 1.0)
        is_past = self.is_excessive(difference / share / _SETTLED_MARGIN)
        _LOG.debug(
            "settled at %.1f K, Q/P %.2f; threshold %.1f K", difference, share, self._threshold
        )
        # Below a power that it has carried, a high resistance is a pool that has stopped boiling.
        return self.is_excessive(difference) and is_past and not self._was_wet_above

    def is_heading_dry(self, difference: float, to_come: float) -> bool:
        """Whether a pipe that has run out of time would have ended where it counts as dry.

        A heavy block dries too slowly for the three signs, and an offset widens their margins."""
        is_past = self.is_excessive((difference + to_come) / _SETTLED_MARGIN)
        return to_come > 0 and difference > _LEAST_DRY and is_past and not self._was_wet_above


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
            self._per_flow = state.cp_l * (state.rho_l if self._by_volume else 1.0)
            self._rise = rise
        self._rise += _SMOOTHING * (rise - self._rise)
        self._was_heated |= is_heated
        if not self._was_heated and abs(rise) < _LARGEST_OFFSET:
            self._cold_samples += 1
            self._offset += (rise - self._offset) / self._cold_samples
        if roles.get("heater_power", 0.0) > 0:
            self.delivered = (
                flow * self._per_flow * (self._rise - self._offset) / roles["heater_power"]
            )
