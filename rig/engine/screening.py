"""Finds sensors that are open, frozen or implausible, and keeps their readings out of a sample."""

import math
from collections.abc import Callable
from typing import NamedTuple

from analysis.channels import HEATED_ROLES, WALL_ROLES, Channel, by_role
from analysis.conversion import Curve
from analysis.units import show, show_duration
from rig.config.bench import Bench
from rig.config.channels import ChannelConfig

_NO_READING = "has no reading"
_BLOCK = 30  # samples over which a channel's noise is judged
_FROZEN_SAMPLES, _FROZEN_TIME = 15, 20.0
_UNLIKELY = math.log(2e-4)  # the chance below which a few repeats spoil a window
_FINE_STEP = 0.02  # K; a coarser logger can rest on one value for ever
_JUMP, _JUMP_RATE = 20.0, 10.0  # K, and K/s, that no wall or coolant can make between samples
_COLDER_THAN_SINK, _COLDER_THAN_COOLANT = 5.0, 2.0
_WARMED = ("adiabatic", "condenser", "coolant_out")
_REVERSED = "reads an implausible {}, as if wired in reverse"
_LEFT_BEHIND = 1.5  # K
_UNMOVED_TIME, _UNMOVED_POWER = 120.0, 0.05  # of the control's max


class Sample(NamedTuple):
    time: float
    values: dict[str, float]
    """Calibrated, with NaN for what was not read or not believed."""
    roles: dict[str, float]
    """The mean of each role's latest sound readings; NaN where none is recent."""


class _Watch:
    """One channel's recent past."""

    def __init__(self, channel: Channel, instrument: str | None) -> None:
        self.channel, self.instrument = channel, instrument
        self.is_temperature = channel.kind == "temperature"
        self.last = self.good = self.first = self.power_then = self.peers_then = math.nan
        self.good_at = self.changed_at = self.power_moved_at = math.inf
        self.repeats, self.unlikely_repeats, self._repeat_share = 0, 3, 0.03
        self.is_noisy = self.has_jumped = False
        self._step, self._finest = 0.0, math.inf
        self._count = self._same = self._reversals = 0

    def follow(self, time: float, value: float) -> None:
        """Learns whether noise keeps this channel moving, in which case a rest is a fault."""
        step, self.last = value - self.last, value
        if step == 0:
            self.repeats += 1
            return
        self._count += 1
        if self.repeats:
            self._count += self.repeats
            self._same += self.repeats if self.repeats < _FROZEN_SAMPLES else 0
        if step * self._step < 0:
            self._reversals += 1
        if -self._finest < step < self._finest:
            self._finest = abs(step)
        self._step, self.repeats, self.changed_at = step, 0, time
        if self._count >= _BLOCK:
            self._repeat_share += (self._same / self._count - self._repeat_share) / 4
            self.unlikely_repeats = max(
                2, math.ceil(_UNLIKELY / math.log(max(min(self._repeat_share, 0.5), 1e-3)))
            )
            if self._same > 0.15 * self._count:
                self.is_noisy = False
            elif self._reversals > 0.3 * self._count:
                self.is_noisy = self._finest < _FINE_STEP or not self.is_temperature
            self._count = self._same = self._reversals = 0


def _sources(config: ChannelConfig) -> tuple[str, ...]:
    """The one or two readings that a channel is worked out from."""
    junction = (config.cold_junction,) if isinstance(config.cold_junction, str) else ()
    return config.channel.factors or (config.name, *junction)


