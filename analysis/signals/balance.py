"""The heater block's heat balance, followed by a bank of Kalman filters.

The block warms by what it is given less what leaves it, over its heat capacity. What leaves it
goes with Te - Tc, which is measured, so nothing need be assumed of the cold end; where that is too
small to read, with Te. Each filter fixes the delay from the heater to the wall, the clamp's
resistance and how much the readings wander, and is weighed by how well it foresees them. No pipe
is linear, so the slope loosens as the load changes.
"""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from analysis.run import Series

_SIZE = 5
_LEVEL, _OUTFLOW, _PER_JOULE, _SLOPE, _WANDER = range(_SIZE)
"""A filter's state. Heat is divided by the capacity, so that each equation is linear in it."""
_DELAYS = (0.3, 2.0, 4.5, 9.0, 17.0, 30.0, 55.0, 100.0)
_CONTACTS, _USUAL_CONTACT = (0.1, 0.3, 0.55, 0.9, 1.4, 2.5), 0.5
"""The clamp's resistance over the pipe's."""
_WANDERS, _WANDER_TIME = (0.004, 0.03, 0.25), 60.0  # K, and s
_FASTEST, _FASTEST_BY_DIFFERENCE = 1 / 50, 1 / 8
"""Likely sizes of the slope, in 1/s. A good pipe carries much on a small Te - Tc."""
_BENDING = 0.2  # how much the slope changes as the load changes by its own size
_DRIFT = 0.004  # of the outflow, in a time constant
_OFFSET, _WORST_OFFSET = 0.7, 2.5  # K that a cold bench may read
_BY_TE_ALONE = 12.0  # evidence that it needs, since only Te - Tc tells what the pipe carries
_TRUST, _MOST_EVIDENCE_AGAINST = 0.5, 20.0
"""The share of the evidence that counts, and the most that is held against a filter."""
_DRAWS = 200


class IntervalMean(NamedTuple):
    """The means over a short time, in which `noise` is the variance of a mean temperature."""

    duration: float
    power: float
    evaporator: float
    difference: float
    over_sink: float
    """Te over the sink."""
    noise: float


class BlockSamples(NamedTuple):
    """Blocks that the readings allow, in proportion to their chances."""

    capacity: Series
    outflow: Series
    lagged_power: Series
    """The power that has crossed the delay."""
    delay: Series
    contact: Series
    slope: Series
    """Of the outflow, in W/K."""
    by_difference: Series
    """1 if that goes with Te - Tc, and 0 if with Te."""

    def kelvin_a_watt(self, warming: float, widening: float) -> Series:
        """If Te and Te - Tc move by these amounts."""
        more = self.slope * np.where(self.by_difference, widening / warming, 1.0)
        return 1 / np.maximum(more, 1e-5 * self.capacity)

    def time_constant(self, warming: float, widening: float) -> Series:
        stored = self.capacity * np.maximum(1 + self.contact * widening / warming, 1.0)
        return stored * self.kelvin_a_watt(warming, widening)


