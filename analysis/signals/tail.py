"""Tells a level that will last from one at which a block's spare heat hides a slow tail."""

import math
from collections.abc import Iterable

import numpy as np

from analysis.signals.balance import IntervalMean

_USUAL_SHARE, _LEAST_SPREAD = 0.04, 0.005  # of a step
_SLOWER, _FASTEST = 3.0, 1500.0  # the tail's time constant: times the block's, and at least
_CAUTION = 1.4  # standard deviations
_FEWEST_INTERVALS, _KEPT_STEPS = 8, 10


class TailEstimator:
    """Such as the insulation's. What one point shows of its size, the next expects."""

    def __init__(self) -> None:
        self._expected = self._shown = (0.0, _USUAL_SHARE)
        self._steps: list[tuple[float, float]] = []

    def note_step(self, time: float, size: float) -> None:
        """A point is over, which began then and moved Te by so much."""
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
        time, hot, over_sink, noise = rows[rows[:, 0] > since + lag / 20].T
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
            if abs(to_end @ found) + _CAUTION * math.sqrt(to_end @ spreads @ to_end) <= within:
                spread = math.hypot(math.sqrt(spreads[2, 2]), found[2] / 3)
                self._shown = (float(found[2]), max(spread, _LEAST_SPREAD))
                return True
        return False
