"""Carries out a plan's steps, and starts a point again after a break."""

import math
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from statistics import fmean, median

from analysis.devices.pipe import Pipe
from analysis.dryout import NEAR_LIMIT, DryOutDetector, Reference
from analysis.errors import InputError
from analysis.fluids import OutOfRangeError
from analysis.run import Point
from analysis.units import show_duration
from protocols.controls import describe
from protocols.plan import (
    Cursor,
    Hold,
    Measure,
    Method,
    Planner,
    Rewet,
    Setpoints,
    Skip,
    Step,
    conditions,
    rehearse,
)
from rig.config.bench import Bench
from rig.engine.desk import Prompt
from rig.engine.endings import Failed, Interrupted
from rig.engine.loop import Loop
from rig.engine.measuring import FEWEST_SAMPLES, Measurement, gap
from rig.engine.resuming import Earlier
from rig.engine.thermostat import Thermostat

_DRAIN_TIME = 600.0
_WET_GAP = 1.0  # K of Te - Tc, over what the sensors showed when cold
_SOAK_TIME = 60.0
_MOST_RESTARTS = 20
_FORESEEN_STEPS, _SHOWN_POINTS = 20_000, 1000
USUAL_POINT = 900.0
"""Seconds that a point is assumed to take until one has been timed."""


