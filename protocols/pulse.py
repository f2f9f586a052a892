"""Carries out a commissioning's steps, on a bench where no sensor is known to be what it is called.

The interlocks trust the bench file. So besides them, a pulse ends as soon as any thermometer at all
has moved far, its own have not answered, or any meter shows more power than was asked for.
"""

import math
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

from analysis.errors import Message
from analysis.results.wiring import CUT_SHORT, ROSE, PulsedHeater
from analysis.run import Point
from analysis.signals.noise import Sensor
from protocols.actions import (
    Action,
    Actions,
    Average,
    BenchView,
    EarlyEnd,
    Note,
    PointMonitor,
    Record,
    Set,
    SwitchOff,
    Wait,
)
from protocols.commission import CommissionFile, Pulse, Rest
from protocols.common import BenchCapabilities
from protocols.plan import Ask, Hold, Measure, Setpoints, Step

_MOST_MOVE = 30.0  # K, up or down; a reversed sensor falls as far as it should rise
_HEADROOM = 10.0  # K under the limit, for the heat that the block has stored
_WARMED = 1.0  # K; a thermometer that has gained less is not on what is heated
_ANSWER = 0.2  # K, or so many noise floors if that is more:
_ANSWER_IN_NOISE = 1.5
_TIME_TO_ANSWER = 90.0  # s, in which heat crosses any block; or if it is longer,
_TIME_AT_MOST_POWER = 20.0  # s' worth of the heater's `max`, which what it is made for can store
_RAMP = 12  # samples in which the power is brought up, before that time begins
_LONGEST_RAMP = 60.0 * (_RAMP + 1)  # s, at the longest sample interval
_TOO_MUCH = 1.2  # times the power asked for; more than a lead's loss or a meter's error
_RAISED_BY = 4.0  # K, for a heater that holds a temperature: a fifth of its usual band
_LONGEST_REST = 180.0  # s more
_RESTING = 0.08  # K between the two halves of the last
_WATCHED = 60.0  # s


class PulsePreprocessor:
    def __init__(
        self, capabilities: BenchCapabilities, view: BenchView, settings: CommissionFile
    ) -> None:
        self._capabilities, self._view, self._most = capabilities, view, settings.power
        self._heaters = {heater.name: heater for heater in capabilities.heated_by}
        self._sensors = [view.estimate.sensors[each.name] for each in capabilities.thermometers]
        self._recent: deque[tuple[float, list[float]]] = deque()
        self._instead: Setpoints = {}
        """A stage that turns the wrong way stays where it began."""
        self._tilts: list[float] = []

    def observe(self) -> None:
        time, recent = self._view.time, self._recent
        recent.append((time, [sensor.good for sensor in self._sensors]))
        while len(recent) > 2 and time - recent[0][0] > _WATCHED:
            recent.popleft()

    def begin(self, unheated: Mapping[str, float]) -> None:
        pass

    def note_break(self, was_blind: bool) -> None:
        pass

    def actions(self, step: Step, history: Sequence[Point]) -> Actions:
        match step:
            case Ask():
                if end := (yield step):
                    yield Note(ROSE, Message(f"the end that rose: {end}", ROSE, end))
                if end and end != step.choices[0]:
                    self._instead = {"tilt": self._tilts[0]}
            case Measure():
                step = replace(step, setpoints=step.setpoints | self._instead)
                monitor = yield from self._switch_on("power", step.setpoints)
                point = yield Average(step, monitor)
                yield from self._switch_off(monitor)
                yield Record(point)
            case Pulse():
                monitor = yield from self._switch_on(step.heater, step.setpoints | self._instead)
                yield Wait("regulating", _LONGEST_RAMP, monitor.is_over_the_ramp)
                yield Wait("pulsing", step.duration, lambda: bool(monitor.on_sample()), True)
                yield from self._switch_off(monitor)
            case Hold():
                self._tilts += [step.setpoints["tilt"]] if "tilt" in step.setpoints else []
                yield Set(step.setpoints | self._instead)
                yield Wait("watching, unheated", step.duration)
                if isinstance(step, Rest):
                    yield Wait("waiting for rest", _LONGEST_REST, self._is_at_rest, True)

    def _is_at_rest(self) -> bool:
        rows = [values for _, values in self._recent]
        half = len(rows) // 2
        return not any(
            abs(fmean(each[half:]) - fmean(each[:half])) > _RESTING + sensor.noise_floor / 2
            for sensor, each in zip(self._sensors, zip(*rows, strict=True), strict=True)
        )

    def _switch_on(self, name: str, setpoints: Setpoints) -> Generator[Action, Any, "_Monitor"]:
        heater, control = self._heaters[name], self._capabilities.controls[name]
        if control.kind == "temperature":
            now = self._view.estimate.sensors[heater.feedback].good
            setpoints = setpoints | {name: min(now + _RAISED_BY, control.high)}
        is_metered = control.kind == "power"
        most = _TOO_MUCH * setpoints[name] if is_metered else self._most or math.inf
        share = setpoints[name] / control.high if is_metered else 1.0
        yield Set(dict.fromkeys(self._heaters, 0.0) | setpoints)  # or one might follow this one
        time = max(_TIME_TO_ANSWER, _TIME_AT_MOST_POWER / share)
        return _Monitor(self._view, heater, self._sensors, most, time)

    def _switch_off(self, monitor: "_Monitor") -> Actions:
        yield SwitchOff(is_urgent=bool(monitor.cause))
        if monitor.cause:
            text = f"the pulse of {monitor.heater.label} was ended early, since {monitor.cause}"
            yield Note(CUT_SHORT, Message(text, CUT_SHORT, monitor.heater.name))


