"""Regulates the heater's power on the wattmeter, from below.

    level += 0.7 · (√(setpoint / power) - 1) · level

Power goes with the square of the supply's level, so each reading says how far the level has to go.
Only part of that is taken (a damped Newton step), and the next step waits until the meter has
caught up. Backlash and a warming wire then only shorten a step, so the power does not overshoot and
dry the wick. It assumes a heater whose resistance changes slowly. After a change of its
numbers, run `benchmarks.foreign_benches`.
"""

import math
from collections.abc import Sequence

from analysis.run import Sample
from rig.acquisition.station import Station
from rig.config.bench import Bench
from rig.config.controls import ControlConfig
from rig.controls.backlash import MOST_PLAY, Backlash
from rig.controls.base import Dialogue, HeatControl, mean_of
from rig.controls.lag import MeterLag
from rig.controls.stray import StrayPower
from rig.endings import Tripped

_GAIN = 0.7  # of each step; the rest is the margin for a meter's error
_FIRST_LEVEL = 0.01  # of full scale, which gives a ten-thousandth of the power
_LEAST_LEVEL = 1e-4  # or a meter that never reads zero would shrink it to nothing
_REMEMBERED_SHARE = 0.85  # of the level that gave this power before, since the mains may be higher
_DEAD_BAND = 0.25  # of the tolerance; correcting less would only wear a variac
_RELIABLE_LEVEL = 0.15  # below this, backlash and a meter's floor spoil the square law
_HALF_A_STEP = 1.1  # times the power of half a step of the supply, to allow for rounding
_NO_READING = 0.01  # W; a meter's floor
_NEW_SHARE = 0.1  # a larger change of what other heaters leave to this one is a new setpoint
_STALLED = 1.02  # times the power before; with less after a step up, the current limit is reached
_UNDER_THE_CEILING = 0.95  # of the power at that limit, so that the supply regulates again

# When the power is wrong.
_ODD = 2  # times more or less than the level should give, which no mains or warm wire explains
_ODD_READINGS = 3  # in a row, so that a stray zero does not trip
_NEAR = 0.7  # of the power wanted; mains that sag by 15 % leave more than this
_LEAST_ANSWER = 0.5  # of the level's relative rise; the square law gives four times that
_TURNED_DOWN = 0.7  # of the level, which should halve the power
_HAS_FALLEN = 0.9  # of the power, under which it has answered
_KNOB = "its knob is not where its controller thinks, so turn it to zero by hand"


