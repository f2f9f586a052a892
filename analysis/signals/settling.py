"""The `settling` rule: a sequential test of whether the latest window's mean is the final value.

    steady when  P(|final - mean| > tolerance) < risk,  risk = 0.3 · min(t / t_mature, 1)²

The probability is the forecast's. The window must also neither drift nor wander, and the verdict
must come twice in a row. It assumes that nothing is still to come which has not begun. See
docs/methods.md. The numbers were tuned on `benchmarks.steady_rule`.
"""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals import windows
from analysis.signals.forecast import CLEAR_STEP, FEWEST_SAMPLES, Forecast, HiddenLag, forecast
from analysis.signals.lags import SLIGHT_STEP, StepResponse, rise_time, smoothed
from analysis.signals.rounding import staircase_in
from analysis.signals.watched import ALONE, OVER_ROOM, Signal, worst_of
from analysis.signals.windows import Swing
from analysis.units import show_duration

# When to evaluate again, as a multiple of the time since the step. Each costs a millisecond.
_PACE = 1.025  # near the end, so that at most 2.5 % of the wait is lost
_PACE_WHILE_FAR = 1.07
_SLOWEST_PACE = 1.4
_SLOWEST_LAG = 10  # the time so far over a lag that is still far off, at the most
_EARLIEST = 0.8  # of the averaging time, before which no window can be ready
_FAR = 0.6  # the chance of being outside the tolerance, above which no window is looked into
_CONFIRMING_EVALUATIONS = 2  # in a row, so that one lucky fit decides nothing
_FULL_EVALUATION_EVERY = 8  # evaluations; the others stop at the first signal that fails
_CLEARLY_OVER = 2  # times the accepted risk, at which a signal fails whatever the window
_LONGER_WINDOWS = (8, 3)  # the time so far over the lengths that a swing may call for
_RISE_AGAIN = 1.3  # times the time at which the rise time was last worked out

# The accepted risk, and the time in which it grows to its most.
_MOST_RISK = 0.3  # the forecast is cautious: about 1 point in 100 then proves wrong
_LEAST_RISK = 1e-4
_MATURE_TIME = 2200.0  # s, in which the tail of a usual bench has shown
_MATURE_SAMPLES = 750  # at least, so that a slow logger is given longer
_MATURE_RISES_IF_QUIET = 9.0  # at least, in their place: a quiet logger only repeats itself
_FIRST_RISK = 0.11  # the most at a first step, which may be a cool-down with a slow tail...
_FIRST_RISES = 20.0  # ...until it has lasted about half so many rise times
_MATURE_RISES = 40.0  # rise times, for a fast bench that is not known yet
_MATURE_SETTLINGS = (
    2.2  # times what a known bench's lag needs to bring the step within tolerance...
)
_FEWEST_MATURE_RISES = 2.5  # ...which is taken as at least so many time constants...
_MATURE_RISES_IF_KNOWN = 10.0  # ...and at most so many
_MATURE_TAILS = 2.0  # time constants of a tail that an earlier point has shown
_LONG_TAIL = 4  # times the main time constant; no slower lag is then expected
_CYCLES_TO_WATCH = 3.0  # of a slow swing that an earlier point showed

# A slow, uneven swing.
_WANDER_SHARE = 0.4  # of the tolerance, for one standard deviation of the window's mean
_LATE_WANDER_SHARE = 0.65  # the same, once waiting longer is unlikely to help
_LATEST = 2500.0  # s, after which the whole wait may be the window
_LATE = 0.7  # of the timeout: the same, if that is sooner
_RISEN = 10  # the rise is over when the tolerance is this many times what is left of it
_RISING_PARTS = 6  # the first of so many parts of the wait is never part of such a window

_MAY_MOVE = "may still move by"
_WANDERS = "wanders by more than the tolerance allows, so raise that; its means vary by"
_LOG = logging.getLogger("heatrig.steady")
Seen = Mapping[Signal, Series]


class _Evaluation(NamedTuple):
    chance: float
    """The chance of the window's mean being further than the tolerance from the final value."""
    distance: float
    remark: str = _MAY_MOVE


