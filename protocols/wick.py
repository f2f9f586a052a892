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
    BenchView,
    EarlyEnd,
    GiveUp,
    Note,
    PointMonitor,
    PowerOverride,
    Record,
    Set,
    SwitchOff,
    Wait,
)
from protocols.boost import Boost, target_of
from protocols.common import BenchCapabilities
from protocols.controls import describe
from protocols.plan import Ask, Hold, Measure, Remark, Rewet, Setpoints, Skip, Step, conditions
from protocols.power_limit import PowerLimit

_DRAIN_TIME = 600.0  # s for a block's stored heat to leave, or four time constants if longer
_WET_SHARE = 0.25  # of the least Te - Tc at which it has worked
_WET_DIFFERENCE = 1.0  # K, where it has not worked yet
_SOAK_TIME = 60.0  # s for a wick that has cooled to fill again
_TREND_TIME = 10.0  # s over which a dry pipe is seen to rise, through its noise
_NEAR_DRY_OUT = 0.8  # of a power that has dried the wick, or that the model says would


class WickPreprocessor:
    def __init__(self, capabilities: BenchCapabilities, view: BenchView) -> None:
        self._capabilities, self._view = capabilities, view
        self._calorimeter = Calorimeter(capabilities.coolant, capabilities.flow_is_by_volume)
        self._unheated: Mapping[str, float] = {}
        self._wet_difference, self._told = _WET_DIFFERENCE, set[str]()
        self._delivered: dict[float, float] = {}
        self._has_rested = self._was_blind = self._is_working = False
        self._power_limit, self._boosted_to = PowerLimit(capabilities.guards, view), 0.0
        self._conditions: object = None

    def observe(self) -> None:
        is_heated = bool(self._view.power)
        roles = self._view.roles
        if response := self._view.estimate.response:
            response.add(self._view.time, roles, self._view.power)
            self._power_limit.observe()
        if self._boosted_to:  # extra heat goes into the block, and is not missing at the coolant
            roles, is_heated = {**roles, "heater_power": self._boosted_to}, True
        self._calorimeter.add(roles, is_heated)
        self._is_working &= is_heated

    def begin(self, unheated: Mapping[str, float]) -> None:
        read = {role: value for role, value in unheated.items() if not math.isnan(value)}
        self._unheated = {**self._view.roles, **read}

    def note_break(self, was_blind: bool) -> None:
        self._has_rested, self._was_blind = True, self._was_blind or was_blind
        self._boosted_to = 0.0

    def actions(self, step: Step, history: Sequence[Point]) -> Actions:
        match step:
            case Measure():
                if self._has_rested:
                    yield from self._restore_history(step, history)
                point = yield from self._measure(step, history)
                if (response := self._view.estimate.response) and point.status in (
                    "steady",
                    "unsettled",
                ):
                    response.end_point(self._view.estimate.latest)
                yield Record(point)
            case Skip(setpoints, reason, labels):
                yield Record(Point("skipped", setpoints, self._view.time, None, reason, labels))
            case Hold():
                yield from self._hold(step, history)
            case Remark(text):
                yield Note("note", text)
            case Rewet(settings):
                yield from self._rewet(settings)
            case Ask(keeps_power=keeps_power):
                if not keeps_power:
                    yield SwitchOff()
                yield step

    @property
    def _path(self) -> HeatPath:
        return HeatPath.of(self._view.roles)

    @property
    def _cold_difference(self) -> float:
        difference = self._path.difference(self._unheated)
        return min(difference, self._offsets()) if difference > 0 else 0.0

    def _difference(self) -> float:
        return self._path.difference(self._view.roles)

    def _is_cold(self) -> bool:
        return (
            self._path.goes_with_heat
            and self._difference() <= self._cold_difference + self._margin()
        )

    def _margin(self) -> float:
        return max(self._wet_difference, self._noise_floor())

    def _noise_floor(self) -> float:
        return self._view.estimate.noise_floor(*self._path[:2])

    def _offsets(self) -> float:
        return self._view.estimate.error(*self._path[:2])

    def _tilt(self) -> float:
        return self._view.position("tilt") - 1e-4

    def _restore_history(self, step: Measure, history: Sequence[Point]) -> Actions:
        """Takes the pipe through its lead-in after a break; from wet, if nobody saw the wick."""
        if self._was_blind and self._capabilities.can_dry_out and not self._is_cold():
            yield from self._rewet(step.method.dry_out)
        for setpoints in step.lead_in:
            where = describe(setpoints, self._capabilities.controls)
            yield Note("history", f"going through {where} again, unrecorded")
            again = replace(step, setpoints=setpoints, starts_dry=False)
            point = yield from self._measure(again, history, is_lead_in=True)
            if self._view.wants_skip:
                return  # the point is skipped, and the next one still needs its history
            if point.status == "dry_out" and not step.follows_dry_out:
                yield from self._rewet(step.method.dry_out)
        self._has_rested = self._was_blind = False

    def _measure(
        self, step: Measure, history: Sequence[Point], is_lead_in: bool = False
    ) -> Generator[Action, Any, Point]:
        view, detector = self._view, self._detector(step, history)
        if step.starts_dry and detector and view.headroom < 2 * NEAR_LIMIT:
            # Room to see which way it goes, but not so much cooling that it would re-wet.
            def has_room() -> bool:
                is_nearly_wet = not detector.is_excessive(self._difference() / 1.5)
                return view.headroom >= 2 * NEAR_LIMIT or is_nearly_wet

            yield SwitchOff()
            yield Wait("cooling, still dry", self._drain_time(), has_room)
        yield from self._approach(step.setpoints)
        monitor = self._monitor(step, history, step.starts_dry)
        boost = self._boost(step, monitor.detector, history)
        yield from self._tell_of_stand_ins(monitor)
        self._boosted_to = step.setpoints["power"] if boost else 0.0
        point: Point = yield Average(step, monitor, is_lead_in, boost or PowerOverride())
        self._boosted_to = 0.0
        if point.status in ("steady", "unsettled") and self._view.power:
            self._is_working, self._delivered[point.began] = True, self._calorimeter.delivered
            difference = self._path.difference(point.means) - self._cold_difference
            self._wet_difference = min(self._wet_difference, _WET_SHARE * difference)
        if point.status == "dry_out" and (not step.follows_dry_out or view.headroom < NEAR_LIMIT):
            yield SwitchOff(is_urgent=True)
        yield from self._tell_of_stand_ins(monitor)
        return point

    def _tell_of_stand_ins(self, monitor: "_DryOutMonitor") -> Actions:
        if not monitor.detector or (path := monitor.detector.path).is_wall_to_wall:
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

    def _boost(
        self, step: Measure, detector: DryOutDetector | None, history: Sequence[Point]
    ) -> Boost | None:
        capabilities, view, place = self._capabilities, self._view, conditions(step.setpoints)
        if not (response := view.estimate.response):
            return None
        response.begin_point(self._conditions not in (None, place))
        self._conditions = place
        if not (aim := target_of(step, capabilities)) or self._path.hot != "evaporator":
            return None
        dried = [capabilities.heat(p.setpoints) for p in history if p.status == "dry_out"]
        if capabilities.can_dry_out and capabilities.predicted_limit:
            tilt = step.setpoints.get("tilt", view.roles.get("tilt", 0.0))
            dried.append(capabilities.predicted_limit(tilt, view.roles["evaporator"]))
        is_near = "search" in step.labels or aim.power > _NEAR_DRY_OUT * min(
            dried, default=math.inf
        )
        wet_difference = (
            detector.wet_difference if detector and detector.path.is_wall_to_wall else math.nan
        )
        aim = aim._replace(is_near_dry_out=is_near, wet_difference=wet_difference)
        return Boost(aim, view, response, self._power_limit)

    def _hold(self, step: Hold, history: Sequence[Point]) -> Actions:
        yield from self._approach(step.setpoints)
        where = describe(step.setpoints, self._capabilities.controls)
        yield Note("hold", f"holding {where} for {show_duration(step.duration)}")
        monitor = self._monitor(step, history, False)
        yield from self._tell_of_stand_ins(monitor)
        if (yield Wait("holding", step.duration, lambda: bool(monitor.on_sample()), True)):
            yield SwitchOff(is_urgent=True)
            yield Note("warning", "the wick dried out during a hold, which was cut short")
            yield from self._rewet(step.method.dry_out)
        yield from self._tell_of_stand_ins(monitor)

    def _approach(self, setpoints: Setpoints) -> Actions:
        """Never lets the pipe meet a lower tilt with the heat of a higher power still in it."""
        if self._view.wants_skip:
            return
        power, before = self._capabilities.heat(setpoints), self._view.power
        if power < before and setpoints.get("tilt", math.inf) < self._tilt():
            wanted = self._cold_difference + max(
                self._difference() * power / before, self._margin()
            )
            yield SwitchOff()
            yield Wait(
                "cooling before tilting", self._drain_time(), lambda: self._difference() <= wanted
            )
        yield Set(setpoints)

    def _drain_time(self) -> float:
        return max(_DRAIN_TIME, 4 * self._view.estimate.time_constant)

    def _rewet(self, settings: DryOutSettings) -> Actions:
        view, began = self._view, self._view.time
        yield SwitchOff()
        if self._tilt() < -1e-3:  # against gravity a wick may never prime again
            yield Set(
                {"tilt": min(0.0, self._capabilities.controls["tilt"].high)}, is_temporary=True
            )
        is_fixed = "rewet_timeout" in settings.model_fields_set
        due, highest = view.time + settings.rewet_timeout, self._difference()
        stage = max(_DRAIN_TIME / 2, view.estimate.time_constant)
        while True:
            before = self._difference()
            highest = max(highest, before)  # levelling the pipe may bring a dip that does not last
            left = due - view.time if is_fixed else math.inf
            if (yield Wait("re-wetting", min(stage, left), self._is_cold)):
                break
            if not self._has_cooled_from(before) and self._is_at_a_sink():
                break  # what is left is the sensors' offset, or heat from the room
            if view.time < due:
                continue
            if is_fixed or not self._has_cooled_from(highest):
                raise GiveUp(
                    f"the pipe did not re-wet: {self._path} is still {self._difference():.1f} K "
                    f"after {show_duration(view.time - began)} with the heater off; raise "
                    "dry_out.rewet_timeout",
                    "not_rewetted",
                )
            due, highest = view.time + settings.rewet_timeout, self._difference()
        yield Wait("re-wetting", _SOAK_TIME)
        yield Note("rewetted", f"cooled and re-wetted in {show_duration(view.time - began)}")

    def _has_cooled_from(self, difference: float) -> bool:
        return difference - self._difference() > max(
            0.05 * (difference - self._cold_difference), self._noise_floor()
        )

    def _is_at_a_sink(self) -> bool:
        """Whether Te is down to a sink's, by any sensor, since the condenser's may be wrong."""
        roles, path, error = self._view.roles, self._path, self._view.estimate.error
        if not (path.hot and path.goes_with_heat):
            return True  # none can, so it is enough that it cools no further
        hot = roles[path.hot]
        others = [
            (roles[r], error(path.hot, r)) for r in (path.cold, "adiabatic", *SINKS) if r in roles
        ]
        others.append((self._unheated.get(path.hot, math.nan), _WET_DIFFERENCE))
        return any(hot - other <= offsets + _WET_DIFFERENCE for other, offsets in others)

    def _monitor(
        self, step: Measure | Hold, history: Sequence[Point], starts_dry: bool
    ) -> "_DryOutMonitor":
        detector_for_now = partial(self._detector, step, history)
        return _DryOutMonitor(self._view, self._calorimeter, detector_for_now, starts_dry)

    def _detector(self, step: Measure | Hold, history: Sequence[Point]) -> DryOutDetector | None:
        capabilities, setpoints, wanted = self._capabilities, step.setpoints, step.method.dry_out
        # Under a thermostat the power is not known beforehand, and Te is held in any case.
        power, path, view = capabilities.heat(setpoints), self._path, self._view
        if not (capabilities.sets_heat(setpoints) and wanted.detect and capabilities.can_dry_out):
            return None
        references = [
            Reference(
                capabilities.heat(p.setpoints),
                path.difference(p.means),
                conditions(p.setpoints) == conditions(setpoints),
                self._delivered.get(p.began, math.nan),
                p.status == "steady" and not p.is_accepted_by_hand,
            )
            for p in history
            if p.status in ("steady", "unsettled")
            and capabilities.sets_heat(p.setpoints)
            and path.goes_with_heat
            and not math.isnan(path.difference(p.means))
        ]
        modelled = None
        if path.is_wall_to_wall:
            modelled = capabilities.wet_resistance(view.roles["condenser"], power)
        detector = DryOutDetector(wanted.ratio, power, references, modelled, view.estimate, path)
        detector.is_working = self._is_working
        return detector


