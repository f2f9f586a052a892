"""Warms a heavy block with extra power, while the heat through the pipe stays under the setpoint.

    P = setpoint + (τ / taper) · (setpoint - Q) - (heat already on its way) + C · dTc/dt

This is proportional control of the heat Q that leaves the block, which the heat balance estimates,
with feed-forward for a cold end that warms. So the pipe meets what it would on a bench whose time
constant is the taper. The control is chance-constrained: of the blocks that the readings allow,
only a few may be driven past the setpoint, so the less sure the balance, the less extra power is
given. It assumes that the mass is in the block. The numbers were tuned on `benchmarks.boost`.
"""

import logging
import math
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.balance import BlockSamples
from analysis.signals.forecast import HiddenLag
from analysis.signals.response import ResponseEstimator
from analysis.units import show_duration
from analysis.zones import HeatPath
from protocols.actions import BenchView, PowerChange, PowerOverride
from protocols.common import BenchCapabilities
from protocols.plan import Measure, Method
from protocols.power_limit import PowerLimit

_WITHIN_MAX = 0.98  # of the most power, since the heater is held no closer
_MOST_AT_FIRST = 3.5  # of the setpoint, on a bench that has yet to show a whole response
_LEAST_POWER = 0.08  # of the setpoint; below it the heater is off

# The chance constraint.
_RISK = 0.06  # the share of the possible blocks that may pass the setpoint's outflow
_LEEWAY = 0.012  # of the setpoint, by which they may
_SHORT_OF_DRY_OUT = 0.005  # of the setpoint, to stay under it where the wick may be near its limit
_CAPACITY_ERROR = 0.04  # of the surplus; the capacity is never known better

# The taper: the time constant that the boost gives the bench.
_SHORTEST_TAPER = 15.0  # s
_TAPER_IN_HEATER_LAGS = 2.5  # a shorter one would overshoot, with a slow supply
_TAPERS_IN_A_LAG = 14  # at the most, or the readings' noise would swing the power
_MOST_GAIN = 20.0  # W for each W that is short, for the same reason
_COLD_END_SHARE = 0.95  # of the feed-forward; the whole might overshoot

# When to begin and to end.
_HEAVY = 3.5  # shortest tapers; a faster bench settles before the heater could help
_HEAVY_IN_AVERAGES = 1.5  # averaging times; a faster bench spends its time on those anyway
_FAR = 5.0  # tolerances that must be left, to begin
_NEAR = 0.2  # tolerances that may be left, to end
_COLD_SHARE = 0.17  # of the warming of Te, that a working pipe passes to its condenser
_COLD_END_DISCOUNT = 3  # times; what the cold end has left may never come
_SURELY = 2  # standard errors that are taken off a pace
_LONGEST_DRIVE = 2.0  # time constants; a plain step would be nearly done by then
_MUCH_LEFT = 0.25  # of the step; with more left after that, the mass is not in the block
_STORED_MARGIN = 3  # times the time constant that the heat stored so far accounts for
_SHORT_HOLD = 300.0  # s at the setpoint afterwards, or a whole time constant if that is less

# A slow tail, such as the insulation's, that a boost may hide.
_TAIL = 3.0  # times the block's time constant
_FASTEST_TAIL = 1500.0  # s; insulation is no faster, whatever the block
_TAIL_SHARE = 0.008  # of the step, as one standard deviation
_SEEN_TAIL_SHARE = 0.02  # the same, once a point has shown that the bench has one

# The pause between two evaluations.
_PAUSES_IN_A_TAPER = 5
_PAUSES_SO_FAR = 15  # since the point began, since a young one may be far faster than it seems
_LONGEST_PAUSE = 30.0  # s
_MISSED_PAUSES = 5  # without a reading, after which the power goes back to its setpoint
_LOG = logging.getLogger("heatrig.boost")


class BoostTarget(NamedTuple):
    power: float
    most: float
    method: Method
    is_near_dry_out: bool = False
    wet_difference: float = math.nan
    """The most that Te - Tc should come to."""


def target_of(step: Measure, capabilities: BenchCapabilities) -> BoostTarget | None:
    """What a step's boost aims at, or None if it has none. A thermostat drives the heater itself.

    With another heater on the same block, the heat balance would not be this one's to steer."""
    boost, power = step.method.boost, step.setpoints.get("power")
    if not (boost and power and capabilities.sets_heat(step.setpoints)) or step.starts_dry:
        return None
    if capabilities.heat(step.setpoints) != power:
        return None
    most = _WITHIN_MAX * min(boost.max, capabilities.controls["power"].high)
    return BoostTarget(power, max(most, power), step.method)


