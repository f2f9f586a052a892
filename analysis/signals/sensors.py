"""Whether a sensor's reading can be believed, or it is open, frozen or implausible."""

import math

from analysis.channels import HEATED_ROLES, WALL_ROLES, Channel, by_role
from analysis.units import show

NO_READING = "has no reading"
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


class Sensor:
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


class Referee:
    """Sets each sensor against its own past and against the others."""

    def __init__(self, sensors: dict[str, Sensor], no_power: float, most_power: float) -> None:
        self._sensors, self._roles = sensors, by_role(w.channel for w in sensors.values())
        self._no_power, self._power_step = no_power, _UNMOVED_POWER * most_power
        self.means: dict[str, float] = {}
        """Of each role, as of the sample before."""
        self.left_out: set[str] = set()
        self.stuck_at = -math.inf
        """When a channel that enters results last rested for longer than is likely."""

    def doubt(self, sensor: Sensor, time: float, value: float) -> str | None:
        if math.isnan(value):
            return NO_READING
        sensor.follow(time, value)
        if (
            sensor.is_temperature
            and not (sensor.repeats or sensor.has_jumped)
            and abs(value - sensor.good) <= _JUMP
            and value >= sensor.first - _COLDER_THAN_COOLANT
        ):
            return None  # nearly every reading, so it is spared the rest
        if (
            sensor.repeats >= sensor.unlikely_repeats
            and sensor.channel.role not in (None, "ambient")
            and self.should_move(sensor)
            and sensor.channel.name not in self.left_out
        ):
            self.stuck_at = time
        if sensor.repeats and (cause := self._frozen(sensor, time)):
            return cause
        if sensor.is_temperature:
            return self._implausible(sensor, time, value)
        if sensor.channel.kind == "power" and value < -self._no_power:
            return f"reads an implausible {show(value, 'power')}"
        return None

    def should_move(self, sensor: Sensor) -> bool:
        if not sensor.is_temperature:
            return sensor.is_noisy and abs(sensor.last) > (
                self._no_power if sensor.channel.kind == "power" else 0
            )
        # Channels of one logger share its noise, which exposes one that froze from the start.
        siblings = [
            other.is_noisy
            for other in self._sensors.values()
            if other.is_temperature and other.instrument == sensor.instrument
        ]
        return sensor.is_noisy or 2 * sum(siblings) > len(siblings)

    def _frozen(self, sensor: Sensor, time: float) -> str | None:
        power = self.means.get("heater_power", math.nan)
        if sensor.repeats == 1 or math.isnan(sensor.power_then):
            sensor.power_then, sensor.power_moved_at = power, math.inf
        elif abs(power - sensor.power_then) > self._power_step:
            sensor.power_moved_at = min(sensor.power_moved_at, time)
        peers = self._peers(sensor)
        if sensor.repeats == 1:
            sensor.peers_then = peers
        rested = time - sensor.changed_at
        is_left_behind = (
            abs(peers - sensor.peers_then) > _LEFT_BEHIND and sensor.repeats >= _FROZEN_SAMPLES
        )
        ignores_heat = (
            sensor.channel.role in HEATED_ROLES and time - sensor.power_moved_at > _UNMOVED_TIME
        )
        if (
            ignores_heat
            or is_left_behind
            or (
                sensor.repeats >= _FROZEN_SAMPLES
                and rested >= _FROZEN_TIME
                and self.should_move(sensor)
            )
        ):
            return f"is frozen at {show(sensor.last, sensor.channel.kind)}"
        return None

    def _peers(self, sensor: Sensor) -> float:
        """The mean of its section's other sensors, to set a coarse logger's rest against."""
        names = self._roles[role] if (role := sensor.channel.role) in WALL_ROLES else []
        others = [self._sensors[name].good for name in names if name != sensor.channel.name]
        return sum(others) / len(others) if others else math.nan

    def _implausible(self, sensor: Sensor, time: float, value: float) -> str | None:
        if math.isnan(sensor.first):
            sensor.first = value
        distance = abs(value - sensor.good)
        if sensor.has_jumped:
            sensor.has_jumped = distance > _JUMP
        elif distance > _JUMP:
            sensor.has_jumped = distance > _JUMP_RATE * (time - sensor.good_at)
        if sensor.has_jumped:
            jump = f"from {show(sensor.good, 'temperature')} to {show(value, 'temperature')}"
            return f"jumped implausibly {jump}"
        if sensor.channel.role in HEATED_ROLES and value < sensor.first - _COLDER_THAN_SINK:
            sinks = [self.means.get(r, math.nan) for r in ("condenser", "coolant_in", "ambient")]
            coldest = min((t for t in sinks if not math.isnan(t)), default=-math.inf)
            if value < coldest - _COLDER_THAN_SINK:
                return _REVERSED.format(show(value, "temperature"))
        elif sensor.channel.role in _WARMED and value < sensor.first - _COLDER_THAN_COOLANT:
            sinks = [self.means.get(role, math.nan) for role in ("coolant_in", "evaporator")]
            if all(
                value < sink - _COLDER_THAN_COOLANT for sink in sinks
            ) and not value > self.means.get("ambient", math.inf):
                return _REVERSED.format(show(value, "temperature"))
        return None
