"""Temperatures from a thermocouple's voltage and a platinum thermometer's resistance.

Outside a sensor's range the result is NaN, "no reading".
"""

import math
from dataclasses import dataclass

import thermocouple_its90 as its90

from analysis.units import ZERO_CELSIUS

LETTERS = tuple("BEJKNRST")
_A, _B, _C = 3.9083e-3, -5.775e-7, -4.183e-12  # IEC 60751
_PLATINUM_RANGE = (-200.0, 850.0)


@dataclass(frozen=True)
class Thermocouple:
    """A thermocouple's voltage by ITS-90, as NIST Monograph 175 gives it.

    >>> round(Thermocouple("K").kelvin(3.096e-3, junction=298.15) - 273.15, 1)  # 4.096 - 1.000 mV
    100.0
    """

    letter: str

    def kelvin(self, volts: float, junction: float) -> float:
        if math.isnan(volts + junction):
            return math.nan
        try:
            celsius = its90.get(self.letter).temperature(1000 * volts, junction - ZERO_CELSIUS)
        except its90.RangeError:
            return math.nan
        return celsius + ZERO_CELSIUS

    def volts(self, kelvin: float, junction: float) -> float:
        try:
            return (
                its90.get(self.letter).emf(round(kelvin - ZERO_CELSIUS, 9), junction - ZERO_CELSIUS)
                / 1000
            )
        except its90.RangeError:
            return math.nan


@dataclass(frozen=True)
class Platinum:
    """R = R0·(1 + A·t + B·t² + C·(t - 100)·t³), with C only below 0 °C.

    >>> [round(Platinum(100)(ohms) - 273.15, 2) for ohms in (138.5055, 60.2558)]  # IEC's table
    [100.0, -100.0]
    """

    at_zero: float

    def ohms(self, kelvin: float) -> float:
        t = kelvin - ZERO_CELSIUS
        return self.at_zero * (1 + _A * t + _B * t**2 + (_C * (t - 100) * t**3 if t < 0 else 0.0))

    def __call__(self, ohms: float) -> float:
        low, high = (self.ohms(t + ZERO_CELSIUS) for t in _PLATINUM_RANGE)
        if not low <= ohms <= high:
            return math.nan
        t = (math.sqrt(_A**2 - 4 * _B * (1 - ohms / self.at_zero)) - _A) / (2 * _B)
        for _ in range(6 if t < 0 else 0):
            t -= (self.ohms(t + ZERO_CELSIUS) - ohms) / (self.at_zero * (_A + 2 * _B * t))
        return t + ZERO_CELSIUS
