"""The two-stream bench: room air through one coil, and a chilled closed duct through the other.

cold coil - chiller - heaters - cold coil
"""

import math

from analysis.devices.coil_loop import CoilLoop, Stream
from analysis.physics import exchangers
from rig.config.simulation import PlantSettings
from rig.sim.plant import STEP

_DUCT, _COILS, _SHEATH = 40e3, 40.0, 0.02  # J/K; s; K/W
_FROST = 278.15  # below which the chiller's own thermostat lets off
_REFRESH_AFTER = 0.05


class AirPlant:
    """A coil loop, as the model's but made worse by the wick factor and a fill away from 60 %."""

    flow, coolant_density, is_dry = 0.0, 1.0, False

    def __init__(self, settings: PlantSettings, device: CoilLoop) -> None:
        self.settings, self.pipe = settings, device
        self.hot_speed = self.cold_speed = 1.5
        self.fill = 0.6
        self.hot_in = self.hot_out = self.cold_in = self.cold_out = settings.room
        self.heater = self.evaporator = self.condenser = self.vapour = settings.room
        self.coolant_in = self.coolant_out = settings.coolant_inlet
        self.transport, self._is_boiling = 0.0, False
        self._known = (math.inf,) * 5

    def set(self, control: str, value: float) -> None:
        """Sets a control as the operator does."""
        for name in {"hot_speed", "cold_speed", "fill"} & {control}:
            setattr(self, name, value)

    def step(self, power: float, tilt: float) -> None:
        onset = self.settings.boiling_starts
        self._is_boiling = self.transport >= (onset / 2 if self._is_boiling else onset)
        state = (
            self.cold_in,
            self.transport / 100,
            self.hot_speed,
            self.cold_speed,
            10 * self.fill,
        )
        if math.dist(state, self._known) > _REFRESH_AFTER:
            self._known = state
            self._refresh()
        inside = self._inside * (1 if self._is_boiling else self.settings.before_boiling)
        total, gap = inside + self._outer[0] + self._outer[1], max(self.hot_in - self.cold_in, 0.0)
        heat = exchangers.counterflow_heat(1 / total, *self._capacities, gap)
        self.transport += (heat - self.transport) * STEP / _COILS
        chilling = self.settings.chiller * min(max(self.cold_in - _FROST, 0.0), 1.0)
        self.cold_in += (power + self.transport - chilling) * STEP / _DUCT
        self.hot_out = self.hot_in - self.transport / self._capacities[0]
        self.cold_out = self.cold_in + self.transport / self._capacities[1]
        self.heater += (self.cold_in + _SHEATH * power - self.heater) * STEP / _COILS
        self.vapour = (self.hot_in + self.hot_out + self.cold_in + self.cold_out) / 4
        self.evaporator = self.vapour + self.transport * inside / 2
        self.condenser = self.vapour - self.transport * inside / 2

    def _refresh(self) -> None:
        coils = self.pipe
        cold_in = min(self.cold_in, 700.0)
        streams = (
            Stream(self.hot_in, max(self.hot_speed, 0.05)),
            Stream(cold_in, max(self.cold_speed, 0.05)),
        )
        self._outer = [coils.air_side(stream) for stream in streams]
        self._capacities = (coils.capacity(streams[0]), coils.capacity(streams[1]))
        vapour = coils.fluid.nearest(self.vapour).temperature
        self._inside = sum(coils.inside(vapour, self.transport)) * (1 + 6 * (self.fill - 0.6) ** 2)
