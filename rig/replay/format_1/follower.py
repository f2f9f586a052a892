"""Walks a plan along a capture of format 1, as that release is known to have done."""

import math
from dataclasses import replace

from analysis.run import Point
from protocols.costs import ChangeCosts
from protocols.plan import Ask, Hold, Measure, Planner, Rewet, Setpoints, Skip, Step, rehearse
from rig.config.bench import Bench
from rig.endings import Failed, Interrupted, Tripped
from rig.engine.plan_progress import PlanProgress
from rig.engine.procedure import tripped
from rig.engine.run_log import RunLog
from rig.people.progress import Progress
from rig.replay.format_1.boundaries import Boundaries, is_at
from rig.replay.format_1.playhead import OWN_FILES, Playhead
from rig.replay.format_1.trace import Trace
from rig.replay.format_1.verdicts import Verdicts


class Follower:
    def __init__(
        self, bench: Bench, plan: Planner, trace: Trace, log: RunLog, progress: Progress
    ) -> None:
        self._bench, self._plan, self._log = bench, plan, log
        self._plan_progress = PlanProgress(plan, progress, costs=ChangeCosts(bench.ranges))
        self._shown = Boundaries(bench, trace)
        self._head = head = Playhead(bench, trace, self._shown, log)
        self._verdicts = Verdicts(bench, trace, self._shown, head, log, self._plan_progress.points)
        self._began, self._has_rested = 0, False
        self._is_waiting = True
        """Whether the run waits for something that no command shows the end of, such as cooling."""

    def run(self) -> None:
        head, shown, step = self._head, self._shown, None
        self._log.note("started", "from a capture of format 1")
        try:
            head.go_to(0)
            while (step := self._plan_progress.step) is not None:
                try:
                    self._plan_progress.advance(self._take(step))
                except Interrupted:
                    self._log.note("interrupted", "the bench was out of sight")
                    head.is_watching, self._has_rested = False, True
                    motorised = head.setpoints.keys() - self._bench.set_by_hand - {"power"}
                    head.setpoints |= dict.fromkeys(motorised, math.nan)
                    self._switch_off()
            self._switch_off()
            if shown.heat_set(head.at) < shown.never - 1:
                raise Failed(f"the protocol ended before the capture did; {OWN_FILES}")
            head.go_to(shown.never - 1)
        except Tripped as trip:
            if isinstance(step, Measure):
                began = head.samples[self._began].time
                interval = self._bench.settings.sample_interval
                self._log.add(tripped(step, began, head.time, interval, str(trip)))
            raise

    def _take(self, step: Step) -> Point | None:
        head, point = self._head, None
        if not head.is_watching:
            head.talk(head.gauges.read())
        if isinstance(step, Measure | Hold) and head.wants_pause:
            self._switch_off()
            self._has_rested = True
            head.go_to(self._shown.order(head.at, "continue"))
        self._began = head.at
        match step:
            case Measure():
                for setpoints in step.lead_in if self._has_rested else ():
                    self._measure(replace(step, setpoints=setpoints), step)
                point = self._measure(step, self._step_after())
                self._has_rested = False
            case Skip(setpoints, reason, labels):
                point = Point("skipped", setpoints, head.time, None, reason, labels)
            case Hold():
                self._hold(step)
            case Rewet():
                self._rewet()
            case Ask(keeps_power=keeps_power):
                if not keeps_power:
                    self._switch_off()
                head.go_to(self._shown.answer(head.at))
                head.is_watching, self._is_waiting = True, False
        if point:
            self._log.add(point)
        return point

    def _step_after(self) -> Step | None:
        """The next step, if the point in hand turns out steady."""
        ahead = rehearse(self._plan(), self._plan_progress.points)
        next(step for step in ahead if isinstance(step, Measure))
        return next((step for step in ahead if not isinstance(step, Skip)), None)

    def _measure(self, step: Measure, following: Step | None) -> Point:
        self._approach(step.setpoints)
        point = self._verdicts.point(step, following, self._began)
        if point.status in ("skipped", "dry_out") and self._shown.is_off(self._head.at):
            self._switch_off()
            self._is_waiting = point.status == "dry_out"
        return point

    def _hold(self, step: Hold) -> None:
        self._approach(step.setpoints)
        head, shown, start = self._head, self._shown, self._head.at
        ordered = shown.order(self._began, "skip", "accept")
        end = min(self._verdicts.departure(step.setpoints, self._began), ordered)
        due = head.time + step.duration + shown.extension(start, end)
        while head.at < end and head.time < due:
            head.go_to(head.at + 1)
        if head.time < due and head.at < ordered and shown.is_off(head.at):
            self._rewet()

    def _switch_off(self) -> None:
        self._head.set("power", 0.0)
        self._is_waiting = True

    def _rewet(self) -> None:
        self._switch_off()
        if (tilt := self._bench.controls.get("tilt")) and self._head.validator.latest(
            "tilt"
        ) < -9e-4:
            self._move({"tilt": min(0.0, tilt.range.high)})

    def _approach(self, setpoints: Setpoints) -> None:
        head, shown, controls = self._head, self._shown, self._bench.controls
        power, is_held = setpoints["power"], any(controls[n].is_thermostat for n in setpoints)
        if power and head.setpoints["power"] and shown.is_off(head.at) and not is_held:
            self._switch_off()  # to cool before tilting
        was_waiting = self._is_waiting
        self._await_resumption(setpoints)
        if self._has_rested and setpoints.get("tilt") and self._is_sent_to("tilt", head.at, 0.0):
            self._rewet()
            self._await_resumption(setpoints)
        for name, control in controls.items():
            if control.is_thermostat and name not in setpoints:
                head.set(name, math.nan)
        head.set("power", min(power, head.setpoints["power"]))
        self._move({name: value for name, value in setpoints.items() if name != "power"})
        skipped = shown.order(self._began, "skip")
        if power and was_waiting and not is_held:
            head.go_to(min(shown.heat_set(head.at), skipped))
        if skipped > head.at:
            head.set("power", power)

    def _await_resumption(self, setpoints: Setpoints) -> None:
        head, shown = self._head, self._shown
        signs = [shown.heat_set(head.at)] if setpoints["power"] else []
        for name, control in self._bench.controls.items():
            if name in self._bench.set_by_hand:
                is_asked = setpoints.get(name, head.setpoints[name]) != head.setpoints[name]
                if is_asked:
                    signs.append(shown.answer(head.at) - 1)
            elif not control.heats and (name in setpoints or self._has_rested):
                signs.append(shown.move(control, head.at, head.setpoints[name]))
        if self._is_waiting and min(signs, default=shown.never) < shown.never:
            head.go_to(min(signs))
        head.is_watching, self._is_waiting = True, False

    def _move(self, setpoints: Setpoints) -> None:
        head, moved = self._head, []
        for name, value in setpoints.items():
            control, is_new = self._bench.controls[name], value != head.setpoints[name]
            head.set(name, value)
            if is_new and not (name in self._bench.set_by_hand or control.is_thermostat):
                moved.append((control, head.at, value))
        for control, start, value in moved:
            first = next(self._shown.acts(control.name, start, "move"), None)
            if first and not self._is_sent_to(control.name, start, value):
                raise head.mismatch(control.name, value, first.value)
            head.go_to(self._shown.arrival(control, start, value))

    def _is_sent_to(self, name: str, start: int, value: float) -> bool:
        """Whether a control's next command is for there, or for where it approaches from."""
        control, act = self._bench.controls[name], next(self._shown.acts(name, start, "move"), None)
        via = min(max(value + control.approach, control.range.low), control.range.high)
        return act is not None and (
            is_at(control, act.value, value) or is_at(control, act.value, via)
        )