class _Monitor(PointMonitor):
    def __init__(
        self,
        view: BenchView,
        heater: PulsedHeater,
        thermometers: list[Sensor],
        most_power: float,
        time_to_answer: float,
    ) -> None:
        self._view, self.heater, self._most_power = view, heater, most_power
        self._start = {sensor: sensor.good for sensor in thermometers}
        own = {*heater.sensors, *heater.candidates}
        self._own = [s for s in thermometers if s.channel.name in own] or thermometers
        self._time_to_answer, self._due, self._ramped = time_to_answer, math.inf, 0
        self._has_answered = False
        self.cause = ""

    def on_sample(self) -> EarlyEnd | None:
        self.cause = self.cause or self._too_hot() or self._too_strong() or self._unanswered()
        return EarlyEnd("unsettled", f"ended early, since {self.cause}") if self.cause else None

    def is_over_the_ramp(self) -> bool:
        return bool(self.on_sample()) or math.isfinite(self._due)

    def _too_hot(self) -> str:
        for sensor, start in self._start.items():
            if abs(moved := sensor.good - start) > _MOST_MOVE:
                return f"{sensor.channel.name} had moved by {moved:+.0f} K"
            if moved > _WARMED and sensor.good > self.heater.hottest - _HEADROOM:
                return f"{sensor.channel.name} was near the heater's limit"
        return ""

    def _too_strong(self) -> str:
        for name in self.heater.wattmeters:
            if (power := self._view.estimate.sensors[name].good) > self._most_power:
                return f"{name} read {power:.3g} W"
        return ""

    def _unanswered(self) -> str:
        least = (max(_ANSWER, _ANSWER_IN_NOISE * sensor.noise_floor) for sensor in self._own)
        rises = (sensor.good - self._start[sensor] for sensor in self._own)
        self._has_answered |= any(rise > enough for rise, enough in zip(rises, least, strict=True))
        self._ramped += 1
        if self._view.is_regulated or self._ramped >= _RAMP:
            self._due = min(self._due, self._view.time + self._time_to_answer)
        is_late = self._view.time > self._due and not self._has_answered
        return "nothing that guards it had warmed" if is_late else ""
