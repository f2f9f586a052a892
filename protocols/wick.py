"""What a wick needs around any plan: cooling before a tilt, a watch for dry-out, and re-wetting."""

import math
from collections import deque
from collections.abc import Generator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.run import Point
from analysis.signals.dryout import NEAR_LIMIT, Calorimeter, DryOutDetector, Reference
from analysis.units import show_duration
from protocols.actions import (
    Action,
    Actions,
    Average,
    GiveUp,
    Note,
    Objection,
    Record,
    Set,
    Sight,
    SwitchOff,
    Wait,
    Watch,
)
from protocols.common import Setting
from protocols.controls import describe
from protocols.plan import Ask, Hold, Measure, Rewet, Setpoints, Skip, Step, conditions

_DRAIN_TIME = 600.0
_WET_GAP = 1.0  # K of Te - Tc, over what the sensors showed when cold
_SOAK_TIME = 60.0
_TREND_TIME = 10.0


def _gap(roles: Mapping[str, float]) -> float:
    return roles.get("evaporator", math.nan) - roles.get("condenser", math.nan)


class WickCare:
    def __init__(self, setting: Setting, sight: Sight) -> None:
        self._setting, self._sight = setting, sight
        self._calorimeter = Calorimeter(setting.coolant, setting.flow_is_by_volume)
        self._cold_gap = 0.0
        self._has_rested = self._was_blind = False

    def observe(self) -> None:
        self._calorimeter.add(self._sight.roles, bool(self._sight.power))

    def begin(self, unheated: Mapping[str, float]) -> None:
        gap = self._gap() if math.isnan(_gap(unheated)) else _gap(unheated)
        self._cold_gap = min(gap, _WET_GAP) if gap > 0 else 0.0

    def note_break(self, was_blind: bool) -> None:
        self._has_rested, self._was_blind = True, self._was_blind or was_blind

    def actions(self, step: Step, history: Sequence[Point]) -> Actions:
        match step:
            case Measure():
                if self._has_rested:
                    yield from self._restore_history(step, history)
                yield Record((yield from self._measure(step, history)))
            case Skip(setpoints, reason, labels):
                yield Record(Point("skipped", setpoints, self._sight.time, None, reason, labels))
            case Hold():
                yield from self._hold(step, history)
            case Rewet(timeout):
                yield from self._rewet(timeout)
            case Ask(keeps_power=keeps_power):
                if not keeps_power:
                    yield SwitchOff()
                yield step

    def _gap(self) -> float:
        return _gap(self._sight.roles)

    def _is_cold(self) -> bool:
        return self._gap() <= self._cold_gap + _WET_GAP

    def _tilt(self) -> float:
        return self._sight.position("tilt") - 1e-4

    def _restore_history(self, step: Measure, history: Sequence[Point]) -> Actions:
        """If nobody saw what the wick did in the break, it starts from wet."""
        timeout = step.method.dry_out.rewet_timeout
        if self._was_blind and self._setting.can_dry_out and not self._is_cold():
            yield from self._rewet(timeout)
        for setpoints in step.lead_in:
            where = describe(setpoints, self._setting.controls)
            yield Note("history", f"going through {where} again, unrecorded")
            again = replace(step, setpoints=setpoints, starts_dry=False)
            point = yield from self._measure(again, history, is_lead_in=True)
            if self._sight.wants_skip:
                return  # the point is skipped, and the next one still needs its history
            if point.status == "dry_out" and not step.follows_dry_out:
                yield from self._rewet(timeout)
        self._has_rested = self._was_blind = False

    def _measure(
        self, step: Measure, history: Sequence[Point], is_lead_in: bool = False
    ) -> Generator[Action, Any, Point]:
        sight, detector = self._sight, self._detector(step, history)
        if step.starts_dry and detector and sight.headroom < 2 * NEAR_LIMIT:
            # Room to see which way it goes, but not so much cooling that it would re-wet.
            def has_room() -> bool:
                is_nearly_wet = not detector.is_excessive(self._gap() / 1.5)
                return sight.headroom >= 2 * NEAR_LIMIT or is_nearly_wet

            yield SwitchOff()
            yield Wait("cooling, still dry", _DRAIN_TIME, has_room)
        yield from self._approach(step.setpoints)
        watch = _DryWatch(sight, self._calorimeter, detector, step.starts_dry)
        point: Point = yield Average(step, watch, is_lead_in)
        if point.status == "dry_out" and (not step.follows_dry_out or sight.headroom < NEAR_LIMIT):
            yield SwitchOff(is_urgent=True)
        return point

    def _hold(self, step: Hold, history: Sequence[Point]) -> Actions:
        yield from self._approach(step.setpoints)
        where = describe(step.setpoints, self._setting.controls)
        yield Note("hold", f"holding {where} for {show_duration(step.duration)}")
        watch = _DryWatch(self._sight, self._calorimeter, self._detector(step, history), False)
        if (yield Wait("holding", step.duration, lambda: bool(watch.on_sample()), True)):
            yield SwitchOff(is_urgent=True)
            yield Note("warning", "the wick dried out during a hold, which was cut short")
            yield from self._rewet(step.method.dry_out.rewet_timeout)

    def _approach(self, setpoints: Setpoints) -> Actions:
        """Never lets the pipe meet a lower tilt with the heat of a higher power still in it."""
        if self._sight.wants_skip:
            return
        power, before = setpoints.get("power", 0.0), self._sight.power
        if power < before and setpoints.get("tilt", math.inf) < self._tilt():
            wanted = self._cold_gap + max(self._gap() * power / before, _WET_GAP)
            yield SwitchOff()
            yield Wait("cooling before tilting", _DRAIN_TIME, lambda: self._gap() <= wanted)
        yield Set(setpoints)

    def _rewet(self, timeout: float) -> Actions:
        began = self._sight.time
        yield SwitchOff()
        if self._tilt() < -1e-3:  # against gravity a wick may never prime again
            yield Set({"tilt": min(0.0, self._setting.controls["tilt"].high)})
        if not (yield Wait("re-wetting", timeout, self._is_cold)):
            raise GiveUp(
                f"the pipe did not re-wet: Te - Tc is still {self._gap():.1f} K after "
                f"{show_duration(timeout)} with the heater off; raise dry_out.rewet_timeout"
            )
        yield Wait("re-wetting", _SOAK_TIME)
        yield Note("rewetted", f"cooled and re-wetted in {show_duration(self._sight.time - began)}")

    def _detector(self, step: Measure | Hold, history: Sequence[Point]) -> DryOutDetector | None:
        setting, setpoints, wanted = self._setting, step.setpoints, step.method.dry_out
        # Under a thermostat the power is not known beforehand, and Te is held in any case.
        is_power_set = "power" in setpoints and setting.thermostats.isdisjoint(setpoints)
        if not (is_power_set and wanted.detect and setting.can_dry_out):
            return None
        references = [
            Reference(power, _gap(p.means), conditions(p.setpoints) == conditions(setpoints))
            for p in history
            if p.status == "steady" and (power := p.setpoints["power"]) and _gap(p.means) > 0
        ]
        modelled = setting.wet_resistance(self._sight.roles["condenser"], setpoints["power"])
        return DryOutDetector(wanted.ratio, setpoints["power"], references, modelled)


