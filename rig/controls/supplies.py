"""Supplies that hold a voltage or a temperature. heater.py has those that hold a power."""

import math
from collections.abc import Sequence

from analysis.run import Sample
from analysis.units import show, show_duration
from rig.acquisition.station import Station
from rig.config.bench import Bench
from rig.config.controls import ControlConfig
from rig.controls.base import Dialogue, HeatControl, mean_is_at, mean_of
from rig.controls.pi import PIController
from rig.controls.stray import StrayPower
from rig.endings import Tripped

FOLLOW = math.inf
"""A setpoint that means the reading of the channel that the control follows."""
_METER_LAG = 20.0  # s; nothing measures this meter's lag, so it may be one that averages
_AS_GOOD_AS_OFF = 0.02  # of full scale, which gives 0.04 % of the power
_AT_ZERO = 0.01  # of full scale, under which a supply may be switched on

# A voltage.
_TRIM_GAIN = 0.5  # of the error that each correction takes, so that it cannot swing
_MOST_TRIM = 0.15  # of the setpoint; a larger error is a fault, and no calibration

# A temperature.
_LEAST_LEVEL_CHANGE = 0.001  # of full scale; finer steps would only wear a variac
_FULL_POWER_FOR = 600.0  # s, after which a heater that gains too little is too weak
_LEAST_RISE = 0.5  # K that it must gain in that time
_WARMED = 5.0  # K over its coldest reading and any room; such a sensor is on what is heated
_WARM_ROOM = 301.15  # K


class _Output:
    """A supply's level, from 0 for off to 1."""

    def __init__(self, station: Station) -> None:
        self.station, self.level, self._is_on = station, 0.0, False

    @property
    def is_at_rest(self) -> bool:
        return bool(self.station.motion and not self.station.motion.moving)

    def go(self, level: float) -> None:
        """Moves towards a level. An earlier call switches the supply on, at rest at zero."""
        station = self.station
        if not level:
            self.off() if self._is_on else None
        elif self.is_at_rest and self._is_on:
            self.level = level
            station.move_to(level)
        elif self.is_at_rest and station.motion and station.motion.value > _AT_ZERO:
            station.move_to(0.0)
        elif self.is_at_rest:
            self._is_on = True
            station.command(station.driver.switch_on)

    def off(self) -> None:
        was_on, self._is_on, self.level = self._is_on, False, 0.0
        self.station.command(self.station.driver.switch_off)
        if was_on:
            self.station.move_to(0.0)

    def forget(self) -> None:
        """Notes that the driver has switched the supply off."""
        self._is_on, self.level = False, 0.0


class _OnAnOutput(HeatControl):
    def __init__(self, config: ControlConfig, bench: Bench, station: Station) -> None:
        self._config, self._output = config, _Output(station)
        self._stray = StrayPower(config, bench, station)
        station.is_off_when_lost = config.heats

    @property
    def level(self) -> float:
        return self._output.level

    def watch(self, sample: Sample) -> None:
        lag = max(self._config.meter_lag, _METER_LAG)
        self._stray.watch(sample, self.level > _AS_GOOD_AS_OFF, lag)


class Voltage(_OnAnOutput):
    """Holds a voltage. With a safe value, as for a fan, it runs at that when it is not set."""

    def __init__(self, config: ControlConfig, bench: Bench, station: Station) -> None:
        super().__init__(config, bench, station)
        self.setpoint = 0.0
        self._full_scale: float = station.config.settings.full_scale
        self._trim, self._reading, self._rested_at = 1.0, math.nan, math.inf

    @property
    def arrived(self) -> bool:
        if not (self.setpoint and self._config.feedback):
            return self.is_ready
        allowed = self._config.tolerance.limit(self.setpoint, "voltage")
        return self.is_ready and abs(self._reading - self.setpoint) <= allowed

    @property
    def is_ready(self) -> bool:
        return not self.setpoint or bool(self._output.level)

    def begin(self) -> None:
        self._output.forget()
        self.release()

    def release(self) -> None:
        if self._config.safe and not self.setpoint:
            self.set(self._config.safe)

    def set(self, value: float) -> Dialogue:
        if value != self.setpoint:
            self.setpoint, self._reading, self._rested_at = value, math.nan, math.inf
        if not value:
            self._output.go(0.0)
        return ()

    def abandon(self) -> Dialogue:
        self.setpoint = 0.0
        if self._config.heats:
            self._output.off()
        return ()

    def update(self, sample: Sample) -> None:
        if not self.setpoint:
            return
        wanted = min(self._trim * self.setpoint / self._full_scale, 1.0)
        if wanted != self._output.level or not self._output.is_at_rest:
            self._rested_at = math.inf
            self._output.go(wanted) if wanted != self._output.level else None
            return
        self._rested_at = min(self._rested_at, sample.time)
        reading = sample.values.get(self._config.feedback, math.nan)
        if sample.time - self._rested_at >= self._config.meter_lag and not math.isnan(reading):
            self._reading, error = reading, self.setpoint - reading
            if abs(error) > self._config.tolerance.limit(self.setpoint, "voltage") / 2:
                trim = self._trim + _TRIM_GAIN * error / self.setpoint
                self._trim = min(max(trim, 1 - _MOST_TRIM), 1 + _MOST_TRIM)


