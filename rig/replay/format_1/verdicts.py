"""Finds how and when a point of a format 1 capture ended."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from analysis.run import Point, Sample, Status
from analysis.signals import steady, watched
from analysis.signals.estimate import role_means
from protocols.plan import Hold, Measure, Setpoints, Step
from rig.config.bench import Bench
from rig.endings import Failed, Stopped
from rig.engine.run_log import RunLog
from rig.replay.format_1.boundaries import Boundaries
from rig.replay.format_1.playhead import ENDS_EARLY, OWN_FILES, Playhead
from rig.replay.format_1.trace import Trace

_REASON = "as the recorded commands show"
_FEWEST_AVERAGED = 3
_SENSOR_TIMEOUT = _SLACK = 300.0


@dataclass
class Verdicts:
    _bench: Bench
    _trace: Trace
    _shown: Boundaries
    _head: Playhead
    _log: RunLog
    _points: Sequence[Point]

    def departure(self, setpoints: Setpoints, began: int) -> int:
        """The first sample after which the commands, or an order, leave these setpoints."""
        shown, head, controls = self._shown, self._head, self._bench.controls.values()
        ends = [shown.move(c, head.at + 1, head.setpoints[c.name]) for c in controls if not c.heats]
        if not self._targets(setpoints):
            ends.append(shown.power_left(head.at, setpoints["power"]))
        return min(*ends, shown.order(began, "skip"), shown.never - 1)

    def point(self, step: Measure, following: Step | None, began: int) -> Point:
        """Follows a point from its setpoints on.

        `following` is the next step, if this one was steady."""
        head, shown, method, labels = self._head, self._shown, step.method, step.labels
        start, settled = head.at, self._go_to_the_end(step, following, began)
        window = self._window(start, method.average)
        status = self._status(step, following, began, start, window)
        timeout = method.steady.timeout + shown.extension(start, head.at)
        if status == "steady" and settled >= head.samples[start].time + timeout:
            status = "unsettled"
            if settled > head.samples[start].time + timeout + 2 * method.average + _SLACK:
                raise self._unlike("waited longer than steady.timeout", began)
        elif status == "steady" and shown.order(began, "accept") <= head.at:
            labels = labels | {"accepted": "by hand"}
        elif status == "steady":
            self._check_power(step, start, window)
        window = {"skipped": [], "dry_out": window[-_FEWEST_AVERAGED:]}.get(status, window)
        span = (window[0].time, window[-1].time) if window else None
        facts = (_REASON, labels, method.steady.tolerance, role_means(window))
        return Point(status, step.setpoints, head.samples[began].time, span, *facts)

    def _targets(self, setpoints: Setpoints) -> Setpoints:
        return {n: v for n, v in setpoints.items() if self._bench.controls[n].is_thermostat}

    def _go_to_the_end(self, step: Measure, following: Step | None, began: int) -> float:
        """Returns the latest time at which it may have settled."""
        head, shown, end = self._head, self._shown, self.departure(step.setpoints, began)
        wanted = following.setpoints if isinstance(following, Measure | Hold) else None
        targets = self._targets(step.setpoints)
        unseen = {*targets, "power"} if targets else set()
        is_hidden = wanted is not None and all(
            name in unseen or value == head.setpoints[name] for name, value in wanted.items()
        )
        if head.gauges.asked and shown.answer(head.at) <= end:
            head.talk(head.gauges.read())
            settled = head.time
            if is_hidden or shown.answer(head.at) <= end or self._bench.is_heated_by_hand:
                self._average(step.method.average, end)
            else:
                head.go_to(end)
            return settled
        if wanted and is_hidden and self._targets(wanted) != targets:
            ((name, old),) = targets.items()
            control, new = self._bench.controls[name], wanted.get(name, math.nan)
            head.go_to(min(end, shown.target_changed(control, head.at, old, new)))
            self._admit_an_estimate()
        elif is_hidden or shown.answer(head.at) <= end:
            self._settle_again(step, end := min(end, shown.answer(head.at) - 1))
            if head.at < end or not shown.is_off(end):
                self._admit_an_estimate()
        else:
            head.go_to(end)
        return head.time

    def _settle_again(self, step: Measure, end: int) -> None:
        head, method = self._head, step.method
        detector = steady.SteadyDetector(method.steady, method.average)
        while head.at < end:
            head.go_to(head.at + 1)
            signals = watched.signals(head.samples[-1].roles, method.steady.watch)
            if detector.add(head.time, signals) is not None:
                self._average(method.average, end)  # format 1 averaged after its verdict
                return

    def _average(self, duration: float, end: int) -> None:
        head, start = self._head, self._head.at
        while head.at < end:
            head.go_to(head.at + 1)
            span = (self._window(start, duration)[0].time, head.time)
            is_full = span[1] - span[0] >= duration - 1e-6
            if is_full and not head.validator.is_in_doubt(span, _SENSOR_TIMEOUT):
                return

    def _admit_an_estimate(self) -> None:
        number = len(self._points) + 1
        self._log.warn(f"no recorded command shows where point {number} ended; that is estimated")

    def _window(self, start: int, duration: float) -> list[Sample]:
        samples, first = self._head.samples, max(self._head.at - _FEWEST_AVERAGED + 1, 0)
        while first > start + 1 and samples[-1].time - samples[first].time < duration - 1e-6:
            first -= 1
        return samples[first:]

    def _check_power(self, step: Measure, start: int, window: list[Sample]) -> None:
        """Checks that the power was at its setpoint in the window, and had rested at no other."""
        control, power = self._bench.controls["power"], step.setpoints["power"]
        if not power or self._targets(step.setpoints) or self._bench.is_heated_by_hand:
            return
        near = max(control.tolerance.limit(power, "power"), 8 * power * self._trace.resolution)
        readings = [p for s in window if not math.isnan(p := s.values[control.feedback])]
        if abs((found := fmean(readings or [math.nan])) - power) > 1.05 * near:
            raise self._head.mismatch("power", power, found)
        level, since = 0.0, math.inf
        for time, values, _ in self._head.samples[start:]:
            if abs((found := values[control.feedback]) - power) <= 2 * near:
                return
            if not abs(found - level) <= 0.02 * level:
                level, since = found, time
            elif level > self._bench.no_power and time - since > max(step.method.average, 60.0):
                raise self._head.mismatch("power", power, found)

    def _unlike(self, how: str, began: int) -> Failed:
        line = self._trace.moments[began].line
        return Failed(f"the point from line {line} of the capture {how}; {OWN_FILES}")

    def _status(
        self, step: Measure, following: Step | None, began: int, start: int, window: list[Sample]
    ) -> Status:
        """Steady here means only that it was not cut short."""
        head, shown, method, power = self._head, self._shown, step.method, step.setpoints["power"]
        if shown.order(began, "skip") <= head.at:
            return "skipped"
        gaps = [sample.roles["evaporator"] - sample.roles["condenser"] for sample in window]
        half = len(gaps) // 2 or 1
        had_to_be_flat = (
            method.steady.rule == "settling"
            and head.time - head.samples[start].time < method.steady.timeout
            and shown.order(began, "accept") > head.at
        )
        climb = abs(fmean(gaps[-half:]) - fmean(gaps[:half])) * had_to_be_flat
        is_cut_short = head.time - window[0].time < method.average - 1e-6
        is_cut_short |= climb > max(2.5 * method.steady.tolerance, 0.5)
        is_last, is_off = head.at == shown.never - 1, bool(power) and shown.is_off(head.at)
        levels = [act.value for act in shown.acts("power", start, "move") if act.after < head.at]
        if (is_off or is_last) and levels[-1:] == [1.0] and is_cut_short:
            return "skipped"  # at the end of the supply's range
        if is_last and (following or is_cut_short or not self._trace.ended_by_itself()):
            raise Stopped(ENDS_EARLY)
        if is_last or not ((is_off or step.follows_dry_out) and method.dry_out.detect):
            if is_cut_short:
                raise self._unlike("had no such steady window", began)
            return "steady"
        wet = [
            (p.means["evaporator"] - p.means["condenser"]) / p.setpoints["power"]
            for p in self._points
            if p.status == "steady" and p.setpoints["power"]
        ]
        is_excessive = gaps[-1] > method.dry_out.ratio * max(wet, default=math.inf) * power + 1.0
        is_unexplained = not (step.follows_dry_out or self._rests_before(following, power))
        return "dry_out" if is_cut_short or is_excessive or is_unexplained else "steady"

    def _rests_before(self, following: Step | None, power: float) -> bool:
        wanted = following.setpoints if isinstance(following, Measure | Hold) else {"power": 0.0}
        tilts_down = wanted.get("tilt", math.inf) < self._head.setpoints.get("tilt", math.nan)
        return (
            not wanted["power"]
            or (tilts_down and wanted["power"] < power)
            or self._head.wants_pause
        )
