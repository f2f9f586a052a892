"""The `settling` rule: is the mean of the window that ends now close enough to where it ends?"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals import windows
from analysis.signals.estimate import BenchEstimate, SlowResponse, rise_time
from analysis.signals.forecast import FEWEST_SAMPLES, Forecast, forecast
from analysis.signals.watched import ALONE, OVER_ROOM, Signal, worst_of
from analysis.signals.windows import Swing
from analysis.units import show_duration

_PACE, _PACE_WHILE_FAR, _SLOWEST_PACE = 1.025, 1.07, 1.4
"""Times the time since the step."""
_FAR = 0.6  # the chance of being outside the tolerance
_CONFIRMING_EVALUATIONS, _FULL_EVALUATION_EVERY = 2, 8
_MOST_RISK, _LEAST_RISK = 0.3, 1e-4
_MATURE_TIME, _MATURE_SAMPLES = 2500.0, 750
_MATURE_RISES, _MATURE_RISES_IF_KNOWN, _CYCLES_TO_WATCH = 40.0, 10.0, 3.0
_MATURE_TAILS, _QUIET_WAIT = 2.0, 600.0
_WANDER_SHARE, _LATE_WANDER_SHARE = 0.4, 0.65  # of the tolerance, for one standard deviation
_MAY_MOVE = "may still move by"
_WANDERS = "wanders by more than the tolerance allows, so raise that; its means vary by"

Seen = Mapping[Signal, Series]


class _Evaluation(NamedTuple):
    chance: float
    """Of the window's mean being further than the tolerance from the final value."""
    distance: float
    remark: str = _MAY_MOVE


def _worst(evaluations: Mapping[Signal, _Evaluation]) -> Signal:
    return worst_of({signal: evaluation[:2] for signal, evaluation in evaluations.items()})


