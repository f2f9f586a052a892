"""Follows one point from its setpoints to its verdict: settle, then average."""

import math
from collections import deque
from dataclasses import dataclass, field
from statistics import fmean, median

from analysis.run import Point, Sample, Status
from analysis.signals import steady
from analysis.units import show_duration
from protocols.actions import Average
from rig.controls.panel import Panel
from rig.engine.asking import Interviewer
from rig.engine.logbook import Logbook
from rig.engine.loop import Loop
from rig.people.progress import Progress
from rig.people.steering import Steering
from rig.safety.screening import Screen

FEWEST_SAMPLES = 3
_SENSOR_PATIENCE = 300.0
"""How long a point waits for a faulty sensor to come back, before it does without."""
_POWER_IS_OFF = "the power, or the temperature that it holds, is not within its tolerance"


class _CutShort(Exception):
    """With the point's status and its reason."""


@dataclass
class Measurer:
    _loop: Loop
    _panel: Panel
    _screen: Screen
    _ask: Interviewer
    _steering: Steering
    _log: Logbook
    _progress: Progress
    _time_constants: list[float] = field(default_factory=list)

    def __call__(self, task: Average, began: float) -> Point:
        step, known = task.step, self._time_constants
        self._task, self._method = task, step.method
        self._slowest = median(known) if len(known) > 1 else None
        self._deadline = self._loop.sample.time + step.method.steady.timeout
        self._not_before, self._is_accepted = -math.inf, False
        self._start_afresh()
        self._progress.phase = "regulating"
        try:
            status, reason = self._judge()
            samples = list(self._window)
        except _CutShort as cut:
            status, reason = cut.args
            samples = [] if status == "skipped" else list(self._window)[-FEWEST_SAMPLES:]
        labels = step.labels
        if status == "steady" and self._is_accepted:
            labels = labels | {"accepted": "by hand"}
        elif status == "steady" and (tau := self._detector.rule.worst.time_constant) > 0:
            known.append(tau)
        window = (samples[0].time, samples[-1].time) if samples else None
        tolerance = step.method.steady.tolerance
        return Point(
            status, step.setpoints, began, window, reason, labels, tolerance, role_means(samples)
        )

    def _judge(self) -> tuple[Status, str]:
        self._tick()
        verdict = None
        while verdict is None:
            start = self._settle()
            verdict = (
                self._timed_out(self._unsettled_by()) if start is None else self._average(start)
            )
        if objection := self._task.watch.on_verdict():
            raise _CutShort(*objection)
        return verdict

    def _settle(self) -> float | None:
        """Returns the time from which samples may be averaged, or None at the timeout."""
        arrived_at = gauges_read_at = None
        while True:
            sample = self._loop.sample
            arrived_at = (arrived_at or sample.time) if self._panel.is_regulated else None
            if arrived_at:
                self._progress.phase = "settling"
                signals = steady.signals(sample.roles, self._method.steady.watch)
                if is_steady := self._detector.add(sample.time, signals):
                    self._read_gauges()
                self._foretell(sample.time, is_steady)
                if is_steady:
                    return self._loop.sample.time + 1e-6
            self._obey()
            if arrived_at and self._is_accepted:  # what came before the power is never averaged
                start = max(self._read_gauges() + 1e-6, arrived_at)
                self._progress.point_ends_at = start + self._method.average
                return start
            if sample.time >= self._deadline:
                # What was read by hand at an earlier point must not pass for this one's.
                gauges_read_at = gauges_read_at or self._read_gauges()
                if self._window[0].time > gauges_read_at:
                    return None
            self._tick()

    def _average(self, start: float) -> tuple[Status, str] | None:
        """None if the point has to settle again."""
        self._progress.phase, detector, window = "averaging", self._detector, self._window
        while self._detector is detector and (self._panel.is_regulated or not self._is_accepted):
            self._obey(is_settled=True)
            time = window[-1].time
            is_full = len(window) >= FEWEST_SAMPLES and self._spans_the_average(window[0], time)
            if is_full and window[0].time >= start and time >= self._not_before:
                if not (flaw := self._flaw()):
                    return "steady", "accepted by hand; " * self._is_accepted + detector.rule.reason
                if time >= self._deadline:
                    return self._timed_out(flaw)
            self._tick()
        return None

    def _flaw(self) -> str | None:
        window = self._window
        if self._screen.is_in_doubt((window[0].time, window[-1].time), _SENSOR_PATIENCE):
            return "a sensor is in doubt"
        if self._is_accepted:
            return None
        if not all(control.arrived for control in self._panel.controls.values()):
            return "a control is off its setpoint"
        return None if all(h.held(window) for h in self._panel.heaters.values()) else _POWER_IS_OFF

    def _unsettled_by(self) -> str:
        return self._detector.rule.reason if self._panel.is_regulated else _POWER_IS_OFF

    def _timed_out(self, cause: str) -> tuple[Status, str]:
        return "unsettled", f"after {show_duration(self._method.steady.timeout)}, {cause}"

    def _tick(self) -> None:
        sample = self._loop.tick()
        if self._screen.left_out != self._left_out:
            # The means change with the sensors in them, and a frozen one has spoiled the past.
            self._start_afresh()
        window = self._window
        window.append(sample)
        while len(window) > FEWEST_SAMPLES and self._spans_the_average(window[1], sample.time):
            window.popleft()
        if objection := self._task.watch.on_sample():
            raise _CutShort(*objection)
        for heater in self._panel.heaters.values():
            if shortfall := heater.shortfall:
                self._ask(self._panel.switch_off())
                raise _CutShort("skipped", shortfall)
        if self._steering.wants_skip:
            raise _CutShort("skipped", "by hand")

    def _start_afresh(self) -> None:
        method, self._left_out = self._method, self._screen.left_out.copy()
        self._detector = steady.Detector(method.steady, self._slowest, method.average / 2)
        self._window: deque[Sample] = deque()

    def _spans_the_average(self, first: Sample, time: float) -> bool:
        return time - first.time >= self._method.average - 1e-6

    def _read_gauges(self) -> float:
        """Returns when the last was read. An answer shows from the next sample on."""
        self._ask(self._panel.gauges.read())
        return self._loop.sample.time if self._panel.gauges.asked else -math.inf

    def _obey(self, is_settled: bool = False) -> None:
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
            self._not_before, self._is_accepted = -math.inf, self._is_accepted or not is_settled

    def _foretell(self, time: float, is_steady: bool) -> None:
        worst, wait = self._detector.rule.worst, 0.0
        self._progress.distance = worst.distance
        if not is_steady:
            tau = max(self._slowest or 0.0, worst.time_constant)
            if not (tau and math.isfinite(worst.distance)):
                return
            wait = tau * math.log(max(worst.distance / self._method.steady.tolerance, 1.2))
        due = min(time + wait, self._deadline) + self._method.average
        self._progress.point_ends_at = max(due, self._not_before)


def role_means(samples: list[Sample]) -> dict[str, float]:
    roles = samples[0].roles if samples else {}
    found = {role: [v for s in samples if not math.isnan(v := s.roles[role])] for role in roles}
    return {role: fmean(values) for role, values in found.items() if values}