class Heater(HeatControl):
    arrived = True

    def __init__(self, config: ControlConfig, bench: Bench, station: Station) -> None:
        self._config, self._station = config, station
        self._nothing, self._stray = config.no_power, StrayPower(config, bench, station)
        self._others = [other.feedback for other in bench.layout.counted_with(config)]
        self._from_others = self._arrived_with = 0.0
        """What those heaters give of the sum that this one is regulated on: now, and on arrival."""
        station.is_off_when_lost = True
        self.setpoint = 0.0
        self.most_power: float | None = None
        """Set when the supply, at full scale, gives less than the setpoint."""
        self._enough = self._ceiling = math.inf
        """While it is driven: the power that it must reach, and the most that it has shown."""
        self._is_on = False
        self._level = 0.0
        self._at_rest_since: float | None = None
        self._full_power: float | None = None
        self._most_full_power = 0.0
        """The most that full scale has given, as it may again with a cold heater and high mains."""
        self._last_response = (0.0, 0.0)
        """The level and the power when the power last answered a rise of the level."""
        self._too_high: tuple[float, float] | None = None
        self._odd = 0
        self._backlash = Backlash(station.driver.is_mechanical)
        self._lag = MeterLag(config.meter_lag, _NO_READING)

    def tolerance(self) -> float:
        return max(self._config.tolerance.limit(self.setpoint, "power"), self._half_step())

    @property
    def shortfall(self) -> str | None:
        if self.setpoint and self._from_others > self.setpoint + self.tolerance() + self._nothing:
            return f"the other heaters alone give {self._from_others:.3g} W"
        most = self.most_power
        is_enough = most is None or most >= self._enough
        return None if is_enough else f"the supply gives at most {most:.3g} W"

    def held(self, window: Sequence[Sample]) -> bool:
        error = mean_of(self._config.feedback, window) - self.setpoint
        return not self.setpoint or abs(error) <= self.tolerance()

    def _half_step(self) -> float:
        """A supply that moves in coarse steps can get no nearer than this."""
        resolution: float = self._station.driver.resolution
        return _HALF_A_STEP * self.setpoint * resolution / max(self._level, _RELIABLE_LEVEL)

    @property
    def _wanted(self) -> float:
        """The power that is wanted of this heater itself."""
        return max(self.setpoint - self._from_others, 0.0)

    def _power_in(self, sample: Sample) -> float:
        power = sample.values[self._config.feedback]
        if self._others and not math.isnan(power):
            self._from_others = sum(sample.values[name] for name in self._others)
            if abs(self._from_others - self._arrived_with) > _NEW_SHARE * self._wanted:
                self.arrived, self._arrived_with = not self.setpoint, self._from_others
        return power - self._from_others

    def set(self, power: float) -> Dialogue:
        if power != self.setpoint:
            self.arrived = not power
        self.setpoint, self.most_power, self._enough = power, None, math.inf
        if not power and self._is_on:
            self._is_on = False
            self._station.command(self._station.driver.switch_off)
            self._move(0.0)
        return ()

    def drive(self, power: float, aim: float) -> None:
        if (wanted := min(power, max(self._ceiling, aim))) != self.setpoint:
            self.set(wanted)
        self._enough = aim if power > aim else math.inf

    def abandon(self) -> Dialogue:
        """Switches off, whatever the supply is thought to be doing. Its knob may have moved."""
        was_on = self._is_on
        self.setpoint, self.arrived, self.most_power = 0.0, True, None
        self._most_full_power = 0.0
        self._is_on, self._level, self._full_power, self._stray.since = False, 0.0, None, None
        self._station.command(self._station.driver.switch_off)
        if was_on:  # in case its contactor has welded
            self._station.move_to(0.0)
        return ()

    def watch(self, sample: Sample) -> None:
        self._stray.watch(sample, self._is_on, self._lag.dying_time)

    def update(self, sample: Sample) -> None:
        motion, power = self._station.motion, self._power_in(sample)
        if motion is None or motion.moving:
            self._at_rest_since = None
            return
        if self._at_rest_since is None:
            self._at_rest_since = sample.time
        waited = sample.time - self._at_rest_since
        if not self.setpoint:
            return
        if not self._is_on:
            if waited >= self._config.meter_lag:
                self._start(motion.value)
        elif (
            self._lag.has_caught_up(waited, power)
            and not math.isnan(power)
            and self._is_believable(power)
        ):
            self._station.meter_dying_time = self._lag.dying_time
            self._regulate(power)

    def _start(self, level: float) -> None:
        if level > _FIRST_LEVEL:
            self._move(0.0)
            return
        if self._stray.since is not None:
            return
        self._is_on, self._level, self._last_response = True, 0.0, (0.0, 0.0)
        self._too_high = None
        self._full_power = self._full_power and self._most_full_power
        self._backlash.forget_ramp()
        self._station.command(self._station.driver.switch_on)

    def _is_believable(self, power: float) -> bool:
        """A stray zero must not send the level up, and a heater that has gone must trip."""
        if self._level == 0 and power > self._nothing:
            raise Tripped(
                f"the heater takes {power:.3g} W with {self._station.name} at zero; "
                + (_KNOB if self._station.driver.is_mechanical else "it does not take its setting"),
                "stray_power",
                self._config.name,
            )
        if self._full_power is None or self._level < _RELIABLE_LEVEL or self._is_limited(power):
            return True
        expected = self._expected()
        self._odd = 0 if expected / _ODD < power < _ODD * expected else self._odd + 1
        if self._odd >= _ODD_READINGS:
            raise Tripped(
                f"the heater reads {power:.3g} W where about {expected:.3g} W is commanded; "
                "check the heater, its fuse and contactor, and the wattmeter",
                "wrong_power",
                self._config.name,
            )
        return not self._odd

    def _expected(self) -> float:
        return (self._full_power or 0.0) * self._level**2

    def _is_limited(self, power: float) -> bool:
        """Whether the supply's current limit holds back a power that only a boost asks for."""
        has_stalled = (
            self._level > self._last_response[0] + MOST_PLAY
            and power < _STALLED * self._last_response[1]
        )
        return self._enough <= power < self.setpoint and has_stalled and power < self._expected()

    def _regulate(self, power: float) -> None:
        level, wanted = self._level, self._wanted
        if self._is_limited(power):
            self._ceiling = self.setpoint = max(_UNDER_THE_CEILING * power, self._enough)
            self._move(level * math.sqrt(self.setpoint / self._expected()), power)
            return
        self._check_that_power_follows(power)
        self._check_that_power_falls(power)
        if level >= _RELIABLE_LEVEL:
            self._full_power = power / level**2
            self._most_full_power = max(self._most_full_power, self._full_power)
        trial = None if self.arrived else self._backlash.probe(level, power, wanted)
        if trial is not None:
            self._move(trial, power)
            return
        error = abs(power - wanted)
        self.arrived = self.arrived or error <= self.tolerance()
        if error <= max(_DEAD_BAND * self.tolerance(), self._half_step()):
            return
        if level >= 1 and power < wanted:
            self.most_power = power + self._from_others if error > self.tolerance() else None
        elif level < _FIRST_LEVEL and power < wanted:
            known = math.sqrt(wanted / self._full_power) if self._full_power else 0.0
            self._move(min(max(_REMEMBERED_SHARE * known, _FIRST_LEVEL), 1.0), power)
        else:
            ratio = math.sqrt(wanted / max(power, 1e-9))
            # Once there, a sag of the mains is followed slowly, so that its end is no overshoot.
            most = self.tolerance() / self.setpoint / 2 if self.arrived else 1.0
            step = min(_GAIN * (ratio - 1) * self._backlash.engaged(level), most * level)
            self._move(min(max(level + step, _LEAST_LEVEL), 1.0), power)

    def _check_that_power_follows(self, power: float) -> None:
        """Near its setpoint, a level that climbs only makes up for a warming wire or weak mains.

        There it is enough that the reading is alive, since a stuck one would send the level up."""
        level, before = self._last_response
        has_risen = (
            power > before * (1 + _LEAST_ANSWER * (1 - level / (self._level or 1))) + _NO_READING
        )
        is_held = power != before and power >= _NEAR * min(self._wanted, self._enough)
        has_sagged = power < _HAS_FALLEN * before
        if self._level <= level or has_risen or has_sagged or (is_held and power < self._enough):
            self._last_response = (self._level, power)
        elif self._level > max(level + MOST_PLAY, _RELIABLE_LEVEL) and not is_held:
            raise Tripped(
                f"the power stays at {power:.3g} W while {self._station.name} is turned up; "
                "check the heater, its fuse and contactor, the knob's coupling and the wattmeter",
                "wrong_power",
                self._config.name,
            )

    def _check_that_power_falls(self, power: float) -> None:
        """Trips if the power stays up as the level falls. At full scale a supply may be limited."""
        if power <= self._wanted + self.tolerance() + self._nothing:
            self._too_high = None
        elif not self._too_high or power < _HAS_FALLEN * self._too_high[1]:
            self._too_high = (self._level, power)
        elif self._level < _FIRST_LEVEL or (
            self._level < _TURNED_DOWN * self._too_high[0] - MOST_PLAY and self._too_high[0] < 1
        ):
            raise Tripped(
                f"the power stays at {power:.3g} W while {self._station.name} is turned down; "
                "its output may have failed short, or the wattmeter be stuck",
                "wrong_power",
                self._config.name,
            )

    def _move(self, level: float, power: float = math.nan) -> None:
        self._lag.step(power, self._level, level, self._full_power or 0.0)
        command = self._backlash.command(level, is_falling=level < self._level)
        self._level, self._at_rest_since = level, None
        self._station.move_to(command)
