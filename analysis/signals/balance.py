"""The heater block's heat balance, by a bank of Kalman filters (multiple-model estimation).

    C · dT/dt = P_lagged - Q,    dQ = G · d(Te - Tc),    T = Te + contact · (Te - Tc) + wander

The block warms by what it is given less what leaves it, over its heat capacity C. What leaves it
goes with Te - Tc, which is measured, so nothing need be assumed of the cold end; where that is too
small to read, with Te. Each filter fixes the delay from the heater to the wall, the clamp's
resistance and how much the readings wander, and is weighed by its likelihood. It assumes one lumped
block. No pipe is linear, so the slope G gains variance as the load changes. The numbers were tuned
on `benchmarks.boost`.
"""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from analysis.run import Series

_SIZE = 5
_LEVEL, _OUTFLOW, _PER_JOULE, _SLOPE, _WANDER = range(_SIZE)
"""A filter's state: T, Q/C, 1/C, G/C and the wander. Each equation is linear in these."""

# The bank has a filter for each combination of these three.
_DELAYS = (0.3, 2.0, 4.5, 9.0, 17.0, 30.0, 55.0, 100.0)  # s: from a foil heater to a poor clamp
_CONTACTS = (0.1, 0.3, 0.55, 0.9, 1.4, 2.5)  # the clamp's resistance over the pipe's
_WANDERS = (0.004, 0.03, 0.25)  # K: from a still bath to a draughty room
_WANDER_TIME = 60.0  # s for which a wander lasts

# The prior.
_USUAL_CONTACT = 0.5  # of the pipe's resistance
_FASTEST = 1 / 50  # 1/s: a likely size of G/C
_FASTEST_BY_DIFFERENCE = 1 / 8  # 1/s: the same, since a good pipe carries much on a small Te - Tc
_BY_TE_ALONE = 12.0  # log odds against those filters, since only Te - Tc tells what is carried
_OFFSET = 0.7  # K that a cold bench usually reads over its sink
_WORST_OFFSET = 2.5  # K that it may
_UNBALANCED = 0.3  # of Te over the sink, that may be on its way when the filter starts
_USUAL_LAG = 300  # s in which that would leave

# Process noise.
_BENDING = 0.2  # the share by which the slope changes as the load changes by its own size
_DRIFT = 0.004  # of the outflow, in a time constant
_LEAST_WARMTH = 2.0  # K over the sink; with less, a time constant cannot be told
_LEAST_MOVE = 0.02  # K of load; a smaller change bends nothing
_LEAST_MOVE_IN_NOISE = 7  # standard deviations more, so that noise bends nothing either
_LEAST_LOAD = 0.5  # K that are added to the load's own size, which may be zero

# Weighing the filters.
_TRUST = 0.5  # the share of the log likelihood that counts, since the misses are not independent
_MOST_EVIDENCE_AGAINST = 20.0  # log odds; a filter that is further behind could never recover
_NOISIER_PARDONED = 0.95  # of the likelihood that a larger contact gains by being noisier
_DRAWS = 200  # from the posterior; enough for its 6 % quantile
_SOUND_DRAWS = 0.9  # of them must have a heat capacity above zero
_SLOWEST_LOSS = 1e-5  # 1/s; keeps K/W finite for a draw whose slope is near zero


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
    """Draws of the block's properties, in proportion to their probabilities."""

    capacity: Series
    outflow: Series
    lagged_power: Series
    """The power that has crossed the delay."""
    delay: Series
    contact: Series
    slope: Series
    """The slope G of the outflow, in W/K."""
    by_difference: Series
    """1 if the outflow goes with Te - Tc, and 0 if with Te."""

    def kelvin_a_watt(self, warming: float, widening: float) -> Series:
        """The bench's gain, if Te and Te - Tc move by these amounts."""
        more = self.slope * np.where(self.by_difference, widening / warming, 1.0)
        return 1 / np.maximum(more, _SLOWEST_LOSS * self.capacity)

    def time_constant(self, warming: float, widening: float) -> Series:
        stored = self.capacity * np.maximum(1 + self.contact * widening / warming, 1.0)
        return stored * self.kelvin_a_watt(warming, widening)


class HeatBalanceFilter:
    def __init__(self, first: IntervalMean, gain: float, has_difference: bool) -> None:
        """`gain` is a likely size of the bench's, in K/W."""
        kinds = np.array(
            list(product(_DELAYS, _WANDERS, (0.0, *_CONTACTS) if has_difference else (0.0,)))
        )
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
        """The log likelihood of all the readings since the start."""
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
        unknown = (math.hypot(_OFFSET, _UNBALANCED * first.over_sink) / _USUAL_LAG) ** 2
        self._spreads[:, _OUTFLOW, _OUTFLOW] += misread + unknown

    def follow(self, now: IntervalMean) -> float:
        """The Kalman update. Returns the least innovation of any likely filter, in σ."""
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
        self._evidence -= (
            _TRUST / 2 * (misfit + np.log(variance / self._noisier**_NOISIER_PARDONED))
        )
        self._total += (best := float(self._evidence.max()))
        self._evidence = np.maximum(self._evidence - best, -_MOST_EVIDENCE_AGAINST)
        return surprise

    def loosen(self, share: float, capacity: float = 0.0) -> None:
        """Adds variance, since the pipe may have changed by one share and the block by another."""
        for part, size in ((_OUTFLOW, share), (_SLOPE, share), (_PER_JOULE, capacity)):
            self._spreads[:, part, part] += (size * self._means[:, part]) ** 2
        self._spreads[:, _LEVEL, _LEVEL] += (share * self._last.difference) ** 2 * self._noisier
        self._evidence /= 2

    def drawn(self) -> BlockSamples | None:
        """Draws from the posterior. None until the heat capacity shows."""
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
        if is_sound.mean() < _SOUND_DRAWS:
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
        """The Kalman prediction, from the middle of the last interval to the middle of this one."""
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
        age = passed * outflow / max(abs(now.over_sink), _LEAST_WARMTH)
        spreads[:, _OUTFLOW, _OUTFLOW] += (_DRIFT * outflow) ** 2 * age
        moved = np.abs(load - self._anchor)
        moved *= moved > _LEAST_MOVE + _LEAST_MOVE_IN_NOISE * math.sqrt(now.noise)
        self._anchor, size = np.where(moved, load, self._anchor), np.abs(load) + _LEAST_LOAD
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
    """Standard normal draws that are always the same, so that a run can be repeated."""
    return np.random.default_rng(0).standard_normal((_DRAWS, _SIZE, 1))
