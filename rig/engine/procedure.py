"""Carries out a plan's steps: move, regulate, wait for steady state, average, record."""

import math
from collections import deque
from statistics import fmean

from analysis import steady
from analysis.dryout import DryOutDetector
from analysis.fluids import OutOfRangeError
from analysis.heat_pipe import HeatPipe
from analysis.run import Point, Status
from analysis.units import show_duration
from protocols.controls import describe
from protocols.plan import Cursor, Measure, Setpoints, Skip, rehearse
from protocols.sweep import Sweep
from rig.config.bench import Bench
from rig.engine.endings import Failed
from rig.engine.loop import Loop
from rig.engine.sampler import Sample

_LAST_SAMPLES = 3
_DRAIN_TIME = 600.0
_WET_GAP = 1.0  # K of Te - Tc, over what the sensors showed when cold
_SOAK_TIME = 60.0
USUAL_SETTLING = 900.0
"""Seconds that a point is assumed to take until one has been timed."""


def _gap(sample: Sample) -> float:
    return sample.roles["evaporator"] - sample.roles["condenser"]


class Procedure:
    def __init__(self, loop: Loop, bench: Bench, sweep: Sweep) -> None:
        self._loop, self._bench, self._sweep = loop, bench, sweep
        self._settings, self._progress = sweep.settings, loop.progress
        self._history: list[Status] = []
        self._resistances: dict[float | None, float] = {}
        """(Te - Tc)/P of the latest steady point at each tilt."""
        self._cold_gap = 0.0
        self._timed: list[float] = []
        self._current: Setpoints | None = None
        self._began = 0.0
        self._recent: deque[float] = deque(maxlen=_LAST_SAMPLES)

    def run(self) -> None:
        cursor = Cursor(self._sweep.plan())
        self._forecast()
        self._loop.prepare()
        self._cold_gap = min(max(_gap(self._loop.sample), 0.0), _WET_GAP)
        while (step := cursor.step) is not None:
            self._began = self._loop.sample.time
            if isinstance(step, Measure):
                status = self._record(self._measure(step.setpoints))
            elif isinstance(step, Skip):
                status = self._record(
                    Point("skipped", step.setpoints, self._began, None, step.reason)
                )
            else:
                self._rewet()
                status = None
            cursor.advance(status)

    def record_trip(self, reason: str) -> None:
        if self._current is not None:
            self._recent.append(self._loop.sample.time)
            self._record(self._cut_short("tripped", self._current, reason))

    def _record(self, point: Point) -> Status:
        self._current = None
        self._loop.record(point)
        self._history.append(point.status)
        self._progress.done += 1
        if point.status != "skipped":
            self._timed.append(self._loop.sample.time - point.began)
            self._forecast()
        return point.status

    def _forecast(self) -> None:
        left = sum(1 for _ in rehearse(self._sweep.plan(), self._history))
        each = fmean(self._timed) if self._timed else USUAL_SETTLING + self._settings.average
        self._progress.ends_at = self._loop.sample.time + left * each
        self._progress.total = self._progress.total or left

    def _measure(self, setpoints: Setpoints) -> Point:
        self._current = self._progress.setpoints = setpoints
        self._progress.distance = math.inf
        self._recent.clear()
        self._approach(setpoints)
        loop, heater, progress = self._loop, self._loop.heater, self._progress
        settings, power = self._settings, setpoints["power"]
        settling, dry_out = steady.Detector(settings.steady), self._dry_out_detector(setpoints)
        deadline = loop.sample.time + settings.steady.timeout
        window: deque[Sample] = deque()
        settled_at: float | None = None
        progress.phase = "regulating"
        while True:
            sample = loop.tick()
            self._recent.append(sample.time)
            if dry_out and self._is_dry(dry_out, sample, power):
                heater.set(0.0)
                reason = f"Te - Tc climbed to {_gap(sample):.1f} K and the condenser did not follow"
                return self._cut_short("dry_out", setpoints, reason)
            if heater.most_power is not None:
                reason = f"the supply gives at most {heater.most_power:.3g} W"
                heater.set(0.0)
                loop.warn(f"{describe(setpoints, self._bench.ranges)} was skipped: {reason}")
                return Point("skipped", setpoints, self._began, None, reason)

            window.append(sample)
            while len(window) > 1 and sample.time - window[1].time >= settings.average - 1e-6:
                window.popleft()
            span = (window[0].time, sample.time)
            if settled_at is None and heater.arrived:
                progress.phase = "settling"
                if settling.add(sample.time, steady.signals(sample.roles)):
                    settled_at, progress.phase = sample.time, "averaging"
                progress.distance = settling.distance
            is_averaged = settled_at is not None and span[0] >= settled_at
            if is_averaged and self._power_holds(window):
                if power:
                    self._resistances[setpoints.get("tilt")] = _gap(sample) / power
                return Point("steady", setpoints, self._began, span, settling.verdict())
            if sample.time >= deadline and (settled_at is None or is_averaged):
                is_held = heater.arrived and settled_at is None
                cause = settling.verdict() if is_held else "the power is not within its tolerance"
                reason = f"after {show_duration(settings.steady.timeout)}, {cause}"
                return Point("unsettled", setpoints, self._began, span, reason)

    def _approach(self, setpoints: Setpoints) -> None:
        """Never lets the pipe meet a lower tilt with the heat of a higher power still in it."""
        loop, heater, power = self._loop, self._loop.heater, setpoints["power"]
        others = {name: value for name, value in setpoints.items() if name != "power"}
        if power < heater.setpoint and others.get("tilt", math.inf) < self._tilt():
            self._progress.phase = "cooling before tilting"
            wanted = self._cold_gap + max(_gap(loop.sample) * power / heater.setpoint, _WET_GAP)
            heater.set(0.0)
            loop.until(lambda: _gap(loop.sample) <= wanted, _DRAIN_TIME)
        heater.set(min(power, heater.setpoint))
        self._move(others)
        heater.set(power)

    def _tilt(self) -> float:
        stage = self._loop.controls.get("tilt")
        return stage.setpoint if stage else math.nan

    def _move(self, setpoints: Setpoints) -> None:
        self._progress.phase = "moving"
        controls = self._loop.controls
        for name, value in setpoints.items():
            controls[name].set(value)
        self._loop.until(lambda: all(controls[name].arrived for name in setpoints))

    def _power_holds(self, window: deque[Sample]) -> bool:
        heater, feedback = self._loop.heater, self._bench.controls["power"].feedback
        powers = [p for sample in window if not math.isnan(p := sample.values[feedback])]
        if not heater.setpoint:
            return True
        return bool(powers) and abs(fmean(powers) - heater.setpoint) <= heater.tolerance()

    def _dry_out_detector(self, setpoints: Setpoints) -> DryOutDetector | None:
        if not self._settings.dry_out.detect:
            return None
        known = self._resistances
        measured = known.get(setpoints.get("tilt")) or max(known.values(), default=0.0)
        modelled = None
        if self._bench.specimen:
            try:
                condenser = self._loop.sample.roles["condenser"]
                modelled = HeatPipe(self._bench.specimen).at_heat(condenser, 0.0).total
            except OutOfRangeError:
                pass
        return DryOutDetector(self._settings.dry_out.ratio, max(measured, 0.0), modelled)

    def _is_dry(self, detector: DryOutDetector, sample: Sample, power: float) -> bool:
        headroom = self._loop.interlocks.headroom
        return detector.add(_gap(sample), sample.roles["condenser"], power, headroom)

    def _cut_short(self, status: Status, setpoints: Setpoints, reason: str) -> Point:
        return Point(status, setpoints, self._began, (self._recent[0], self._recent[-1]), reason)

    def _rewet(self) -> None:
        loop, timeout = self._loop, self._settings.dry_out.rewet_timeout
        loop.heater.set(0.0)
        # Against gravity a wick may never prime again, so it waits level.
        if self._tilt() < 0:
            self._move({"tilt": min(0.0, self._bench.controls["tilt"].range.high)})
        self._progress.phase = "re-wetting"
        if not loop.until(lambda: _gap(loop.sample) <= self._cold_gap + _WET_GAP, timeout):
            raise Failed(
                f"the pipe did not re-wet: Te - Tc is still {_gap(loop.sample):.1f} K after "
                f"{show_duration(timeout)} with the heater off; raise dry_out.rewet_timeout"
            )
        loop.until(lambda: False, _SOAK_TIME)
        loop.note("rewetted", f"re-wetted in {show_duration(loop.sample.time - self._began)}")
