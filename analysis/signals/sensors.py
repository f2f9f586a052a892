"""Whether a sensor's reading can be believed, or it is open, frozen or implausible.

Three kinds of test are made. Range and rate checks find what no wall could do. A run of equal
readings is a hypothesis test, with the chance of noise.py and a Bonferroni correction for the
number of sensors. And heated.py sets each guard against its zone's power. The numbers were tuned on
`benchmarks.guards`, `faults` and `mixtures`.
"""

import math
from collections import deque
from collections.abc import Callable, Container, Sequence
from statistics import median
from typing import NamedTuple

from analysis.channels import HEATED_ROLES, WALL_ROLES
from analysis.run import RoleMeans
from analysis.signals.estimate import BenchEstimate
from analysis.signals.heated import HeatedSensor, ZoneState
from analysis.signals.noise import Sensor
from analysis.signals.placement import Placement
from analysis.units import show
from analysis.zones import USUAL_ROOM, Zone

NO_READING = "has no reading"
_REVERSED = "reads an implausible {}, as if wired in reverse"
_FAR_BELOW = "reads an implausible {}, far below all else"

# Frozen.
_FROZEN_SAMPLES = 15  # repeats of one reading, at the least
_FROZEN_TIME = 20.0  # s, at the least, since a fast logger may repeat a slower instrument
_NEVER_MOVED = 45  # samples, by when the noise of the other channels is known
_FALSE_FREEZES = 1e-10  # a sample, over all sensors: under one in a thousand weeks, at one a second
_FALSE_STICKS = 0.25  # a window, over all sensors and samples; each costs part of a window's time
_HARMLESS_REST = 3.0  # s; a shorter one cannot move a window's mean
_KEPT_STICKS = 1000
_LEFT_BEHIND = 1.5  # K by which the rest of its section has moved, which no draught explains
_LEFT_BEHIND_STEPS = 8  # noise floors: the same
_MOST_PEERS = 4  # more would say no more, and a section may have a hundred
_POWER_DROP = 0.7  # of the power before; a heater's electrical pickup may end with it
_NEAR_A_DROP = 30.0  # s either way, since a wattmeter may lag and a variac takes time
_OFF = 0.01  # of a zone's most power, under which it is not heated

# Implausible.
_JUMP = 20.0  # K between two samples, which no wall or coolant can make at
_JUMP_RATE = 10.0  # K/s
_FIRST_CHANGES = 3  # until a sensor has made more, its level may be a power-on value
_COLDER_THAN_SINK = 5.0  # K; more than two poor thermocouples may disagree by
_COLDER_THAN_COOLANT = 2.0  # K; less will do for those that the coolant itself surrounds
_COLDER_THAN_ALL = 15.0  # K below every thermometer and any room, which no tap water explains
_FAR_COLDER_THAN_ALL = 80.0  # K; the same for a first reading, which a chiller might explain
_WARMED = ("adiabatic", "condenser", "coolant_out")


class _Miswiring(NamedTuple):
    """A wire that is mended makes a jump. A reading that only creeps back is still wrong."""

    cause: str
    latest: float
    least_jump: float


