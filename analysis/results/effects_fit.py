"""Fits the wick factor with at most two effects, and finds each choice's error on points left out.

It works on plain numbers, so that a campaign can pool the points of many runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import median
from typing import NamedTuple

import numpy as np

from analysis.devices.effects import NAMES, Effects, Exposure
from analysis.results.fit import Fit, fit_wick_factor
from analysis.run import Series
from analysis.sheet import Record
from analysis.uncertainty import Estimate, weighted_sum

_FEWEST_FOR_EACH, _LEAST_MISFIT, _MOST_CELLS = 3, 0.03, 1_500_000
_BEYOND_THE_SENSORS = 3.0  # standard uncertainties, which three rectangular errors cannot pass


class Observation(NamedTuple):
    exposure: Exposure
    factor: Estimate
    """The point's own wick factor, with no effects."""
    resistance: float
    tilt: float
    heat: float

    def resistance_with(self, factor: float, effects: Effects, share: float = 1.0) -> float:
        """The point's resistance at this share of its heat."""
        at = self.exposure
        rest = self.resistance - self.factor.value * (at.evaporator + at.condenser)
        return float(rest + factor * sum(effects.of(at._replace(load=share * at.load))))

    def share_carried(self, factor: float, effects: Effects) -> float:
        """The Q that its Te - Tc would drive, over its own."""
        share = 1.0
        for _ in range(40 if effects.dry_out else 1):
            found = self.resistance / self.resistance_with(factor, effects, share)
            share = math.sqrt(share * found) if effects.dry_out else found
        return share


@dataclass(frozen=True)
class EffectsFit:
    fit: Fit
    effects: Effects
    others: list[Effects]
    """The effects for each point, those chosen and fitted without it."""
    error: float | None
    errors: dict[str, float]
    """The fit's errors with no effect, and with each by itself."""

    def record(self) -> Record:
        keys = ("gas_mol", "dry_out_exponent", "excess_liquid")
        return {
            "effects": {key: v for key, v in zip(keys, self.effects, strict=True) if v},
            "leave_one_out_errors": self.errors,
        }


def testable(points: Sequence[Observation]) -> list[str]:
    """The effects to which the points are not all equally open."""
    at = Exposure(*np.array([point.exposure for point in points]).T)
    reach = (at.blocked_per_mole, np.maximum(at.load, 1.0), 1 + at.drained)
    return [n for n, each in zip(NAMES, reach, strict=True) if np.ptp(each) > 0.02 * each.max()]


def fit_warnings(
    points: Sequence[Observation], named: Sequence[str], found: EffectsFit | None
) -> list[str]:
    """Warnings about effects that were asked for."""
    if named and not found:
        return [f"no effect is fitted, since that takes {2 * _FEWEST_FOR_EACH} points"]
    lacks = {
        "gas": "a `coolant_in` or `ambient` channel, and several powers",
        "dry_out": "a point above the capillary limit",
        "excess_liquid": "both level and tilted points",
    }
    said = [f"{n} cannot be fitted without {lacks[n]}" for n in named if n not in testable(points)]
    if found and named and (found.error or 0.0) > 0.9 * found.errors["none"]:
        said.append("the effects that were named hardly improve the fit, and may well be nought")
    return said


def fit_effects(points: Sequence[Observation], named: Sequence[str] | None) -> EffectsFit | None:
    """Fits the named effects, or else those that the data call for.

    None if nothing can be fitted."""
    logs = np.log([point.factor.value for point in points])
    relative_errors = np.array([point.factor.standard / point.factor.value for point in points])
    weights = 1 / (relative_errors**2 + _LEAST_MISFIT**2)
    misfit = np.average((logs - np.average(logs, weights=weights)) ** 2, weights=weights)
    is_within_doubt = misfit < 1 / weights.mean()
    if len(points) < 2 * _FEWEST_FOR_EACH or named == [] or (is_within_doubt and not named):
        return None
    possible = [n for n in (0, 1, 2) if len(points) >= _FEWEST_FOR_EACH * (n + 1)]
    choices = [names for n in possible for names in combinations(testable(points), n)]
    choices += [asked := tuple(name for name in NAMES if name in (named or ()))]
    searches = {names: _search(points, logs, weights, names) for names in dict.fromkeys(choices)}
    errors = {
        n[0] if n else "none": _fit(points, s[1])[1] for n, s in searches.items() if len(n) < 2
    }
    # By Schwarz's criterion, with twice its price for a number. Each point left out chooses anew.
    count, rivals = len(points), [asked] if named else list(searches)
    costs = [count * np.log(searches[n][0] + 1e-5) + 2 * math.log(count) * len(n) for n in rivals]
    chosen = [searches[rivals[n]][1][i] for i, n in enumerate(np.argmin(costs, axis=0))]
    fit, error = _fit(points, chosen)
    if not named and error > errors["none"]:  # effects that predict worse are not there
        fit, error = _fit(points, chosen := searches[()][1])
    return EffectsFit(fit, chosen[-1], chosen[:-1], error, errors)


