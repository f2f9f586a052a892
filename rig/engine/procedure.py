"""Carries out a plan's steps, and starts a point again after a break."""

import math
from contextlib import suppress
from statistics import fmean

from analysis.dryout import DryOutDetector, Reference
from analysis.fluids import OutOfRangeError
from analysis.heat_pipe import HeatPipe
from analysis.run import Point
from analysis.units import show_duration
from protocols.controls import describe
from protocols.plan import Cursor, Measure, Rewet, Setpoints, Skip, Step, conditions, rehearse
from protocols.sweep import Sweep
from rig.config.bench import Bench
from rig.engine.endings import Failed, Interrupted
from rig.engine.loop import Loop
from rig.engine.measuring import FEWEST_SAMPLES, Measurement, gap
from rig.engine.resuming import Earlier

_DRAIN_TIME = 600.0
_WET_GAP = 1.0  # K of Te - Tc, over what the sensors showed when cold
_SOAK_TIME = 60.0
_MOST_RESTARTS = 20
USUAL_SETTLING = 900.0
"""Seconds that a point is assumed to take until one has been timed."""


class Procedure:
    def __init__(self, loop: Loop, bench: Bench, sweep: Sweep, earlier: Earlier | None) -> None:
        self._loop, self._bench, self._sweep = loop, bench, sweep
        self._settings, self._progress = sweep.settings, loop.progress
        self._points = list(earlier.points) if earlier else []
        self._cursor = Cursor(sweep.plan(), [point.status for point in self._points])
        self._steady_gaps: list[tuple[Setpoints, float]] = []
        for point, mean_gap in zip(earlier.points, earlier.gaps, strict=True) if earlier else ():
            self._learn(point, mean_gap)
        self._cold_gap = earlier.cold_gap if earlier else math.nan
        self._is_broken = earlier is not None
        self._timed: list[float] = []
        self._current: Setpoints | None = None
        self._began = loop.sample.time

    def run(self) -> None:
        self._forecast()
        self._loop.prepare()
        cold_gap = gap(self._loop.sample) if math.isnan(self._cold_gap) else self._cold_gap
        self._cold_gap = min(cold_gap, _WET_GAP) if cold_gap > 0 else 0.0
        restarts = 0
        while (step := self._cursor.step) is not None:
            try:
                self._do(step)
                restarts = 0
            except Interrupted as interruption:
                self._loop.heater.abandon()
                restarts, self._is_broken = restarts + 1, True
                if restarts > _MOST_RESTARTS:
                    raise Failed(
                        f"one point was interrupted {restarts} times: {interruption}"
                    ) from None
                self._loop.note(
                    "interrupted", f"{interruption}; switching off, to restart the point"
                )
                self._loop.prepare()

    def record_trip(self, reason: str) -> None:
        if self._current is not None:
            end = self._loop.sample.time
            start = end - (FEWEST_SAMPLES - 1) * self._loop.sampler.interval - 1e-6
            self._record(
                Point("tripped", self._current, self._began, (max(start, self._began), end), reason)
            )

    def _do(self, step: Step) -> None:
        self._began = self._loop.sample.time
        if isinstance(step, Skip):
            self._record(Point("skipped", step.setpoints, self._began, None, step.reason))
        elif isinstance(step, Rewet):
            self._rewet()
            self._cursor.advance(None)
        else:
            self._current = step.setpoints
            if self._is_broken:
                self._restore_history(step)
            point = self._measure(step.setpoints)
            self._learn(point, gap(self._loop.sample))
            self._record(point)
            if point.status == "skipped":
                where = describe(step.setpoints, self._bench.ranges)
                self._loop.warn(f"{where} was skipped: {point.reason}")

    def _restore_history(self, step: Measure) -> None:
        """Nobody saw what the wick did in the break, so it starts from wet."""
        if not gap(self._loop.sample) <= self._cold_gap + _WET_GAP:
            self._rewet()
        for setpoints in self._sweep.lead_in(self._points, step):
            where = describe(setpoints, self._bench.ranges)
            self._loop.note("history", f"going through {where} again, unrecorded")
            if self._measure(setpoints).status == "dry_out":
                self._rewet()
        self._is_broken = False

    def _learn(self, point: Point, mean_gap: float) -> None:
        if point.status == "steady" and point.setpoints["power"] and mean_gap > 0:
            self._steady_gaps.append((point.setpoints, mean_gap))

    def _record(self, point: Point) -> None:
        self._current = None
        self._loop.record(self._cursor.done + 1, point)
        self._points.append(point)
        self._cursor.advance(point.status)
        self._progress.done = self._cursor.done
        if point.status != "skipped":
            self._timed.append(self._loop.sample.time - point.began)
            self._forecast()

    def _forecast(self) -> None:
        left = sum(1 for _ in rehearse(self._sweep.plan(), [p.status for p in self._points]))
        each = fmean(self._timed) if self._timed else USUAL_SETTLING + self._settings.average
        progress = self._progress
        progress.ends_at, progress.done = self._loop.sample.time + left * each, self._cursor.done
        progress.total = progress.total or sum(1 for _ in rehearse(self._sweep.plan()))

    def _measure(self, setpoints: Setpoints) -> Point:
        self._progress.setpoints, self._progress.distance = setpoints, math.inf
        self._approach(setpoints)
        measurement = Measurement(self._loop, self._settings, self._dry_out_detector(setpoints))
        status, window, reason = measurement.run()
        return Point(status, setpoints, self._began, window, reason)

    def _approach(self, setpoints: Setpoints) -> None:
        """Never lets the pipe meet a lower tilt with the heat of a higher power still in it."""
        loop, heater, power = self._loop, self._loop.heater, setpoints["power"]
        others = {name: value for name, value in setpoints.items() if name != "power"}
        if power < heater.setpoint and others.get("tilt", math.inf) < self._tilt():
            self._progress.phase = "cooling before tilting"
            wanted = self._cold_gap + max(gap(loop.sample) * power / heater.setpoint, _WET_GAP)
            heater.set(0.0)
            loop.until(lambda: gap(loop.sample) <= wanted, _DRAIN_TIME)
        heater.set(min(power, heater.setpoint))
        self._move(others)
        heater.set(power)

    def _tilt(self) -> float:
        tilt = self._bench.controls.get("tilt")
        return self._loop.screen.latest(tilt.feedback) - 1e-4 if tilt else math.nan

    def _move(self, setpoints: Setpoints) -> None:
        self._progress.phase = "moving"
        controls = self._loop.controls
        for name, value in setpoints.items():
            controls[name].set(value)
        self._loop.until(lambda: all(controls[name].arrived for name in setpoints))

    def _dry_out_detector(self, setpoints: Setpoints) -> DryOutDetector | None:
        if not self._settings.dry_out.detect:
            return None
        references = [
            Reference(earlier["power"], mean_gap, conditions(earlier) == conditions(setpoints))
            for earlier, mean_gap in self._steady_gaps
        ]
        modelled = None
        if self._bench.specimen:
            with suppress(OutOfRangeError):
                condenser = self._loop.sample.roles["condenser"]
                modelled = HeatPipe(self._bench.specimen).at_heat(condenser, 0.0).total
        return DryOutDetector(
            self._settings.dry_out.ratio, setpoints["power"], references, modelled
        )

    def _rewet(self) -> None:
        loop, timeout = self._loop, self._settings.dry_out.rewet_timeout
        began = loop.sample.time
        loop.heater.set(0.0)
        # Against gravity a wick may never prime again, so it waits level.
        if self._tilt() < -1e-3:
            self._move({"tilt": min(0.0, self._bench.controls["tilt"].range.high)})
        self._progress.phase = "re-wetting"
        if not loop.until(lambda: gap(loop.sample) <= self._cold_gap + _WET_GAP, timeout):
            raise Failed(
                f"the pipe did not re-wet: Te - Tc is still {gap(loop.sample):.1f} K after "
                f"{show_duration(timeout)} with the heater off; raise dry_out.rewet_timeout"
            )
        loop.until(lambda: False, _SOAK_TIME)
        loop.note("rewetted", f"cooled and re-wetted in {show_duration(loop.sample.time - began)}")
