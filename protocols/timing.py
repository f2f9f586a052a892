"""How long a plan will take on a bench whose response has been learned."""

import math
from collections.abc import Iterable, Iterator
from statistics import fmean
from typing import NamedTuple

import numpy as np

from analysis.run import Point
from analysis.signals import two_lags
from analysis.signals.response import ResponseEstimator
from protocols import boost
from protocols.common import BenchCapabilities
from protocols.plan import Hold, Measure, Method, Setpoints, Step, conditions

_SETTLED = 0.6  # of the tolerance; the rule ends a point with about so much left
_BOOSTED_WAIT, _LEARNING = 1.45, 0.6  # time constants: after the block is charged; at first
_MASS_BEYOND_PIPE = 2.5  # the whole time constant over the block's own
_MOST_CORRECTION = 4.0


class _Known(NamedTuple):
    """The bench as it was at one power."""

    lags: two_lags.TwoLags
    block_lag: float
    taper: float


class DurationEstimator:
    def __init__(self, capabilities: BenchCapabilities, response: ResponseEstimator) -> None:
        self._capabilities, self._response = capabilities, response
        self._known: dict[float, _Known] = {}
        self._taken: dict[bool, list[tuple[float, float]]] = {False: [], True: []}
        """Each point's time and what would have been foretold, by whether it was boosted."""
        self._moves: list[float] = []
        self._place: object = None

    @property
    def time_constant(self) -> float | None:
        return fmean(k.lags.main for k in self._known.values()) if self._known else None

    def learn(self, point: Point, is_timed: bool = True) -> None:
        """From a point that has just ended. One is not timed if a person chose its length."""
        response, was_at = self._response, self._place
        self._place = conditions(point.setpoints)
        if point.status not in ("steady", "unsettled") or not (point.window and response.intervals):
            return
        (start, first), (_, last) = response.intervals[0], response.intervals[-1]
        if was_at not in (None, self._place):
            self._moves.append(max(start - point.began, 0.0))
        is_a_step = abs(last.evaporator - first.evaporator) > 1.0
        is_a_step &= abs(last.power - first.power) > 0.02 * last.power
        if not (is_a_step and (lags := two_lags.fit([s for _, s in response.intervals]))):
            return
        blocks = response.blocks(0.0)
        block_lag = float(np.median(blocks.time_constant(*response.move))) if blocks else 0.0
        known = self._known[last.power] = _Known(lags, block_lag, boost.shortest_taper(response))
        response.is_mass_beyond_pipe |= 0 < _MASS_BEYOND_PIPE * block_lag < lags.main
        if not point.was_boosted:  # so that a boost need not wait to find the tail
            since = start + 2 * lags.main
            response.tail.is_level(response.intervals, since, point.window, lags.main, math.inf)
        if is_timed and point.status == "steady":
            method = Method.model_construct(
                steady=Method().steady.model_copy(update={"tolerance": point.tolerance or 0.2}),
                average=point.window[1] - point.window[0],
            )
            most = max(s.power for _, s in response.intervals)
            predicted = (
                _boosted(known, first.power, last.power, most, method, len(self._known) == 1)
                if point.was_boosted
                else _stepped(known, first.power, last.power, method)
            )
            self._taken[point.was_boosted].append((point.window[1] - start, predicted))

    def times(
        self, steps: Iterable[Step], now: Setpoints, most: float | None = None
    ) -> Iterator[float]:
        """Of each step, once a time constant is known. `most` replaces the plan's own boost."""
        cache: dict[tuple[float, float, int], float] = {}
        for step in steps:
            if not isinstance(step, Measure | Hold):
                yield 0.0
                continue
            has_moved = bool(now) and conditions(now) != conditions(step.setpoints)
            key = (now.get("power", 0.0), step.setpoints.get("power", 0.0), id(step.method))
            if isinstance(step, Measure) and key not in cache:
                cache[key] = self._time(step, key[0], most)
            now, wait = step.setpoints, step.duration if isinstance(step, Hold) else cache[key]
            yield wait + fmean(self._moves or [0.0]) * has_moved

    def _time(self, step: Measure, before: float, most: float | None) -> float:
        response = self._response
        method, power = step.method, step.setpoints.get("power", 0.0)
        known = self._known[min(self._known, key=lambda other: abs(other - power))]
        if most is None:
            most = aim.most if (aim := boost.target_of(step, self._capabilities)) else 0.0
        time = _stepped(known, before, power, method) * self._correction(False)
        rise = abs(power - before) * float(known.lags.gains.sum())
        can_gain = not (response.is_mass_beyond_pipe or response.is_oscillating) and (
            most > power or power < before
        )
        if (
            most
            and can_gain
            and boost.is_worth_boosting(known.block_lag, known.taper, rise, method)
        ):
            time = min(time, _boosted(known, before, power, most, method) * self._correction(True))
        steady = method.steady
        if steady.rule == "dwell":
            return steady.least_wait + method.average
        time = max(time + (steady.window or 0.0) / 2, steady.least_wait + method.average)
        return min(time, steady.timeout) if "timeout" in steady.model_fields_set else time

    def _correction(self, is_boosted: bool) -> float:
        """For what the formulas leave out, such as a swing that must be averaged."""
        taken, predicted = np.sum(self._taken[is_boosted] or [(1.0, 1.0)], axis=0)
        return float(np.clip(taken / predicted, 1 / _MOST_CORRECTION, _MOST_CORRECTION))


def _stepped(known: _Known, before: float, power: float, method: Method) -> float:
    settling = known.lags.time_to_within(power - before, _SETTLED * method.steady.tolerance)
    return max(settling, known.lags.main) + method.average / 2 + known.taper


def _boosted(
    known: _Known, before: float, power: float, most: float, method: Method, is_first: bool = False
) -> float:
    lags, left = known.lags, _SETTLED * method.steady.tolerance
    extreme = max(most, 1.01 * power) if power > before else -0.01 * power
    charging = lags.main * math.log((extreme - before) / (extreme - power))
    wait = max((_BOOSTED_WAIT + _LEARNING * is_first) * lags.main, boost.least_hold(lags.main))
    tail = lags.time_to_within(power - before, left, without_main=True)
    return max(charging + wait + 3 * known.taper + method.average, tail)