def _search(
    points: Sequence[Observation], logs: Series, weights: Series, names: tuple[str, ...]
) -> tuple[Series, list[Effects]]:
    """The least variance and what gives it, without each point in turn, and last with them all."""
    at = Exposure(*np.array([point.exposure for point in points]).T)
    steps = int(min((_MOST_CELLS / len(points)) ** (1 / max(len(names), 1)), 121)) // 3 * 3 + 1
    ranges = {
        "gas": np.linspace(0, 1, steps) ** 2 / (np.median(at.blocked_per_mole) or math.inf),
        "dry_out": np.linspace(0, 1.2, steps),
        "excess_liquid": 2.0 ** np.linspace(-1.5, 3, steps) - 1,
    }
    axes = np.meshgrid(*(ranges[name] if name in names else [0.0] for name in NAMES))
    grid = Effects(*(axis.reshape(-1, 1) for axis in axes))
    left = logs + np.log((at.evaporator + at.condenser) / sum(grid.of(at)))
    total, first, second = (
        np.column_stack([whole - part, whole])
        for part in (weights[None], weights * left, weights * left**2)
        for whole in [part.sum(axis=1, keepdims=True)]
    )
    variance = np.maximum(second / total - (first / total) ** 2, 0.0)
    # Where the data say nothing of an effect, it is nought.
    best = (variance + 1e-9 * sum(axis != 0 for axis in grid)).argmin(axis=0)
    return variance.min(axis=0), [Effects(*(float(axis[i, 0]) for axis in grid)) for i in best]


def fit_with(points: Sequence[Observation], effects: Effects) -> Fit:
    at = Exposure(*np.array([point.exposure for point in points]).T)
    scales = ((at.evaporator + at.condenser) / sum(effects.of(at))).tolist()
    pairs = zip(scales, points, strict=True)
    return fit_wick_factor([weighted_sum([(scale, point.factor)]) for scale, point in pairs])


def _fit(points: Sequence[Observation], chosen: list[Effects]) -> tuple[Fit, float]:
    fits = {effects: fit_with(points, effects) for effects in set(chosen)}
    left_out = tuple(fits[effects].left_out[i] for i, effects in enumerate(chosen[:-1]))
    mean, count = fits[chosen[-1]].wick_factor, len(points)
    if (jackknife := math.sqrt(count - 1) * float(np.std(left_out))) > mean.scatter:
        mean = Estimate(mean.value, mean.errors, jackknife, count - 1)
    shares = [p.share_carried(m, e) for p, m, e in zip(points, left_out, chosen, strict=False)]
    return Fit(mean, left_out, count), math.sqrt(np.mean((np.array(shares) - 1) ** 2))


def trends(points: Sequence[Observation], fitted: Sequence[float]) -> list[str]:
    """What the model's error in R goes with, beyond chance and what the sensors can explain."""
    errors = np.array(
        [model / point.resistance - 1 for point, model in zip(points, fitted, strict=True)]
    )
    uncertainty = median([point.factor.standard / point.factor.value for point in points])
    found = []
    for name, values in (("tilt", [p.tilt for p in points]), ("power", [p.heat for p in points])):
        if (
            len(points) >= 5
            and np.ptp(values) > 0.1
            and errors.std() > max(uncertainty, _LEAST_MISFIT)
        ):
            r = float(np.corrcoef(values, errors)[0, 1])
            is_clear = r**2 * (len(points) - 2) > 9 * (1 - r**2)
            if is_clear and not _may_be_the_sensors(
                points, errors, np.array(values) - np.mean(values)
            ):
                found.append(name)
    return found


def _may_be_the_sensors(points: Sequence[Observation], errors: Series, lever: Series) -> bool:
    """An offset weighs more at a low power, so errors that all points share make a trend too."""
    shares = [(p.exposure.evaporator + p.exposure.condenser) / p.resistance for p in points]
    weights = (lever * shares * (1 + errors)).tolist()
    trend = weighted_sum(zip(weights, (point.factor for point in points), strict=True))
    return abs(float(lever @ errors)) < _BEYOND_THE_SENSORS * trend.standard
