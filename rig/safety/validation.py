"""Finds sensors that are open, frozen or implausible, and keeps their readings out of a sample."""

import math
from collections.abc import Callable, Mapping
from functools import partial

from analysis.calibration import outside, usable_range
from analysis.channels import by_role
from analysis.errors import Message
from analysis.run import RoleMeans, Sample
from analysis.signals.estimate import BenchEstimate
from analysis.signals.heated import ZoneState
from analysis.signals.sensors import NO_READING, SensorChecks
from analysis.units import show_duration
from analysis.zones import Sinks, Zone
from rig.acquisition.calibrating import Calibrator
from rig.config.bench import Bench
from rig.config.channels import ChannelConfig
from rig.safety.metering import MeterHistory

_CONFIRMING_TIME = 5.0  # s
_WARM_SOURCE = 303.15  # K; a bath heats by what it has over this, which is above any room


def _sources(config: ChannelConfig) -> tuple[str, ...]:
    """The one or two readings that a channel is worked out from."""
    junction = (config.cold_junction,) if isinstance(config.cold_junction, str) else ()
    return config.channel.factors or (config.name, *junction)


class SampleValidator:
    def __init__(
        self, bench: Bench, estimate: BenchEstimate, note: Callable[[str, str], None]
    ) -> None:
        self._note, self._stale_after = note, bench.stale_after
        self._interval = bench.settings.sample_interval
        self._zones, roles = bench.zones, bench.layout.roles()
        self._sensors = estimate.sensors
        self._ages = {
            name: max(
                bench.stale_after_of(bench.channels[part].instrument)
                for part in bench.with_parts([name])
            )
            for name in bench.channels
        }
        self._sensors_by_role = [
            (role, [self._sensors[name] for name in names], max(self._ages[n] for n in names))
            for role, names in by_role(bench.channel_list).items()
        ]
        self.in_results = bench.with_parts(
            [*(name for name, role in roles.items() if role != "ambient"), *self._zones[0].meters]
        )
        baths = (c for c in bench.controls.values() if c.is_cooling)
        self._cooling_bath = next((bath.position for bath in baths), "")
        self._measured = [
            (name, self._sensors[name], _sources(config))
            for name, config in bench.channels.items()
            if config.input or config.channel.factors
        ]
        self._others = [
            (n, w)
            for n, w in self._sensors.items()
            if n not in (m[0] for m in self._measured) and not bench.channels[n].formula
        ]
        self.formulas = {name: config for name, config in bench.channels.items() if config.formula}
        self._work_out = Calibrator(bench).worked_out
        self._ranges = {
            channel.name: ends
            for channel in bench.channel_list
            if (ends := usable_range(channel)) and channel.name not in bench.immersed
        }
        self._constants = {name for name, config in bench.channels.items() if not config.instrument}
        measured = self.in_results.intersection(name for name, *_ in self._measured)
        self._checks = SensorChecks(
            estimate,
            self._zones,
            measured,
            bench.no_power,
            partial(note, "warning"),
            bench.immersed,
        )
        self.left_out = self._checks.left_out
        """The channels whose fault is more than a reading missed now and then."""
        self._unread_meters, self._idle_meters = bench.layout.spare_meters(), list[str]()
        self._no_power = bench.no_power
        self.faults: dict[str, tuple[float, str]] = {}
        """Since when each faulty channel's readings are not believed, and why."""

    def __call__(
        self,
        time: float,
        raw: dict[str, float],
        values: dict[str, float],
        levels: Mapping[str, float],
    ) -> Sample:
        """`levels` are of the heaters' supplies, from 0 to 1."""
        values = values.copy()
        for name, sensor, sources in self._measured:
            if sources[0] not in raw or not (sources[-1] in raw or sources[-1] in self._constants):
                continue  # the instrument's silence is not the sensor's fault
            value = values[name]
            if self.faults and sources[-1] != name and self.faults.keys() & set(sources) - {name}:
                value = math.nan  # it is worked out from a reading that is not believed
            if cause := self._checks.fault_in(sensor, time, value):
                values[name] = math.nan
                self._fault(name, time, cause)
                continue
            sensor.good, sensor.good_at = value, time
            if name in self.faults:
                self._recover(name, time)
        for name, sensor in self._others:
            if not math.isnan(values[name]):
                sensor.good, sensor.good_at = values[name], time
        for config in self.formulas.values():
            values[config.name] = self._formula(config, time, values)
        if self._ranges:
            self._check_ranges(values)
        for name in [name for name in self._unread_meters if not math.isnan(values[name])]:
            self._unread_meters.remove(name)
            if values[name] <= self._no_power:
                self._idle_meters.append(name)
        roles = self._role_means(time)
        states = self._zone_states(time, roles, levels)
        if "heater_power" not in roles and self._zones[0].meters and states[0].power >= 0:
            roles["heater_power"] = states[0].power
        self._checks.end_sample(time, roles, states)
        return Sample(time, values, roles)

    def _zone_states(
        self, time: float, roles: RoleMeans, levels: Mapping[str, float]
    ) -> list[ZoneState]:
        coolant = roles.get("coolant_in", roles["cold_in"])
        if math.isnan(coolant) and self._cooling_bath:
            coolant = self._recent(self._cooling_bath, time)
        sinks = Sinks(roles["condenser"], coolant, roles["ambient"])
        return [ZoneState(self._power(zone, time, sinks, levels), sinks) for zone in self._zones]

    def _power(self, zone: Zone, time: float, sinks: Sinks, levels: Mapping[str, float]) -> float:
        """A zone's power, in the unit of the zone's `most_power`."""
        if zone.meters:
            return sum([self._recent(name, time) for name in zone.meters])
        if not zone.source:
            return sum([levels.get(name, math.nan) ** 2 for name in zone.heaters])
        source = self._recent(zone.source, time)
        return 0.0 if source < _WARM_SOURCE or source < sinks.condenser else source - _WARM_SOURCE

    def _recent(self, name: str, time: float) -> float:
        sensor = self._sensors[name]
        return sensor.good if time - self._ages[name] <= sensor.good_at <= time else math.nan

    def _formula(self, config: ChannelConfig, time: float, values: dict[str, float]) -> float:
        """A formula's value from each part's latest sound reading, which may differ in age."""
        parts = {name: self._sensors[name] for name in config.parts}
        is_fresh = all(time - self._ages[n] <= s.good_at <= time for n, s in parts.items())
        if not is_fresh or self.faults.keys() & parts or all(math.isnan(values[n]) for n in parts):
            return math.nan
        value = self._work_out(config, {name: sensor.good for name, sensor in parts.items()})
        if math.isnan(value):
            self._fault(config.name, time, NO_READING)
            return value
        sensor = self._sensors[config.name]
        sensor.follow(time, value)
        sensor.good, sensor.good_at = value, time
        if config.name in self.faults:
            self._recover(config.name, time)
        return value

    @property
    def lost_to_results(self) -> set[str]:
        return self.left_out & self.in_results

    @property
    def meter_history(self) -> MeterHistory:
        return MeterHistory(self.left_out, self._idle_meters)

    def latest(self, name: str) -> float:
        return self._sensors[name].good

    def has_failed(self, name: str, time: float) -> bool:
        """Whether a channel's fault has lasted too long to be a glitch."""
        lasted = time - self.faults[name][0]
        is_confirmed = self._checks.confirmed_at.get(name) == time
        return lasted >= (_CONFIRMING_TIME if is_confirmed else self._stale_after)

    def began_at(self, name: str) -> float:
        """The time of a channel's first reading that was not a power-on value."""
        return self._sensors[name].began_at

    def last_good(self, name: str) -> float:
        """The time of a channel's latest sound reading; infinite if there has been none."""
        return self._sensors[name].good_at

    def is_in_doubt(self, window: tuple[float, float], timeout: float) -> bool:
        """A channel that enters results stuck for a while, may be freezing, or lately failed."""
        start, time = window
        if self._checks.has_stuck(start, round((time - start) / self._interval)):
            return True
        for name, sensor, _ in self._measured:
            if name not in self.in_results:
                continue
            if name in self.faults:
                if time - self.faults[name][0] < timeout:
                    return True
            elif self._checks.may_be_freezing(sensor):
                return True
        return False

    def _fault(self, name: str, time: float, cause: str) -> None:
        since, cause = self.faults.setdefault(name, (time, cause))
        is_blip = cause == NO_READING and time - since < self._stale_after
        if name not in self.left_out and not is_blip:
            self.left_out.add(name)
            text = f"after {show_duration(since)}, {name} {cause}, and is left out"
            self._note("warning", Message(text, "left_out", name))

    def _recover(self, name: str, time: float) -> None:
        since, _ = self.faults.pop(name)
        if name in self.left_out:
            self.left_out.remove(name)
            text = f"{name} reads again, after {show_duration(time - since)}"
            self._note("recovered", Message(text, "recovered", name))

    def _check_ranges(self, values: dict[str, float]) -> None:
        for name, (low, high) in list(self._ranges.items()):
            if values[name] < low or values[name] > high:
                del self._ranges[name]
                for warning in outside(self._sensors[name].channel, [values[name]]):
                    self._note("warning", warning)

    def _role_means(self, time: float) -> RoleMeans:
        means = RoleMeans()
        for role, sensors, age in self._sensors_by_role:
            total, count, oldest = 0.0, 0, time - age
            for sensor in sensors:
                if oldest <= sensor.good_at <= time:
                    total, count = total + sensor.good, count + 1
            if count:
                means[role] = total / count
        return means