def _worst(evaluations: Mapping[Signal, _Evaluation]) -> Signal:
    return worst_of({signal: evaluation[:2] for signal, evaluation in evaluations.items()})


class SettlingRule:
    def __init__(
        self,
        tolerance: float,
        average: float,
        timeout: float,
        expected: StepResponse,
        hidden: Sequence[HiddenLag] = (),
        may_be_late: bool = False,
    ) -> None:
        """`may_be_late` says that a slight response may be only the start of a slow one."""
        self._may_be_late = may_be_late
        self._tolerance, self._average, self._hidden = tolerance, average, hidden
        self._time_constant, self._tail = expected.time_constant, expected.tail
        self._has_long_tail = self._tail > _LONG_TAIL * (self._time_constant or math.inf)
        self._late = min(_LATEST, _LATE * timeout)
        self.quiet_wait = 0.0
        """How long the rule waits for a step that does not show."""
        self.least_wait = min(_CYCLES_TO_WATCH * expected.cycle, self._late)
        self._evaluations, self._agreeing, self._is_last = 0, 0, False
        self._slowest_signal: Signal | None = None
        self._rise, self._rise_found_at, self._is_quiet = 0.0, 0.0, False
        self.rule, self.length = "settling", average
        """The rule that gave the latest verdict, and the length of the window that it judged."""
        self.finding, self.distance = "too few readings to judge", math.inf
        self._cycle, self.is_near, self.pace = 0.0, False, _PACE_WHILE_FAR

    def steady_length(self, time: Series, series: Seen, is_last: bool = False) -> float | None:
        """The length of the window, if it is steady. `is_last` says that time is up."""
        self._evaluations, self._is_last = self._evaluations + 1, is_last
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
            remark, self.distance, self.rule = "settled, to about", left, "settling"
        elif elapsed >= self._late and (late := self._judge_wander(time, series, allowed)):
            length, signal, (chance, self.distance, remark) = late
            self.is_near = is_steady = not chance
            self.rule = "wander"
        shown = max(self.distance, 0.01)  # since "0.00" would claim too much
        self.finding = f"{signal.name} {remark} {shown:.2f} {signal.unit}".rstrip()
        _LOG.debug(
            "after %.0f s, %s; chance %.2g, steady: %s", elapsed, self.finding, chance, is_steady
        )
        if is_steady and length > self._average:
            self.finding += f", averaged over {show_duration(length)} for whole cycles"
        self._agreeing = self._agreeing + 1 if is_steady else 0
        self.pace = _PACE if self.is_near else self._far_pace(elapsed, left / allowed[signal])
        self.length = length
        if is_steady and not self._is_confirmed(time, series):
            self.finding = f"{signal.name} seemed settled, but that was not yet confirmed"
            return None
        return length if is_steady else None

    def _is_confirmed(self, time: Series, series: Seen) -> bool:
        elapsed = float(time[-1] - time[0])
        is_repeated = self._is_last or self._agreeing >= _CONFIRMING_EVALUATIONS
        if not is_repeated or elapsed < self.least_wait:
            return False
        # With no step in sight yet, it may only be late in coming.
        least = (SLIGHT_STEP if self._time_constant else CLEAR_STEP) * self._tolerance
        return elapsed >= self.quiet_wait or any(
            _has_moved(time, values, least) for values in series.values()
        )

    def _forecasts(
        self, time: Series, series: Seen, allowed: Mapping[Signal, float]
    ) -> tuple[dict[Signal, Forecast], dict[Signal, _Evaluation]] | None:
        """Forecasts the slowest signal first, since one that is not there yet decides it.

        Now and then all are asked, so that the distance shown is the furthest."""
        ends, evaluations, elapsed = {}, {}, float(time[-1] - time[0])
        for signal in sorted(series, key=lambda signal: signal != self._slowest_signal):
            hidden = self._hidden if signal.hot == "evaporator" else ()
            if (end := forecast(time, series[signal], allowed[signal], hidden)) is None:
                return None
            end = end.knowing(self._tail / elapsed, self._has_long_tail) if self._tail else end
            spans = (self._average, *(elapsed / parts for parts in _LONGER_WINDOWS))
            means = [windows.last_mean(time, series[signal], span) for span in spans]
            chance = min(end.chance_beyond(mean, allowed[signal]) for mean in means)
            ends[signal] = end
            evaluations[signal] = _Evaluation(chance, sum(map(abs, end.left_from(means[0]))))
            if signal.is_either or self._evaluations % _FULL_EVALUATION_EVERY == 1:
                continue
            if chance > _FAR or chance > _CLEARLY_OVER * self._accepted_risk(time, series):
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
        lags = math.log(max(_RISEN * _span(series) / self._tolerance, 1.0))
        risen = self._rise_time(time, series) * lags
        longest = windows.longest_window(self._average, elapsed / time.size)
        length = min(elapsed - max(risen, elapsed / _RISING_PARTS), longest)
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
        """When to evaluate again: a lag that has so much left needs at least so much longer."""
        early = _EARLIEST * self._average / elapsed
        pace = max(1 + math.log(max(tolerances_left, 1.0)) / _SLOWEST_LAG, early, _PACE_WHILE_FAR)
        return min(pace, _SLOWEST_PACE)

    def _rise_time(self, time: Series, series: Seen) -> float:
        """The rise time changes little once the end is near, so it is seldom worked out again."""
        if (elapsed := float(time[-1] - time[0])) > _RISE_AGAIN * self._rise_found_at:
            rises = (rise_time(time, s, CLEAR_STEP * self._tolerance) for s in series.values())
            self._rise, self._rise_found_at = max(filter(None, rises), default=0.0), elapsed
            valid = ((time[np.isfinite(s)], s[np.isfinite(s)]) for s in series.values())
            self._is_quiet = any(staircase_in(*each) for each in valid)
        return self._rise

    def _lags_to_mature(self, series: Seen) -> float:
        """A tail is a share of its step, so a small step has shown all that it has sooner.

        That does not hold for one that may hide a lag, such as what a boost has left of it."""
        tolerances = _span(series) / self._tolerance
        if self._hidden or (self._may_be_late and tolerances < CLEAR_STEP):
            return _MATURE_RISES_IF_KNOWN
        settling = _MATURE_SETTLINGS * math.log(max(tolerances, 1.0))
        return min(max(settling, _FEWEST_MATURE_RISES), _MATURE_RISES_IF_KNOWN)

    def _accepted_risk(self, time: Series, series: Seen) -> float:
        """No data rules out a small, slow tail behind a fast rise.

        So the risk starts tiny, while waiting is cheap, and grows as more of the response is seen.
        It is at its most when time is up or a log ends, since no waiting could then lessen it.
        """
        if self._is_last:
            return _MOST_RISK
        elapsed, rise = float(time[-1] - time[0]), self._rise_time(time, series)
        by_samples = _MATURE_SAMPLES * elapsed / time.size
        mature = max(_MATURE_TIME, _MATURE_RISES_IF_QUIET * rise if self._is_quiet else by_samples)
        most = _MOST_RISK
        if self._time_constant:
            known = self._lags_to_mature(series) * max(self._time_constant, rise)
            mature = min(mature, max(known, _MATURE_TAILS * self._tail))
        elif rise:
            mature = min(mature, _MATURE_RISES * rise)
            most = max(_risk_at(elapsed / (_FIRST_RISES * rise)), _FIRST_RISK)
        return min(_risk_at(elapsed / mature), most)


def _span(series: Seen) -> float:
    return max(float(np.nanmax(values) - np.nanmin(values)) for values in series.values())


def _has_moved(time: Series, values: Series, least: float) -> bool:
    """Whether the signal has left its first level, by more than it has wandered since."""
    means = smoothed(time, values)[1]
    later = means[means.size // 2 :]
    return bool(means.size and abs(later.mean() - means[0]) > max(least, 2 * np.ptp(later)))


def _risk_at(maturity: float) -> float:
    return max(_MOST_RISK * min(maturity, 1.0) ** 2, _LEAST_RISK)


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
    rise = rise_time(time, values, CLEAR_STEP * tolerance)
    step = float(np.nanmax(values) - np.nanmin(values))
    return bool(rise and step * math.exp((time[0] - time[-1]) / rise) > tolerance / 2)