class _DryWatch(Watch):
    def __init__(
        self, sight: Sight, heat: Calorimeter, detector: DryOutDetector | None, starts_dry: bool
    ) -> None:
        self._sight, self._heat, self._detector = sight, heat, detector
        self._starts_dry = starts_dry
        self._gaps: deque[tuple[float, float]] = deque()

    def on_sample(self) -> Objection | None:
        sight, detector, gap = self._sight, self._detector, _gap(self._sight.roles)
        if self._starts_dry:
            is_near = sight.headroom < (NEAR_LIMIT if self._is_rising(gap) else NEAR_LIMIT / 2)
            return self._dried("and was nearing the limit again") if is_near else None
        state = (gap, sight.roles["condenser"], self._heat.delivered, sight.headroom)
        return self._dried("far beyond a wet wick's") if detector and detector.add(*state) else None

    def on_verdict(self) -> Objection | None:
        detector, gap, delivered = self._detector, _gap(self._sight.roles), self._heat.delivered
        if detector and self._starts_dry and detector.is_excessive(gap):
            return self._dried("and stayed there")
        if detector and detector.rests_dry(gap, delivered):
            return self._dried(f"and only {100 * delivered:.0f} % of the heat got through")
        return None

    def _is_rising(self, gap: float) -> bool:
        time, gaps = self._sight.time, self._gaps
        gaps.append((time, gap))
        while len(gaps) > 1 and time - gaps[1][0] >= _TREND_TIME:
            gaps.popleft()
        return time - gaps[0][0] >= _TREND_TIME and gap > gaps[0][1] and self._sight.is_regulated

    def _dried(self, sign: str) -> Objection:
        return Objection("dry_out", f"Te - Tc climbed to {_gap(self._sight.roles):.1f} K, {sign}")