class Screen:
    def __init__(self, bench: Bench, note: Callable[[str, str], None]) -> None:
        self._note, self._stale_after = note, bench.stale_after
        self._no_power = bench.no_power
        self._power_step = _UNMOVED_POWER * bench.controls["power"].range.high
        self._roles = by_role(bench.channel_list)
        self._watches = {
            name: _Watch(config.channel, config.instrument)
            for name, config in bench.channels.items()
        }
        self._watches_by_role = [
            (role, [self._watches[name] for name in names]) for role, names in self._roles.items()
        ]
        self._measured = [
            (name, self._watches[name], _sources(config))
            for name, config in bench.channels.items()
            if config.input or config.channel.factors
        ]
        self._others = [
            (n, w) for n, w in self._watches.items() if n not in (m[0] for m in self._measured)
        ]
        self._tables = {
            name: (min(config.calibration.outputs), max(config.calibration.outputs))
            for name, config in bench.channels.items()
            if isinstance(config.calibration, Curve)
        }
        self._constants = {name for name, config in bench.channels.items() if not config.instrument}
        self._means: dict[str, float] = {}
        self._stuck_at = -math.inf
        self.left_out: set[str] = set()
        """The channels whose fault is more than a reading missed now and then."""
        self.faults: dict[str, tuple[float, str]] = {}
        """By channel: since when its readings are not believed, and why."""

    def __call__(self, time: float, raw: dict[str, float], values: dict[str, float]) -> Sample:
        values = values.copy()
        for name, watch, sources in self._measured:
            if sources[0] not in raw or not (sources[-1] in raw or sources[-1] in self._constants):
                continue  # the instrument's silence is not the sensor's fault
            value = values[name]
            if cause := self._doubt(watch, time, value):
                values[name] = math.nan
                self._fault(name, time, cause)
                continue
            watch.good, watch.good_at = value, time
            if name in self.faults:
                self._recover(name, time)
        for name, watch in self._others:
            if not math.isnan(values[name]):
                watch.good, watch.good_at = values[name], time
        if self._tables:
            self._check_tables(values)
        self._means = self._role_means(time)
        return Sample(time, values, self._means)

    def latest(self, name: str) -> float:
        return self._watches[name].good

    def last_good(self, name: str) -> float:
        """The time of a channel's latest sound reading; infinite if there has been none."""
        return self._watches[name].good_at

    def is_in_doubt(self, window: tuple[float, float], patience: float) -> bool:
        """A channel that enters results stuck for a while, may be freezing, or lately failed."""
        start, time = window
        if self._stuck_at >= start:
            return True
        for name, watch, _ in self._measured:
            if watch.channel.role in (None, "ambient"):
                continue
            if name in self.faults:
                if time - self.faults[name][0] < patience:
                    return True
            elif watch.repeats and self._should_move(watch):
                return True
        return False

    def _doubt(self, watch: _Watch, time: float, value: float) -> str | None:
        if math.isnan(value):
            return _NO_READING
        watch.follow(time, value)
        if (
            watch.is_temperature
            and not (watch.repeats or watch.has_jumped)
            and abs(value - watch.good) <= _JUMP
            and value >= watch.first - _COLDER_THAN_COOLANT
        ):
            return None  # nearly every reading, so it is spared the rest
        if (
            watch.repeats >= watch.unlikely_repeats
            and watch.channel.role not in (None, "ambient")
            and self._should_move(watch)
            and watch.channel.name not in self.left_out
        ):
            self._stuck_at = time
        if watch.repeats and (cause := self._frozen(watch, time)):
            return cause
        if watch.is_temperature:
            return self._implausible(watch, time, value)
        if watch.channel.kind == "power" and value < -self._no_power:
            return f"reads an implausible {show(value, 'power')}"
        return None

    def _should_move(self, watch: _Watch) -> bool:
        if not watch.is_temperature:
            return watch.is_noisy and abs(watch.last) > (
                self._no_power if watch.channel.kind == "power" else 0
            )
        # Channels of one logger share its noise, which exposes one that froze from the start.
        siblings = [
            other.is_noisy
            for other in self._watches.values()
            if other.is_temperature and other.instrument == watch.instrument
        ]
        return watch.is_noisy or 2 * sum(siblings) > len(siblings)

    def _frozen(self, watch: _Watch, time: float) -> str | None:
        power = self._means.get("heater_power", math.nan)
        if watch.repeats == 1 or math.isnan(watch.power_then):
            watch.power_then, watch.power_moved_at = power, math.inf
        elif abs(power - watch.power_then) > self._power_step:
            watch.power_moved_at = min(watch.power_moved_at, time)
        peers = self._peers(watch)
        if watch.repeats == 1:
            watch.peers_then = peers
        rested = time - watch.changed_at
        is_left_behind = (
            abs(peers - watch.peers_then) > _LEFT_BEHIND and watch.repeats >= _FROZEN_SAMPLES
        )
        ignores_heat = (
            watch.channel.role in HEATED_ROLES and time - watch.power_moved_at > _UNMOVED_TIME
        )
        if (
            ignores_heat
            or is_left_behind
            or (
                watch.repeats >= _FROZEN_SAMPLES
                and rested >= _FROZEN_TIME
                and self._should_move(watch)
            )
        ):
            return f"is frozen at {show(watch.last, watch.channel.kind)}"
        return None

    def _peers(self, watch: _Watch) -> float:
        """The mean of its section's other sensors, to set a coarse logger's rest against."""
        names = self._roles[role] if (role := watch.channel.role) in WALL_ROLES else []
        others = [self._watches[name].good for name in names if name != watch.channel.name]
        return sum(others) / len(others) if others else math.nan

    def _implausible(self, watch: _Watch, time: float, value: float) -> str | None:
        if math.isnan(watch.first):
            watch.first = value
        distance = abs(value - watch.good)
        if watch.has_jumped:
            watch.has_jumped = distance > _JUMP
        elif distance > _JUMP:
            watch.has_jumped = distance > _JUMP_RATE * (time - watch.good_at)
        if watch.has_jumped:
            jump = f"from {show(watch.good, 'temperature')} to {show(value, 'temperature')}"
            return f"jumped implausibly {jump}"
        if watch.channel.role in HEATED_ROLES and value < watch.first - _COLDER_THAN_SINK:
            sinks = [self._means.get(r, math.nan) for r in ("condenser", "coolant_in", "ambient")]
            coldest = min((t for t in sinks if not math.isnan(t)), default=-math.inf)
            if value < coldest - _COLDER_THAN_SINK:
                return _REVERSED.format(show(value, "temperature"))
        elif watch.channel.role in _WARMED and value < watch.first - _COLDER_THAN_COOLANT:
            sinks = [self._means.get(role, math.nan) for role in ("coolant_in", "evaporator")]
            if all(
                value < sink - _COLDER_THAN_COOLANT for sink in sinks
            ) and not value > self._means.get("ambient", math.inf):
                return _REVERSED.format(show(value, "temperature"))
        return None

    def _fault(self, name: str, time: float, cause: str) -> None:
        since, cause = self.faults.setdefault(name, (time, cause))
        is_blip = cause == _NO_READING and time - since < self._stale_after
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
                kind = self._watches[name].channel.kind
                del self._tables[name]
                self._note(
                    "warning",
                    f"{name} went outside its calibration table, {show(low, kind)} to "
                    f"{show(high, kind)}, where the table's last slope was continued",
                )

    def _role_means(self, time: float) -> dict[str, float]:
        means, oldest = {}, time - self._stale_after
        for role, watches in self._watches_by_role:
            total, count = 0.0, 0
            for watch in watches:
                if oldest <= watch.good_at <= time:
                    total, count = total + watch.good, count + 1
            means[role] = total / count if count else math.nan
        return means
