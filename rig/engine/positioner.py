"""A control whose actuator reports its own position, such as the tilt stage."""

import math
from functools import partial

from analysis.units import show
from rig.config.controls import ControlConfig
from rig.engine.endings import Failed, Interrupted
from rig.engine.screening import Sample
from rig.engine.station import Station

_STANDSTILL = 20.0  # s without progress; so the time allowed follows from the distance


class Positioner:
    def __init__(self, config: ControlConfig, station: Station) -> None:
        self._config, self._station = config, station
        self.setpoint = math.nan
        self.arrived = True
        self._faults = 0
        self._nearest, self._progress_at = math.inf, math.inf

    def set(self, value: float) -> None:
        if value != self.setpoint:
            self.setpoint, self.arrived = value, False
            self._nearest = self._progress_at = math.inf
            self._faults = self._station.faults
            self._station.command(partial(self._station.driver.move_to, value))

    def abandon(self) -> None:
        self.setpoint, self.arrived = math.nan, True

    def update(self, sample: Sample) -> None:
        motion, kind = self._station.motion, self._config.range.kind
        if motion is None or math.isnan(self.setpoint):
            return
        if math.isnan(motion.value):
            raise Interrupted(f"{self._station.name} lost its reference position")
        if self._faults != self._station.faults and not self.arrived:
            # The order may have been lost. It is absolute, so giving it twice does no harm.
            target, self.setpoint = self.setpoint, math.nan
            self.set(target)
            return
        self._faults = self._station.faults
        distance = abs(motion.value - self.setpoint)
        # Being idle does not prove arrival.
        self.arrived = not motion.moving and distance <= self._config.tolerance.limit(
            self.setpoint, kind
        )
        if self.arrived or distance < self._nearest:
            self._nearest, self._progress_at = distance, sample.time
        if not self.arrived and (
            not motion.moving or sample.time - self._progress_at > _STANDSTILL
        ):
            raise Failed(
                f"{self._station.name} stands at {show(motion.value, kind)}, not at "
                f"{show(self.setpoint, kind)}; check that nothing blocks it"
            )