class SensorChecks:
    """Sets each sensor against its own past, against the others, and against its zone's heat.

    `in_results` names the channels whose readings enter a point's results. Those that are
    `immersed` may be moved from ice to boiling water, so no reading of theirs is implausible."""

    def __init__(
        self,
        estimate: BenchEstimate,
        zones: Sequence[Zone],
        in_results: Container[str],
        no_power: float,
        warn: Callable[[str], None],
        immersed: Container[str] = (),
    ) -> None:
        self._immersed = immersed
        self._estimate, self._zones, self._no_power = estimate, zones, no_power
        sensors = estimate.sensors
        read = [sensor for sensor in sensors.values() if sensor.channel.raw_kind]
        self._thermometers = [sensor for sensor in read if sensor.is_temperature]
        self._sensor_count = max(len(read), 1)
        self._in_results = {sensor for name, sensor in sensors.items() if name in in_results}
        self._heated = {
            sensors[name]: (self._check_for(name, zone), number)
            for number, zone in enumerate(zones)
            for name in zone.sensors
            if zone.most_power
        }
        on_the_main = [check for check, number in self._heated.values() if not number]
        self._placement = Placement(zones, on_the_main, self._check_for, warn)
        self._on_a_zone = {sensors[name] for zone in zones for name in zone.sensors} | {
            sensors[name] for name in self._placement.checks
        }
        # A cryogenic bench's readings are far below a room's, and so is its limit.
        self._is_near_room = USUAL_ROOM < zones[0].hottest < math.inf
        self._unheated = dict.fromkeys(self._on_a_zone, math.nan)
        self._miswired: dict[Sensor, _Miswiring] = {}
        self._peers_then: dict[Sensor, list[tuple[Sensor, float]]] = {}
        """The peers of each resting sensor, and what they read when its rest began."""
        self._sticks: deque[tuple[float, float]] = deque(maxlen=_KEPT_STICKS)
        """When a channel that enters results rested, and the chance that a sound one would."""
        self._highest_powers, self._dropped_at = [0.0] * len(zones), -math.inf
        self._is_heated = False
        self._roles, self._states = RoleMeans(), [ZoneState()] * len(zones)
        self._by_temperature: list[tuple[float, Sensor]] | None = None
        self.left_out: set[str] = set()
        self.confirmed_at: dict[str, float] = {}
        """When each channel last had a fault that took time to show, and so is no glitch."""

    def _check_for(self, name: str, zone: Zone) -> HeatedSensor:
        sensor = self._estimate.sensors[name]
        neighbours = self._neighbours(sensor)
        is_above_condenser = sensor.channel.role in HEATED_ROLES and zone.is_main
        return HeatedSensor(sensor, zone.most_power, self._estimate, neighbours, is_above_condenser)

    def _neighbours(self, sensor: Sensor) -> list[Sensor]:
        """The thermometers of this sensor's instrument."""
        instrument = sensor.channel.source.partition(".")[0]
        return [s for s in self._thermometers if s.channel.source.startswith(instrument + ".")]

    def end_sample(self, time: float, roles: RoleMeans, states: list[ZoneState]) -> None:
        """Keeps this sample's roles and zones, which the next one's readings are set against."""
        self._roles, self._states, self._by_temperature = roles, states, None
        self._is_heated = False
        for number, (power, _) in enumerate(states):
            least, highest = _OFF * self._zones[number].most_power, self._highest_powers[number]
            self._is_heated |= power > least
            if highest > least and power < _POWER_DROP * highest:
                self._highest_powers[number], self._dropped_at = power, time
            elif power > highest:
                self._highest_powers[number] = power
        if not self._is_heated:
            self._unheated = {sensor: sensor.good for sensor in self._unheated}

    def fault_in(self, sensor: Sensor, time: float, value: float) -> str | None:
        if (
            not sensor.is_temperature
            or sensor.has_jumped
            or (self._miswired and sensor in self._miswired)
            or not (
                -_JUMP <= value - sensor.good <= _JUMP
                and value >= sensor.first - _COLDER_THAN_COOLANT
                and value >= USUAL_ROOM - _COLDER_THAN_ALL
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
        cause = self._against_the_heat(sensor, time) if sensor in self._on_a_zone else None
        if not cause and sensor.repeats and self._is_frozen(sensor, time):
            cause = f"is frozen at {show(value, sensor.channel.kind)}"
        if cause:
            self.confirmed_at[sensor.channel.name] = time
            return cause
        if value < -self._no_power and sensor.channel.kind == "power":
            return f"reads an implausible {show(value, 'power')}"
        return None

    def has_stuck(self, since: float, samples: int) -> bool:
        """Whether a channel rested for longer than any is likely to, in so many samples."""
        unlikely = _FALSE_STICKS / (len(self._in_results) * samples or 1)
        return any(time >= since and chance < unlikely for time, chance in self._sticks)

    def may_be_freezing(self, sensor: Sensor) -> bool:
        if sensor in self._heated and self._heated[sensor][0].is_suspect:
            return True
        is_resting = sensor.repeats and self._should_move(sensor)
        return bool(is_resting) and sensor.chance_of_rest * len(self._in_results) < _FALSE_STICKS

    def _against_the_heat(self, sensor: Sensor, time: float) -> str | None:
        if sensor in self._heated:
            check, zone = self._heated[sensor]
            return check.fault_in(time, self._states[zone])
        if sensor.channel.name in self._placement.checks:
            return self._placement.fault_in(sensor.channel.name, time, self._states)
        return None

    def _should_move(self, sensor: Sensor) -> bool:
        floor = self._no_power if sensor.channel.kind == "power" else 0.0
        is_on_a_wall = sensor.channel.role in WALL_ROLES or sensor in self._heated
        return (is_on_a_wall and sensor.was_moving_fast) or (
            sensor.is_noisy and abs(sensor.last) > floor
        )

    def _is_frozen(self, sensor: Sensor, time: float) -> bool:
        is_near_a_drop = abs(sensor.changed_at - self._dropped_at) < _NEAR_A_DROP
        if is_near_a_drop and sensor.is_coarse and sensor.channel.kind != "power":
            sensor.forget_movement()
        if sensor.repeats == 1 and sensor.channel.role in WALL_ROLES:
            self._peers_then[sensor] = [(peer, peer.good) for peer in self._peers(sensor)]
        if self._should_move(sensor):
            rested, chance = time - sensor.changed_at, sensor.chance_of_rest
            is_in_use = sensor in self._in_results and sensor.channel.name not in self.left_out
            if is_in_use and rested >= _HARMLESS_REST:
                self._sticks.append((time, chance))
            is_long = sensor.repeats >= _FROZEN_SAMPLES and rested >= _FROZEN_TIME
            if is_long and (sensor.was_moving_fast or chance * self._sensor_count < _FALSE_FREEZES):
                return True
        if sensor.repeats < _FROZEN_SAMPLES:
            return False
        return self._is_left_behind(sensor) or self._has_never_moved(sensor)

    def _peers(self, sensor: Sensor) -> list[Sensor]:
        """The other sensors of its section; or for a lone adiabatic one, one from either side."""
        by_role, role = self._estimate.by_role, sensor.channel.role or ""
        peers = [peer for peer in by_role[role][: _MOST_PEERS + 1] if peer is not sensor]
        if not peers and role == "adiabatic" and {"evaporator", "condenser"} <= by_role.keys():
            return [by_role["evaporator"][0], by_role["condenser"][0]]
        return peers

    def _has_never_moved(self, sensor: Sensor) -> bool:
        """Whether it alone has never changed, on an instrument whose noise moves all the rest."""
        if sensor.changes or sensor.repeats < _NEVER_MOVED or sensor not in self._in_results:
            return False
        others = [other for other in self._neighbours(sensor) if other is not sensor]
        is_noisy = len(others) > 1 and all(o.is_noisy and not o.is_coarse for o in others)
        return sensor.is_temperature and (is_noisy or sensor.channel.name in self.left_out)

    def _is_left_behind(self, sensor: Sensor) -> bool:
        """Whether the sensor's peers have moved on, which shows up a coarse logger's frozen one.

        A single other one that cools at a steady power has more likely come off."""
        moves = [
            peer.good - then
            for peer, then in self._peers_then.get(sensor, ())
            if peer.channel.name not in self.left_out and peer.began_at < sensor.changed_at + 1e-6
        ]
        far = max(_LEFT_BEHIND, _LEFT_BEHIND_STEPS * sensor.noise_floor)
        may_cool = len(moves) > 1 or self._dropped_at > sensor.changed_at - _NEAR_A_DROP
        has_cooled = may_cool and all(move < -far for move in moves)
        return bool(moves) and (has_cooled or all(move > far for move in moves))

    def _implausible(self, sensor: Sensor, time: float, value: float) -> str | None:
        if sensor.channel.name in self._immersed and not math.isnan(sensor.first):
            return None
        distance = abs(value - sensor.good)
        if sensor.has_jumped:
            sensor.has_jumped = distance > _JUMP
        elif distance > _JUMP:
            sensor.has_jumped = distance > _JUMP_RATE * (time - sensor.good_at)
        if math.isnan(sensor.first) or (distance > _JUMP and self._began_wrongly(sensor, value)):
            sensor.begin(time, value)
            if sensor in self._unheated:
                self._unheated[sensor] = value
        if sensor.has_jumped:
            jump = f"from {show(sensor.good, 'temperature')} to {show(value, 'temperature')}"
            return f"jumped implausibly {jump}"
        known = self._miswired.pop(sensor, None)
        if known and abs(value - known.latest) <= known.least_jump:
            found = known._replace(latest=value)
        elif self._is_reversed(sensor, value):
            found = _Miswiring(_REVERSED, value, _COLDER_THAN_COOLANT)
        elif self._was_never_plausible(sensor, value):
            found = _Miswiring(_FAR_BELOW, value, _JUMP)
        else:
            return None
        # One that is wired backwards never reads above where it began.
        if found.cause == _REVERSED and value > sensor.first + _COLDER_THAN_COOLANT:
            return None
        self._miswired[sensor] = found
        return found.cause.format(show(value, "temperature"))

    def _began_wrongly(self, sensor: Sensor, value: float) -> bool:
        """A power-on value is told from a fault that follows by which is like the rest."""
        was_far_too_cold = self._is_near_room and sensor.first < USUAL_ROOM - _FAR_COLDER_THAN_ALL
        if sensor.changes > _FIRST_CHANGES and not was_far_too_cold:
            return False
        others = [
            good for good, other in self._thermometers_by_temperature() if other is not sensor
        ]
        usual = median([*others, USUAL_ROOM])
        return abs(value - usual) < abs(sensor.good - usual)

    def _is_reversed(self, sensor: Sensor, value: float) -> bool:
        """A reversed thermocouple falls as it is heated, and so soon reads below its sink."""
        role, roles, sinks = sensor.channel.role, self._roles, self._states[0].sinks
        if role in _WARMED and value < sensor.first - _COLDER_THAN_COOLANT:
            coldest = value + _COLDER_THAN_COOLANT
            is_below_both = coldest < sinks.coolant and coldest < roles["evaporator"]
            if is_below_both and not value > sinks.room:
                return True
        is_falling = value < sensor.first - _COLDER_THAN_SINK
        coldest = sinks.coldest
        if not (zone := self._zones[0]).heaters:  # a bath or a stream can cool it too
            source = self._estimate.sensors[zone.source].good if zone.source else USUAL_ROOM
            coldest = min(coldest, USUAL_ROOM, source)
        ends = min(sinks.condenser, roles["evaporator"]) - _COLDER_THAN_SINK
        if role == "adiabatic" and is_falling and value < ends and value < sinks.room:
            return True
        if role in HEATED_ROLES and is_falling and value < coldest - _COLDER_THAN_SINK:
            return True
        # Its own sink may not be measured, so this one asks for more.
        has_fallen = value < self._unheated.get(sensor, math.nan) - _COLDER_THAN_ALL
        return has_fallen and value < self._coldest_but(sensor) - _COLDER_THAN_ALL

    def _was_never_plausible(self, sensor: Sensor, value: float) -> bool:
        is_checked = self._is_near_room and (sensor.channel.role or sensor in self._on_a_zone)
        if not is_checked or sensor.first > USUAL_ROOM - _FAR_COLDER_THAN_ALL or not self._roles:
            return False
        return value < self._coldest_but(sensor) - _FAR_COLDER_THAN_ALL

    def _coldest_but(self, sensor: Sensor) -> float:
        others = (
            good for good, other in self._thermometers_by_temperature() if other is not sensor
        )
        coolant = self._states[0].sinks.coolant
        return min(USUAL_ROOM, next(others, math.inf), math.inf if math.isnan(coolant) else coolant)

    def _thermometers_by_temperature(self) -> list[tuple[float, Sensor]]:
        """The thermometers that are believed, coldest first."""
        if self._by_temperature is None:
            used = (s for s in self._thermometers if s.channel.name not in self.left_out)
            read = ((sensor.good, sensor) for sensor in used if not math.isnan(sensor.good))
            self._by_temperature = sorted(read, key=lambda each: each[0])
        return self._by_temperature
