"""How long a plan will take on a bench whose response has been learned."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from analysis.run import Point
from analysis.signals.estimate import POWER, Change
from analysis.signals.lags import LEAST_RISE, StepResponse
from analysis.signals.response import ResponseEstimator
from analysis.signals.steady import UNTIMED_WAIT
from protocols import boost
from protocols.common import BenchCapabilities
from protocols.costs import ChangeCosts, changed
from protocols.plan import Hold, Measure, Method, Setpoints, Step, conditions

_SETTLED = 0.6  # of the tolerance; the rule ends a point with about so much left
# Of a boosted point, fitted to seeds 600 to 671 of `benchmarks.boost`.
_LEARNING = 0.85  # time constants more at a run's first point
_BOOSTED_WAIT = 0.85  # time constants, once the block is charged
_TAIL_WAIT = 700.0  # s at least, to rule out a tail of the insulation, whatever the block
_TAIL_KEPT = 0.85  # of the time that a tail adds to a stepped point, since no boost hurries it
_CLEAR_TAIL = 1.35  # times its predicted time, beyond which a stepped point has shown one
_BLOCKS_SHARE = 0.6  # of the time constant; with less in the block, the mass is in the fins
_MOST_CORRECTION = 4.0  # times, so that one odd point does not set the estimate
_CLEAR_MOVE = 1.0  # K of Te; a smaller step is lost in the drift
_CLEAR_CHANGE = 0.02  # of the power; less is the mains' wander


class _Known(NamedTuple):
    """The bench as it was at one power."""

    gain: float
    """In K/W."""
    time_constant: float
    block_lag: float
    taper: float


class DurationEstimator:
    def __init__(self, capabilities: BenchCapabilities, response: ResponseEstimator) -> None:
        self._capabilities, self._response = capabilities, response
        self._known: dict[float, _Known] = {}
        self._taken: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
        """Each point's time and what would have been predicted, by whether it was boosted."""
        self._costs = ChangeCosts(capabilities.controls)
        self._moves: list[float] = []
        self._latest_at: dict[float, Point] = {}
        self._gains: defaultdict[Change, list[float]] = defaultdict(list)
        """How far Te differed at one power after each other change, in K/W."""

    @property
    def time_constant(self) -> float | None:
        return fmean(k.time_constant for k in self._known.values()) if self._known else None

    def learn(self, point: Point, shown: StepResponse, is_timed: bool = True) -> None:
        """Notes how long a point took, once the response has taken it in.

        A point is not timed if a person chose its length."""
        response, was_at = self._response, self._costs.here
        self._costs.learn(point if is_timed else replace(point, window=None))
        if point.status not in ("steady", "unsettled") or not (point.window and response.intervals):
            return
        self._compare_with_others(point)
        (start, first), (_, last) = response.intervals[0], response.intervals[-1]
        if was_at and conditions(was_at) != conditions(point.setpoints):
            self._moves.append(max(start - point.began, 0.0))
        warming, watts = last.evaporator - first.evaporator, last.power - first.power
        block_lag = response.block_lag
        is_the_blocks = point.was_boosted and not response.is_mass_beyond_pipe
        lag = block_lag if is_the_blocks else shown.time_constant
        if not lag or abs(warming) < _CLEAR_MOVE or abs(watts) <= _CLEAR_CHANGE * last.power:
            return
        known = _Known(abs(warming / watts), lag, block_lag, boost.shortest_taper(response))
        self._known[last.power] = known
        if is_timed and point.status == "steady":
            method = Method.model_construct(
                steady=Method().steady.model_copy(update={"tolerance": point.tolerance or 0.2}),
                average=point.window[1] - point.window[0],
            )
            most = max(s.power for _, s in response.intervals)
            predicted = (
                _boosted(known, first.power, last.power, most, method, len(self._known) == 1)
                if point.was_boosted
                else _stepped(known, abs(warming), method)
            )
            self._taken[point.was_boosted].append((point.window[1] - start, predicted))

    def times(
        self, steps: Iterable[Step], now: Setpoints, most: float | None = None
    ) -> Iterator[float]:
        """Each step's time, once a time constant is known. `most` replaces the plan's boost."""
        cache: dict[object, float] = {}
        for step in steps:
            if not isinstance(step, Measure | Hold):
                yield 0.0
                continue
            others = changed(now, step.setpoints) - POWER if now else frozenset()
            before, now = now, step.setpoints
            key = (before.get("power"), now.get("power"), others, id(step.method))
            if isinstance(step, Measure) and key not in cache:
                cache[key] = self._time(step, before, others, most)
            wait = step.duration if isinstance(step, Hold) else cache[key]
            yield wait + (fmean(self._moves or [0.0]) if others else 0.0)

    def _compare_with_others(self, point: Point) -> None:
        power = point.setpoints.get("power", 0.0)
        other, self._latest_at[power] = self._latest_at.get(power), point
        if other and power:
            hot, was = (each.means.get("evaporator", math.nan) for each in (point, other))
            if math.isfinite(gain := abs(hot - was) / power):
                self._gains[changed(other.setpoints, point.setpoints)].append(gain)

    def _time(self, step: Measure, before: Setpoints, others: Change, most: float | None) -> float:
        method, power = step.method, step.setpoints.get("power", 0.0)
        known = self._known[min(self._known, key=lambda other: abs(other - power))]
        if not others or power != before.get("power"):
            time = self._time_to_a_power(known, step, before.get("power", 0.0), most)
        elif self._costs.has_timed(others):
            time = self._costs.cost(before, step.setpoints) - fmean(self._moves or [0.0])
        else:
            time = self._time_at_one_power(known, power, others, method)
        steady = method.steady
        if steady.rule == "dwell":
            return steady.least_wait + method.average
        time = max(time + (steady.window or 0.0) / 2, steady.least_wait + method.average)
        return min(time, steady.timeout) if steady.has_timeout else time

    def _time_at_one_power(
        self, known: _Known, power: float, change: Change, method: Method
    ) -> float:
        """A change that has not been timed is taken to be followed as promptly as the power."""
        rise = power * fmean(self._gains[change] or [0.0])
        time = _stepped(known, rise, method) * self._correction(False)
        return time if rise > LEAST_RISE else max(time, UNTIMED_WAIT)

    def _time_to_a_power(
        self, known: _Known, step: Measure, before: float, most: float | None
    ) -> float:
        response, method, power = self._response, step.method, step.setpoints.get("power", 0.0)
        if most is None:
            most = aim.most if (aim := boost.target_of(step, self._capabilities)) else 0.0
        rise = abs(power - before) * known.gain
        time = _stepped(known, rise, method) * self._correction(False)
        is_hopeless = response.is_mass_beyond_pipe or response.is_oscillating
        is_hopeless |= known.block_lag < _BLOCKS_SHARE * known.time_constant
        can_gain = most and not is_hopeless and (most > power or power < before)
        if can_gain and boost.is_worth_boosting(known.block_lag, known.taper, rise, method):
            boosted = _boosted(known, before, power, most, method, is_first=not before)
            if self._taken[True]:
                boosted *= self._correction(True)
            elif response.has_long_tail or self._correction(False) > _CLEAR_TAIL:
                boosted += _TAIL_KEPT * max(time - _stepped(known, rise, method), 0.0)
            return min(time, boosted) if self._taken[False] else boosted
        return time

    def _correction(self, is_boosted: bool) -> float:
        """A factor for what the formulas leave out, such as a tail, or a swing to be averaged."""
        taken, predicted = np.sum(self._taken[is_boosted] or [(1.0, 1.0)], axis=0)
        return float(np.clip(taken / predicted, 1 / _MOST_CORRECTION, _MOST_CORRECTION))


def _stepped(known: _Known, rise: float, method: Method) -> float:
    lags = math.log(max(rise / (_SETTLED * method.steady.tolerance), math.e))
    return lags * known.time_constant + method.average / 2 + known.taper


def _boosted(
    known: _Known, before: float, power: float, most: float, method: Method, is_first: bool
) -> float:
    lag = known.time_constant
    extreme = max(most, 1.01 * power) if power > before else -0.01 * power
    charging = lag * math.log((extreme - before) / (extreme - power))
    learning = _LEARNING * lag if is_first else 0.0
    wait = max(_BOOSTED_WAIT * lag, _TAIL_WAIT)
    return charging + learning + wait + 3 * known.taper + method.average
