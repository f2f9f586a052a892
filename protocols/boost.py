"""Gives a heavy block its heat early, and no more of it than the pipe will not notice.

The block's heat balance says how much heat is leaving it now. Extra power is given only while
that is below the setpoint, and tapers off as it gets there. So the pipe meets what it would on a
bench with a lighter block. The less sure the balance, the less extra power is given.
"""

import math
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.balance import BlockSamples
from analysis.signals.response import ResponseEstimator
from analysis.zones import HeatPath
from protocols.actions import BenchView, Drive
from protocols.common import BenchCapabilities
from protocols.plan import Measure, Method
from protocols.power_limit import PowerLimit

_WITHIN_MAX = 0.98  # the power is held no closer
_CAUTION, _LEEWAY = 0.06, 0.012
"""This share of the possible blocks may pass the setpoint's outflow, by that share of it."""
_SHORT_OF_DRY_OUT, _CAPACITY_ERROR = 0.005, 0.04
_SHORTEST_TAPER, _TAPERS_IN_A_LAG = 15.0, 14
_HEAVY = 3.5  # of the shortest taper; a faster bench settles before the heater could help
_COLD_END_SHARE, _MOST_GAIN = 0.95, 20.0
_FAR, _NEAR = 5.0, 0.2  # tolerances
_LONGEST_DRIVE, _MUCH_LEFT = 2.0, 0.25  # time constants; of the step
_COLD_SHARE = 0.17  # of the warming of Te
_MOST_AT_FIRST = 3.5  # of the setpoint, on a bench that has yet to show a whole response
_LEAST_POWER = 0.08  # of the setpoint; below it the heater is off
_SHORT_HOLD, _LONGEST_PAUSE = 300.0, 30.0


class BoostTarget(NamedTuple):
    power: float
    most: float
    method: Method
    is_near_dry_out: bool = False
    wet_difference: float = math.nan
    """The most that Te - Tc should come to."""


def target_of(step: Measure, capabilities: BenchCapabilities) -> BoostTarget | None:
    """None for a step that is not boosted. A thermostat drives the heater itself.

    With another heater on the same block, the heat balance would not be this one's to steer."""
    boost, power = step.method.boost, step.setpoints.get("power")
    if not (boost and power and capabilities.sets_heat(step.setpoints)) or step.starts_dry:
        return None
    if capabilities.heat(step.setpoints) != power:
        return None
    most = _WITHIN_MAX * min(boost.max, capabilities.controls["power"].high)
    return BoostTarget(power, max(most, power), step.method)


def shortest_taper(response: ResponseEstimator) -> float:
    return max(_SHORTEST_TAPER, 2.5 * response.heater_lag + 2 * response.interval)


def is_worth_boosting(time_constant: float, taper: float, step: float, method: Method) -> bool:
    """`step` is how far Te has to go."""
    is_heavy = time_constant > max(_HEAVY * taper, 1.5 * method.average)
    return is_heavy and step > _FAR * method.steady.tolerance


def least_hold(time_constant: float) -> float:
    return max(time_constant / 2, min(_SHORT_HOLD, time_constant))


def _low(values: Series) -> float:
    return float(np.quantile(values, _CAUTION))


def _middle(values: Series) -> float:
    return float(np.median(values))


