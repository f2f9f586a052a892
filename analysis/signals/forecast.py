"""Forecasts where a signal will end from its past alone, by Bayesian model averaging.

    y(t) = final + a·f(t) + b·g(t) + noise

Each candidate is one pair of shapes f, g: one or two lags of any time constants and signs, a lag
and a drift that never ends, or a ringing that dies away. Its amplitudes have a normal prior of the
step's size, and its weight is its prior times its marginal likelihood. Time is counted in units of
the time since the step, so the candidates serve a bench of seconds as well as one of days.

The fit is made on cosine components, each with the noise that is seen near its frequency. So a
fast swing, however large, takes little from what the slow components say about the end. It assumes
one step at time zero. Shapes that all candidates share, such as a quiet logger's rounding errors,
are integrated out. The numbers were tuned on `benchmarks.steady_rule`.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.rounding import staircase_in

FEWEST_SAMPLES = 16  # fewer cannot show both a curve and its noise
_FEWEST_FITTED = 10  # samples in the part that is fitted
_FROM = 0.25  # of the time; before it lie dead times and fast lags, which say nothing of the end
_BINS = 48  # means that the fit is made on, so that its cost does not grow with the samples
_RESOLVED = 0.6  # components for each sample; higher ones would be made by the interpolation
_LONGEST_GAP = 0.2  # of the time; a longer one without a reading would be fitted as a line
CLEAR_STEP = 5  # tolerances; a smaller change is not taken for the response to a step

# The candidates, and their prior.
_TAUS = np.geomspace(0.04, 1.0, 18)  # of the time since the step
_SECOND_LAGS = (0.05, 0.2, 1.0)  # of the step: from a slight tail to an overshoot
_DRIFTS = (0.03, 0.4)  # of the step, in the time so far: a slight one and a steep one
_DRIFT_HORIZON = 2.0  # times the time so far, for which a drift is taken to go on
_RINGING = np.geomspace(2.0, 14.0, 9)  # radians since the step
_ONE_LAG_SHARE = 0.15  # of the prior; most goes to two lags, since most benches have a tail
_DRIFT_SHARE = 0.08  # of the prior
_RINGING_SHARE = 0.02  # of the prior; only a regulator makes a bench ring

# What an earlier point has shown of the slowest lag.
_SURELY = 0.3  # the quantile of the slowest lag that is carried to the next point
_LAG_SPREAD = 0.15  # in log(τ): how much faster the same lag may look next time
_LAG_FORGOTTEN = 0.003  # the weight left to candidates that lack it, in case the bench has changed
_SLOWER = 1.3  # times the known lag, beyond which a candidate is slower still
_SLOWER_STILL = 0.1  # the weight left to those, where the known lag is already a long tail

# Noise.
_NOISE_MARGIN = 2.0  # times the variance, since no candidate fits a real bench exactly
_LEAST_NOISE = 1e-3  # of the tolerance, so that a perfect curve divides by no zero
_NOISE_SAMPLES = 2000  # the latest, from which the white noise is taken
_NEARBY = 8  # components either side, over which the misfit is averaged
_COLOURED = 1.6  # times the white noise; a misfit below this may be chance
_COLOURED_MARGIN = 1.5  # times that misfit, which the fit has already made smaller
_LOGISTIC = 0.85  # tanh(0.85 z) is within 2 % of erf(z / √2), with heavier tails

_EDGES = np.linspace(_FROM, 1.0, _BINS + 1)
_MIDDLES = (_EDGES[1:] + _EDGES[:-1]) / 2
_ORDERS = np.arange(1, _BINS)
_COSINES = np.cos(np.pi * np.outer(_ORDERS, np.arange(_BINS) + 0.5) / _BINS) * math.sqrt(2 / _BINS)
_NEIGHBOURS = np.maximum(1 - np.abs(_ORDERS[:, None] - _ORDERS) / _NEARBY, 0)


class HiddenLag(NamedTuple):
    """A lag that the bench is known to have, and that may be too slow to show in the readings."""

    time_constant: float
    size: float
    """The standard deviation of what it had left at the first reading."""


class Forecast(NamedTuple):
    """Each candidate's probability and its final value, give or take `spreads`."""

    weights: Series
    finals: Series
    spreads: Series

    def surely_slower_than(self) -> float:
        """A time constant that the slowest lag very likely has, in times since the step."""
        slowest = _candidates().slowest
        order = slowest.argsort()
        return float(slowest[order[self.weights[order].cumsum().searchsorted(_SURELY)]])

    def knowing(self, lag: float, is_the_slowest: bool) -> "Forecast":
        """This forecast, for a bench that has shown so slow a lag before."""
        slowest = _candidates().slowest
        too_fast = np.minimum(np.log(slowest / min(lag, _TAUS[-1])), 0.0)
        weights = self.weights * (np.exp(-0.5 * (too_fast / _LAG_SPREAD) ** 2) + _LAG_FORGOTTEN)
        if is_the_slowest:
            weights[slowest > _SLOWER * lag] *= _SLOWER_STILL
        return self._replace(weights=weights / weights.sum())

    def chance_beyond(self, mean: float, tolerance: float) -> float:
        """The chance that the final value is further than the tolerance from this mean."""
        error, scale = self.finals - mean, _LOGISTIC / self.spreads
        within = np.tanh(scale * (tolerance - error)) + np.tanh(scale * (tolerance + error))
        return float(1 - self.weights @ within / 2)

    def left_from(self, mean: float) -> tuple[float, float]:
        """How far the end lies above this mean, and the standard uncertainty of that."""
        final = self.weights @ self.finals
        variance = self.weights @ (self.spreads**2 + (self.finals - final) ** 2)
        return float(final - mean), math.sqrt(variance)


