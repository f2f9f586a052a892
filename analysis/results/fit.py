"""Fits the wick factor, the one number that scales the model's wick resistance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from analysis.devices.pipe import Pipe
from analysis.results import settling
from analysis.uncertainty import Estimate, weighted_sum


@dataclass(frozen=True)
class Fit:
    wick_factor: Estimate
    left_out: tuple[float, ...]
    """For each point, the factor fitted to all the others. Empty for a single point."""
    count: int


def local_wick_factor(pipe: Pipe, t_condenser: float, heat: float, resistance: float) -> float:
    """The factor with which the model meets one measured point."""
    parts = pipe.at_heat(t_condenser, heat)
    return pipe.wick_factor * (resistance - parts.total + parts.inner) / parts.inner


def fit_wick_factor(factors: Sequence[Estimate]) -> Fit:
    """Weighted least squares over the points' own factors.

    Errors that the points share do not average out. Where the points disagree by more than
    their scatter, the disagreement takes the scatter's place.
    """
    weights = _weights(factors)
    total = sum(weights)
    mean = weighted_sum((w / total, factor) for w, factor in zip(weights, factors, strict=True))
    if len(factors) == 1:
        return Fit(mean, (), 1)
    values = [factor.value for factor in factors]
    weighted = sum(w * value for w, value in zip(weights, values, strict=True))
    left_out = tuple((weighted - w * v) / (total - w) for w, v in zip(weights, values, strict=True))
    dof = len(values) - 1
    centre = sum(left_out) / len(left_out)
    jackknife = math.sqrt(dof / len(values) * sum((m - centre) ** 2 for m in left_out))
    if jackknife > mean.scatter:
        mean = Estimate(mean.value, mean.errors, jackknife, dof)
    return Fit(mean, left_out, len(values))


def _weights(factors: Sequence[Estimate]) -> list[float]:
    # Scatter alone says too little of a point's worth: one quiet window would take all the weight.
    if all(factor.errors.keys() - {settling.SOURCE} and factor.u95 for factor in factors):
        return [factor.standard**-2 for factor in factors]
    return [1.0] * len(factors)
