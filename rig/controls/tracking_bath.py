"""A bath that is moved until another temperature, such as the vapour's, is at its setpoint."""

import math
from collections.abc import Sequence

from analysis.run import Sample
from rig.acquisition.station import Station
from rig.config.controls import ControlConfig
from rig.controls.base import Control, Dialogue, mean_is_at
from rig.controls.pi import PIController

_KEEPS_UP = 1.5  # K from its own setpoint; beyond that, asking for more would only wind up
_LEAST_CHANGE = 0.02  # K; baths take setpoints in hundredths
_LEAST_WAIT = 10.0  # s between orders, which a slow bath would otherwise spend its time taking


class TrackingBath(Control):
    """Cascade control: a PI controller of gain 1 in front of the bath's own."""

    def __init__(self, config: ControlConfig, station: Station) -> None:
        self._config, self._station = config, station
        self.setpoint = self._error = self._ordered = math.nan
        self._pi, self._ordered_at, self._faults = PIController(config.reset), -math.inf, 0

    @property
    def arrived(self) -> bool:
        allowed = self._config.tolerance.limit(self.setpoint, "temperature")
        return math.isnan(self.setpoint) or abs(self._error) <= allowed

    @property
    def is_ready(self) -> bool:
        return True

    def held(self, window: Sequence[Sample]) -> bool:
        return math.isnan(self.setpoint) or mean_is_at(self.setpoint, self._config, window)

    def set(self, value: float) -> Dialogue:
        if value != self.setpoint:
            self.setpoint, self._error, self._ordered_at = value, math.nan, -math.inf
        return ()

    def abandon(self) -> Dialogue:
        self.retreat()
        return ()

    def retreat(self) -> None:
        """Stops tracking, since with no heat the bath would chase the falling temperature up."""
        self.setpoint, safe = math.nan, self._config.safe
        if safe is not None and self._ordered > safe:
            self._station.move_to(safe)

    def update(self, sample: Sample) -> None:
        error, travel = self.setpoint - sample.values[self._config.feedback], self._config.bath
        if math.isnan(error) or not travel:
            return
        self._error, motion = error, self._station.motion
        wanted = self._pi.output(error, self.setpoint)
        p = error if motion and abs(motion.value - self._ordered) < _KEEPS_UP else 0.0
        self._pi.integrate(sample.time, p, travel.low, travel.high, self.setpoint)
        if self._faults != self._station.faults and motion:  # it may be back in standby
            self._faults = self._station.faults
            self._ordered, self._ordered_at = math.nan, -math.inf
            self._station.command(self._station.driver.prepare)
        wanted = min(max(wanted, travel.low), travel.high)
        is_new = self._ordered_at == -math.inf or abs(wanted - self._ordered) >= _LEAST_CHANGE
        if is_new and sample.time - self._ordered_at >= _LEAST_WAIT:
            self._ordered, self._ordered_at = wanted, sample.time
            self._station.move_to(wanted)