def shortest_taper(response: ResponseEstimator) -> float:
    return max(_SHORTEST_TAPER, _TAPER_IN_HEATER_LAGS * response.heater_lag + 2 * response.interval)


def is_worth_boosting(time_constant: float, taper: float, step: float, method: Method) -> bool:
    """Whether a boost would save time, where Te has `step` kelvin to go."""
    is_heavy = time_constant > max(_HEAVY * taper, _HEAVY_IN_AVERAGES * method.average)
    return is_heavy and step > _FAR * method.steady.tolerance


def least_hold(time_constant: float) -> float:
    return max(time_constant / 2, min(_SHORT_HOLD, time_constant))


def _low(values: Series) -> float:
    return float(np.quantile(values, _RISK))


def _middle(values: Series) -> float:
    return float(np.median(values))


class Boost(PowerOverride):
    def __init__(
        self, target: BoostTarget, view: BenchView, response: ResponseEstimator, limit: PowerLimit
    ) -> None:
        self._target, self._view, self._response, self._power_limit = target, view, response, limit
        self._power, self._seen, self._is_over = target.power, response.updates, False
        self._set_out, self._began, self._ended = view.time, math.inf, 0.0
        self._sign = self._taper = self._evaluated_at = self._slowest = 0.0
        self._timed_out_at = math.nan
        """Te when the boost ran out of time, if it did."""
        self._time_constant, self._known_before = 0.0, view.estimate.time_constant

    @property
    def hidden_lag(self) -> HiddenLag | None:
        """The block's spare heat can cancel a tail's slope, so that the level looks settled."""
        if not self._ended:
            return None
        share = _SEEN_TAIL_SHARE if self._response.has_long_tail else _TAIL_SHARE
        size = share * abs(self._response.move[0])
        return HiddenLag(max(_TAIL * self._time_constant, _FASTEST_TAIL), size)

    def update(self, deadline: float, must_end: bool) -> PowerChange | None:
        """Applies the boost's power for this sample.

        Ends the boost early enough to average a window before the user's timeout."""
        method, hold = self._target.method, self.hold
        latest = max(deadline - 2 * method.average, self._set_out)
        must_end |= method.steady.has_timeout and self._view.time >= latest
        change = self._change_to(self._target.power if must_end else self._next_power())
        return change or (self._back_at_the_setpoint(None) if self.hold < hold else None)

    def finish(self) -> PowerChange | None:
        left = abs(self._view.roles["evaporator"] - self._timed_out_at)
        self._response.is_mass_beyond_pipe |= left > _MUCH_LEFT * abs(self._response.move[0])
        return self._change_to(self._target.power)

    def _change_to(self, power: float) -> PowerChange | None:
        was_active, self.is_active = self.is_active, power != self._target.power
        if self.is_active:
            self.labels = {"boosted": "yes"}
            return PowerChange(power, restarts_the_wait=False)
        return self._back_at_the_setpoint(power) if was_active else None

    def _back_at_the_setpoint(self, power: float | None) -> PowerChange:
        self._view.estimate.adopt_time_constant(self._time_constant or self._known_before)
        if spent := self._view.time - self._set_out:
            self.remark = f" at its setpoint, and {show_duration(spent)} of boosting before"
        return PowerChange(power, restarts_the_wait=True)

    def _next_power(self) -> float:
        time, target, response, was = self._view.time, self._target, self._response, self._power
        if not self._is_over and time > self._began + _LONGEST_DRIVE * self._slowest:
            self._is_over, self._timed_out_at = True, self._view.roles["evaporator"]
        if response.turns:  # as when boiling starts: it is another bench now, perhaps a light one
            self._is_over, self._ended, self.hold, self._time_constant = True, 0.0, 0.0, 0.0
        so_far = (time - self._set_out) / _PAUSES_SO_FAR
        pause = min(self._taper / _PAUSES_IN_A_TAPER, so_far, _LONGEST_PAUSE)
        if self._is_over or (was > target.power and self._may_be_drying()):
            self._power, self._is_over = target.power, True
        elif response.updates > self._seen and time >= self._evaluated_at + pause:
            self._seen, self._evaluated_at = response.updates, time
            blocks = response.blocks(self._taper / 2) if response.can_be_steered else None
            self._power = self._decide(blocks) if blocks else target.power
            _LOG.debug("%.4g W, for a time constant of %.0f s", self._power, self._time_constant)
        elif time > self._evaluated_at + max(_MISSED_PAUSES * pause, shortest_taper(response)):
            self._power = target.power
        if self._power != target.power:
            self._began = min(self._began, time)
        elif was != target.power:
            self._ended, self.hold = time, least_hold(self._time_constant)
        self._sign = float(np.sign(self._power - target.power))
        return self._power

    def _may_be_drying(self) -> bool:
        return HeatPath().difference(self._view.roles) > self._target.wet_difference

    def _decide(self, blocks: BlockSamples) -> float:
        target, response = self._target, self._response
        lags, shortest = blocks.time_constant(*response.move), shortest_taper(response)
        # The capacity is never known well enough to be sure of the outflow at full power.
        surplus = blocks.lagged_power - blocks.outflow
        short = target.power - blocks.outflow - _CAPACITY_ERROR * surplus
        sign = self._sign or math.copysign(1.0, _middle(short))
        margin = _SHORT_OF_DRY_OUT if target.is_near_dry_out and sign > 0 else 0.0
        short = sign * short - margin * target.power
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
        at_first = _MOST_AT_FIRST * target.power if response.points <= 1 else math.inf
        power = min(target.power + sign * max(extra, 0.0), target.most, at_first)
        return power if power > _LEAST_POWER * target.power else 0.0

    def _is_working(self, sign: float, span: float) -> bool:
        """Whether the condenser warms too. A pool that has yet to boil passes for a heavy block."""
        trend, first = self._response.trend(span), self._response.intervals[0][1]
        share = _COLD_SHARE if first.power < _LEAST_POWER * self._target.power else 0.0
        return sign * (trend.cold_warming - share * trend.warming) >= 0

    def _has_far_to_go(self, sign: float, left: float, lag: float) -> bool:
        response, tolerance = self._response, self._target.method.steady.tolerance
        if self._sign:
            trend = response.trend(2 * self._taper)
            cold_left = (sign * trend.cold_warming - _SURELY * trend.error) * lag
            return max(left, cold_left / _COLD_END_DISCOUNT) > _NEAR * tolerance
        # To go on would start the wait at the setpoint again.
        rested = self._view.time - self._ended
        trend = response.trend(max(rested, self._taper))
        surely_left = (sign * trend.warming - _SURELY * trend.error) * lag
        return surely_left > tolerance * math.exp(min(rested / lag, 9))  # capped, or it overflows

    def _wanted(self, blocks: BlockSamples, sign: float, short: Series) -> float:
        """The extra power that closes the shortfall in one taper, and follows the cold end."""
        target, taper = self._target, self._taper
        gain = np.minimum(blocks.time_constant(1.0, 1.0) / taper, _MOST_GAIN)
        coming = sign * (blocks.lagged_power - target.power) * blocks.delay / taper
        cold_pace = sign * self._response.trend(taper / 2).cold_warming
        feed_forward = _COLD_END_SHARE * cold_pace * blocks.capacity * blocks.by_difference
        wanted = gain * short - coming + feed_forward
        leeway = 0.0 if target.is_near_dry_out else gain * _LEEWAY * target.power
        return min(_middle(wanted), _low(wanted + leeway))

    def _allowed(self, blocks: BlockSamples, sign: float) -> float:
        """The extra power that the bench's limits leave."""
        warming = self._response.trend(self._taper / 2).warming
        ahead = warming * (self._taper + _middle(blocks.delay))
        most = self._power_limit.most(sign, _middle(blocks.outflow), ahead)
        return sign * (most - self._target.power)

    def _learn_pace(self, blocks: BlockSamples, lags: Series) -> None:
        """The heat stored so far bounds the time constant, which an unsure slope may not."""
        first = self._response.intervals[0][1]
        stored = _middle(blocks.capacity) * abs(self._view.roles["evaporator"] - first.evaporator)
        most = _STORED_MARGIN * stored / max(abs(self._target.power - first.power), 1e-9)
        self._time_constant = min(_middle(lags), max(most, _HEAVY * self._taper))
        self._slowest = max(self._slowest, _low(lags))
