"""Holds a temperature by the heater's power, which the protocol's `power` then only caps."""

import math
from collections.abc import Sequence

from analysis.run import Sample
from rig.config.controls import ControlConfig
from rig.controls.base import Control, Dialogue, HeatControl, mean_is_at
from rig.controls.heater import Heater
from rig.controls.pi import PIController

_LEAST_CHANGE = 0.002  # of the cap; finer steps would only wear a variac
_LEAST_POWER = 0.01  # of the cap; switching off would cost a ramp from zero
_FAR_TOO_HOT = 0.1  # of the cap; a demand that falls by more, or so far below zero, cannot wait


class Thermostat(HeatControl):
    """Cascade control: a PI controller in front of the heater's own regulation, whose checks hold.

    With no target, it hands the power on as it is.
    """

    def __init__(self, heater: Heater, config: ControlConfig) -> None:
        self._heater, self._config, self.target = heater, config, math.nan
        self.setpoint, self._error = 0.0, math.nan
        self._pi = PIController(config.reset, first_step=0.0)

    @property
    def is_active(self) -> bool:
        return bool(self.setpoint) and not math.isnan(self.target)

    @property
    def arrived(self) -> bool:
        if not self.is_active:
            return self._heater.arrived
        return abs(self._error) <= self._config.tolerance.limit(self.target, "temperature")

    @property
    def shortfall(self) -> str | None:
        return None if self.is_active else self._heater.shortfall

    def held(self, window: Sequence[Sample]) -> bool:
        if self.is_active:
            return mean_is_at(self.target, self._config, window)
        return self._heater.held(window)

    def set(self, power: float) -> Dialogue:
        self.setpoint, self._pi.integral = power, min(self._pi.integral, power)
        return self._heater.set(min(power, self._heater.setpoint) if self.is_active else power)

    def drive(self, power: float, aim: float) -> None:
        self.setpoint = power
        self._heater.drive(power, aim)

    def drop_target(self) -> None:
        """Ends the control of temperature, without letting its cap pass for a power."""
        if self.is_active:
            self.setpoint = self._heater.setpoint
        self.target = math.nan

    def abandon(self) -> Dialogue:
        self.setpoint = self._pi.integral = 0.0
        return self._heater.abandon()

    def watch(self, sample: Sample) -> None:
        self._heater.watch(sample)

    def update(self, sample: Sample) -> None:
        self._error = self.target - sample.values[self._config.feedback]
        # A missing reading changes nothing here; the channel is a guard, which cuts the heater.
        if self.is_active and not math.isnan(self._error):
            self._regulate(sample.time)
        self._heater.update(sample)

    def _regulate(self, time: float) -> None:
        heater, cap = self._heater, self.setpoint
        p = cap * self._error / self._config.band
        self._pi.integrate(time, p, 0.0, cap)
        wanted = min(self._pi.output(p), cap)
        wanted = max(wanted, _LEAST_POWER * cap) if wanted > -_FAR_TOO_HOT * cap else 0.0
        change = wanted - heater.setpoint
        # Each step is seen through, unless the heat must come down at once.
        is_free = heater.arrived or heater.most_power is not None
        if (
            (is_free and abs(change) > _LEAST_CHANGE * cap)
            or change < -_FAR_TOO_HOT * cap
            or not wanted
        ):
            heater.set(wanted)


class Target(Control):
    """The temperature, as a control. It is the thermostat that arrives."""

    def __init__(self, thermostat: Thermostat) -> None:
        self._thermostat, self.setpoint = thermostat, math.nan

    def set(self, value: float) -> Dialogue:
        self.setpoint = self._thermostat.target = value
        return ()

    def abandon(self) -> Dialogue:
        return self.set(math.nan)

    def release(self) -> None:
        self.setpoint = math.nan
        self._thermostat.drop_target()
