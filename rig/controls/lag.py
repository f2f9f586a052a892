"""Tells when the wattmeter has caught up with a step, however it averages or holds its readings.

A step taken on a reading that is still rising would go beyond the setpoint.
"""

import math

_CLEAR_STEP = 0.2  # of the power; a smaller step is lost in the noise
_TIMEOUT = 12.0  # s for a step to show at all, on a meter that holds its reading
_LONGEST = 180.0  # s; no meter averages for longer
_HARMLESS_LEVEL = 0.03  # a thousandth of full power, which many meters cannot see
_PROMPT = 1.0  # s; a meter that takes no longer does not average
_DYING_LAGS = 3  # times its lag, for an averaging meter to fall to nothing
_STILL = 0.1  # of the step; a reading that moves by less in half the wait has settled
_NOISE = 0.005  # of the power: the mains' flicker


class MeterLag:
    def __init__(self, least: float, floor: float) -> None:
        self._least = self._usual = least
        self._floor, self._has_missed_a_step = floor, False
        self.step(math.nan, 0.0, 0.0)

    @property
    def dying_time(self) -> float:
        """How much longer than a prompt meter this one may take to fall to nothing."""
        return _DYING_LAGS * max(self._usual - _PROMPT, 0.0)

    def step(self, power: float, level: float, new_level: float, full_power: float = 0.0) -> None:
        """`power` was read at `level`. It is NaN for a step to zero, which nothing follows."""
        self._before, self._new_level = power, new_level
        self._is_rising, self._is_caught_up = new_level > level, False
        self._is_clear_step = abs(new_level**2 - level**2) > _CLEAR_STEP * level**2
        scale = power / level**2 if level and power > self._floor else full_power
        self._expected = scale * (new_level**2 - level**2)
        self._readings: list[tuple[float, float]] = []

    def has_caught_up(self, waited: float, power: float) -> bool:
        """Takes each reading since the supply came to rest, `waited` seconds ago."""
        if self._is_caught_up:
            return waited >= self._least
        if not math.isnan(power):
            self._readings.append((waited, power))
        if waited < self._usual:
            return False
        if not self._is_clear_step or math.isnan(self._before):
            return True
        self._is_caught_up = waited >= _LONGEST or self._has_settled(waited, power)
        return self._is_caught_up

    def _has_settled(self, waited: float, power: float) -> bool:
        moved = power - self._before
        is_seen = max(power, self._before) > self._floor and abs(moved) > _NOISE * power
        # What shows after a step that did not may belong to that one.
        if not is_seen or abs(moved) < abs(self._expected) / 2 or self._has_missed_a_step:
            is_due = self._is_rising and self._new_level > _HARMLESS_LEVEL
            if is_due and waited < _TIMEOUT:
                return False
            self._has_missed_a_step = self._is_rising and not is_seen
            if not is_seen:
                return True
        halfway = [reading for time, reading in self._readings if time <= waited / 2]
        if not halfway or not abs(power - halfway[-1]) <= _STILL * abs(moved) + _NOISE * power:
            return False
        near = (t for t, reading in self._readings if abs(power - reading) <= _STILL * abs(moved))
        self._usual = max(next(near, waited), self._usual)
        return True