class Procedure:
    def __init__(self, loop: Loop, bench: Bench, plan: Planner, earlier: Earlier | None) -> None:
        self._loop, self._bench, self._plan, self._progress = loop, bench, plan, loop.progress
        self._points = list(earlier.points) if earlier else []
        self._cursor = Cursor(plan(), self._points)
        self._device = bench.specimen.device() if bench.specimen else None
        self._can_dry_out = not self._device or self._device.can_dry_out
        self._time_constants: list[float] = []
        self._cold_gap = earlier.cold_gap if earlier else math.nan
        self._is_broken = earlier is not None
        self._has_rested = False
        self._timed: list[float] = []
        self._current: Measure | None = None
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
        if not self._loop.has_supply:
            self._loop.heater.set(0.0)  # asked for, before it becomes an alarm

    def record_trip(self, reason: str) -> None:
        if self._current is not None:
            end = self._loop.sample.time
            start = end - (FEWEST_SAMPLES - 1) * self._loop.sampler.interval - 1e-6
            self._record(
                Point(
                    "tripped",
                    self._current.setpoints,
                    self._began,
                    (max(start, self._began), end),
                    reason,
                    self._current.labels,
                )
            )

    def _do(self, step: Step) -> None:
        steering = self._loop.steering
        steering.step = None
        if isinstance(step, Measure | Hold):
            if steering.wants_pause:
                self._pause()
            steering.begin_step()
        self._began = self._loop.sample.time
        if isinstance(step, Skip):
            self._record(
                Point("skipped", step.setpoints, self._began, None, step.reason, step.labels)
            )
            return
        if isinstance(step, Measure):
            self._current = step
            self._forecast()
            if self._is_broken or self._has_rested:
                self._restore_history(step)
            self._record(point := self._measure(step))
            if point.status == "skipped":
                where = describe(step.setpoints, self._bench.ranges)
                self._loop.warn(f"{where} was skipped: {point.reason}")
            return
        if isinstance(step, Rewet):
            self._rewet(step.timeout)
        elif isinstance(step, Hold):
            self._forecast()
            self._hold(step)
        else:
            self._loop.heater.set(self._loop.heater.setpoint * step.keeps_power)
            self._progress.phase = "waiting for the operator"
            self._loop.ask(Prompt(f"{step.text} (then press Enter)", "do"))
        self._advance(None)

    def _pause(self) -> None:
        """With the heater off, since nobody knows how long it will last."""
        loop, self._has_rested = self._loop, True
        loop.heater.set(0.0)
        self._progress.phase, self._progress.setpoints = "paused", {}
        loop.note("paused", "paused, with the heater off")
        loop.await_person(lambda: not loop.steering.wants_pause)

    def _restore_history(self, step: Measure) -> None:
        """Nobody saw what the wick did in the break, so it starts from wet."""
        timeout = step.method.dry_out.rewet_timeout
        may_be_dry = self._is_broken and self._can_dry_out
        if may_be_dry and not gap(self._loop.sample) <= self._cold_gap + _WET_GAP:
            self._rewet(timeout)
        for setpoints in step.lead_in:
            where = describe(setpoints, self._bench.ranges)
            self._loop.note("history", f"going through {where} again, unrecorded")
            again = replace(step, setpoints=setpoints, starts_dry=False)
            status = self._measure(again, is_lead_in=True).status
            if self._loop.steering.wants_skip:
                return  # the point is skipped, and the next one still needs its history
            if status == "dry_out" and not step.follows_dry_out:
                self._rewet(timeout)
        self._is_broken = self._has_rested = False

    def _hold(self, step: Hold) -> None:
        loop = self._loop
        self._progress.setpoints = step.setpoints
        self._approach(step.setpoints)
        where = describe(step.setpoints, self._bench.ranges)
        loop.note("hold", f"holding {where} for {show_duration(step.duration)}")
        self._progress.phase, ends_at = "holding", loop.sample.time + step.duration
        detector = self._dry_out_detector(step.setpoints, step.method)

        def is_dry() -> bool:
            state = (
                loop.sample.roles["condenser"],
                loop.calorimeter.delivered,
                loop.interlocks.headroom,
            )
            return bool(detector and detector.add(gap(loop.sample), *state))

        while not is_dry():
            self._progress.point_ends_at = ends_at = ends_at + loop.steering.take_extension()
            if loop.sample.time >= ends_at or loop.steering.take_verdict():
                return
            loop.tick()
        loop.heater.cut()
        loop.note("warning", "the wick dried out during a hold, which was cut short")
        self._rewet(step.method.dry_out.rewet_timeout)

    def _record(self, point: Point) -> None:
        self._current = None
        self._loop.record(self._cursor.done + 1, point)
        self._points.append(point)
        if point.status != "skipped":
            self._timed.append(self._loop.sample.time - point.began)
        self._advance(point)

    def _advance(self, point: Point | None) -> None:
        try:
            self._cursor.advance(point)
        except InputError as error:  # from a script, now that it has readings to act on
            raise Failed(str(error)) from None
        finally:
            self._progress.done = self._cursor.done

    def _forecast(self) -> None:
        steps = list(islice(rehearse(self._plan(), self._points), _FORESEEN_STEPS))
        later = steps[1:]
        progress, each = self._progress, fmean(self._timed or [USUAL_POINT])
        points = sum(isinstance(step, Measure | Skip) for step in steps)
        progress.done, progress.total = self._cursor.done, self._cursor.done + points
        ahead = [(s.setpoints, s.labels) for s in steps if isinstance(s, Measure | Skip)]
        progress.plan = {"after": len(self._points), "ahead": ahead[:_SHOWN_POINTS]}
        progress.point_ends_at = self._loop.sample.time + each
        progress.after_this = each * sum(isinstance(step, Measure) for step in later)
        progress.after_this += sum(step.duration for step in later if isinstance(step, Hold))

    def _measure(self, step: Measure, is_lead_in: bool = False) -> Point:
        loop, setpoints = self._loop, step.setpoints
        self._progress.setpoints, self._progress.distance = setpoints, math.inf
        self._progress.tolerance = step.method.steady.tolerance
        detector = self._dry_out_detector(setpoints, step.method)
        if step.starts_dry and detector and loop.interlocks.headroom < 2 * NEAR_LIMIT:
            # Room to see which way it goes, but not so much cooling that it would re-wet.
            self._progress.phase = "cooling, still dry"
            loop.heater.set(0.0)
            loop.until(
                lambda: (
                    loop.interlocks.headroom >= 2 * NEAR_LIMIT
                    or not detector.is_excessive(gap(loop.sample) / 1.5)
                ),
                _DRAIN_TIME,
            )
        self._approach(setpoints)
        known = self._time_constants
        measurement = Measurement(loop, step, detector, median(known) if len(known) > 1 else None)
        status, window, reason = measurement.run(is_lead_in)
        is_by_hand = status == "steady" and measurement.is_accepted
        if status == "steady" and not is_by_hand and measurement.time_constant > 0:
            known.append(measurement.time_constant)
        tolerance = step.method.steady.tolerance
        return Point(
            status,
            setpoints,
            self._began,
            window,
            reason,
            step.labels | {"accepted": "by hand"} if is_by_hand else step.labels,
            tolerance,
            measurement.means(window),
        )

    def _approach(self, setpoints: Setpoints) -> None:
        """Never lets the pipe meet a lower tilt with the heat of a higher power still in it."""
        loop, heater, power = self._loop, self._loop.heater, setpoints["power"]
        others = {name: value for name, value in setpoints.items() if name != "power"}
        if loop.steering.wants_skip:
            return
        if power < heater.setpoint and others.get("tilt", math.inf) < self._tilt():
            self._progress.phase = "cooling before tilting"
            wanted = self._cold_gap + max(gap(loop.sample) * power / heater.setpoint, _WET_GAP)
            heater.set(0.0)
            loop.until(lambda: gap(loop.sample) <= wanted, _DRAIN_TIME)
        if isinstance(heater, Thermostat):
            heater.release_unless_in(setpoints)
        heater.set(min(power, heater.setpoint))
        self._move(others)
        if not loop.steering.wants_skip:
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

    def _dry_out_detector(self, setpoints: Setpoints, method: Method) -> DryOutDetector | None:
        # Under a thermostat the power is not known beforehand, and Te is held in any case.
        is_held = any(self._bench.controls[name].is_thermostat for name in setpoints)
        if is_held or not (method.dry_out.detect and self._can_dry_out):
            return None
        references = [
            Reference(
                p.setpoints["power"], mean_gap, conditions(p.setpoints) == conditions(setpoints)
            )
            for p in self._points
            if p.status == "steady"
            and p.setpoints["power"]
            and (mean_gap := p.means.get("evaporator", 0.0) - p.means.get("condenser", math.inf))
            > 0
        ]
        modelled = None
        if isinstance(self._device, Pipe):
            with suppress(OutOfRangeError):
                condenser = self._loop.sample.roles["condenser"]
                modelled = self._device.at_heat(condenser, setpoints["power"]).total
        return DryOutDetector(method.dry_out.ratio, setpoints["power"], references, modelled)

    def _rewet(self, timeout: float) -> None:
        loop, began = self._loop, self._loop.sample.time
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