class SettlingRule:
    def __init__(
        self, tolerance: float, average: float, timeout: float, estimate: BenchEstimate | None
    ) -> None:
        self._tolerance, self._average = tolerance, average
        self._time_constant = estimate and estimate.time_constant
        self._late = min(_MATURE_TIME, 0.7 * timeout)
        self.quiet_wait = min(self._time_constant or _QUIET_WAIT, timeout / 4)
        """How long it waits for a step that does not show."""
        self.least_wait = min(_CYCLES_TO_WATCH * estimate.cycle, self._late) if estimate else 0.0
        self._tail = estimate.tail if estimate else 0.0
        self._has_long_tail = self._tail > 4 * (self._time_constant or math.inf)
        self._own_ends: dict[Signal, tuple[Forecast, float]] = {}
        self._evaluations = self._agreeing = 0
        self._slowest_signal: Signal | None = None
        self._rise = self._rise_found_at = 0.0
        self.length = average
        """Of the window that was last judged."""
        self.finding, self.distance = "too few readings to judge", math.inf
        self._cycle, self.is_near, self.pace = 0.0, False, _PACE_WHILE_FAR

    @property
    def shown(self) -> SlowResponse:
        tails = (elapsed * end.surely_slower_than() for end, elapsed in self._own_ends.values())
        return SlowResponse(self._cycle, 0.0 if self._cycle else max(tails, default=0.0))

    def steady_length(self, time: Series, series: Seen) -> float | None:
        """The length of the window, if it is steady."""
        self._evaluations += 1
        allowed = {s: s.tolerance(values, self._tolerance) for s, values in series.items()}
        if time.size < FEWEST_SAMPLES or not (found := self._forecasts(time, series, allowed)):
            self.pace = _PACE_WHILE_FAR
            return None
        (ends, evaluations), elapsed, length = found, float(time[-1] - time[0]), self._average
        self.is_near = evaluations[_worst(evaluations)].chance <= _FAR
        if is_judged := self.is_near and len(ends) == len(series):
            length, evaluations = self._judge_window(time, series, ends, allowed)
        signal = self._slowest_signal = _worst(evaluations)
        chance, self.distance, remark = evaluations[signal]
        left = abs(ends[signal].left_from(windows.last_mean(time, series[signal], length))[0])
        is_steady = is_judged and chance < self._accepted_risk(time, series)
        if is_steady:
            remark, self.distance = "settled, to about", left
        elif elapsed >= self._late and (late := self._judge_wander(time, series, allowed)):
            length, signal, (chance, self.distance, remark) = late
            self.is_near = is_steady = not chance
        self.finding = f"{signal.name} {remark} {self.distance:.2f} K"
        if is_steady and length > self._average:
            self.finding += f", averaged over {show_duration(length)} for whole cycles"
        self._agreeing = self._agreeing + 1 if is_steady else 0
        self.pace = _PACE if self.is_near else self._far_pace(elapsed, left / allowed[signal])
        self.length = length
        if is_steady and not self._is_confirmed(elapsed, series):
            self.finding = f"{signal.name} seemed settled, but that was not yet confirmed"
            return None
        return length if is_steady else None

    def _is_confirmed(self, elapsed: float, series: Seen) -> bool:
        if self._agreeing < _CONFIRMING_EVALUATIONS or elapsed < self.least_wait:
            return False
        # With no step in sight yet, it may only be late in coming.
        spans = (np.nanmax(values) - np.nanmin(values) for values in series.values())
        return elapsed >= self.quiet_wait or any(span > 5 * self._tolerance for span in spans)

    def _forecasts(
        self, time: Series, series: Seen, allowed: Mapping[Signal, float]
    ) -> tuple[dict[Signal, Forecast], dict[Signal, _Evaluation]] | None:
        """One signal that is not there yet decides it, so the last such is asked first.

        Now and then all are asked, so that the distance shown is the furthest."""
        ends, evaluations, elapsed = {}, {}, float(time[-1] - time[0])
        for signal in sorted(series, key=lambda signal: signal != self._slowest_signal):
            if (end := forecast(time, series[signal], allowed[signal])) is None:
                return None
            self._own_ends[signal] = end, elapsed
            end = end.knowing(self._tail / elapsed, self._has_long_tail) if self._tail else end
            spans = (self._average, elapsed / 8, elapsed / 3)
            means = [windows.last_mean(time, series[signal], span) for span in spans]
            chance = min(end.chance_beyond(mean, allowed[signal]) for mean in means)
            ends[signal], evaluations[signal] = (
                end,
                _Evaluation(chance, sum(map(abs, end.left_from(means[0])))),
            )
            if signal.is_either or self._evaluations % _FULL_EVALUATION_EVERY == 1:
                continue
            if chance > _FAR or chance > 2 * self._accepted_risk(time, series):
                break
        return ends, evaluations

    def _judge_window(
        self,
        time: Series,
        series: Seen,
        ends: Mapping[Signal, Forecast],
        allowed: Mapping[Signal, float],
    ) -> tuple[float, dict[Signal, _Evaluation]]:
        swings = self._swings(time, series)
        own = (swing for signal, swing in swings.items() if signal != OVER_ROOM)
        length = windows.whole_cycles(own, self._average, self._tolerance)
        evaluations = {
            s: _judge(time, series[s], ends[s], swings[s], length, allowed[s]) for s in series
        }
        if ALONE in evaluations and _may_be_a_crest(time, series[ALONE], self._tolerance):
            evaluations[ALONE] = evaluations[ALONE]._replace(chance=1.0)
        return length, evaluations

    def _judge_wander(
        self, time: Series, series: Seen, allowed: Mapping[Signal, float]
    ) -> tuple[float, Signal, _Evaluation] | None:
        """A slow, uneven swing blinds a forecast. Then all that follows the rise is the window."""
        self._swings(time, series)
        if not self._cycle:
            return None
        elapsed, evaluations = float(time[-1] - time[0]), {}
        step = max(float(np.nanmax(values) - np.nanmin(values)) for values in series.values())
        risen = self._rise_time(time, series) * math.log(max(10 * step / self._tolerance, 1.0))
        longest = windows.longest_window(self._average, elapsed / time.size)
        length = min(elapsed - max(risen, elapsed / 6), longest)
        if length < max(min(elapsed / 2, longest), self._average):
            return None
        # One window must serve all, so it is the one that suits the largest swing.
        wanders = {s: windows.slow_wander(time, values, length) for s, values in series.items()}
        length = wanders[worst_of({s: wander.error for s, wander in wanders.items()})].length
        for signal, (own_length, error, trend) in wanders.items():
            here, own = (windows.last_mean(time, series[signal], x) for x in (length, own_length))
            error = math.hypot(error, here - own)
            if trend > allowed[signal] / 2:
                evaluations[signal] = _Evaluation(1.0, trend, "drifts within the window by")
            elif error > _LATE_WANDER_SHARE * allowed[signal]:
                evaluations[signal] = _Evaluation(1.0, 2 * error, _WANDERS)
            else:
                evaluations[signal] = _Evaluation(
                    0.0, 2 * error, "wanders about a steady mean, known to"
                )
        return max(length, self._average), (signal := _worst(evaluations)), evaluations[signal]

    def _swings(self, time: Series, series: Seen) -> dict[Signal, Swing]:
        swings = {signal: Swing.of(time, v, self._average) for signal, v in series.items()}
        self._cycle = max(s.slow_cycle(self._average, self._tolerance) for s in swings.values())
        return swings

    def _far_pace(self, elapsed: float, tolerances_left: float) -> float:
        """A lag that has so much left needs at least so much longer."""
        early = 0.8 * self._average / elapsed
        pace = max(1 + math.log(max(tolerances_left, 1.0)) / 10, early, _PACE_WHILE_FAR)
        return min(pace, _SLOWEST_PACE)

    def _rise_time(self, time: Series, series: Seen) -> float:
        """It changes little once the end is near, so it is seldom worked out again."""
        if (elapsed := float(time[-1] - time[0])) > 1.3 * self._rise_found_at:
            rises = (rise_time(time, s, 5 * self._tolerance) for s in series.values())
            self._rise, self._rise_found_at = max(filter(None, rises), default=0.0), elapsed
        return self._rise

    def _accepted_risk(self, time: Series, series: Seen) -> float:
        """No data rules out a small, slow tail behind a fast rise.

        So the risk starts tiny, while waiting is cheap, and grows as more of the response is seen.
        """
        elapsed, rise = float(time[-1] - time[0]), self._rise_time(time, series)
        mature = max(_MATURE_TIME, _MATURE_SAMPLES * elapsed / time.size)
        if self._time_constant:
            known = _MATURE_RISES_IF_KNOWN * max(self._time_constant, rise)
            mature = min(mature, max(known, _MATURE_TAILS * self._tail))
        elif rise:
            mature = min(mature, _MATURE_RISES * rise)
        return max(_MOST_RISK * min(elapsed / mature, 1.0) ** 2, _LEAST_RISK)


def _judge(
    time: Series, values: Series, end: Forecast, swing: Swing, length: float, allowed: float
) -> _Evaluation:
    if (drift := windows.drift(values[windows.first_row(time, length) :], swing, length)) > allowed:
        return _Evaluation(1.0, drift, "drifts within the window by")
    if (wander := swing.wander(length)) > _WANDER_SHARE * allowed:
        return _Evaluation(1.0, 2 * wander, _WANDERS)
    left, spread = end.left_from(mean := windows.last_mean(time, values, length))
    return _Evaluation(end.chance_beyond(mean, allowed), abs(left) + spread)


def _may_be_a_crest(time: Series, values: Series, tolerance: float) -> bool:
    """A room that cools can hide the end of a rise."""
    rise = rise_time(time, values, 5 * tolerance)
    step = float(np.nanmax(values) - np.nanmin(values))
    return bool(rise and step * math.exp((time[0] - time[-1]) / rise) > tolerance / 2)
