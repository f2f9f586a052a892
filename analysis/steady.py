"""Steady state, judged from the past alone by a slope with a confidence bound.

A lag that has run for a time t, and is still moving at a rate s, has at most s·t left to go once t
exceeds its time constant. So a signal is steady when the upper confidence bound of its recent
slope, times the time since the step, is within the tolerance.
"""

import math
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from analysis.run import Series
from analysis.schema import Duration, Section, TemperatureGap
from analysis.uncertainty import effective_count, student_t

RECENT_SHARE = 0.4
FEWEST_SAMPLES = 5
_Value = TypeVar("_Value", float, Series)


class SteadySettings(Section):
    tolerance: TemperatureGap = 0.2
    timeout: Duration = 3600.0
    minimum: Duration = 300.0
    """A shorter wait could take a delay, or the top of an overshoot, for the end."""


def signals(roles: Mapping[str, _Value]) -> dict[str, _Value]:
    """What must settle. These are differences where possible, since a sink may drift."""
    watched = {}
    for name, hot, cold in (
        ("Te - Tc", "evaporator", "condenser"),
        ("Te - coolant", "evaporator", "coolant_in"),
        ("coolant ΔT", "coolant_out", "coolant_in"),
    ):
        if hot in roles and cold in roles:
            watched[name] = roles[hot] - roles[cold]
    return watched


def distance_left(time: Series, values: Series) -> float:
    """A 95 % bound on how far a signal still has to go. `time` starts at the step."""
    elapsed = time[-1] - time[0]
    recent = (time >= time[-1] - RECENT_SHARE * elapsed) & np.isfinite(values)
    t, y = time[recent], values[recent]
    if t.size < FEWEST_SAMPLES or t[-1] - t[0] < 0.5 * RECENT_SHARE * elapsed:
        return math.inf
    t, y = t - t.mean(), y - y.mean()
    spread = float(t @ t)
    slope = float(t @ y) / spread
    residuals = y - slope * t
    dof = max(effective_count(residuals) - 2, 1.0)
    slope_error = math.sqrt(float(residuals @ residuals) / dof / spread)
    return float((abs(slope) + student_t(dof, 0.95) * slope_error) * elapsed)


class Detector:
    """Follows named signals, sample by sample, from the moment that the setpoints are reached."""

    def __init__(self, settings: SteadySettings) -> None:
        self._settings = settings
        self._time: list[float] = []
        self._values: list[Mapping[str, float]] = []
        self._next_look = settings.minimum
        self.distance = math.inf
        self.slowest = ""

    def add(self, time: float, values: Mapping[str, float]) -> bool:
        """Takes a sample, and says whether every signal is now steady."""
        self._time.append(time)
        self._values.append(values)
        elapsed = time - self._time[0]
        if elapsed < self._next_look:
            return False
        self._next_look = elapsed * 1.03
        times = np.array(self._time)
        distances = {
            name: distance_left(times, np.array([row[name] for row in self._values]))
            for name in values
        }
        self.slowest = max(distances, key=distances.__getitem__)
        self.distance = distances[self.slowest]
        return self.distance <= self._settings.tolerance

    def verdict(self) -> str:
        if math.isinf(self.distance):
            return "too few readings to judge"
        return f"{self.slowest} has at most {self.distance:.2f} K left to go"