class Boost(Drive):
    def __init__(
        self,
        target: BoostTarget,
        view: BenchView,
        response: ResponseEstimator,
        power_limit: PowerLimit,
    ) -> None:
        self._target, self._view, self._response, self._power_limit = (
            target,
            view,
            response,
            power_limit,
        )
        self._power, self._seen, self._is_over = target.power, response.updates, False
        self._set_out, self._began, self._ended = view.time, math.inf, 0.0
        self._sign = self._taper = self._evaluated_at = self._slowest = 0.0
        self._timed_out_at = math.nan
        self.hold = self.time_constant = 0.0

    def power(self) -> float:
        time, target, response, was = self._view.time, self._target, self._response, self._power
        if not self._is_over and time > self._began + _LONGEST_DRIVE * self._slowest:
            self._is_over, self._timed_out_at = True, self._view.roles["evaporator"]
        if response.turns:  # as when boiling starts: it is another bench now, perhaps a light one
            self._is_over, self._ended, self.hold, self.time_constant = True, 0.0, 0.0, 0.0
        if self._is_over or (was > target.power and self._may_be_drying()):
            self._power, self._is_over = target.power, True
        elif response.updates > self._seen and time >= self._evaluated_at + self._pause:
            self._seen, self._evaluated_at = response.updates, time
            blocks = response.blocks(self._taper / 2) if response.can_be_steered else None
            self._power = self._decide(blocks) if blocks else target.power
        elif time > self._evaluated_at + max(5 * self._pause, shortest_taper(response)):
            self._power = target.power  # the readings have stopped coming
        if self._power != target.power:
            self._began = min(self._began, time)
        elif was != target.power:
            self._ended, self.hold = time, least_hold(self.time_constant)
        self._sign = float(np.sign(self._power - target.power))
        return self._power

    def objection(self, window: tuple[float, float]) -> str | None:
        """A drive leaves no time for a slow tail to pass, which a plain step would have had."""
        response, lag = self._response, self.time_constant
        tolerance, step = self._target.method.steady.tolerance, abs(response.move[0])
        if abs(self._view.roles["evaporator"] - self._timed_out_at) > _MUCH_LEFT * step:
            response.is_mass_beyond_pipe = True
        if not self._ended:
            return None
        is_over = window[1] > self._set_out + lag * math.log(max(step / tolerance, 1))
        within = math.inf if is_over else tolerance  # even then, it learns the tail's size
        if response.tail.is_level(response.intervals, self._ended, window, lag, within) or is_over:
            return None
        return "the level that the boost reached may not last"

    @property
    def _pause(self) -> float:
        """Between looks. A young point may be far faster than it seems."""
        return min(self._taper / 5, (self._view.time - self._set_out) / 15, _LONGEST_PAUSE)

    def _may_be_drying(self) -> bool:
        return HeatPath().difference(self._view.roles) > self._target.wet_difference

    def _decide(self, blocks: BlockSamples) -> float:
        target, response = self._target, self._response
        lags, shortest = blocks.time_constant(*response.move), shortest_taper(response)
        # The capacity is never known well enough to be sure of the outflow at full power.
        short = (
            target.power - blocks.outflow - _CAPACITY_ERROR * (blocks.lagged_power - blocks.outflow)
        )
        sign = self._sign or math.copysign(1.0, _middle(short))
        short = sign * short - _SHORT_OF_DRY_OUT * target.power * (
            target.is_near_dry_out and sign > 0
        )
        left = short * blocks.kelvin_a_watt(*response.move)
        if math.isinf(self._began):
            is_worth_it = is_worth_boosting(_low(lags), shortest, _low(left), target.method)
            is_worth_it &= self._is_working(sign, 2 * shortest)
        else:
            is_worth_it = self._has_far_to_go(sign, _middle(left), _middle(lags))
        if not is_worth_it or (sign > 0 and self._may_be_drying()):
            return target.power
        self._taper = max(shortest, _low(lags) / _TAPERS_IN_A_LAG)
        self._learn_pace(blocks, lags)
        extra = min(self._wanted(blocks, sign, short), self._allowed(blocks, sign))
        most = (
            target.most if response.points > 1 else min(target.most, _MOST_AT_FIRST * target.power)
        )
        power = min(target.power + sign * max(extra, 0.0), most)
        return power if power > _LEAST_POWER * target.power else 0.0

    def _is_working(self, sign: float, span: float) -> bool:
        """A pool that has yet to boil passes for a heavy block, but hardly warms the condenser."""
        trend, first = self._response.trend(span), self._response.intervals[0][1]
        is_from_cold = first.power < _LEAST_POWER * self._target.power
        return sign * (trend.cold_warming - _COLD_SHARE * is_from_cold * trend.warming) >= 0

    def _has_far_to_go(self, sign: float, left: float, lag: float) -> bool:
        response, tolerance = self._response, self._target.method.steady.tolerance
        if self._sign:
            trend = response.trend(2 * self._taper)
            cold_left = (sign * trend.cold_warming - 2 * trend.error) * lag
            return max(left, cold_left / 3) > _NEAR * tolerance
        # To go on would start the wait at the setpoint again.
        rested = self._view.time - self._ended
        trend = response.trend(max(rested, self._taper))
        surely_left = (sign * trend.warming - 2 * trend.error) * lag
        return surely_left > tolerance * math.exp(min(rested / lag, 9))

    def _wanted(self, blocks: BlockSamples, sign: float, short: Series) -> float:
        """What closes the shortfall in one taper, and what keeps up with a cold end that warms."""
        target, taper = self._target, self._taper
        gain = np.minimum(blocks.time_constant(1.0, 1.0) / taper, _MOST_GAIN)
        coming = sign * (blocks.lagged_power - target.power) * blocks.delay / taper
        cold_pace = sign * self._response.trend(taper / 2).cold_warming
        wanted = (
            gain * short
            - coming
            + _COLD_END_SHARE * cold_pace * blocks.capacity * blocks.by_difference
        )
        leeway = gain * _LEEWAY * target.power * (not target.is_near_dry_out)
        return min(_middle(wanted), _low(wanted + leeway))

    def _allowed(self, blocks: BlockSamples, sign: float) -> float:
        ahead = self._response.trend(self._taper / 2).warming * (
            self._taper + _middle(blocks.delay)
        )
        return sign * (
            self._power_limit.most(sign, _middle(blocks.outflow), ahead) - self._target.power
        )

    def _learn_pace(self, blocks: BlockSamples, lags: Series) -> None:
        """The heat stored so far bounds the time constant, which an unsure slope may not."""
        first = self._response.intervals[0][1]
        stored = _middle(blocks.capacity) * abs(self._view.roles["evaporator"] - first.evaporator)
        most = 3 * stored / max(abs(self._target.power - first.power), 1e-9)
        self.time_constant = min(_middle(lags), max(most, _HEAVY * self._taper))
        self._slowest = max(self._slowest, _low(lags))
