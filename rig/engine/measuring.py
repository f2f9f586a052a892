"""Follows one point from its setpoints to its verdict.

Each sample goes to the method of the present state, which gives a verdict or waits for the next:

    REGULATING <-> SETTLING -> steady, or unsettled when the time is up
         `-------------`-> ACCEPTED (by a person) -> steady once a sound window is full

In any state, the point's monitor, a weak supply or a person may end it early.
"""

import logging
import math
from array import array
from collections import deque
from enum import Enum, auto
from functools import partial

import numpy as np

from analysis.results.every_channel import mean_and_sd
from analysis.run import Point, Sample, Status
from analysis.signals.estimate import BenchEstimate, Change, role_means
from analysis.signals.held_power import power_left
from analysis.signals.steady import SteadyDetector
from analysis.signals.watched import GAP, Signal, chosen, of_channels
from analysis.signals.windows import FEWEST_AVERAGED, longest_window
from analysis.units import show_duration
from protocols.actions import Average, PowerChange
from rig.engine.loop import ControlLoop
from rig.engine.prompting import Prompter

_LOG = logging.getLogger("heatrig.point")
_SENSOR_TIMEOUT = 300.0  # s that a point waits for a faulty sensor, before it does without
_ROLE_TIMEOUT = 60.0  # s; a shorter loss of a role leaves only a gap in the signals
_KEPT_WINDOWS = 1.1  # of the longest window, whose first sample may lie before it
_POWER_IS_OFF = "the power, or the temperature that it holds, is not within its tolerance"
_Verdict = tuple[Status, str, list[Sample]]


class _State(Enum):
    REGULATING = auto()
    SETTLING = auto()
    ACCEPTED = auto()


class _CutShort(Exception):
    """Ends a point early, with its status and its reason."""


class _Attempt:
    """One wait for steady state. Another begins when the sensors or a boost spoil the past."""

    def __init__(
        self, task: Average, loop: ControlLoop, estimate: BenchEstimate, change: Change
    ) -> None:
        method, override, sample = task.step.method, task.override, loop.sample
        logged = [name for name in task.step.watched if name not in loop.controls.gauges.asked]
        self._watch, self._of_channels = method.steady.watch, of_channels(logged)
        self._roles = {*sample.roles}
        self._agreed_at = sample.time
        self._left_out, self.signals = loop.validator.lost_to_results, self._best_signals(sample)
        self.detector = SteadyDetector(
            method.steady, method.average, estimate, change, override.hold, override.hidden_lag
        )
        self.samples: deque[Sample] = deque()
        self.regulated_since = math.inf
        self.powers = array("d")
        """Since a held temperature was first reached."""

    def is_spoiled(self, sample: Sample, left_out: set[str]) -> bool:
        """The means change with the sensors in them, and with a role that comes or goes."""
        if sample.roles.keys() == self._roles or self._best_signals(sample) == self.signals:
            self._agreed_at = sample.time
        return left_out != self._left_out or sample.time - self._agreed_at > _ROLE_TIMEOUT

    def last_window(self, length: float) -> list[Sample]:
        window: list[Sample] = []
        for sample in reversed(self.samples):
            window.append(sample)
            if window[0].time - sample.time >= length - 1e-6 and len(window) >= FEWEST_AVERAGED:
                break
        return window[::-1]

    def _best_signals(self, sample: Sample) -> list[Signal]:
        return self._of_channels or chosen({"evaporator", *sample.roles}, self._watch)


