"""Tells a level that will last from one at which a block's spare heat hides a slow tail.

    Te(t) = level + a · exp(-t/τ) - share · Σ step_i · exp(-(t - t_i)/τ_tail)

This is Bayesian linear regression, with both time constants taken as known. The prior of the tail's
share is what earlier points showed. The numbers were tuned on `benchmarks.boost`.
"""

import math
from collections.abc import Iterable

import numpy as np

from analysis.signals.balance import IntervalMean

_USUAL_SHARE = 0.04  # of a step: the prior's standard deviation, as for a well-wrapped block
_LEAST_SPREAD = 0.005  # of a step; no point's showing is trusted further
_CARRIED_OVER = 3  # the next point's share may differ by one part in so many
_SLOWER = 3.0  # the tail's time constant over the block's
_FASTEST = 1500.0  # s; insulation is no faster, whatever the block
_COVERAGE = 1.4  # standard deviations, by which the level must be within the tolerance
_SETTLING_PARTS = 20  # the first such part of a time constant holds the heater's delay
_FEWEST_INTERVALS = 8  # to fit three numbers and judge the misfit
_KEPT_STEPS = 10  # earlier ones have died away


class TailEstimator:
    """Learns the size of a slow tail, such as the insulation's, from point to point."""

    def __init__(self) -> None:
        self._expected = self._shown = (0.0, _USUAL_SHARE)
        self._steps: list[tuple[float, float]] = []

    def note_step(self, time: float, size: float) -> None:
        """Notes a finished point, which began at that time and moved Te by so much."""
        self._steps = [*self._steps[-_KEPT_STEPS:], (time, size)]
        self._expected = self._shown

    def forget_steps(self) -> None:
        self._steps = []

    def is_level(
        self,
        intervals: Iterable[tuple[float, IntervalMean]],
        since: float,
        window: tuple[float, float],
        lag: float,
        within: float,
    ) -> bool:
        """Whether Te's mean in the window is where it will stay, if the power was kept since."""
        rows = np.array(
            [(end - s.duration / 2, s.evaporator, s.over_sink, s.noise) for end, s in intervals]
        )
        time, hot, over_sink, noise = rows[rows[:, 0] > since + lag / _SETTLING_PARTS].T
        if time.size < _FEWEST_INTERVALS:
            return False
        middle, slower = sum(window) / 2, max(_SLOWER * lag, _FASTEST)
        steps = [*self._steps, (rows[0, 0], hot[-1] - rows[0, 1])]
        tail = -sum(size * np.exp((at - np.append(time, middle)) / slower) for at, size in steps)
        assert isinstance(tail, np.ndarray)
        # A level, what the block has left, and the tail's share of the steps.
        shapes = np.column_stack([np.ones_like(time), np.exp((middle - time) / lag), tail[:-1]])
        shapes, to_end = shapes / np.sqrt(noise)[:, None], np.array([0.0, 1.0, tail[-1]])
        share, spread = self._expected
        prior, pull = np.diag([0.0, 1.0, spread**-2]), np.array([0.0, 0.0, share / spread**2])
        for values in (over_sink, hot):  # the room may or may not be the sink
            scaled = (values - values[-1]) / np.sqrt(noise)
            misfit = scaled - shapes @ np.linalg.lstsq(shapes, scaled, rcond=None)[0]
            excess = max(2 * float(np.mean(misfit**2)) - 1, 1.0)
            spreads = np.linalg.inv(shapes.T @ shapes / excess + prior)
            found = spreads @ (shapes.T @ scaled / excess + pull)
            if abs(to_end @ found) + _COVERAGE * math.sqrt(to_end @ spreads @ to_end) <= within:
                spread = math.hypot(math.sqrt(spreads[2, 2]), found[2] / _CARRIED_OVER)
                self._shown = (float(found[2]), max(spread, _LEAST_SPREAD))
                return True
        return False
