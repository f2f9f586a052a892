"""A bath that is moved until another temperature, such as the vapour's, is at its setpoint."""

import math
from collections.abc import Sequence

from analysis.run import Sample
from rig.acquisition.station import Station
from rig.config.controls import ControlConfig
from rig.controls.base import Control, Dialogue, mean_is_at

_KEEPS_UP = 1.5  # K from its own setpoint; beyond that, asking for more would only wind up
_LEAST_CHANGE, _LEAST_WAIT, _LONGEST_STEP = 0.02, 10.0, 30.0


class TrackingBath(Control):
    """A PI controller in front of the bath's own. The heat need not wait for it."""

    def __init__(self, config: ControlConfig, station: Station) -> None:
        self._config, self._station = config, station
        self.setpoint = self._error = self._ordered = self._acted_at = math.nan
        self._offset, self._ordered_at, self._faults = 0.0, -math.inf, 0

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
        """With no heat, it would chase the falling temperature upwards."""
        self.setpoint, safe = math.nan, self._config.safe
        if safe is not None and self._ordered > safe:
            self._station.move_to(safe)

    def update(self, sample: Sample) -> None:
        error, travel = self.setpoint - sample.values[self._config.feedback], self._config.bath
        if math.isnan(error) or not travel:
            return
        passed, self._acted_at = min(_LONGEST_STEP, sample.time - self._acted_at), sample.time
        self._error, motion = error, self._station.motion
        wanted = self.setpoint + self._offset + error
        is_free = travel.low < wanted < travel.high or (wanted <= travel.low) == (error > 0)
        if motion and is_free and abs(motion.value - self._ordered) < _KEEPS_UP:
            self._offset += error * passed / self._config.reset
        if self._faults != self._station.faults and motion:  # it may be back in standby
            self._faults, self._ordered, self._ordered_at = (
                self._station.faults,
                math.nan,
                -math.inf,
            )
            self._station.command(self._station.driver.prepare)
        wanted = min(max(wanted, travel.low), travel.high)
        is_new = self._ordered_at == -math.inf or abs(wanted - self._ordered) >= _LEAST_CHANGE
        if is_new and sample.time - self._ordered_at >= _LEAST_WAIT:
            self._ordered, self._ordered_at = wanted, sample.time
            self._station.move_to(wanted)
