"""Whether a sensor's reading can be believed, or it is open, frozen or implausible."""

import math

from analysis.channels import HEATED_ROLES, WALL_ROLES
from analysis.signals.heated import HeatedSensor
from analysis.signals.picture import Picture, Sensor
from analysis.units import show

NO_READING = "has no reading"
_FROZEN_SAMPLES, _FROZEN_TIME = 15, 20.0
_UNLIKELY = 2e-4  # the chance below which a few repeats spoil a window
_HARMLESS_REST = 3.0  # s
_JUMP, _JUMP_RATE = 20.0, 10.0  # K, and K/s, that no wall or coolant can make between samples
_COLDER_THAN_SINK, _COLDER_THAN_COOLANT = 5.0, 2.0
_WARMED = ("adiabatic", "condenser", "coolant_out")
_REVERSED = "reads an implausible {}, as if wired in reverse"
_LEFT_BEHIND, _LEFT_BEHIND_STEPS = 1.5, 8  # K, and steps of its resolution


class Referee:
    """Sets each sensor against its own past and against the others."""

    def __init__(self, picture: Picture, no_power: float) -> None:
        self._picture, self._no_power = picture, no_power
        heated = [
            s for role in HEATED_ROLES for s in picture.by_role.get(role, ()) if s.is_temperature
        ]
        self._heated = {sensor: HeatedSensor(sensor, picture) for sensor in heated}
        self._peers_then: dict[Sensor, float] = {}
        self.means: dict[str, float] = {}
        """Of each role, as of the sample before."""
        self.left_out: set[str] = set()
        self.stuck_at = -math.inf
        """When a channel that enters results last rested for longer than is likely."""

    def doubt(self, sensor: Sensor, time: float, value: float) -> str | None:
        if (
            not sensor.is_temperature
            or sensor.has_jumped
            or not (
                -_JUMP <= value - sensor.good <= _JUMP
                and value >= sensor.first - _COLDER_THAN_COOLANT
            )
        ):  # nearly every reading is spared this
            if math.isnan(value):
                return NO_READING
            if sensor.is_temperature and (cause := self._implausible(sensor, time, value)):
                return cause
        if (
            sensor.repeats >= _FROZEN_SAMPLES
            and value != sensor.last
            and sensor.channel.name in self.left_out
        ):
            sensor.repeats = 0  # a fault says nothing of its noise
        sensor.follow(time, value)
        if sensor in self._heated and (cause := self._heated[sensor].doubt(time, self.means)):
            return cause
        if sensor.repeats and self._is_frozen(sensor, time):
            return f"is frozen at {show(value, sensor.channel.kind)}"
        if value < -self._no_power and sensor.channel.kind == "power":
            return f"reads an implausible {show(value, 'power')}"
        return None

    def may_be_freezing(self, sensor: Sensor) -> bool:
        heated = self._heated.get(sensor)
        return bool(
            (heated and heated.is_suspect) or (sensor.repeats and self._should_move(sensor))
        )

    def _should_move(self, sensor: Sensor) -> bool:
        if (
            sensor.channel.role in WALL_ROLES
            and self.means.get("heater_power", math.nan) <= self._no_power
        ):
            return False  # what shook it may have been the pipe, which is now at rest
        floor = self._no_power if sensor.channel.kind == "power" else 0.0
        is_striding = sensor.channel.role in WALL_ROLES and sensor.was_striding
        return is_striding or (sensor.is_noisy and abs(sensor.last) > floor)

    def _is_frozen(self, sensor: Sensor, time: float) -> bool:
        peers, channel = self._peers(sensor), sensor.channel
        if sensor.repeats == 1:
            self._peers_then[sensor] = peers
        if self._should_move(sensor):
            is_unlikely = max(sensor.repeat_share, 0.01) ** sensor.repeats < _UNLIKELY
            is_unlikely &= time - sensor.changed_at >= _HARMLESS_REST
            if (
                is_unlikely
                and channel.role not in (None, "ambient")
                and channel.name not in self.left_out
            ):
                self.stuck_at = time
            if sensor.repeats >= _FROZEN_SAMPLES and time - sensor.changed_at >= _FROZEN_TIME:
                return True
        far = max(_LEFT_BEHIND, _LEFT_BEHIND_STEPS * sensor.blur)
        return sensor.repeats >= _FROZEN_SAMPLES and abs(peers - self._peers_then[sensor]) > far

    def _peers(self, sensor: Sensor) -> float:
        """The mean of its section's other sensors, to set a coarse logger's rest against."""
        section = self._picture.by_role[role] if (role := sensor.channel.role) in WALL_ROLES else []
        others = [other.good for other in section if other is not sensor]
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