class TemperatureSupply(_OnAnOutput):
    """Holds a temperature by PI control of the share of full power. The setpoint is NaN if off."""

    def __init__(self, config: ControlConfig, bench: Bench, station: Station) -> None:
        super().__init__(config, bench, station)
        self.setpoint = math.nan
        self._order, self._pi = 0.0, PIController(config.reset)
        self._error = math.nan
        self._flat_out: tuple[float, float] | None = None
        self._coldest, self._too_weak = math.inf, ""

    @property
    def arrived(self) -> bool:
        """A supply that follows is always a little behind, until the bench has settled."""
        return self._order == FOLLOW or self._is_near

    def held(self, window: Sequence[Sample]) -> bool:
        wanted = mean_of(self._config.follows, window) if self._order == FOLLOW else self.setpoint
        return not self._order or mean_is_at(wanted, self._config, window)

    @property
    def shortfall(self) -> str | None:
        return self._too_weak if self._too_weak and self._order != FOLLOW else None

    def out_of_reach(self, window: Sequence[Sample]) -> str | None:
        config = self._config
        if self._order != FOLLOW or self.held(window):
            return None
        if self._too_weak:
            return f"{self._too_weak}, and does not follow {config.follows}"
        followed, travel = mean_of(config.follows, window), config.range
        if not followed > travel.high:
            return None
        behind = show(followed - mean_of(config.feedback, window), "temperature difference", 2)
        return (
            f"{config.name} is at its max of {show(travel.high, 'temperature')}, so "
            f"{config.feedback} stays {behind} behind {config.follows}; raise that max"
        )

    @property
    def _is_near(self) -> bool:
        allowed = self._config.tolerance.limit(self.setpoint, "temperature")
        return not self._order or abs(self._error) <= allowed

    def set(self, value: float) -> Dialogue:
        if value != self._order:
            self._order, self._error, self._flat_out, self._too_weak = value, math.nan, None, ""
        if value != FOLLOW:
            self.setpoint = value or math.nan
        if not value:
            self._pi.integral = 0.0
            self._output.go(0.0)
        return ()

    def abandon(self) -> Dialogue:
        self._output.off()
        return self.set(0.0)

    def update(self, sample: Sample) -> None:
        config = self._config
        if self._order == FOLLOW and not math.isnan(followed := sample.values[config.follows]):
            self.setpoint = min(followed, config.range.high)
        reading = sample.values[config.feedback]
        # A missing reading changes nothing here; the channel is a guard, which cuts the heater.
        if math.isnan(error := self.setpoint - reading):
            return
        self._error, p = error, error / config.band
        self._pi.integrate(sample.time, p, 0.0, 1.0)
        share = min(max(self._pi.output(p), 0.0), 1.0)
        self._check_that_it_warms(sample.time, reading, share == 1 and not self._is_near)
        level = max(math.sqrt(share), _LEAST_LEVEL_CHANGE)
        if abs(level - self._output.level) >= _LEAST_LEVEL_CHANGE:
            self._output.go(level)

    def _check_that_it_warms(self, time: float, reading: float, is_flat_out: bool) -> None:
        config, self._coldest = self._config, min(self._coldest, reading)
        if not (is_flat_out and self._flat_out and reading < self._flat_out[1] + _LEAST_RISE):
            self._flat_out, self._too_weak = (time, reading) if is_flat_out else None, ""
        elif time - self._flat_out[0] > _FULL_POWER_FOR:
            stays = f"{config.feedback} stays at {show(reading, 'temperature')}"
            self._too_weak = f"{stays} with {config.name} at full power"
            if reading < max(self._coldest, _WARM_ROOM) + _WARMED:
                raise Tripped(
                    f"{self._too_weak} for {show_duration(_FULL_POWER_FOR)}; check that the "
                    "sensor is in place, and the heater strong enough",
                    "not_warming",
                    config.name,
                )
