"""The heater's circuit: drifting mains, a variac with backlash, and a wire that warms."""

import math
from random import Random

from drivers.emulators.base import Emulator
from rig.config.instruments import InstrumentConfig
from rig.config.simulation import PlantSettings

_SAG = 0.1  # of the mains' voltage, which is as low as EN 50160 lets it stay
_MAINS_PERIODS = (1700.0, 5300.0)
_MAINS_FLICKER = 0.01  # of the drift
_USUAL_TRAVEL, _USUAL_FULL_SCALE = math.radians(320), 60.0


class Circuit:
    """An electronic supply has neither backlash nor the mains' drift."""

    def __init__(
        self,
        settings: PlantSettings,
        instrument: InstrumentConfig | None,
        supply: Emulator,
        most_power: float,
        random: Random,
    ) -> None:
        self._supply, self._random = supply, random
        own = instrument and instrument.settings
        self._full_scale: float = getattr(own, "full_scale", _USUAL_FULL_SCALE)
        is_motorised = bool(instrument and instrument.driver.is_mechanical)
        self._is_on_the_mains = bool(instrument and (is_motorised or instrument.is_manual))
        self._drift = settings.mains_drift if self._is_on_the_mains else 0.0
        self._coefficient = settings.heater_coefficient
        travel = getattr(own, "travel", _USUAL_TRAVEL)
        self._play = settings.backlash / travel * is_motorised
        self._cold = settings.heater_resistance or self._full_scale**2 / (1.25 * most_power)
        self._phases = [random.uniform(0, math.tau) for _ in _MAINS_PERIODS]
        self._mains, self._slip, self._knob = 1.0, 0.0, 0.0
        self._shaft = math.nan
        self.troubles: set[str] = set()
        self.voltage, self.resistance = 0.0, self._cold

    @classmethod
    def idle(cls, settings: PlantSettings) -> "Circuit":
        """The circuit of a bench with no heater. It is never stepped."""
        return cls(settings, None, Emulator(float), 1.0, Random(0))

    @property
    def level(self) -> float:
        return self.voltage / self._full_scale

    @property
    def power(self) -> float:
        return self.voltage * self.current

    @property
    def current(self) -> float:
        return 0.0 if "heater_open" in self.troubles else self.voltage / self.resistance

    def level_for(self, power: float) -> float:
        return min(math.sqrt(power * self.resistance) / float(self._full_scale * self._mains), 1.0)

    def drift(self, time: float, wire_temperature: float) -> None:
        """The slow parts, once a plant step."""
        (fast, slow), (a, b) = _MAINS_PERIODS, self._phases
        swing = (math.sin(math.tau * time / fast + a) + math.sin(math.tau * time / slow + b)) / 2
        self._mains = 1 + self._drift * (swing + self._random.gauss(0, _MAINS_FLICKER))
        if self._is_on_the_mains and "mains_sag" in self.troubles:
            self._mains *= 1 - _SAG
        self.resistance = self._cold * (1 + self._coefficient * (wire_temperature - 293.15))

    def follow(self, time: float) -> None:
        """The knob lags the shaft by up to the backlash, and the contactor is in series."""
        if "heater_stuck" in self.troubles:
            return
        if "output_shorted" in self.troubles:
            self.voltage = self._full_scale * self._mains
            return
        shaft = self._supply.output_at(time)
        if shaft != self._shaft:
            self._shaft = shaft
            self._slip = min(self._slip, shaft)  # against the knob's stop, the motor loses steps
            shaft -= self._slip
            self._knob = min(max(self._knob, shaft - self._play), shaft)
        closed = self._supply.is_on_at(time) or "contactor_welded" in self.troubles
        self.voltage = min(self._knob, 1.0) * self._full_scale * self._mains if closed else 0.0
