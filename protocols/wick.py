"""What a wick needs around any plan: cooling before a tilt, a watch for dry-out, and re-wetting."""

import math
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from analysis.run import Point
from analysis.signals.dryout import (
    NEAR_LIMIT,
    Calorimeter,
    DryOutDetector,
    DryOutSettings,
    Reference,
)
from analysis.units import show_duration
from analysis.zones import SINKS, HeatPath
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
from protocols.allowance import Allowance
from protocols.boost import Boost, aim_of
from protocols.common import Setting
from protocols.controls import describe
from protocols.plan import Ask, Hold, Measure, Rewet, Setpoints, Skip, Step, conditions

_DRAIN_TIME = 600.0
_WET_SHARE = 0.25  # of the least Te - Tc at which it has worked
_WET_GAP = 1.0  # K, where it has not worked yet
_SOAK_TIME = 60.0
_TREND_TIME = 10.0
_NEAR_DRY_OUT = 0.8  # of a power that has dried the wick, or that the model says would


class WickCare:
    def __init__(self, setting: Setting, sight: Sight) -> None:
        self._setting, self._sight = setting, sight
        self._calorimeter = Calorimeter(setting.coolant, setting.flow_is_by_volume)
        self._unheated: Mapping[str, float] = {}
        self._wet_gap, self._told = _WET_GAP, set[str]()
        self._delivered: dict[float, float] = {}
        self._has_rested = self._was_blind = self._is_working = False
        self._allowance, self._boosted_to = Allowance(setting.guards, sight), 0.0
        self._conditions: object = None

    def observe(self) -> None:
        is_heated = bool(self._sight.power)
        roles = self._sight.roles
        if response := self._sight.picture.response:
            response.add(self._sight.time, roles, self._sight.power)
            self._allowance.observe()
        if self._boosted_to:  # extra heat goes into the block, and is not missing at the coolant
            roles, is_heated = {**roles, "heater_power": self._boosted_to}, True
        self._calorimeter.add(roles, is_heated)
        self._is_working &= is_heated

    def begin(self, unheated: Mapping[str, float]) -> None:
        read = {role: value for role, value in unheated.items() if not math.isnan(value)}
        self._unheated = {**self._sight.roles, **read}

    def note_break(self, was_blind: bool) -> None:
        self._has_rested, self._was_blind = True, self._was_blind or was_blind
        self._boosted_to = 0.0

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
            case Rewet(settings):
                yield from self._rewet(settings)
            case Ask(keeps_power=keeps_power):
                if not keeps_power:
                    yield SwitchOff()
                yield step

    @property
    def _path(self) -> HeatPath:
        return HeatPath.of(self._sight.roles)

    @property
    def _cold_gap(self) -> float:
        gap = self._path.difference(self._unheated)
        return min(gap, self._offsets()) if gap > 0 else 0.0

    def _gap(self) -> float:
        return self._path.difference(self._sight.roles)

    def _is_cold(self) -> bool:
        return self._path.goes_with_heat and self._gap() <= self._cold_gap + self._margin()

    def _margin(self) -> float:
        return max(self._wet_gap, self._blur())

    def _blur(self) -> float:
        return self._sight.picture.blur(*self._path[:2])

    def _offsets(self) -> float:
        return self._sight.picture.error(*self._path[:2])

    def _tilt(self) -> float:
        return self._sight.position("tilt") - 1e-4

    def _restore_history(self, step: Measure, history: Sequence[Point]) -> Actions:
        """If nobody saw what the wick did in the break, it starts from wet."""
        if self._was_blind and self._setting.can_dry_out and not self._is_cold():
            yield from self._rewet(step.method.dry_out)
        for setpoints in step.lead_in:
            where = describe(setpoints, self._setting.controls)
            yield Note("history", f"going through {where} again, unrecorded")
            again = replace(step, setpoints=setpoints, starts_dry=False)
            point = yield from self._measure(again, history, is_lead_in=True)
            if self._sight.wants_skip:
                return  # the point is skipped, and the next one still needs its history
            if point.status == "dry_out" and not step.follows_dry_out:
                yield from self._rewet(step.method.dry_out)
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
            yield Wait("cooling, still dry", self._drain_time(), has_room)
        yield from self._approach(step.setpoints)
        watch = self._watch(step, history, step.starts_dry)
        drive = self._drive(step, watch.detector, history)
        yield from self._tell_of_stand_ins(watch)
        self._boosted_to = step.setpoints["power"] if drive else 0.0
        point: Point = yield Average(step, watch, is_lead_in, drive)
        self._boosted_to = 0.0
        if point.status in ("steady", "unsettled") and self._sight.power:
            self._is_working, self._delivered[point.began] = True, self._calorimeter.delivered
            gap = self._path.difference(point.means) - self._cold_gap
            self._wet_gap = min(self._wet_gap, _WET_SHARE * gap)
        if point.status == "dry_out" and (not step.follows_dry_out or sight.headroom < NEAR_LIMIT):
            yield SwitchOff(is_urgent=True)
        yield from self._tell_of_stand_ins(watch)
        return point

    def _tell_of_stand_ins(self, watch: "_DryWatch") -> Actions:
        if not watch.detector or (path := watch.detector.path).is_wall_to_wall:
            return
        lost = "evaporator" if path.hot != "evaporator" else "condenser"
        text = f"with no reading of the {lost}, dry-out is judged by {path}"
        if not path.hot:
            text = "with no reading of the evaporator, only the limits guard against dry-out"
        elif path.cold in (*SINKS, ""):
            text += ", and shows only near the temperature limit"
        if text not in self._told:
            self._told.add(text)
            yield Note("warning", text)

    def _drive(
        self, step: Measure, detector: DryOutDetector | None, history: Sequence[Point]
    ) -> Boost | None:
        setting, sight, place = self._setting, self._sight, conditions(step.setpoints)
        if not (response := sight.picture.response):
            return None
        response.begin_point(self._conditions not in (None, place))
        self._conditions = place
        if not (aim := aim_of(step, setting)) or self._path.hot != "evaporator":
            return None
        dried = [setting.heat(p.setpoints) for p in history if p.status == "dry_out"]
        if setting.can_dry_out and setting.predicted_limit:
            tilt = step.setpoints.get("tilt", sight.roles.get("tilt", 0.0))
            dried.append(setting.predicted_limit(tilt, sight.roles["evaporator"]))
        is_near = "search" in step.labels or aim.power > _NEAR_DRY_OUT * min(
            dried, default=math.inf
        )
        wet_gap = detector.wet_gap if detector and detector.path.is_wall_to_wall else math.nan
        aim = aim._replace(is_near_dry_out=is_near, wet_gap=wet_gap)
        return Boost(aim, sight, response, self._allowance)

    def _hold(self, step: Hold, history: Sequence[Point]) -> Actions:
        yield from self._approach(step.setpoints)
        where = describe(step.setpoints, self._setting.controls)
        yield Note("hold", f"holding {where} for {show_duration(step.duration)}")
        watch = self._watch(step, history, False)
        yield from self._tell_of_stand_ins(watch)
        if (yield Wait("holding", step.duration, lambda: bool(watch.on_sample()), True)):
            yield SwitchOff(is_urgent=True)
            yield Note("warning", "the wick dried out during a hold, which was cut short")
            yield from self._rewet(step.method.dry_out)
        yield from self._tell_of_stand_ins(watch)

    def _approach(self, setpoints: Setpoints) -> Actions:
        """Never lets the pipe meet a lower tilt with the heat of a higher power still in it."""
        if self._sight.wants_skip:
            return
        power, before = self._setting.heat(setpoints), self._sight.power
        if power < before and setpoints.get("tilt", math.inf) < self._tilt():
            wanted = self._cold_gap + max(self._gap() * power / before, self._margin())
            yield SwitchOff()
            yield Wait("cooling before tilting", self._drain_time(), lambda: self._gap() <= wanted)
        yield Set(setpoints)

    def _drain_time(self) -> float:
        return max(_DRAIN_TIME, 4 * (self._sight.picture.time_constant or 0.0))

    def _rewet(self, settings: DryOutSettings) -> Actions:
        sight, began = self._sight, self._sight.time
        yield SwitchOff()
        if self._tilt() < -1e-3:  # against gravity a wick may never prime again
            yield Set({"tilt": min(0.0, self._setting.controls["tilt"].high)}, is_temporary=True)
        is_fixed = "rewet_timeout" in settings.model_fields_set
        due, gap_then = sight.time + settings.rewet_timeout, self._gap()
        spell = max(_DRAIN_TIME / 2, sight.picture.time_constant or 0.0)
        while True:
            before = self._gap()
            left = due - sight.time if is_fixed else math.inf
            if (yield Wait("re-wetting", min(spell, left), self._is_cold)):
                break
            if not self._has_cooled_from(before) and self._is_at_a_sink():
                break  # what is left is the sensors' offset, or heat from the room
            if sight.time < due:
                continue
            if is_fixed or not self._has_cooled_from(gap_then):
                raise GiveUp(
                    f"the pipe did not re-wet: {self._path} is still {self._gap():.1f} K after "
                    f"{show_duration(sight.time - began)} with the heater off; raise "
                    "dry_out.rewet_timeout"
                )
            due, gap_then = sight.time + settings.rewet_timeout, self._gap()
        yield Wait("re-wetting", _SOAK_TIME)
        yield Note("rewetted", f"cooled and re-wetted in {show_duration(sight.time - began)}")

    def _has_cooled_from(self, gap: float) -> bool:
        return gap - self._gap() > max(0.05 * (gap - self._cold_gap), self._blur())

    def _is_at_a_sink(self) -> bool:
        """By any sensor that can tell, since the condenser's may be wrong."""
        roles, path, error = self._sight.roles, self._path, self._sight.picture.error
        if not (path.hot and path.goes_with_heat):
            return True  # none can, so it is enough that it cools no further
        hot = roles[path.hot]
        others = [
            (roles[r], error(path.hot, r)) for r in (path.cold, "adiabatic", *SINKS) if r in roles
        ]
        others.append((self._unheated.get(path.hot, math.nan), _WET_GAP))
        return any(hot - other <= offsets + _WET_GAP for other, offsets in others)

    def _watch(
        self, step: Measure | Hold, history: Sequence[Point], starts_dry: bool
    ) -> "_DryWatch":
        detector_for_now = partial(self._detector, step, history)
        return _DryWatch(self._sight, self._calorimeter, detector_for_now, starts_dry)

    def _detector(self, step: Measure | Hold, history: Sequence[Point]) -> DryOutDetector | None:
        setting, setpoints, wanted = self._setting, step.setpoints, step.method.dry_out
        # Under a thermostat the power is not known beforehand, and Te is held in any case.
        power, path, sight = setting.heat(setpoints), self._path, self._sight
        if not (setting.sets_heat(setpoints) and wanted.detect and setting.can_dry_out):
            return None
        references = [
            Reference(
                setting.heat(p.setpoints),
                path.difference(p.means),
                conditions(p.setpoints) == conditions(setpoints),
                self._delivered.get(p.began, math.nan),
                p.status == "steady" and not p.is_accepted_by_hand,
            )
            for p in history
            if p.status in ("steady", "unsettled")
            and setting.sets_heat(p.setpoints)
            and path.goes_with_heat
            and not math.isnan(path.difference(p.means))
        ]
        modelled = None
        if path.is_wall_to_wall:
            modelled = setting.wet_resistance(sight.roles["condenser"], power)
        detector = DryOutDetector(wanted.ratio, power, references, modelled, sight.picture, path)
        detector.is_working = self._is_working
        return detector