class _DryOutMonitor(PointMonitor):
    """Takes a new detector whenever other sensors come to stand for the pipe's ends."""

    def __init__(
        self,
        view: BenchView,
        heat: Calorimeter,
        detector_for_now: Callable[[], DryOutDetector | None],
        starts_dry: bool,
    ) -> None:
        self._view, self._heat, self._detector_for_now = view, heat, detector_for_now
        self.detector = detector_for_now()
        self._starts_dry = starts_dry
        self._differences: deque[tuple[float, float]] = deque()

    @property
    def _path(self) -> HeatPath:
        return self.detector.path if self.detector else HeatPath()

    @property
    def _difference(self) -> float:
        return self._path.difference(self._view.roles)

    def on_sample(self) -> EarlyEnd | None:
        view = self._view
        if self.detector and not (
            self.detector.path.is_wall_to_wall and math.isfinite(self._difference)
        ):
            self._follow_the_sensors(self.detector.path)
        if self._starts_dry:
            is_near = view.headroom < (
                NEAR_LIMIT if self._is_rising(self._difference) else NEAR_LIMIT / 2
            )
            return self._dried("and was nearing the limit again") if is_near else None
        state = (view.time, view.roles, self._heat.delivered, view.headroom)
        detector = self.detector
        return self._dried("and was running away") if detector and detector.add(*state) else None

    def _follow_the_sensors(self, path: HeatPath) -> None:
        if HeatPath.of(self._view.roles)[:2] != path[:2]:
            self.detector = self._detector_for_now()
            self._differences.clear()

    def on_verdict(self, to_come: float) -> EarlyEnd | None:
        detector, difference, delivered = self.detector, self._difference, self._heat.delivered
        if detector and self._starts_dry and detector.is_excessive(difference):
            return self._dried("and stayed there")
        if detector and detector.rests_dry(difference, delivered):
            return self._dried("and settled there, far beyond a wet wick's")
        if detector and detector.is_heading_dry(difference, to_come):
            return self._dried("and was heading far beyond a wet wick's when time ran out")
        return None

    def _is_rising(self, difference: float) -> bool:
        time, differences = self._view.time, self._differences
        differences.append((time, difference))
        while len(differences) > 1 and time - differences[1][0] >= _TREND_TIME:
            differences.popleft()
        return (
            time - differences[0][0] >= _TREND_TIME
            and difference > differences[0][1]
            and self._view.is_regulated
        )

    def _dried(self, sign: str) -> EarlyEnd:
        return EarlyEnd("dry_out", f"{self._path} climbed to {self._difference:.1f} K, {sign}")
