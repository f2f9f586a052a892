"""Follows one point from its setpoints to its verdict."""

import math
from collections import deque
from statistics import fmean

from analysis import steady
from analysis.dryout import NEAR_LIMIT, DryOutDetector
from analysis.run import Status
from analysis.units import show_duration
from protocols.plan import Measure
from rig.engine.loop import Loop
from rig.engine.screening import Sample

Window = tuple[float, float]
Verdict = tuple[Status, Window | None, str]
FEWEST_SAMPLES = 3
_TREND_TIME = 10.0
_SENSOR_PATIENCE = 300.0
"""How long a point waits for a faulty sensor to come back, before it does without."""


def gap(sample: Sample) -> float:
    return sample.roles["evaporator"] - sample.roles["condenser"]


class Measurement:
    def __init__(
        self, loop: Loop, step: Measure, dry_out: DryOutDetector | None, slowest: float | None
    ) -> None:
        self._loop, self._step, self._settings, self._dry_out = loop, step, step.method, dry_out
        self._slowest = slowest
        self._settling = self._detector()
        self._deadline = loop.sample.time + step.method.steady.timeout
        self._window: deque[Sample] = deque()
        self._settled_at: float | None = None
        self._left_out: set[str] = set()
        self._arrived_at: float | None = None
        self._gauges_read_at: float | None = None
        self._not_before = -math.inf
        self.is_accepted = False

    @property
    def time_constant(self) -> float:
        return self._settling.rule.worst.time_constant

    def means(self, window: Window | None) -> dict[str, float]:
        samples = [s for s in self._window if window and s.time >= window[0]]
        found = {
            role: [v for s in samples if not math.isnan(v := s.roles[role])]
            for role in self._loop.sample.roles
        }
        return {role: fmean(values) for role, values in found.items() if values}

    def _detector(self) -> steady.Detector:
        return steady.Detector(self._settings.steady, self._slowest, self._settings.average / 2)

    def run(self, is_lead_in: bool) -> Verdict:
        """Orders are for the point itself: a lead-in leaves them, though it gives way to a skip."""
        self._loop.progress.phase = "regulating"
        while True:
            sample = self._loop.tick()
            self._follow(sample)
            if verdict := self._cut_short(sample):
                return verdict
            if self._loop.steering.wants_skip:
                return "skipped", None, "by hand"
            if not is_lead_in:
                self._obey(sample)
            if verdict := self._judge(sample):
                delivered = self._loop.calorimeter.delivered
                if (
                    self._dry_out
                    and self._step.starts_dry
                    and self._dry_out.is_excessive(gap(sample))
                ):
                    return self._dried("and stayed there")
                if self._dry_out and self._dry_out.rests_dry(gap(sample), delivered):
                    return self._dried(f"and only {100 * delivered:.0f} % of the heat got through")
                return verdict

    def _follow(self, sample: Sample) -> None:
        loop, window = self._loop, self._window
        if (left_out := loop.screen.left_out) != self._left_out:
            # The means change with the sensors in them, and a frozen one has spoiled the past.
            self._left_out, self._settled_at = left_out.copy(), None
            self._settling = self._detector()
            window.clear()
        window.append(sample)
        while (
            len(window) > FEWEST_SAMPLES
            and sample.time - window[1].time >= self._settings.average - 1e-6
        ):
            window.popleft()
        if self._settled_at is None and loop.heater.arrived:
            loop.progress.phase = "settling"
            self._arrived_at = self._arrived_at or sample.time
            if self._settling.add(
                sample.time, steady.signals(sample.roles, self._settings.steady.watch)
            ):
                loop.operator.read()  # an answer shows from the next sample on
                self._settled_at, loop.progress.phase = loop.sample.time + 1e-6, "averaging"
            self._foretell(sample)

    def _obey(self, sample: Sample) -> None:
        loop, progress = self._loop, self._loop.progress
        if extension := loop.steering.take_extension():
            due = min(progress.point_ends_at or sample.time, self._deadline)
            self._not_before = max(self._not_before, due, sample.time) + extension
            self._deadline = max(self._deadline + extension, self._not_before)
            progress.point_ends_at = self._not_before
        is_asked = loop.steering.take_verdict() == "accept"
        if is_asked and "zero" in self._step.labels:  # its offsets would spoil later runs, unmarked
            loop.note("action", "a zero cannot be accepted by hand; raise its tolerance instead")
        elif is_asked:
            self._not_before = -math.inf
            self.is_accepted = self.is_accepted or self._settled_at is None
        if not loop.heater.arrived:  # a thermostat overshoots its first arrival
            self._arrived_at = None
            self._settled_at = None if self.is_accepted else self._settled_at
        if self.is_accepted and self._settled_at is None and self._arrived_at:
            # What came before the power was reached, or a gauge was read, is never averaged.
            loop.operator.read()
            was_asked = loop.sample is not sample
            self._settled_at = (not was_asked and self._arrived_at) or loop.sample.time + 1e-6
            progress.phase, progress.point_ends_at = (
                "averaging",
                self._settled_at + self._settings.average,
            )

    def _foretell(self, sample: Sample) -> None:
        worst, progress = self._settling.rule.worst, self._loop.progress
        progress.distance, wait = worst.distance, 0.0
        if self._settled_at is None:
            tau = (
                max(worst.time_constant, self._slowest or 0.0)
                if worst.time_constant > 0
                else self._slowest
            )
            if not (tau and math.isfinite(worst.distance)):
                return
            wait = tau * math.log(max(worst.distance / self._settings.steady.tolerance, 1.2))
        due = min(sample.time + wait, self._deadline) + self._settings.average
        progress.point_ends_at = max(due, self._not_before)

    def _cut_short(self, sample: Sample) -> Verdict | None:
        heater, headroom = self._loop.heater, self._loop.interlocks.headroom
        state = (gap(sample), sample.roles["condenser"], self._loop.calorimeter.delivered, headroom)
        if self._step.starts_dry:
            if self._is_climbing_to_the_limit(sample, headroom):
                return self._dried("and was nearing the limit again")
        elif self._dry_out and self._dry_out.add(*state):
            return self._dried("far beyond a wet wick's")
        if (most := heater.most_power) is not None:
            heater.set(0.0)
            return "skipped", None, f"the supply gives at most {most:.3g} W"
        return None

    def _is_climbing_to_the_limit(self, sample: Sample, headroom: float) -> bool:
        before = next(
            (s for s in reversed(self._window) if sample.time - s.time >= _TREND_TIME), None
        )
        is_rising = before is not None and gap(sample) > gap(before) and self._loop.heater.arrived
        return headroom < (NEAR_LIMIT if is_rising else NEAR_LIMIT / 2)

    def _dried(self, sign: str) -> Verdict:
        if not self._step.follows_dry_out or self._loop.interlocks.headroom < NEAR_LIMIT:
            self._loop.heater.cut()
        first, *_, last = [self._window[0], *self._window][-FEWEST_SAMPLES:]
        return "dry_out", (first.time, last.time), f"Te - Tc climbed to {gap(last):.1f} K, {sign}"

    def _judge(self, sample: Sample) -> Verdict | None:
        span = (self._window[0].time, sample.time)
        if self._settled_at is None:
            cause = self._settling.rule.reason if self._loop.heater.arrived else _POWER_IS_OFF
        elif span[0] < self._settled_at or sample.time < self._not_before or not self._is_full():
            return None
        elif self._loop.screen.is_in_doubt(span, _SENSOR_PATIENCE):
            cause = "a sensor is in doubt"
        elif self.is_accepted:
            return "steady", span, f"accepted by hand; {self._settling.rule.reason}"
        elif not all(control.arrived for control in self._loop.controls.values()):
            cause = "a control is off its setpoint"
        elif not self._power_holds():
            cause = _POWER_IS_OFF
        else:
            return "steady", span, self._settling.rule.reason
        if sample.time < self._deadline:
            return None
        if self._settled_at is None and not self._has_read_gauges(span):
            return None
        return "unsettled", span, f"after {show_duration(self._settings.steady.timeout)}, {cause}"

    def _has_read_gauges(self, span: Window) -> bool:
        """What was read by hand at an earlier point must not pass for this one's."""
        if self._gauges_read_at is None:
            before = self._loop.sample
            self._loop.operator.read()
            was_asked = self._loop.sample is not before
            self._gauges_read_at = self._loop.sample.time if was_asked else -math.inf
        return span[0] > self._gauges_read_at

    def _is_full(self) -> bool:
        length = self._window[-1].time - self._window[0].time
        return len(self._window) >= FEWEST_SAMPLES and length >= self._settings.average - 1e-6

    def _power_holds(self) -> bool:
        heater = self._loop.heater
        powers = [p for sample in self._window if not math.isnan(p := heater.power_in(sample))]
        return heater.holds(fmean(powers) if powers else math.nan)


_POWER_IS_OFF = "the power, or the temperature that it holds, is not within its tolerance"
