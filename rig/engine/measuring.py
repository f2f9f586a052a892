"""Follows one point from its setpoints to its verdict."""

import math
from collections import deque
from statistics import fmean

from analysis import steady
from analysis.dryout import DryOutDetector
from analysis.run import Status
from analysis.units import show_duration
from protocols.sweep import SweepFile
from rig.engine.loop import Loop
from rig.engine.screening import Sample

Window = tuple[float, float]
Verdict = tuple[Status, Window | None, str]
FEWEST_SAMPLES = 3
_SENSOR_PATIENCE = 300.0
"""How long a point waits for a faulty sensor to come back, before it does without."""


def gap(sample: Sample) -> float:
    return sample.roles["evaporator"] - sample.roles["condenser"]


class Measurement:
    def __init__(self, loop: Loop, settings: SweepFile, dry_out: DryOutDetector | None) -> None:
        self._loop, self._settings, self._dry_out = loop, settings, dry_out
        self._settling = steady.Detector(settings.steady)
        self._deadline = loop.sample.time + settings.steady.timeout
        self._window: deque[Sample] = deque()
        self._settled_at: float | None = None
        self._left_out: set[str] = set()

    def run(self) -> Verdict:
        self._loop.progress.phase = "regulating"
        while True:
            sample = self._loop.tick()
            self._follow(sample)
            if verdict := self._cut_short(sample):
                return verdict
            if verdict := self._judge(sample):
                delivered = self._loop.calorimeter.delivered
                if self._dry_out and self._dry_out.rests_dry(gap(sample), delivered):
                    return self._dried(f"and only {100 * delivered:.0f} % of the heat got through")
                return verdict

    def _follow(self, sample: Sample) -> None:
        loop, window = self._loop, self._window
        if (left_out := loop.screen.left_out) != self._left_out:
            # The means change with the sensors in them, and a frozen one has spoiled the past.
            self._left_out, self._settled_at = left_out.copy(), None
            self._settling = steady.Detector(self._settings.steady)
            window.clear()
        window.append(sample)
        while (
            len(window) > FEWEST_SAMPLES
            and sample.time - window[1].time >= self._settings.average - 1e-6
        ):
            window.popleft()
        if self._settled_at is None and loop.heater.arrived:
            loop.progress.phase = "settling"
            if self._settling.add(sample.time, steady.signals(sample.roles)):
                loop.operator.read()  # an answer shows from the next sample on
                self._settled_at, loop.progress.phase = loop.sample.time + 1e-6, "averaging"
            loop.progress.distance = self._settling.distance

    def _cut_short(self, sample: Sample) -> Verdict | None:
        heater, headroom = self._loop.heater, self._loop.interlocks.headroom
        state = (gap(sample), sample.roles["condenser"], self._loop.calorimeter.delivered, headroom)
        if self._dry_out and self._dry_out.add(*state):
            return self._dried("far beyond a wet wick's")
        if (most := heater.most_power) is not None:
            heater.set(0.0)
            return "skipped", None, f"the supply gives at most {most:.3g} W"
        return None

    def _dried(self, sign: str) -> Verdict:
        self._loop.heater.cut()
        first, *_, last = [self._window[0], *self._window][-FEWEST_SAMPLES:]
        return "dry_out", (first.time, last.time), f"Te - Tc climbed to {gap(last):.1f} K, {sign}"

    def _judge(self, sample: Sample) -> Verdict | None:
        span = (self._window[0].time, sample.time)
        if self._settled_at is None:
            cause = self._settling.verdict() if self._loop.heater.arrived else _POWER_IS_OFF
        elif span[0] < self._settled_at or not self._is_full():
            return None
        elif self._loop.screen.is_in_doubt(span, _SENSOR_PATIENCE):
            cause = "a sensor is in doubt"
        elif not self._power_holds():
            cause = _POWER_IS_OFF
        else:
            return "steady", span, self._settling.verdict()
        if sample.time < self._deadline:
            return None
        return "unsettled", span, f"after {show_duration(self._settings.steady.timeout)}, {cause}"

    def _is_full(self) -> bool:
        length = self._window[-1].time - self._window[0].time
        return len(self._window) >= FEWEST_SAMPLES and length >= self._settings.average - 1e-6

    def _power_holds(self) -> bool:
        heater = self._loop.heater
        powers = [p for sample in self._window if not math.isnan(p := heater.power_in(sample))]
        return heater.holds(fmean(powers) if powers else math.nan)


_POWER_IS_OFF = "the power is not within its tolerance"
