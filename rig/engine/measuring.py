"""Follows one point from its setpoints to its verdict: waits for a window that is steady."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from analysis.results.every_channel import mean_and_sd
from analysis.run import Point, Sample, Status
from analysis.signals import steady
from analysis.signals.estimate import decay_time, rise_time, role_means
from analysis.signals.watched import Signal, chosen
from analysis.signals.windows import FEWEST_AVERAGED, longest_window
from analysis.units import show_duration
from protocols.actions import Average, Drive
from rig.controls.control_set import ControlSet
from rig.engine.loop import ControlLoop
from rig.engine.prompting import Prompter
from rig.engine.run_log import RunLog
from rig.people.progress import Progress
from rig.people.steering import Steering
from rig.safety.validation import SampleValidator

_Verdict = tuple[Status, str, list[Sample]]
_SENSOR_TIMEOUT = 300.0
"""How long a point waits for a faulty sensor to come back, before it does without."""
_ROLE_TIMEOUT = 60.0  # s; a shorter loss leaves only a gap in the signals
_TAIL = 3.0
_POWER_IS_OFF = "the power, or the temperature that it holds, is not within its tolerance"


def _of_channels(samples: list[Sample]) -> dict[str, float]:
    if not samples:
        return {}
    found = mean_and_sd(np.array([list(sample.values.values()) for sample in samples]).T)
    return {
        f"{what} {name}": value
        for what, values in zip(("mean", "sd"), found, strict=True)
        for name, value in zip(samples[0].values, values, strict=True)
        if math.isfinite(value)
    }


class _CutShort(Exception):
    """With the point's status and its reason."""