class _Candidates(NamedTuple):
    """Each candidate has two amplitudes of unit prior, along orthogonal directions."""

    log_prior: Series
    directions: Series
    shapes: Series
    products: Series
    to_the_end: Series
    """What each amplitude adds between the mean of the bins and the end of time."""
    slowest: Series


@cache
def _candidates() -> _Candidates:
    time = _MIDDLES
    lags, count = np.exp(-time / _TAUS[:, None]), len(_TAUS)
    per_pair = (1 - _ONE_LAG_SHARE - _DRIFT_SHARE) / (count * (count - 1) / 2 * len(_SECOND_LAGS))
    per_drift = _DRIFT_SHARE / (count * len(_DRIFTS))
    rows = []  # prior, the two shapes, where the second one ends, and the slowest lag
    for i, (tau, lag) in enumerate(zip(_TAUS, lags, strict=True)):
        rows.append((_ONE_LAG_SHARE / count, lag, 0 * time, 0.0, tau))
        rows += [
            (per_drift, lag, size * time, size * (1 + _DRIFT_HORIZON), _DRIFT_HORIZON)
            for size in _DRIFTS
        ]
        rows += [
            (per_pair, lag, size * lags[j], 0.0, _TAUS[j])
            for size in _SECOND_LAGS
            for j in range(i + 1, count)
        ]
    share = _RINGING_SHARE / (len(_RINGING) * len(lags[4::2]))
    for tau, fade in zip(_TAUS[4::2], lags[4::2], strict=True):
        rows += [
            (share, fade * np.cos(w * time), fade * np.sin(w * time), 0.0, tau) for w in _RINGING
        ]
    prior, first, second, end, slowest = (np.array(column) for column in zip(*rows, strict=True))
    pairs = np.stack([first, second], axis=2)
    directions, gains, turn = np.linalg.svd(_COSINES @ pairs, full_matrices=False)
    directions = np.ascontiguousarray(directions.transpose(2, 0, 1) * (gains.T > 1e-7)[:, :, None])
    a, b = shapes = directions * gains.T[:, :, None]
    to_the_end = np.einsum("mkc,mc->km", turn, np.column_stack([0 * end, end]) - pairs.mean(axis=1))
    return _Candidates(
        np.log(prior), directions, shapes, np.stack([a * a, b * b, a * b]), to_the_end, slowest
    )


def means_between(edges: Series, time: Series, values: Series) -> Series:
    """The means of straight lines between the samples, so that sparse and uneven ones will do."""
    area = np.zeros(time.size)
    np.cumsum((values[1:] + values[:-1]) * (time[1:] - time[:-1]), out=area[1:])
    before = time[1:-1].searchsorted(edges)
    area = area[before] + (edges - time[before]) * (values[before] + np.interp(edges, time, values))
    return np.asarray((area[1:] - area[:-1]) / (2 * (edges[1:] - edges[:-1])))


