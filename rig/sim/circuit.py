"""The heater's circuit: drifting mains, a variac with backlash, and a wire that warms."""

import math
from random import Random

from drivers.emulators.grbl import GrblEmulator
from drivers.grbl_variac import VariacSettings
from rig.sim.settings import PlantSettings

_WIRE_COEFFICIENT = 4e-4  # per K, as for nichrome
_MAINS_PERIODS = (1700.0, 5300.0)
_MAINS_FLICKER = 0.01  # of the drift


class Circuit:
    def __init__(
        self,
        settings: PlantSettings,
        variac: VariacSettings,
        controller: GrblEmulator,
        most_power: float,
        random: Random,
    ) -> None:
        self._settings, self._variac, self._controller = settings, variac, controller
        self._cold = settings.heater_resistance or variac.full_scale**2 / (1.25 * most_power)
        self._random = random
        self._phases = [random.uniform(0, math.tau) for _ in _MAINS_PERIODS]
        self._mains, self._slip = 1.0, 0.0
        self.troubles: set[str] = set()
        self._knob = controller.motor.target * variac.per_unit
        self.voltage, self.resistance = 0.0, self._cold

    @property
    def power(self) -> float:
        return self.voltage * self.current

    @property
    def current(self) -> float:
        return 0.0 if "heater_open" in self.troubles else self.voltage / self.resistance

    def drift(self, time: float, wire_temperature: float) -> None:
        """The slow parts, once a plant step."""
        (fast, slow), (a, b) = _MAINS_PERIODS, self._phases
        swing = (math.sin(math.tau * time / fast + a) + math.sin(math.tau * time / slow + b)) / 2
        flicker = self._random.gauss(0, _MAINS_FLICKER)
        self._mains = 1 + self._settings.mains_drift * (swing + flicker)
        self.resistance = self._cold * (1 + _WIRE_COEFFICIENT * (wire_temperature - 293.15))

    def follow(self, time: float) -> None:
        """The knob lags the shaft by up to the backlash, and the contactor is in series."""
        if "heater_stuck" in self.troubles:
            return
        shaft = self._controller.motor.at(time) * self._variac.per_unit
        self._slip = min(self._slip, shaft)  # against the knob's stop, the motor loses steps
        shaft -= self._slip
        self._knob = min(max(self._knob, shaft - self._settings.backlash), shaft)
        share = min(max(self._knob / self._variac.travel, 0.0), 1.0)
        closed = self._controller.coolant_at(time) or "contactor_welded" in self.troubles
        self.voltage = share * self._variac.full_scale * self._mains if closed else 0.0
