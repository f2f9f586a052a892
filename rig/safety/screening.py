"""Finds sensors that are open, frozen or implausible, and keeps their readings out of a sample."""

import math
from collections.abc import Callable

from analysis.conversion import Curve
from analysis.run import Sample
from analysis.signals.picture import Picture
from analysis.signals.sensors import NO_READING, Referee
from analysis.units import show, show_duration
from rig.acquisition.calibrating import Calibrator
from rig.config.bench import Bench
from rig.config.channels import ChannelConfig


def _sources(config: ChannelConfig) -> tuple[str, ...]:
    """The one or two readings that a channel is worked out from."""
    junction = (config.cold_junction,) if isinstance(config.cold_junction, str) else ()
    return config.channel.factors or (config.name, *junction)


class Screen:
    def __init__(self, bench: Bench, note: Callable[[str, str], None]) -> None:
        self._note, self._stale_after = note, bench.stale_after
        self.picture = Picture(
            bench.channel_list,
            bench.controls["power"].range.high if "power" in bench.controls else 0.0,
        )
        self._sensors = self.picture.sensors
        self._ages = {
            name: bench.stale_after_of(c.instrument) for name, c in bench.channels.items()
        }
        self._sensors_by_role = [
            (role, sensors, max(self._ages[sensor.channel.name] for sensor in sensors))
            for role, sensors in self.picture.by_role.items()
        ]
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
        self._tables = {
            name: (min(config.calibration.outputs), max(config.calibration.outputs))
            for name, config in bench.channels.items()
            if isinstance(config.calibration, Curve)
        }
        self._constants = {name for name, config in bench.channels.items() if not config.instrument}
        self._referee = Referee(self.picture, bench.no_power)
        self.left_out = self._referee.left_out
        """The channels whose fault is more than a reading missed now and then."""
        self.faults: dict[str, tuple[float, str]] = {}
        """By channel: since when its readings are not believed, and why."""

    def __call__(self, time: float, raw: dict[str, float], values: dict[str, float]) -> Sample:
        values = values.copy()
        for name, sensor, sources in self._measured:
            if sources[0] not in raw or not (sources[-1] in raw or sources[-1] in self._constants):
                continue  # the instrument's silence is not the sensor's fault
            value = values[name]
            if cause := self._referee.doubt(sensor, time, value):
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
        if self._tables:
            self._check_tables(values)
        self._referee.means = self._role_means(time)
        return Sample(time, values, self._referee.means)

    def _formula(self, config: ChannelConfig, time: float, values: dict[str, float]) -> float:
        """From each part's latest sound reading, since their instruments may not keep in step."""
        parts = {name: self._sensors[name] for name in config.parts}
        is_fresh = all(time - self._ages[n] <= s.good_at <= time for n, s in parts.items())
        if not is_fresh or self.faults.keys() & parts or all(math.isnan(values[n]) for n in parts):
            return math.nan
        value = self._work_out(config, {name: sensor.good for name, sensor in parts.items()})
        if math.isnan(value):
            self._fault(config.name, time, NO_READING)
            return value
        self._sensors[config.name].good, self._sensors[config.name].good_at = value, time
        if config.name in self.faults:
            self._recover(config.name, time)
        return value

    def latest(self, name: str) -> float:
        return self._sensors[name].good

    def last_good(self, name: str) -> float:
        """The time of a channel's latest sound reading; infinite if there has been none."""
        return self._sensors[name].good_at

    def is_in_doubt(self, window: tuple[float, float], patience: float) -> bool:
        """A channel that enters results stuck for a while, may be freezing, or lately failed."""
        start, time = window
        if self._referee.stuck_at >= start:
            return True
        for name, sensor, _ in self._measured:
            if sensor.channel.role in (None, "ambient"):
                continue
            if name in self.faults:
                if time - self.faults[name][0] < patience:
                    return True
            elif self._referee.may_be_freezing(sensor):
                return True
        return False

    def _fault(self, name: str, time: float, cause: str) -> None:
        since, cause = self.faults.setdefault(name, (time, cause))
        is_blip = cause == NO_READING and time - since < self._stale_after
        if name not in self.left_out and not is_blip:
            self.left_out.add(name)
            self._note("warning", f"after {show_duration(since)}, {name} {cause}, and is left out")

    def _recover(self, name: str, time: float) -> None:
        since, _ = self.faults.pop(name)
        if name in self.left_out:
            self.left_out.remove(name)
            self._note("recovered", f"{name} reads again, after {show_duration(time - since)}")

    def _check_tables(self, values: dict[str, float]) -> None:
        for name, (low, high) in list(self._tables.items()):
            if values[name] < low or values[name] > high:
                kind = self._sensors[name].channel.kind
                del self._tables[name]
                self._note(
                    "warning",
                    f"{name} went outside its calibration table, {show(low, kind)} to "
                    f"{show(high, kind)}, where the table's last slope was continued",
                )

    def _role_means(self, time: float) -> dict[str, float]:
        means = {}
        for role, sensors, age in self._sensors_by_role:
            total, count, oldest = 0.0, 0, time - age
            for sensor in sensors:
                if oldest <= sensor.good_at <= time:
                    total, count = total + sensor.good, count + 1
            means[role] = total / count if count else math.nan
        return means