def forecast(
    time: Series, values: Series, tolerance: float, hidden: Sequence[HiddenLag] = ()
) -> Forecast | None:
    """`time` starts at the step. None if there are too few readings to say."""
    start, end = float(time[0]), float(time[-1])
    if not (valid := np.isfinite(values)).all():
        time, values = time[valid], values[valid]
    if values.size < FEWEST_SAMPLES or end <= start:
        return None
    elapsed, least_noise = end - start, (_LEAST_NOISE * tolerance) ** 2
    shared: list[Series] = []
    if staircase := staircase_in(time, values):
        values, least_noise = staircase.curve, max(staircase.crossing_variance, least_noise)
        shared.extend(staircase.rest_errors(start + elapsed * _MIDDLES))
    shared += [lag.size * np.exp(-elapsed * _MIDDLES / lag.time_constant) for lag in hidden]
    edges = start + elapsed * _EDGES
    first = max(int(np.searchsorted(time, edges[0])) - 1, 0)
    time, recent = time[first:], values[first:] - values[-1]
    if recent.size < _FEWEST_FITTED or np.diff(time, append=end).max() > _LONGEST_GAP * elapsed:
        return None
    bins = means_between(edges, time, recent)
    components, is_resolved = _COSINES @ bins, _RESOLVED * recent.size > _ORDERS
    noise = _NOISE_MARGIN * np.maximum(_noise(components, is_resolved, recent), least_noise)
    equations = _NormalEquations(components, is_resolved / noise, float(noise[0]) / _BINS)
    if shared:
        equations.integrate_out(np.array(shared))
    step = max(abs(float(values[-1] - values[0])), float(np.ptp(bins)), CLEAR_STEP * tolerance)
    return equations.solve(float(values[-1] + bins.mean()), step)


class _NormalEquations:
    """Weighted least squares for the two amplitudes a and b, of every candidate at once."""

    def __init__(self, components: Series, precisions: Series, mean_variance: float) -> None:
        model = _candidates()
        self._components, self._precisions = components, precisions
        self._products = model.products @ precisions
        self._pulls = model.shapes @ (precisions * components)
        self._to_the_end, self._shift, self._variance = model.to_the_end, 0.0, mean_variance

    def integrate_out(self, shared: Series) -> None:
        """Allows for these rows in the bins, each times a standard normal amplitude.

        None is part of the final value. This is a Schur complement of the larger equations."""
        shapes = shared @ _COSINES.T
        weighted = shapes * self._precisions
        whitening = np.linalg.inv(np.linalg.cholesky(np.eye(len(shapes)) + weighted @ shapes.T))
        gain, to_the_end = whitening @ weighted, whitening @ -shared.mean(axis=1)
        a, b = along = _candidates().shapes @ gain.T
        seen = gain @ self._components
        self._products = self._products - np.stack([a * a, b * b, a * b]).sum(axis=2)
        self._pulls = self._pulls - along @ seen
        self._to_the_end = self._to_the_end - along @ to_the_end
        self._shift += float(to_the_end @ seen)
        self._variance += float(to_the_end @ to_the_end)

    def solve(self, mean: float, step: float) -> Forecast:
        """`mean` is that of the bins, and `step` the size of each amplitude's prior."""
        (aa, bb, ab), (pull_a, pull_b) = self._products, self._pulls
        aa, bb = aa + step**-2, bb + step**-2
        determinant = aa * bb - ab**2
        a, b = (bb * pull_a - ab * pull_b) / determinant, (aa * pull_b - ab * pull_a) / determinant
        log_weight = _candidates().log_prior + (a * pull_a + b * pull_b - np.log(determinant)) / 2
        weights = np.exp(log_weight - log_weight.max())
        end_a, end_b = self._to_the_end
        variance = (end_a**2 * bb - 2 * end_a * end_b * ab + end_b**2 * aa) / determinant
        finals = mean + self._shift + end_a * a + end_b * b
        return Forecast(weights / weights.sum(), finals, np.sqrt(variance + self._variance))


def _noise(components: Series, is_resolved: Series, recent: Series) -> Series:
    """Each component's variance: the samples' own, unless the best fit leaves more near it."""
    directions = _candidates().directions
    along = directions @ components
    best = int((along**2).sum(axis=0).argmax())
    misfit = (components - along[:, best] @ directions[:, best]) ** 2 * is_resolved
    freedom = (1 - (directions[:, best] ** 2).sum(axis=0)) * is_resolved
    nearby = _NEIGHBOURS @ misfit / np.maximum(_NEIGHBOURS @ freedom, 1e-9)
    # Fourth differences, which a smooth curve or a slow swing hardly reaches. 70 is Σ weight².
    fourth = np.convolve(recent[-_NOISE_SAMPLES:], (1.0, -4.0, 6.0, -4.0, 1.0), "valid")
    white = float(fourth @ fourth) / fourth.size / 70 * _BINS / recent.size
    return np.where(nearby > _COLOURED * white, _COLOURED_MARGIN * nearby, white)