@dataclass
class Measurer:
    _loop: ControlLoop
    _controls: ControlSet
    _validator: SampleValidator
    _ask: Prompter
    _steering: Steering
    _log: RunLog
    _progress: Progress
    _interval: float
    _was_driven: bool = False

    def __call__(self, task: Average, began: float) -> Point:
        step, self._estimate = task.step, self._validator.estimate
        self._task, self._method, self._start = task, step.method, self._loop.sample.time
        self._deadline = self._start + step.method.steady.first_timeout(
            step.method.average, self._interval
        )
        self._not_before, self._is_accepted = -math.inf, False
        self._is_driving = self._was_driven = False
        self._known_lag, self._driven_for = self._estimate.time_constant, 0.0
        self._kept = 1.1 * longest_window(step.method.average, self._interval)
        self._start_afresh()
        self._progress.phase = "regulating"
        try:
            status, reason, samples = self._judge()
        except _CutShort as cut:
            status, reason = cut.args
            samples = [] if status == "skipped" else list(self._recent)[-FEWEST_AVERAGED:]
        self._drive_at(self._task.step.setpoints.get("power", 0.0))
        labels = step.labels | self.labels
        if self._driven_for and status == "steady":
            reason += f" at its setpoint, and {show_duration(self._driven_for)} of boosting before"
        self._was_driven = False
        if status == "steady" and self._is_accepted:
            labels = labels | {"accepted": "by hand"}
        elif status in ("steady", "unsettled") and (seen := self._detector.seen())[1]:
            self._estimate.learn(seen[0], seen[1].values(), samples, self._detector.shown)
        window = (samples[0].time, samples[-1].time) if samples else None
        tolerance = step.method.steady.tolerance
        return Point(
            status,
            step.setpoints,
            began,
            window,
            reason,
            labels,
            tolerance,
            role_means(samples) | _of_channels(samples),
        )

    @property
    def labels(self) -> dict[str, str]:
        """Those that the point in hand has earned so far."""
        return {"boosted": "yes"} if self._was_driven else {}

    def _judge(self) -> _Verdict:
        self._tick()
        verdict = self._settle() or self._average_as_it_is()
        if early_end := self._task.watch.on_verdict():
            raise _CutShort(*early_end)
        return verdict

    def _settle(self) -> _Verdict | None:
        """Until the window that has just ended is steady and sound. None if told to accept it."""
        gauges_read_at, defect = None, None
        while True:
            self._apply_commands()
            if self._is_accepted:
                return None
            if (start := self._look()) is not None and self._loop.sample.time >= self._not_before:
                gauges_read_at = gauges_read_at or self._read_gauges()
                window = [sample for sample in self._recent if sample.time >= start]
                if start > gauges_read_at and not (defect := self._defect(window)):
                    return "steady", self._detector.reason, window
                if start > gauges_read_at and (excess := self._controls.out_of_reach(window)):
                    return "unsettled", excess, window
            if self._is_time_up():
                # What was read by hand at an earlier point must not pass for this one's.
                gauges_read_at = gauges_read_at or self._read_gauges()
                kept = self._detector.best_length if gauges_read_at < 0 else self._method.average
                if (window := self._last_window(kept))[0].time > gauges_read_at:
                    cause = self._detector.finding if self._controls.is_regulated else _POWER_IS_OFF
                    waited = show_duration(self._deadline - self._start)
                    return (
                        "unsettled",
                        f"after {waited}, {defect or cause}",
                        window,
                    )
            self._tick()

    def _average_as_it_is(self) -> _Verdict:
        """What came before the power was reached, or a gauge was read, is never averaged."""
        start = math.inf
        while True:
            self._apply_commands()
            if not self._controls.is_regulated:  # a thermostat overshoots its first arrival
                start = self._regulated_since = math.inf
            elif math.isinf(start):
                self._regulated_since = min(self._regulated_since, self._loop.sample.time)
                start = max(self._read_gauges() + 1e-6, self._regulated_since)
                self._progress.phase = "averaging"
                self._progress.point_ends_at = start + self._method.average
            window, time = self._last_window(self._method.average), self._loop.sample.time
            is_full = time - window[0].time >= self._method.average - 1e-6
            defect = self._defect(window) if is_full and window[0].time >= start else _POWER_IS_OFF
            if not defect and time >= self._not_before:
                return "steady", f"accepted by hand; {self._detector.reason}", window
            if defect and time >= self._deadline + self._method.average:
                return "unsettled", f"it was accepted by hand, but {defect}", window
            self._tick()

    def _look(self) -> float | None:
        sample, detector = self._loop.sample, self._detector
        if self._is_driving or not self._controls.is_regulated:
            self._regulated_since = math.inf
            return None
        self._regulated_since = min(self._regulated_since, sample.time)
        start = detector.add(sample.time, {s: s.of(sample.roles) for s in self._signals})
        self._progress.phase = "averaging" if detector.is_near else "settling"
        self._predict_end(sample.time)
        return start

    def _is_time_up(self) -> bool:
        """Unless the protocol sets it, the wait grows with the bench's time constant."""
        settings, time = self._method.steady, self._loop.sample.time
        if self._is_driving:
            return False
        if time >= self._deadline and "timeout" not in settings.model_fields_set:
            times, seen = self._detector.seen()
            late = slice(times.size // 4, None)
            lags = [decay_time(times[late], s[late], settings.tolerance) for s in seen.values()]
            lags += [rise_time(times, s, 5 * settings.tolerance) for s in seen.values()]
            if self._task.drive:  # a drive hides the rise that would have shown a slow tail
                lags.append(_TAIL * self._task.drive.time_constant)
            timeout = self._estimate.timeout_for(max(filter(None, lags), default=0.0))
            self._deadline = max(self._deadline, self._start + timeout)
        # A rule that has been met is owed its average.
        owed = self._method.average * (self._detector.is_near and settings.rule != "settling")
        return time >= self._deadline + 1.5 * owed

    def _defect(self, window: list[Sample]) -> str | None:
        # A long window would always hold some chance repeat, which could do it no harm.
        start = max(window[0].time, window[-1].time - 2 * self._method.average)
        if self._validator.is_in_doubt((start, window[-1].time), _SENSOR_TIMEOUT):
            return "a sensor is in doubt"
        if self._is_accepted:
            return None
        if self._task.drive and (
            objection := self._task.drive.objection((window[0].time, window[-1].time))
        ):
            return objection
        controls, off = self._controls.by_name.values(), "a control is off its setpoint"
        if not all(control.arrived for control in controls):
            return off
        if excess := self._controls.out_of_reach(window):
            return excess
        if not all(heater.held(window) for heater in self._controls.heaters.values()):
            return _POWER_IS_OFF
        return None if all(control.held(window) for control in controls) else off

    def _tick(self) -> None:
        sample = self._loop.tick()
        # The means change with the sensors in them, and a frozen one has spoiled the past.
        is_changed = self._validator.left_out & self._validator.in_results != self._left_out
        if is_changed or self._has_other_signals():
            self._start_afresh()
        recent = self._recent
        recent.append(sample)
        while len(recent) > FEWEST_AVERAGED and sample.time - recent[1].time > self._kept:
            recent.popleft()
        if early_end := self._task.watch.on_sample():
            raise _CutShort(*early_end)
        self._drive()
        for heater in self._controls.heaters.values():
            if shortfall := heater.shortfall:
                self._ask(self._controls.switch_off())
                raise _CutShort("skipped", shortfall)
        if self._steering.wants_skip:
            raise _CutShort("skipped", "by hand")

    def _drive(self) -> None:
        """It ends in time for a window at the setpoint, before any timeout that was given."""
        if not (drive := self._task.drive):
            return
        method, setpoint = self._method, self._task.step.setpoints["power"]
        is_late = "timeout" in method.steady.model_fields_set and (
            self._loop.sample.time >= max(self._deadline - 2 * method.average, self._start)
        )
        self._drive_at(setpoint if is_late or self._is_accepted else drive.power())
        if drive.hold < self._hold and not self._is_driving:
            self._end_drive(drive)

    def _drive_at(self, power: float) -> None:
        drive, setpoint = self._task.drive, self._task.step.setpoints.get("power")
        if not drive or (power == setpoint and not self._is_driving):
            return
        self._controls.heaters["power"].drive(power, setpoint or 0.0)
        self._is_driving, self._was_driven = power != setpoint, True
        self._progress.phase = "boosting" if self._is_driving else "regulating"
        if not self._is_driving:
            self._end_drive(drive)

    def _end_drive(self, drive: Drive) -> None:
        self._estimate.time_constant = drive.time_constant or self._known_lag
        self._driven_for = self._loop.sample.time - self._start
        self._start_afresh()

    def _start_afresh(self) -> None:
        method, self._left_out = self._method, self._validator.left_out & self._validator.in_results
        self._signals, self._agreed_at = self._best_signals(), self._loop.sample.time
        self._roles = set(self._loop.sample.roles)
        self._hold = hold = self._task.drive.hold if self._task.drive else 0.0
        self._detector = steady.SteadyDetector(method.steady, method.average, self._estimate, hold)
        self._recent: deque[Sample] = deque()
        self._regulated_since = math.inf

    def _best_signals(self) -> list[Signal]:
        return chosen({"evaporator", *self._loop.sample.roles}, self._method.steady.watch)

    def _has_other_signals(self) -> bool:
        """A role has come or gone for good, so that other signals must settle."""
        sample = self._loop.sample
        if sample.roles.keys() == self._roles or self._best_signals() == self._signals:
            self._agreed_at = sample.time
        return sample.time - self._agreed_at > _ROLE_TIMEOUT

    def _last_window(self, length: float) -> list[Sample]:
        window: list[Sample] = []
        for sample in reversed(self._recent):
            window.append(sample)
            is_full = window[0].time - sample.time >= length - 1e-6
            if is_full and len(window) >= FEWEST_AVERAGED:
                break
        return window[::-1]

    def _read_gauges(self) -> float:
        """Returns when the last was read. An answer shows from the next sample on."""
        if not self._controls.gauges.asked:
            return -math.inf
        self._ask(self._controls.gauges.read())
        self._detector.not_before = self._loop.sample.time + 1e-6
        return self._loop.sample.time

    def _apply_commands(self) -> None:
        """Orders are for the point itself, so a lead-in leaves them."""
        if self._task.is_lead_in:
            return
        if extension := self._steering.take_extension():
            time = self._loop.sample.time
            due = min(self._progress.point_ends_at or time, self._deadline)
            self._not_before = max(self._not_before, due, time) + extension
            self._deadline = max(self._deadline + extension, self._not_before)
            self._progress.point_ends_at = self._not_before
        if self._steering.take_verdict() != "accept":
            return
        if "zero" in self._task.step.labels:  # its offsets would spoil later runs, unmarked
            refusal = "a zero cannot be accepted by hand; raise its tolerance instead"
            self._log.note("action", refusal)
        else:
            self._not_before, self._is_accepted = -math.inf, True

    def _predict_end(self, time: float) -> None:
        self._progress.distance = distance = self._detector.distance
        if (lag := self._estimate.time_constant) and math.isfinite(distance):
            wait = lag * math.log(max(distance / self._method.steady.tolerance, 1.5))
            self._progress.point_ends_at = max(time + wait, self._not_before)
