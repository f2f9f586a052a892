"""Carries out a plan's steps, and starts one again after a break."""

import math
from dataclasses import replace
from typing import Any

from analysis.run import Point
from analysis.signals.estimate import BenchEstimate
from analysis.signals.windows import FEWEST_AVERAGED
from protocols import actions
from protocols.controls import describe
from protocols.plan import Ask, Hold, Measure, Setpoints, Step
from rig.acquisition.hardware import Hardware
from rig.controls.base import Question
from rig.controls.cooling import Cooling
from rig.controls.supplies import FOLLOW
from rig.endings import Failed, Interrupted
from rig.engine.loop import ControlLoop
from rig.engine.measuring import PointMeasurement
from rig.engine.plan_progress import PlanProgress
from rig.engine.point_results import with_results
from rig.engine.prompting import Prompter
from rig.engine.starting import Startup
from rig.people.console import Prompt

_MOST_RESTARTS = 20


def tripped(step: Measure, began: float, end: float, interval: float, reason: str) -> Point:
    start = max(end - (FEWEST_AVERAGED - 1) * interval - 1e-6, began)
    return Point("tripped", step.setpoints, began, (start, end), reason, step.labels)


class Procedure:
    def __init__(
        self,
        loop: ControlLoop,
        hardware: Hardware,
        *,
        plan: PlanProgress,
        preprocessor: actions.PlanPreprocessor,
        estimate: BenchEstimate,
    ) -> None:
        self._loop, self._bench, self._estimate = loop, hardware.bench, estimate
        self._plan, self._preprocessor = plan, preprocessor
        self._controls, self._steering = loop.controls, loop.steering
        self._log, self._progress = loop.log, loop.progress
        self._ask = Prompter(loop, hardware.console)
        self._prepare = Startup(loop, hardware, self._ask)
        self._began, self._override = 0.0, actions.PowerOverride()
        self._in_hand: Measure | None = None
        self._found_at: Setpoints = {}
        self._changed: set[str] = set()
        """The controls that have been set anew since the bench last had time to settle."""

    def run(self, unheated: dict[str, float]) -> None:
        """`unheated` is what the roles read before an earlier part of this run, if it had one."""
        self._plan.forecast(self._loop.sample.time)
        self._prepare()
        self._preprocessor.begin(unheated)
        restarts = 0
        while (step := self._plan.step) is not None:
            try:
                self._take(step)
                restarts = 0
            except Interrupted as cause:
                self._ask(self._controls.abandon(self._controls.heaters))
                if (restarts := restarts + 1) > _MOST_RESTARTS:
                    raise Failed(
                        f"one point was interrupted {restarts} times: {cause}", "too_many_restarts"
                    ) from None
                self._log.note("interrupted", f"{cause}; switching off, to restart the point")
                self._preprocessor.note_break(was_blind=True)
                self._prepare()
        if self._bench.is_heated_by_hand:
            self._ask(self._controls.switch_off())  # asked for, before it becomes an alarm

    def record_trip(self, reason: str) -> None:
        if self._in_hand:
            time, interval = self._loop.sample.time, self._bench.settings.sample_interval
            step = replace(self._in_hand, labels=self._in_hand.labels | self._override.labels)
            self._record(tripped(step, self._began, time, interval, reason))

    def _take(self, step: Step) -> None:
        self._steering.step = None
        if isinstance(step, Measure | Hold):
            if self._steering.wants_pause:
                self._pause()
            self._steering.begin_step()
            self._plan.forecast(self._loop.sample.time)
            self._progress.setpoints = step.setpoints
        self._began = self._loop.sample.time
        self._in_hand = step if isinstance(step, Measure) else None
        script, outcome = self._preprocessor.actions(step, self._plan.points), None
        while True:
            try:
                action = script.send(outcome)
            except StopIteration:
                return self._plan.advance()
            except actions.GiveUp as cause:
                raise Failed(cause.message) from None
            if isinstance(action, actions.Record):
                return self._record(action.point)
            outcome = self._do(action)

    def _do(self, action: actions.Action) -> Any:
        match action:
            case actions.Set(setpoints, is_temporary):
                self._approach(self._detour(setpoints) if is_temporary else self._whole(setpoints))
            case actions.SwitchOff(is_urgent):
                self._ask(self._controls.switch_off(is_urgent))
            case actions.Wait():
                is_met = self._wait(action)
                if action.is_steerable:
                    self._tell_of_shortfalls()
                return is_met
            case actions.Average():
                return self._average(action)
            case Ask(text, choices=choices):
                self._progress.phase = "waiting for the operator"
                if choices:
                    return self._ask.choose(Prompt(text, "read", choices=choices))
                self._ask([Question(Prompt(f"{text} (then press Enter)", "do"))])
            case actions.Note(kind, text):
                self._log.note(kind, text)
        return None

    def _average(self, task: actions.Average) -> Point:
        self._progress.distance = math.inf
        self._progress.tolerance = task.step.method.steady.tolerance
        self._override, change = task.override, frozenset(self._changed)
        measurement = PointMeasurement(task, self._loop, self._ask, self._estimate, change)
        point, self._override = measurement.run(self._began), actions.PowerOverride()
        if point.status in ("steady", "unsettled"):
            self._changed.clear()
        if task.step.wants_results:
            return with_results(point, measurement.samples, self._bench)
        return point

    def _detour(self, setpoints: Setpoints) -> Setpoints:
        """Notes where to come back to, for a control that the plan has never set."""
        for name in setpoints:
            position = self._loop.sample.values[self._bench.controls[name].feedback]
            if not math.isnan(position):
                self._found_at.setdefault(name, position)
        return setpoints

    def _whole(self, setpoints: Setpoints) -> Setpoints:
        """Re-wetting, homing and a bath's retreat all move what the next step may not name."""
        controls, earlier = self._bench.controls, self._found_at | self._plan.last_set
        return {n: v for n, v in earlier.items() if controls[n].keeps_its_value} | setpoints

    def _approach(self, setpoints: Setpoints) -> None:
        controls, self._progress.setpoints = self._controls, setpoints
        heat = controls.heat_for(setpoints)
        self._changed |= {
            self._bench.controls[name].through if self._bench.controls[name].is_thermostat else name
            for name, value in (setpoints | heat).items()
            if value not in (controls.by_name[name].setpoint, FOLLOW)
        }
        others = {name: value for name, value in setpoints.items() if name not in heat}
        for name in controls.by_name.keys() - setpoints.keys():
            controls.by_name[name].release()
        self._ask(controls.lower_to(heat))
        if not self._change_when_cool(others):
            return
        self._progress.phase = "moving"
        self._ask(controls.set(others))
        self._loop.until(lambda: all(controls.by_name[name].is_ready for name in others))
        if not self._steering.wants_skip:
            self._ask(controls.set(heat))

    def _change_when_cool(self, setpoints: Setpoints) -> bool:
        """Sets what a hand changes at the specimen. False if the point was skipped meanwhile."""
        controls, coolest = self._controls, {}
        for name, value in setpoints.items():
            cool_to = self._bench.controls[name].cool_to
            if cool_to and value != controls.by_name[name].setpoint:
                coolest[name] = cool_to
        if not coolest:
            return True
        self._ask(controls.switch_off())
        self._progress.phase = f"cooling, before {' and '.join(coolest)} is changed by hand"
        cooling = Cooling(self._bench, min(coolest.values()))
        self._loop.until(lambda: self._steering.wants_skip or cooling.is_over(self._loop.sample))
        if self._steering.wants_skip:
            return False
        if caution := cooling.caution:
            self._log.note("warning", caution)
        self._ask(controls.set({name: setpoints[name] for name in coolest}))
        return True

    def _wait(self, wait: actions.Wait) -> bool:
        self._progress.phase, ends_at = wait.phase, self._loop.sample.time + wait.timeout
        while not wait.until():
            if wait.is_steerable:
                self._progress.point_ends_at = ends_at = ends_at + self._steering.take_extension()
            if self._loop.sample.time >= ends_at:
                return False
            if wait.is_steerable and self._steering.take_verdict():
                return False
            self._loop.tick()
        return True

    def _tell_of_shortfalls(self) -> None:
        """A hold has no point whose status could say so."""
        for heater in self._controls.heaters.values():
            if cause := heater.shortfall or heater.out_of_reach([self._loop.sample]):
                self._log.warn(f"at the end of a hold, {cause}")

    def _pause(self) -> None:
        """Pauses with the heaters off, since nobody knows how long it will last."""
        self._preprocessor.note_break(was_blind=False)
        self._ask(self._controls.switch_off())
        self._progress.phase, self._progress.setpoints = "paused", {}
        self._log.note("paused", "paused, with the heater off")
        while self._steering.wants_pause:
            self._loop.tick()
            self._steering.console.idle()

    def _record(self, point: Point) -> None:
        was_tried, self._in_hand = self._in_hand, None
        self._log.add(point)
        self._plan.advance(point, self._estimate.latest)
        if was_tried and point.status == "skipped":
            where = describe(point.setpoints, self._bench.ranges)
            self._log.warn(f"{where} was skipped: {point.reason}")
