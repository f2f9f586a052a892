"""Where the commands in a capture of format 1 show that a point was over."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

from analysis.units import parse
from rig.acquisition.calibrating import Calibrator
from rig.config.bench import Bench
from rig.config.controls import ControlConfig
from rig.replay.format_1.trace import Act, Trace

_JUMP_SHOWS_WITHIN = 60.0
_LARGEST_CORRECTION = 0.05  # of full scale, with a knob's backlash taken up


class Boundaries:
    """Each method returns the number of a sample, or one past the last if there is none."""

    def __init__(self, bench: Bench, trace: Trace) -> None:
        self._bench, self._trace, self._moments = bench, trace, trace.moments
        self.never = len(trace.moments)
        calibrate = Calibrator(bench)
        self._values = [calibrate(moment.raw) for moment in trace.moments]

    def acts(self, control: str, start: int, kind: str) -> Iterator[Act]:
        acts = self._trace.acts[control]
        first = bisect_left(acts, start, key=lambda act: act.after)
        return (acts[i] for i in range(first, len(acts)) if acts[i].kind == kind)

    def first(self, samples: Iterator[int]) -> int:
        return next(samples, self.never)

    def answer(self, start: int) -> int:
        return self.first(i for i in self._from(start) if self._moments[i].answer is not None)

    def order(self, start: int, *actions: str) -> int:
        given = ((i, order) for i in self._from(start) for order in self._moments[i].orders)
        return self.first(i for i, order in given if order.action in actions and not order.about)

    def off(self, start: int) -> int:
        return self.first(act.after for act in self.acts("power", start, "off"))

    def heat_set(self, start: int) -> int:
        """When a heater that is off was set: a sample before it is on, and two before it goes
        up."""
        if self._bench.is_heated_by_hand:
            is_on = (i - 1 for i in self._from(start) if self._power(i) > self._bench.no_power)
            return min(self.first(is_on), self.answer(start) - 1)
        switched = self.first(act.after - 1 for act in self.acts("power", start + 1, "on"))
        # A knob that a break left turned up is first run to zero.
        moves = (a for a in self.acts("power", start + 1, "move") if self.off(a.after) != a.after)
        return min(switched, self.first(act.after - 1 - bool(act.value) for act in moves))

    def is_off(self, index: int) -> bool:
        """The heater was told to go off after this very sample."""
        if not self._bench.is_heated_by_hand:
            return self.off(index) == index
        unanswered = range(index + 1, self.answer(index))
        return any(self._power(i) <= self._bench.no_power for i in unanswered)

    def extension(self, start: int, end: int) -> float:
        orders = [order for moment in self._moments[start + 1 : end + 1] for order in moment.orders]
        return sum(parse(o.text, "time") for o in orders if o.action == "extend" and not o.about)

    def move(self, control: ControlConfig, start: int, away_from: float) -> int:
        acts = self.acts(control.name, start, "move")
        return self.first(act.after for act in acts if not is_at(control, act.value, away_from))

    def arrival(self, control: ControlConfig, start: int, target: float) -> int:
        return self.first(
            i
            for i in self._from(start)
            if is_at(control, self._moments[i].raw.get(control.feedback, math.nan), target)
            and control.actuator not in self._moments[i].moving
        )

    def power_left(self, start: int, power: float) -> int:
        """The regulator only ever steps towards its setpoint, so a step away shows a new one."""
        control = self._bench.controls["power"]
        if self._bench.is_heated_by_hand:
            level = self._power(start)
            near = control.tolerance.limit(max(level, self._bench.no_power), "power")
            return self.first(
                i - 1 for i in self._from(start) if abs(self._power(i) - level) > near
            )
        if not power:
            return self.heat_set(start)
        near, off = control.tolerance.limit(power, "power"), self.off(start + 1)
        errors = ((i, abs(self._power(i) - power)) for i in self._from(start))
        arrived = self.first(i for i, error in errors if error <= 2 * near)
        earlier = Act(arrived, "move", 0.0)
        for before, act in pairwise(self.acts("power", 0, "move")):
            if act.after >= off:
                break
            step, error = act.value - before.value, self._power(act.after) - power
            is_leap = abs(step) > _LARGEST_CORRECTION and abs(error) <= near
            if act.after > arrived and (step * error > 0 or is_leap):
                # The first step of all may chance to be towards the old setpoint too.
                is_second = step * earlier.value > 0 and abs(error) > near / 2
                return (earlier if is_second and earlier.after > arrived else act).after - 1
            earlier = Act(act.after, "move", step)
        return off

    def target_changed(self, control: ControlConfig, start: int, old: float, new: float) -> int:
        """A thermostat answers a new target with a jump, shortly before the temperature leaves."""

        def reads(target: float, samples: range) -> int:
            return self.first(
                i for i in samples if is_at(control, self._values[i][control.feedback], target)
            )

        reached = reads(new, self._from(reads(old, self._from(start))))
        left = reads(old, range(min(reached, self.never - 1), start, -1))
        since = self._moments[min(left, self.never - 1)].time - _JUMP_SHOWS_WITHIN
        jumps = [
            (abs(act.value - before.value), act.after - 1)
            for before, act in pairwise(self.acts("power", start, "move"))
            if self._moments[act.after].time >= since and act.after <= left + 1 < self.never
        ]
        return max(jumps, default=(0.0, self.never))[1]

    def _from(self, start: int) -> range:
        return range(start + 1, self.never)

    def _power(self, index: int) -> float:
        return self._values[index][self._bench.controls["power"].feedback]


def is_at(control: ControlConfig, value: float, target: float) -> bool:
    return abs(value - target) <= control.tolerance.limit(target, control.range.kind)
