"""Proportional-integral (PI) control, with conditional integration against wind-up.

    output = bias + p + (1 / reset) · ∫ p dt,    p = gain · error

The integral stands still while the output is beyond a limit and p would drive it further. It
assumes a plant with one main lag, and samples that come much more often than `reset`.
"""

import math

_LONGEST_STEP = 30.0  # s; a longer gap in the readings is not integrated over


class PIController:
    """`first_step` is the time that the first sample counts for."""

    def __init__(self, reset: float, first_step: float = _LONGEST_STEP) -> None:
        self._reset, self._first_step = reset, first_step
        self.integral, self._time = 0.0, math.nan

    def output(self, p: float, bias: float = 0.0) -> float:
        return bias + self.integral + p

    def integrate(self, time: float, p: float, low: float, high: float, bias: float = 0.0) -> None:
        """`low` and `high` are the limits of the output."""
        passed = self._first_step if math.isnan(self._time) else time - self._time
        self._time, before, output = time, self.integral, self.output(p, bias)
        if low < output < high or (output <= low) == (p > 0):
            integral = before + p * min(passed, _LONGEST_STEP) / self._reset
            self.integral = min(max(integral, min(low - bias, before)), max(high - bias, before))
