"""The steady-state rules, which see only the past. docs/methods.md has their equations."""

import logging
import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Annotated, Self

import numpy as np
from pydantic import BeforeValidator, model_validator

from analysis import units
from analysis.errors import FieldError
from analysis.run import Series
from analysis.schema import POSITIVE, Duration, Section, TemperatureGap, one_of
from analysis.signals import windows
from analysis.signals.estimate import POWER, BenchEstimate, Change
from analysis.signals.forecast import CLEAR_STEP, FEWEST_SAMPLES, HiddenLag, forecast
from analysis.signals.lags import StepResponse, step_response
from analysis.signals.settling import Seen, SettlingRule
from analysis.signals.watched import Signal

DEFAULT_TOLERANCE = 0.2  # K; about a calibrated thermocouple's accuracy
_SAMPLES_TO_WAIT = 300  # before a timeout that nobody chose, so that a slow logger has time
_TIME_TO_SPARE = 1.5  # times the waits that a rule needs, for the restarts within them
_PLAIN_PACE = 1.005  # times the time since the step, between evaluations of a plain rule
_RETRIES_IN_A_WINDOW = 10  # after a steady window that its caller may have passed over
_NEAR = 1.5  # tolerances; the time left is told as if at least so much were left
_QUIET_WAIT = 600.0  # s for a step that does not show, which may be late in coming
UNTIMED_WAIT = 300.0  # s: the same on a known bench, for a control that it has not yet followed
_QUIET_SHARE = 0.25  # of the timeout, at the most
_LATER = 2.0  # times the bench's own lags; a control that is followed later has a lag of its own
_TELLING = 2.0  # tolerances; a smaller response may seem prompt though it is late
_LARGER = 1.5  # times its largest response so far, as at a higher power
_TIME_CONSTANTS_TO_WAIT = 12.0  # a lag is then over, even from a step of 10^5 tolerances
_LONGEST_WAIT = 86400.0  # s; a day, for a time constant that is really a drift
_DRIFT = 0.8  # of the time so far; a slower tail cannot be told from a drift that never ends
_LOG = logging.getLogger("heatrig.steady")
_NEEDS = {
    "settling": (),
    "dwell": ("time",),
    "slope": ("slope", "window"),
    "range": ("range", "window"),
}
Rate = Annotated[
    float, BeforeValidator(lambda q: units.parse_rate(q, "temperature difference")), POSITIVE
]


class SteadySettings(Section):
    tolerance: TemperatureGap = DEFAULT_TOLERANCE
    timeout: Duration = 3600.0
    minimum: Duration | None = None
    watch: Annotated[str, one_of(["differences", "temperatures"], "choice")] = "differences"
    rule: Annotated[str, one_of(_NEEDS, "rule")] = "settling"
    time: Duration | None = None
    slope: Rate | None = None
    range: TemperatureGap | None = None
    window: Duration | None = None

    @property
    def has_timeout(self) -> bool:
        """Whether the protocol gives one. If not, the timeout grows with the bench's slowness."""
        return "timeout" in self.model_fields_set

    @property
    def least_wait(self) -> float:
        return max(self.minimum or 0, self.time or 0, self.window or 0)

    def first_timeout(self, average: float, interval: float) -> float:
        """The timeout, before the bench's own slowness is known."""
        needed = max(_TIME_TO_SPARE * (self.least_wait + 2 * average), _SAMPLES_TO_WAIT * interval)
        return self.timeout if self.has_timeout else max(self.timeout, needed)

    @model_validator(mode="after")
    def _fits_its_rule(self) -> Self:
        for key in ("time", "slope", "range", "window"):
            if key in _NEEDS[self.rule] and getattr(self, key) is None:
                raise FieldError(f'the {self.rule} rule needs "{key}"; add it', "rule")
            if key not in _NEEDS[self.rule] and getattr(self, key) is not None:
                rule = next(rule for rule, keys in _NEEDS.items() if key in keys)
                raise FieldError(f"belongs to another rule; add `rule: {rule}`, or remove it", key)
        if self.has_timeout and self.least_wait >= self.timeout:
            raise FieldError("comes before any point could be steady; raise it", "timeout")
        return self


