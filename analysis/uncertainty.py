"""Propagation of uncertainty by the GUM (JCGM 100:2008), clauses 4, 5 and annex G.

An estimate keeps the signed contribution of each named error, so that an error which two
estimates share stays correlated when they are combined. Scatter is taken from the result's own
time series, which keeps the correlation between channels and between successive samples.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from analysis.run import Series
from analysis.student import student_t

RECTANGULAR = 1 / math.sqrt(3)
"""The standard uncertainty of an error known only to lie within ±1 (GUM 4.3.7)."""
_WANDER_DOF = 4


@dataclass(frozen=True)
class Estimate:
    value: float
    errors: dict[str, float] = field(default_factory=dict)
    """The signed standard uncertainty that each systematic error contributes."""
    scatter: float = 0.0
    scatter_dof: float = math.inf
    wander: float = 0.0
    """The part of the scatter that is slow."""

    @property
    def standard(self) -> float:
        return math.hypot(self.scatter, *self.errors.values())

    @cached_property
    def u95(self) -> float | None:
        """The half-width of the 95 % interval, or None when nothing is known of the errors."""
        standard = self.standard
        if standard <= 1e-12 * abs(self.value):
            return None
        share = (self.scatter / standard) ** 4
        return standard * student_t(self.scatter_dof / share if share else math.inf)

    def budget(self) -> dict[str, float]:
        """Each error's share of the variance, largest first, down to a thousandth."""
        if self.u95 is None:
            return {}
        parts = {**self.errors, "wander": self.wander}
        parts["scatter"] = math.sqrt(max(self.scatter**2 - self.wander**2, 0.0))
        shares = [(name, (part / self.standard) ** 2) for name, part in parts.items()]
        return dict(sorted((s for s in shares if s[1] >= 1e-3), key=lambda s: -s[1]))


@dataclass(frozen=True)
class InputQuantity:
    """The mean of a channel, its systematic errors, and its samples' departures from the mean."""

    value: float
    errors: dict[str, float]
    departures: Series | None = None


def effective_count(departures: Series) -> float:
    """How many independent samples a series is worth, by Geyer's initial positive sequence."""
    n = departures.size
    if n < 500:  # where the plain sums are quicker
        covariance = np.correlate(departures, departures, "full")[n - 1 : 2 * n - 1 - n % 2]
    else:
        spectrum = np.fft.rfft(departures, 2 * n)
        covariance = np.fft.irfft(spectrum * spectrum.conj())[: n - n % 2]
    if n < 4 or covariance[0] <= 0:
        return float(n)
    pairs = (covariance[0::2] + covariance[1::2]) / covariance[0]
    not_positive = (pairs <= 0).nonzero()[0]
    correlation_time = 2 * pairs[: not_positive[0] if not_positive.size else None].sum() - 1
    return max(n / max(float(correlation_time), 1.0), 2.0)


def scatter_of_mean(departures: Series) -> tuple[float, float]:
    """The standard uncertainty of an autocorrelated series' mean, and its degrees of freedom."""
    if departures.size < 2:
        return 0.0, math.inf
    dof = effective_count(departures) - 1
    return math.sqrt(float(departures @ departures) / departures.size / dof), dof


def _scatter(departures: Series) -> tuple[float, float, float]:
    """What is slow does not average out: a window is about as far from the long-term mean as its
    thirds are from each other, beyond what the quick noise would make them."""
    scatter, dof = scatter_of_mean(departures)
    if (size := departures.size // 3) < 4 or not scatter:
        return scatter, dof, 0.0
    thirds, steps = departures[-3 * size :].reshape(3, size).sum(axis=1) / size, np.diff(departures)
    slow = (
        float(thirds @ thirds - thirds.sum() ** 2 / 3) / 2
        - float(steps @ steps) / steps.size / size
    )
    if slow <= 0:
        return scatter, dof, 0.0
    whole = scatter**2 + slow
    return math.sqrt(whole), whole**2 / (scatter**4 / dof + slow**2 / _WANDER_DOF), math.sqrt(slow)


def propagate(
    model: Callable[[Mapping[str, float]], Mapping[str, float]], inputs: Mapping[str, InputQuantity]
) -> dict[str, Estimate]:
    """Every result of `model`, to first order, with numerical sensitivities (GUM 5.1.4)."""
    centre = {name: given.value for name, given in inputs.items()}
    values = model(centre)
    errors: dict[str, dict[str, float]] = {result: {} for result in values}
    departures: dict[str, Series] = {}
    for name, given in inputs.items():
        step = (given.value + (1e-8 * abs(given.value) or 1e-12)) - given.value
        above = model({**centre, name: given.value + step})
        for result, value in values.items():
            slope = (above.get(result, value) - value) / step
            if not slope:
                continue
            for source, size in given.errors.items():
                errors[result][source] = errors[result].get(source, 0.0) + slope * size
            if given.departures is not None:
                departures[result] = departures.get(result, 0.0) + slope * given.departures
    return {
        result: Estimate(value, errors[result], *_scatter(departures.get(result, _NONE)))
        for result, value in values.items()
    }


_NONE = np.empty(0)


def weighted_sum(terms: Iterable[tuple[float, Estimate]]) -> Estimate:
    """Σ weight × estimate. Shared errors add as they are; scatter adds in quadrature."""
    value = variance = inverse_dof = 0.0
    errors: dict[str, float] = {}
    for weight, term in terms:
        value += weight * term.value
        variance += (weight * term.scatter) ** 2
        inverse_dof += (weight * term.scatter) ** 4 / term.scatter_dof
        for source, size in term.errors.items():
            errors[source] = errors.get(source, 0.0) + weight * size
    dof = variance**2 / inverse_dof if inverse_dof else math.inf
    return Estimate(value, errors, math.sqrt(variance), dof)
