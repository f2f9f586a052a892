"""A control whose actuator reports its own position, such as the tilt stage."""

import math

from analysis.run import Sample
from analysis.units import show
from rig.acquisition.station import Station
from rig.config.controls import ControlConfig
from rig.controls.base import Control, Dialogue
from rig.endings import Failed, Interrupted

# Times without progress, so that the time allowed follows from the distance.
_STANDSTILL = 20.0  # s
_STANDSTILL_OF_A_BATH = 1200.0  # s; it may first have to start its compressor


class Positioner(Control):
    arrived = True

    def __init__(self, config: ControlConfig, station: Station) -> None:
        self._config, self._station = config, station
        self._is_stage = config.range.kind == "angle"
        self.setpoint = self._heading_for = self._position = math.nan
        self._faults = 0
        self._nearest, self._progress_at = math.inf, math.inf

    def set(self, value: float) -> Dialogue:
        if value == self.setpoint:
            return ()
        self.setpoint, approach, travel = value, self._config.approach, self._config.range
        # Backlash lies the same way only if every move ends in the same direction.
        is_on_that_side = (self._position - value) * approach >= approach**2
        self._go(value if is_on_that_side else min(max(value + approach, travel.low), travel.high))
        return ()

    def abandon(self) -> Dialogue:
        self.setpoint, self.arrived = math.nan, True
        self.retreat()
        return ()

    def retreat(self) -> None:
        safe = self._config.safe
        if self._config.is_bath and safe is not None and self._heading_for > safe:
            self.setpoint, self.arrived = math.nan, True
            self._station.move_to(safe)

    def update(self, sample: Sample) -> None:
        motion, kind = self._station.motion, self._config.range.kind
        if motion is None:
            return
        self._position = motion.value
        if math.isnan(self.setpoint):
            return
        if math.isnan(motion.value):
            raise Interrupted(f"{self._station.name} no longer knows its {kind}")
        if self._faults != self._station.faults:
            if not self._is_stage:  # a bath may come back from a power cut in standby
                self._station.command(self._station.driver.prepare)
            # The order may have been lost. It is absolute, so giving it twice does no harm.
            self._go(self._heading_for)
            return
        distance = abs(motion.value - self._heading_for)
        # Being idle does not prove arrival.
        tolerance = self._config.tolerance.limit(self.setpoint, kind)
        nearest_step = 0.51 * self._station.driver.resolution
        is_there = not motion.moving and distance <= max(tolerance, nearest_step)
        if is_there and self._heading_for != self.setpoint:
            self._go(self.setpoint)
            return
        self.arrived = is_there
        if is_there or distance < self._nearest:
            self._nearest, self._progress_at = distance, sample.time
        standing = sample.time - self._progress_at
        if self._is_stage:
            is_stuck = not motion.moving or standing > _STANDSTILL
        else:
            is_stuck = standing > _STANDSTILL_OF_A_BATH
        if is_stuck and not is_there:
            raise Failed(
                f"{self._station.name} stands at {show(motion.value, kind)}, not at "
                f"{show(self._heading_for, kind)}; check that it can get there",
                "not_arrived",
                self._config.name,
            )

    def _go(self, value: float) -> None:
        self._heading_for, self.arrived, self._faults = value, False, self._station.faults
        self._nearest = self._progress_at = math.inf
        self._station.move_to(value)