class _DryWatch(Watch):
    """Takes a new detector whenever other sensors come to stand for the pipe's ends."""

    def __init__(
        self,
        sight: Sight,
        heat: Calorimeter,
        detector_for_now: Callable[[], DryOutDetector | None],
        starts_dry: bool,
    ) -> None:
        self._sight, self._heat, self._detector_for_now = sight, heat, detector_for_now
        self.detector = detector_for_now()
        self._starts_dry = starts_dry
        self._gaps: deque[tuple[float, float]] = deque()

    @property
    def _path(self) -> HeatPath:
        return self.detector.path if self.detector else HeatPath()

    @property
    def _gap(self) -> float:
        return self._path.difference(self._sight.roles)

    def on_sample(self) -> Objection | None:
        sight = self._sight
        if self.detector and not (self.detector.path.is_wall_to_wall and math.isfinite(self._gap)):
            self._follow_the_sensors(self.detector.path)
        if self._starts_dry:
            is_near = sight.headroom < (
                NEAR_LIMIT if self._is_rising(self._gap) else NEAR_LIMIT / 2
            )
            return self._dried("and was nearing the limit again") if is_near else None
        state, detector = (
            (sight.time, sight.roles, self._heat.delivered, sight.headroom),
            self.detector,
        )
        return self._dried("and was running away") if detector and detector.add(*state) else None

    def _follow_the_sensors(self, path: HeatPath) -> None:
        if HeatPath.of(self._sight.roles)[:2] != path[:2]:
            self.detector = self._detector_for_now()
            self._gaps.clear()

    def on_verdict(self) -> Objection | None:
        detector, gap, delivered = self.detector, self._gap, self._heat.delivered
        if detector and self._starts_dry and detector.is_excessive(gap):
            return self._dried("and stayed there")
        if detector and detector.rests_dry(gap, delivered):
            return self._dried("and settled there, far beyond a wet wick's")
        return None

    def _is_rising(self, gap: float) -> bool:
        time, gaps = self._sight.time, self._gaps
        gaps.append((time, gap))
        while len(gaps) > 1 and time - gaps[1][0] >= _TREND_TIME:
            gaps.popleft()
        return time - gaps[0][0] >= _TREND_TIME and gap > gaps[0][1] and self._sight.is_regulated

    def _dried(self, sign: str) -> Objection:
        return Objection("dry_out", f"{self._path} climbed to {self._gap:.1f} K, {sign}")