class SteadyDetector:
    """Follows named signals from the moment that the setpoints are reached.

    The detector judges the window that has just ended, and never one to come."""

    def __init__(
        self,
        settings: SteadySettings,
        average: float,
        estimate: BenchEstimate | None = None,
        change: Change = POWER,
        hold: float = 0.0,
        hidden: HiddenLag | None = None,
    ) -> None:
        """A bench that has been driven to its level must `hold` it so long, and may hide a lag."""
        self._settings, self.average, self._change = settings, average, change
        self._estimate = estimate = estimate or BenchEstimate(())
        warming, own = estimate.warming, estimate.own_response(change)
        self._time_constant = max(warming.time_constant, own.time_constant)
        lags = [hidden] if hidden else []
        lag = max(own.time_constant, own.tail)
        if is_late := lag > _LATER * max(warming.time_constant, warming.tail):
            lags.append(HiddenLag(lag, _LARGER * own.size))
            hold = max(hold, min(own.time_constant, _QUIET_SHARE * settings.timeout))
        is_prompt = own.size > _TELLING * settings.tolerance and not is_late
        may_be_late = bool(change - POWER) and not is_prompt
        rule = SettlingRule(
            settings.tolerance, average, settings.timeout, warming, lags, may_be_late
        )
        if not (settings.minimum or hold):
            rule.quiet_wait = min(self._quiet_wait(), _QUIET_SHARE * settings.timeout)
        rule.least_wait, self._settling = max(rule.least_wait, hold), rule
        self._time = array("d")
        self._values: defaultdict[Signal, array[float]] = defaultdict(lambda: array("d"))
        self._next_evaluation, self._elapsed, self._is_flat = 0.0, 0.0, False
        self.not_before = -math.inf
        """No window begins earlier."""
        self.finding, self.distance = self._settling.finding, math.inf
        self.is_near = False
        """The samples now being taken may well be averaged."""

    @property
    def reason(self) -> str:
        if not math.isfinite(self.distance):
            return self.finding
        return f"{self.finding}, after {units.show_duration(self._elapsed)}"

    @property
    def rule(self) -> str:
        """The name of the rule that gave the latest verdict."""
        return self._settling.rule if self._settings.rule == "settling" else self._settings.rule

    @property
    def best_length(self) -> float:
        """The length of the window to keep if time runs out."""
        return self._settling.length

    @property
    def time_left(self) -> float | None:
        """The time to steady state, as a first-order lag would take. None if that is not known."""
        if not (self._time_constant and math.isfinite(self.distance)):
            return None
        tolerances = max(self.distance / self._settings.tolerance, _NEAR)
        return self._time_constant * math.log(tolerances)

    @property
    def overtime(self) -> float:
        """A plain rule that has been met is owed its average, even past the timeout."""
        is_owed = self.is_near and self._settings.rule != "settling"
        return _TIME_TO_SPARE * self.average if is_owed else 0.0

    def timeout_now(self, least_lag: float) -> float:
        """How long the point may take, by the slowest time constant that it has shown."""
        (time, seen), tolerance = self.seen(), self._settings.tolerance
        shown = step_response(time, seen.values(), tolerance, self.average, CLEAR_STEP * tolerance)
        has_tail = shown.late_move > tolerance and shown.tail < _DRIFT * self._elapsed
        lags = (least_lag, self._time_constant, shown.time_constant, shown.tail if has_tail else 0)
        return min(_TIME_CONSTANTS_TO_WAIT * max(lags), _LONGEST_WAIT)

    def surely_left(self, signal: Signal) -> float:
        """How much further the signal will rise at the least, by its forecast."""
        time, seen = self.seen()
        if signal not in seen or not (
            end := forecast(time, seen[signal], self._settings.tolerance)
        ):
            return 0.0
        left, spread = end.left_from(windows.last_mean(time, seen[signal], 0.0))
        return max(left - spread, 0.0)

    def conclude(self, time: Series, series: Seen) -> StepResponse:
        """Adds what these signals have shown of the bench to the estimate."""
        tolerance = self._settings.tolerance
        least = self._estimate.least_rise(self._change, tolerance)
        shown = step_response(time, series.values(), tolerance, self.average, least)
        self._estimate.learn(self._change, shown)
        return shown

    def add(
        self, time: float, values: Mapping[Signal, float], is_last: bool = False
    ) -> float | None:
        """Takes a sample. If a steady window ends with it, returns the time at which that began."""
        self._time.append(time)
        for signal, value in values.items():
            self._values[signal].append(value)
        if (time < self._next_evaluation and not is_last) or (
            self._settings.rule == "settling" and len(self._time) < FEWEST_SAMPLES
        ):
            return None
        return self._evaluate(*self.seen(), is_last)

    def seen(self) -> tuple[Series, dict[Signal, Series]]:
        return np.array(self._time), {signal: np.array(v) for signal, v in self._values.items()}

    def replay(self, time: Series, series: Seen) -> Iterator[slice]:
        """The rows of each window of a log that `add` would have called steady."""
        end = FEWEST_SAMPLES if self._settings.rule == "settling" else 1
        while end <= time.size:
            seen = {name: values[:end] for name, values in series.items()}
            start = self._evaluate(time[:end], seen, is_last=end == time.size)
            if start is not None:
                yield slice(int(np.searchsorted(time, start)), end)
            end = max(
                end + 1, min(int(np.searchsorted(time, self._next_evaluation)) + 1, time.size)
            )

    def _quiet_wait(self) -> float:
        """How long to wait for a step that does not show."""
        if not self._time_constant:
            return _QUIET_WAIT
        has_timed = self._estimate.has_timed(self._change)
        return max(self._time_constant, 0.0 if has_timed else UNTIMED_WAIT)

    def _evaluate(self, time: Series, series: Seen, is_last: bool) -> float | None:
        # A dead sensor is the analysis's to report; waiting for it would only waste the night.
        alive = {n: s for n, s in series.items() if np.isfinite(s[s.size // 2 :]).any()} or series
        began, self._elapsed = float(time[0]), float(time[-1] - time[0])
        earliest = max(self.not_before, began + (self._settings.minimum or 0.0))
        if self._settings.rule == "settling":
            rule = self._settling
            length, pace = rule.steady_length(time, alive, is_last), rule.pace
            self.finding, self.distance, self.is_near = rule.finding, rule.distance, rule.is_near
        else:
            if not self._is_flat and time[-1] >= earliest and self._meets_plain_rule(time, alive):
                self._is_flat = self.is_near = True
                self.not_before = max(self.not_before, float(time[-1]) + 1e-6)
            length, pace = self.average if self._is_flat else None, _PLAIN_PACE
        self._next_evaluation = began + self._elapsed * pace
        if length is None:
            return None
        start = float(time[windows.first_row(time, length)])
        if start < max(earliest, self.not_before) or time[-1] - start < length - 1e-6:
            self._next_evaluation = min(
                self._next_evaluation, max(earliest, self.not_before) + length - 1e-6
            )
            return None
        self._next_evaluation = min(
            self._next_evaluation, float(time[-1]) + self.average / _RETRIES_IN_A_WINDOW
        )
        return start

    def _meets_plain_rule(self, time: Series, series: Seen) -> bool:
        s = self._settings
        span, limit = s.window or s.time or 0.0, s.slope or s.range or math.inf
        if time[-1] - time[0] < span:
            return False
        if s.rule == "dwell":
            self.finding = f"dwelt for {units.show_duration(span)}"
            return True
        first, found = np.searchsorted(time, time[-1] - span), {}
        for name, values in series.items():
            valid = np.isfinite(values[first:])
            t, y = time[first:][valid], values[first:][valid]
            if t.size < 3 or t[-1] - t[0] < span / 2:
                return False
            found[name] = float(abs(np.polyfit(t - t[0], y, 1)[0]) if s.slope else np.ptp(y))
        name = max(found, key=found.__getitem__)
        amount = (
            f"slope of {3600 * found[name]:.2g} K/h" if s.slope else f"range of {found[name]:.2g} K"
        )
        self.finding = f"{name.name} has a {amount} over {units.show_duration(span)}"
        _LOG.debug("%s; steady: %s", self.finding, found[name] < limit)
        return found[name] < limit