class HeatBalanceFilter:
    def __init__(self, first: IntervalMean, gain: float, has_difference: bool) -> None:
        """`gain` is a likely size of the bench's, in K/W."""
        kinds = np.array(list(product(_DELAYS, _WANDERS, (0.0, *_CONTACTS * has_difference))))
        self._delay, self._wander, self._contact = kinds.T
        self._by_difference = np.sign(self._contact)
        self._noisier = (1 + self._contact) ** 2 + self._contact**2
        self._evidence = np.zeros(len(kinds))
        oddness = np.log(np.maximum(self._contact, 0.01) / _USUAL_CONTACT) ** 2
        self._unlikely = np.where(self._by_difference, oddness, _BY_TE_ALONE)
        self._means, sizes = np.zeros((2, len(kinds), _SIZE))
        sizes[:, _PER_JOULE], sizes[:, _WANDER] = gain * _FASTEST, self._wander
        sizes[:, _SLOPE] = np.where(self._by_difference, _FASTEST_BY_DIFFERENCE, _FASTEST)
        self._spreads = sizes[:, None] ** 2 * np.eye(_SIZE)
        self.start_from(first)

    @property
    def evidence(self) -> float:
        """The log of the chance of all that it has seen since it started."""
        return self._total

    def start_from(self, first: IntervalMean) -> None:
        """Keeps what the block is like, and forgets where it stood."""
        self._last, self._anchor, self._total = first, self._load(first), 0.0
        self._lagged = self._lagged_before = np.full(self._delay.size, first.power)
        change = self._unchanged()
        change[:, [_LEVEL, _OUTFLOW]] = 0.0
        change[:, _OUTFLOW, _SLOPE] = self._load(first)
        self._apply(change)
        self._means[:, _LEVEL] = first.evaporator + self._contact * first.difference
        self._spreads[:, _LEVEL, _LEVEL] += self._noisier
        slope_squared = self._spreads[:, _SLOPE, _SLOPE] + self._means[:, _SLOPE] ** 2
        misread = slope_squared * np.minimum(self._anchor**2, _WORST_OFFSET**2)
        unknown = (math.hypot(_OFFSET, 0.3 * first.over_sink) / 300) ** 2
        self._spreads[:, _OUTFLOW, _OUTFLOW] += misread + unknown

    def follow(self, now: IntervalMean) -> float:
        """Returns the surprise, in standard deviations."""
        self._advance(now)
        pull = self._spreads[:, _LEVEL] + self._spreads[:, _WANDER]
        variance = pull[:, _LEVEL] + pull[:, _WANDER] + now.noise * self._noisier
        block = now.evaporator + self._contact * now.difference
        miss = block - self._means[:, _LEVEL] - self._means[:, _WANDER]
        self._means += pull * (miss / variance)[:, None]
        self._spreads -= pull[:, :, None] * pull[:, None] / variance[:, None, None]
        misfit = miss**2 / variance
        surprise = math.sqrt(misfit[self._evidence > -_MOST_EVIDENCE_AGAINST / 2].min())
        # A larger contact makes the block's temperature noisier, which must not speak for it.
        self._evidence -= _TRUST / 2 * (misfit + np.log(variance / self._noisier**0.95))
        self._total += (best := float(self._evidence.max()))
        self._evidence = np.maximum(self._evidence - best, -_MOST_EVIDENCE_AGAINST)
        return surprise

    def loosen(self, share: float, capacity: float = 0.0) -> None:
        """The pipe may have changed by one share, and the block by another."""
        for part, size in ((_OUTFLOW, share), (_SLOPE, share), (_PER_JOULE, capacity)):
            self._spreads[:, part, part] += (size * self._means[:, part]) ** 2
        self._spreads[:, _LEVEL, _LEVEL] += (share * self._last.difference) ** 2 * self._noisier
        self._evidence /= 2

    def drawn(self) -> BlockSamples | None:
        """None until the heat capacity shows."""
        weights = np.exp(self._evidence - self._unlikely).cumsum()
        chosen = weights.searchsorted(weights[-1] * (np.arange(_DRAWS) + 0.5) / _DRAWS)
        distinct, index = np.unique(chosen, return_inverse=True)
        scales = np.sqrt(np.abs(self._spreads[distinct].diagonal(axis1=1, axis2=2))) + 1e-30
        sizes, directions = np.linalg.eigh(
            self._spreads[distinct] / scales[:, None] / scales[..., None]
        )
        roots = scales[..., None] * directions * np.sqrt(np.maximum(sizes, 0.0))[:, None]
        states = self._means[chosen] + (roots[index] @ _chances())[..., 0]
        is_sound = states[:, _PER_JOULE] > 0
        if is_sound.mean() < 0.9:
            return None
        chosen, state = chosen[is_sound], states[is_sound].T
        capacity = 1 / state[_PER_JOULE]
        outflow, slope = state[[_OUTFLOW, _SLOPE]] * capacity
        fixed = (self._lagged, self._delay, self._contact, self._by_difference)
        lagged, delay, contact, by_difference = (each[chosen] for each in fixed)
        return BlockSamples(capacity, outflow, lagged, delay, contact, slope, by_difference)

    def _load(self, mean: IntervalMean) -> Series:
        """What the outflow goes with."""
        return np.where(self._by_difference, mean.difference, mean.over_sink)

    def _advance(self, now: IntervalMean) -> None:
        """From the middle of the last stretch to the middle of this one."""
        last, age = self._last, now.duration / self._delay
        behind, gone = now.power - self._lagged, -np.expm1(-age)
        lagged = now.power - behind * gone / age
        given = (self._lagged_before * last.duration + lagged * now.duration) / 2
        self._lagged, self._lagged_before, self._last = self._lagged + behind * gone, lagged, now
        passed, change = (last.duration + now.duration) / 2, self._unchanged()
        change[:, _LEVEL, _PER_JOULE], change[:, _LEVEL, _OUTFLOW] = given, -passed
        load = self._load(now)
        step = load - self._load(last)
        change[:, _OUTFLOW, _SLOPE], change[:, _LEVEL, _SLOPE] = step, -step * now.duration / 2
        change[:, _WANDER, _WANDER] = kept = math.exp(-passed / _WANDER_TIME)
        self._apply(change)
        spreads, outflow, slope = self._spreads, *np.abs(self._means[:, [_OUTFLOW, _SLOPE]].T)
        spreads[:, _WANDER, _WANDER] += self._wander**2 * (1 - kept**2) * self._noisier
        spreads[:, _LEVEL, _LEVEL] += 2 * now.noise * (slope * passed) ** 2
        age = passed * outflow / max(abs(now.over_sink), 2.0)
        spreads[:, _OUTFLOW, _OUTFLOW] += (_DRIFT * outflow) ** 2 * age
        moved = np.abs(load - self._anchor)
        moved *= moved > 0.02 + 7 * math.sqrt(now.noise)
        self._anchor, size = np.where(moved, load, self._anchor), np.abs(load) + 0.5
        spreads[:, _SLOPE, _SLOPE] += (_BENDING * slope) ** 2 * moved / size
        spreads[:, _LEVEL, _LEVEL] += (_BENDING / 4 * self._contact) ** 2 * moved * size

    def _unchanged(self) -> Series:
        return np.tile(np.eye(_SIZE), (self._delay.size, 1, 1))

    def _apply(self, change: Series) -> None:
        self._means = (change @ self._means[..., None])[..., 0]
        spreads = change @ self._spreads @ change.swapaxes(1, 2)
        self._spreads = (spreads + spreads.swapaxes(1, 2)) / 2


@cache
def _chances() -> Series:
    """Always the same, so that a run can be repeated."""
    return np.random.default_rng(0).standard_normal((_DRAWS, _SIZE, 1))
