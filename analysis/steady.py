"""Steady state, judged from the past alone by a slope with a confidence bound.

A lag that is moving at a rate s has s·τ left to go. The upper confidence bound of the recent slope
stands for s. How fast that slope is falling gives τ; where it is not clearly falling, as in a
runaway, the whole time since the step stands for τ.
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
    minimum: Duration | None = None

    @property
    def least_wait(self) -> float:
        """A shorter wait could take a delay, or the top of an overshoot, for the end."""
        return self.minimum or min(300.0, self.timeout / 4)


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


def _slope(time: Series, values: Series, start: float, end: float) -> tuple[float, float]:
    """The slope over a stretch, and its one-sided 95 % margin."""
    inside = (time >= start) & (time <= end) & np.isfinite(values)
    t, y = time[inside], values[inside]
    if t.size < FEWEST_SAMPLES or t[-1] - t[0] < 0.5 * (end - start):
        return 0.0, math.inf
    t, y = t - t.mean(), y - y.mean()
    spread = float(t @ t)
    slope = float(t @ y) / spread
    residuals = y - slope * t
    dof = max(effective_count(residuals) - 2, 1.0)
    return slope, student_t(dof, 0.95) * math.sqrt(float(residuals @ residuals) / dof / spread)


def distance_left(time: Series, values: Series) -> float:
    """A 95 % bound on how far a signal still has to go. `time` starts at the step."""
    end, elapsed = float(time[-1]), float(time[-1] - time[0])
    span = RECENT_SHARE * elapsed
    slope, margin = _slope(time, values, end - span, end)
    if math.isinf(margin):
        return math.inf
    earlier, earlier_margin = _slope(time, values, end - 1.5 * span, end - 0.5 * span)
    fastest, horizon = abs(slope) + margin, elapsed
    if fastest and (decay := (abs(earlier) - earlier_margin) / fastest) > 1:
        horizon = min(elapsed, 0.5 * span / math.log(decay))
    # A noisy signal that settled early is better judged over a longer stretch.
    long_slope, long_margin = _slope(time, values, end - 2 * span, end)
    return min(fastest * horizon, max(abs(long_slope) + long_margin, abs(slope)) * elapsed)


class Detector:
    """Follows named signals, sample by sample, from the moment that the setpoints are reached."""

    def __init__(self, settings: SteadySettings) -> None:
        self._settings = settings
        self._time: list[float] = []
        self._values: list[Mapping[str, float]] = []
        self._next_look = settings.least_wait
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
        series = {name: np.array([row[name] for row in self._values]) for name in values}
        # A dead sensor is the analysis's to report; waiting for it would only waste the night.
        alive = {name: s for name, s in series.items() if np.isfinite(s).any()} or series
        distances = {name: distance_left(times, s) for name, s in alive.items()}
        self.slowest = max(distances, key=distances.__getitem__)
        self.distance = distances[self.slowest]
        return self.distance <= self._settings.tolerance

    def verdict(self) -> str:
        if math.isinf(self.distance):
            return "too few readings to judge"
        return f"{self.slowest} has at most {self.distance:.2f} K left to go"
