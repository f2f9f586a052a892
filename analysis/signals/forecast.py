"""How far a signal has left to go, judged from its past alone.

The response is set against many explanations at once: one or two lags of any time constants and
signs, a lag and a drift that never ends, or a ringing that dies away. Each is weighed by how well
it explains the data, and together they give the chance that the recent mean is further from the
final value than the tolerance.

Time is counted in units of the time since the step, so the explanations serve a bench
that takes seconds as well as one that takes days.

No data rules out a small, slow tail that hides behind a fast rise. So the chance that is accepted
starts tiny, while waiting is cheap, and grows as the response is seen for longer.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from analysis.run import Series

FEWEST_SAMPLES = 16
_FROM = 0.25  # the first part holds dead times and fast lags, which say nothing of the end
_BINS = 16
_TAUS = np.geomspace(0.04, 1.0, 18)
_SECOND_LAGS = (0.05, 0.2, 1.0)  # sizes, of the step: from a slight tail to an overshoot
_DRIFTS = (0.03, 0.4)
_DRIFT_HORIZON = 2.0
_RINGING, _RINGING_SHARE = np.geomspace(2.0, 14.0, 9), 0.02  # radians since the step
_ONE_LAG_SHARE, _DRIFT_SHARE = 0.15, 0.08
_NOISE_MARGIN = 1.5**2 * 1.5  # for caution, and because neighbouring bins overlap
_MOST_RISK, _LEAST_RISK = 0.34, 1e-3
_MATURE_SAMPLES, _MATURE_TIME, _MATURE_RISES = 750, 1500.0, 12.0


class Judgement(NamedTuple):
    doubt: float
    """The chance of being outside the tolerance, over the chance that is accepted."""
    value: float = math.nan
    distance: float = math.inf
    """How far `value` is likely to be from the final one."""
    time_constant: float = math.nan
    """Of the slowest lag."""


UNKNOWN = Judgement(math.inf)


class _Explanations(NamedTuple):
    """Each has two amplitudes of unit prior, along orthogonal directions in the binned data."""

    log_prior: Series
    slowest: Series
    log_slowest: Series
    directions: Series
    gains: Series
    to_the_end: Series
    """What each amplitude adds between the mean of the bins and the end of time."""


@lru_cache(maxsize=64)
def _explanations(present: tuple[bool, ...]) -> _Explanations:
    time = np.linspace(_FROM, 1.0, _BINS + 2)[1:-1][np.array(present)]
    lags, count = np.exp(-time / _TAUS[:, None]), len(_TAUS)
    per_pair = (1 - _ONE_LAG_SHARE - _DRIFT_SHARE) / (count * (count - 1) / 2 * len(_SECOND_LAGS))
    per_drift = _DRIFT_SHARE / (count * len(_DRIFTS))
    rows = []  # prior, slowest time constant, the two shapes, and where the second one ends
    for i, lag in enumerate(lags):
        rows.append((_ONE_LAG_SHARE / count, _TAUS[i], lag, 0 * time, 0.0))
        rows += [
            (per_drift, math.inf, lag, size * time, size * (1 + _DRIFT_HORIZON)) for size in _DRIFTS
        ]
        for size in _SECOND_LAGS:
            rows += [(per_pair, _TAUS[j], lag, size * lags[j], 0.0) for j in range(i + 1, count)]
    for tau in _TAUS[4::2]:
        for radians in _RINGING:
            fade, share = np.exp(-time / tau), _RINGING_SHARE / (len(_RINGING) * len(_TAUS[4::2]))
            rows.append(
                (share, tau, fade * np.cos(radians * time), fade * np.sin(radians * time), 0.0)
            )
    prior, slowest, first, second, end = (np.array(column) for column in zip(*rows, strict=True))
    shapes = np.stack([first, second], axis=2)
    mean = shapes.mean(axis=1)
    directions, gains, turn = np.linalg.svd(shapes - mean[:, None], full_matrices=False)
    return _Explanations(
        np.log(prior),
        slowest,
        np.log(np.minimum(slowest, 9.0)),
        np.ascontiguousarray(directions.transpose(2, 0, 1) * (gains.T > 1e-7)[:, :, None]),
        gains.T.copy(),
        np.einsum("mkc,mc->km", turn, np.column_stack([0 * end, end]) - mean),
    )


def _binned(time: Series, values: Series) -> tuple[Series, Series]:
    """Means under overlapping triangles, which let less of an oscillation through than boxes."""
    place = (time - _FROM) * ((_BINS + 1) / (1 - _FROM))
    index = np.minimum(place.astype(np.intp), _BINS)
    upper = place - index

    def total(rising: Series, falling: Series) -> Series:
        return np.asarray(
            np.bincount(index, rising, _BINS + 1)[:-1] + np.bincount(index, falling, _BINS + 1)[1:]
        )

    weights = total(upper, 1 - upper)
    return total(upper * values, (1 - upper) * values) / np.maximum(weights, 1e-12), weights


def judge(
    time: Series, values: Series, tolerance: float, slowest: float | None = None, ahead: float = 0.0
) -> Judgement:
    """`time` starts at the step.

    `slowest` is the bench's longest time constant, if earlier steps have shown it. `ahead` judges
    a mean that will be taken so much later.
    """
    elapsed, time = float(time[-1] - time[0]), time - time[0]
    if not (valid := np.isfinite(values)).all():
        time, values = time[valid], values[valid]
    if values.size < FEWEST_SAMPLES or elapsed <= 0:
        return UNKNOWN
    first = int(np.searchsorted(time, _FROM * elapsed))
    means, weights = _binned(time[first:] / elapsed, values[first:])
    per_bin = float(weights.sum()) / _BINS
    present = weights > 0.15 * per_bin
    if np.count_nonzero(present) < 0.6 * _BINS or not (present[-1] and present[-2]):
        return UNKNOWN
    means, model = means[present], _explanations(tuple(present.tolist()))
    value, centred = float(means[-1]), means - means.sum() / means.size
    step = max(abs(value - float(values[0])), float(means.max() - means.min()), 5 * tolerance)

    along = model.directions @ centred
    misfit = float(centred @ centred - (along**2).sum(axis=0).max()) / (means.size - 4.5) * 1.15
    noise = _NOISE_MARGIN * _noise(values[first:], per_bin, misfit, tolerance)
    signal = (step * model.gains) ** 2
    total = signal + noise
    log_weight = model.log_prior + 0.5 * (
        along**2 * signal / total / noise + np.log(noise / total)
    ).sum(axis=0)
    if slowest:
        log_weight -= 2.0 * np.minimum((model.log_slowest + math.log(elapsed / slowest)) ** 2, 1.5)
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()

    error = (along * step**2 * model.gains / total * model.to_the_end).sum(axis=0) - centred[-1]
    spread = np.sqrt(
        (step**2 * noise / total * model.to_the_end**2).sum(axis=0) + noise / means.size
    )
    if ahead:
        fading = np.exp(-ahead / elapsed / model.slowest)
        error, spread = error * fading, spread * fading + 1e-12 * tolerance
    # The tails of a logistic curve, which are heavier than the normal distribution's.
    beyond = (
        1
        - (
            np.tanh(0.85 * (tolerance - error) / spread)
            + np.tanh(0.85 * (tolerance + error) / spread)
        )
        / 2
    )
    tau = elapsed * math.exp(weight @ np.minimum(model.log_slowest, math.log(_TAUS[-1])))
    accepted = _accepted_risk(time, values, value, slowest)
    return Judgement(
        float(weight @ beyond) / accepted, value, float(weight @ (np.abs(error) + spread)), tau
    )


def _noise(recent: Series, per_bin: float, misfit: float, tolerance: float) -> float:
    """A bin's variance: from the samples' own noise, unless the bins show that there is more."""
    tail = recent[-2000:]
    # Fourth differences, which a smooth curve or a slow oscillation hardly reaches.
    fourth = np.diff(tail, 4)
    white = float(fourth @ fourth) / fourth.size / 70 * (2 / 3) / per_bin if fourth.size else 0.0
    return max(
        misfit if misfit > 1.3 * white else white,
        _rounding(recent, tolerance) ** 2,
        (1e-3 * tolerance) ** 2,
    )


def _rounding(values: Series, tolerance: float) -> float:
    """A coarse reading that no noise dithers hides up to half a step, however long it rests."""
    steps = np.abs(values[1:] - values[:-1])
    moved = steps[steps > 0]
    if not moved.size or moved.min() <= tolerance:
        return 0.0
    return float(moved.min() / math.sqrt(12) * (1 - moved.size / steps.size) ** 4)


def _accepted_risk(time: Series, values: Series, value: float, slowest: float | None) -> float:
    """A response is mature after many samples, and either many rise times or a long while."""
    elapsed = float(time[-1])
    risen = np.abs(values - values[0]) >= 0.63 * abs(value - values[0])
    rise = max(float(time[risen.argmax()]), 0.01 * elapsed)
    maturity = min(
        values.size / _MATURE_SAMPLES, max(elapsed / _MATURE_TIME, elapsed / rise / _MATURE_RISES)
    )
    # Sparse samples must not hold back a response that is old by both other measures.
    maturity = max(maturity, min(elapsed / _MATURE_TIME, elapsed / rise / _MATURE_RISES / 3))
    if slowest:  # no tail can hide once the slowest lag is known
        maturity = max(maturity, elapsed / slowest / 2)
    return max(_MOST_RISK * min(maturity, 1.0) ** 3, _LEAST_RISK)
