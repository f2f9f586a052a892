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
_BOOSTED_WAIT = 1.45  # time constants at the setpoint, once the block is charged
_LEARNING = 0.6  # time constants more at a run's first point
_MOST_CORRECTION = 4.0  # times, so that one odd point does not set the estimate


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
        """Each point's time and what would have been predicted, by whether it was boosted."""
        self._moves: list[float] = []
        self._place: object = None

    @property
    def time_constant(self) -> float | None:
        return fmean(k.lags.main for k in self._known.values()) if self._known else None

    def learn(self, point: Point, is_timed: bool = True) -> None:
        """Notes how long a point took, once the response has taken it in.

        A point is not timed if a person chose its length."""
        response, was_at = self._response, self._place
        self._place = conditions(point.setpoints)
        if point.status not in ("steady", "unsettled") or not (point.window and response.intervals):
            return
        (start, first), (_, last) = response.intervals[0], response.intervals[-1]
        if was_at not in (None, self._place):
            self._moves.append(max(start - point.began, 0.0))
        if not (fit := response.last_step):
            return
        known = self._known[last.power] = _Known(*fit, boost.shortest_taper(response))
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
        """Each step's time, once a time constant is known. `most` replaces the plan's boost."""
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
            yield wait + (fmean(self._moves or [0.0]) if has_moved else 0.0)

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
        return min(time, steady.timeout) if steady.has_timeout else time

    def _correction(self, is_boosted: bool) -> float:
        """A factor for what the formulas leave out, such as a swing that must be averaged."""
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
    lags_waited = _BOOSTED_WAIT + _LEARNING if is_first else _BOOSTED_WAIT
    wait = max(lags_waited * lags.main, boost.least_hold(lags.main))
    tail = lags.time_to_within(power - before, left, without_main=True)
    return max(charging + wait + 3 * known.taper + method.average, tail)