class PointMeasurement:
    def __init__(
        self,
        task: Average,
        loop: ControlLoop,
        ask: Prompter,
        estimate: BenchEstimate,
        change: Change,
    ) -> None:
        self._task, self._loop, self._ask, self._estimate = task, loop, ask, estimate
        self._method = method = task.step.method
        self._controls, self._progress = loop.controls, loop.progress
        self._new_attempt = partial(_Attempt, task, loop, estimate, change)
        self._state, self._attempt = _State.REGULATING, self._new_attempt()
        self._start = loop.sample.time
        self._deadline = self._start + method.steady.first_timeout(method.average, loop.interval)
        self._kept = _KEPT_WINDOWS * longest_window(method.average, loop.interval)
        self._not_before = -math.inf
        """A person has extended the point until then."""
        self._gauges_read_at: float | None = None
        self._averaging_from = math.inf
        self._last_defect: str | None = None

    def run(self, began: float) -> Point:
        step, override = self._task.step, self._task.override
        self._progress.phase = "regulating"
        try:
            while not (verdict := self._next_sample()):
                pass
            status, reason, window = verdict
            to_come = self._attempt.detector.surely_left(GAP) if status == "unsettled" else 0.0
            if early_end := self._task.monitor.on_verdict(to_come):
                raise _CutShort(*early_end)
        except _CutShort as cut:
            status, reason = cut.args
            window = [] if status == "skipped" else self.samples[-FEWEST_AVERAGED:]
        self._change_power(override.finish())
        labels, rule = step.labels | override.labels, ""
        if status == "steady":
            reason += override.remark
        if status == "steady" and self._state is _State.ACCEPTED:
            labels |= {"accepted": "by hand"}
        elif status in ("steady", "unsettled"):
            detector = self._attempt.detector
            detector.conclude(*detector.seen())
            self._estimate.learn_swing(window)
            rule = detector.rule if status == "steady" else ""
        span = (window[0].time, window[-1].time) if window else None
        tolerance, means = step.method.steady.tolerance, role_means(window) | _means_and_sds(window)
        return Point(status, step.setpoints, began, span, reason, labels, tolerance, means, rule)

    @property
    def samples(self) -> list[Sample]:
        """The latest samples, back to the start of the wait or beyond the longest window."""
        return list(self._attempt.samples)

    def _next_sample(self) -> _Verdict | None:
        self._take_sample()
        if not self._task.is_lead_in:  # orders are for the point itself
            self._apply_orders()
        if self._state is _State.ACCEPTED:
            return self._judge_accepted()
        is_regulated = self._controls.is_regulated and not self._task.override.is_active
        self._state = _State.SETTLING if is_regulated else _State.REGULATING
        if self._state is _State.REGULATING:
            self._attempt.regulated_since = math.inf
        elif verdict := self._judge_settling():
            return verdict
        return self._judge_timed_out() if self._is_time_up() else None

    def _judge_settling(self) -> _Verdict | None:
        sample, attempt, detector = self._loop.sample, self._attempt, self._attempt.detector
        attempt.regulated_since = min(attempt.regulated_since, sample.time)
        if self._controls.holds_a_temperature and self._method.steady.rule == "settling":
            attempt.powers.append(sample.roles.get("heater_power", math.nan))
        known = sample.values if self._task.step.watched else sample.roles
        values = {signal: signal.of(known) for signal in attempt.signals}
        is_last = self._method.steady.has_timeout and sample.time >= self._deadline
        start = detector.add(sample.time, values, is_last)
        self._progress.phase = "averaging" if detector.is_near else "settling"
        self._progress.distance = detector.distance
        if (wait := detector.time_left) is not None:
            self._progress.point_ends_at = max(sample.time + wait, self._not_before)
        if start is None or sample.time < self._not_before or start <= self._read_gauges_once():
            return None
        window = [sample for sample in attempt.samples if sample.time >= start]
        self._last_defect = self._defect(window)
        if not self._last_defect:
            return "steady", detector.reason, window
        _LOG.debug("a steady window is passed over, because %s", self._last_defect)
        excess = self._controls.out_of_reach(window)
        return ("unsettled", excess, window) if excess else None

    def _judge_timed_out(self) -> _Verdict | None:
        read_at, detector = self._read_gauges_once(), self._attempt.detector
        length = detector.best_length if read_at < 0 else self._method.average
        if (window := self._attempt.last_window(length))[0].time <= read_at:
            return None
        cause = detector.finding if self._controls.is_regulated else _POWER_IS_OFF
        waited = show_duration(self._deadline - self._start)
        return "unsettled", f"after {waited}, {self._last_defect or cause}", window

    def _judge_accepted(self) -> _Verdict | None:
        """Never averages what came before the power was reached, or a gauge was read."""
        attempt, average = self._attempt, self._method.average
        if not self._controls.is_regulated:  # a thermostat overshoots its first arrival
            self._averaging_from = attempt.regulated_since = math.inf
        elif math.isinf(self._averaging_from):
            attempt.regulated_since = min(attempt.regulated_since, self._loop.sample.time)
            self._averaging_from = max(self._read_gauges() + 1e-6, attempt.regulated_since)
            self._progress.phase = "averaging"
            self._progress.point_ends_at = self._averaging_from + average
        window, time = attempt.last_window(average), self._loop.sample.time
        is_full = self._averaging_from <= window[0].time and time - window[0].time >= average - 1e-6
        defect = self._defect(window) if is_full else _POWER_IS_OFF
        if not defect and time >= self._not_before:
            return "steady", f"accepted by hand; {attempt.detector.reason}", window
        if defect and time >= self._deadline + average:
            return "unsettled", f"it was accepted by hand, but {defect}", window
        return None

    def _is_time_up(self) -> bool:
        time = self._loop.sample.time
        detector = self._attempt.detector
        override = self._task.override
        if override.is_active:
            return False
        if time >= self._deadline and not self._method.steady.has_timeout:
            hidden = override.hidden_lag
            timeout = detector.timeout_now(hidden.time_constant if hidden else 0.0)
            self._deadline = max(self._deadline, self._start + timeout)
        return time >= self._deadline + detector.overtime

    def _defect(self, window: list[Sample]) -> str | None:
        """Why a window must not be averaged, though it looks steady."""
        # A long window would always hold some chance repeat, which could do it no harm.
        start = max(window[0].time, window[-1].time - 2 * self._method.average)
        if self._loop.validator.is_in_doubt((start, window[-1].time), _SENSOR_TIMEOUT):
            return "a sensor is in doubt"
        if self._state is _State.ACCEPTED:
            return None
        controls, off = self._controls.by_name.values(), "a control is off its setpoint"
        if not all(control.arrived for control in controls):
            return off
        if excess := self._controls.out_of_reach(window):
            return excess
        left = power_left(np.array(self._attempt.powers))
        if left and (complaint := left.complaint(self._method.steady.tolerance)):
            return complaint
        if not all(heater.held(window) for heater in self._controls.heaters.values()):
            return _POWER_IS_OFF
        return None if all(control.held(window) for control in controls) else off

    def _take_sample(self) -> None:
        loop, task = self._loop, self._task
        sample = loop.tick()
        if self._attempt.is_spoiled(sample, loop.validator.lost_to_results):
            self._attempt = self._new_attempt()
        (kept := self._attempt.samples).append(sample)
        while len(kept) > FEWEST_AVERAGED and sample.time - kept[1].time > self._kept:
            kept.popleft()
        if early_end := task.monitor.on_sample():
            raise _CutShort(*early_end)
        is_accepted = self._state is _State.ACCEPTED
        self._change_power(task.override.update(self._deadline, is_accepted))
        for heater in self._controls.heaters.values():
            if shortfall := heater.shortfall:
                self._ask(self._controls.switch_off())
                raise _CutShort("skipped", shortfall)
        if loop.steering.wants_skip:
            raise _CutShort("skipped", "by hand")

    def _change_power(self, change: PowerChange | None) -> None:
        if change and change.power is not None:
            self._controls.heaters["power"].drive(change.power, self._task.step.setpoints["power"])
            self._progress.phase = "boosting" if self._task.override.is_active else "regulating"
        if change and change.restarts_the_wait:
            self._attempt = self._new_attempt()

    def _read_gauges_once(self) -> float:
        """Returns when this point's gauges were read; an earlier point's readings will not do."""
        self._gauges_read_at = self._gauges_read_at or self._read_gauges()
        return self._gauges_read_at

    def _read_gauges(self) -> float:
        """Returns when the last was read. An answer shows from the next sample on."""
        if not self._controls.gauges.asked:
            return -math.inf
        self._ask(self._controls.gauges.read())
        self._attempt.detector.not_before = self._loop.sample.time + 1e-6
        return self._loop.sample.time

    def _apply_orders(self) -> None:
        steering, time = self._loop.steering, self._loop.sample.time
        if extension := steering.take_extension():
            due = min(self._progress.point_ends_at or time, self._deadline)
            self._not_before = max(self._not_before, due, time) + extension
            self._deadline = max(self._deadline + extension, self._not_before)
            self._progress.point_ends_at = self._not_before
        if steering.take_verdict() != "accept":
            return
        if refusal := self._task.step.refusal_to_accept:
            self._loop.log.note("action", refusal)
        else:
            self._state, self._not_before = _State.ACCEPTED, -math.inf


def _means_and_sds(samples: list[Sample]) -> dict[str, float]:
    if not samples:
        return {}
    found = mean_and_sd(np.array([list(sample.values.values()) for sample in samples]).T)
    return {
        f"{what} {name}": value
        for what, values in zip(("mean", "sd"), found, strict=True)
        for name, value in zip(samples[0].values, values, strict=True)
        if math.isfinite(value)
    }
