"""Which factors matter to a result, and at which value of one it is least or most."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from analysis.errors import FieldError
from analysis.results.factors import Level, rising
from analysis.results.table import RUN, Row
from analysis.run import Series
from analysis.sheet import Record
from analysis.student import student_t
from analysis.study.keys import EffectsEntry
from analysis.study.points import BLOCKS, Points, Variable, levels_of
from analysis.study.split_plot import SplitPlot, Term

_MOST_LEVELS, _MOST_COLUMNS = 30, 400
_NEAREST = 5  # levels around the best, through which a parabola is laid
SIGNIFICANT = 0.05


@dataclass(frozen=True)
class StudiedEffects:
    entry: EffectsEntry
    target: Variable
    factors: dict[str, Variable]
    record: Record
    warnings: list[str]


def effects_of(entry: EffectsEntry, points: Points, within: list[Row]) -> StudiedEffects:
    rows = points.chosen(entry.where, within)
    target = points.numeric(entry.of, rows, "of")
    factors = {(v := points.factor(name, "factors")).name: v for name in entry.factors}
    rows = [row for row in rows if target.number(row) is not None]
    y = np.array([target.number(row) for row in rows], float)
    if entry.scale == "log" and y.min() <= 0:
        raise FieldError(f"{target.name} is not always above zero; use `linear`", "scale")
    y = np.log(y) if entry.scale == "log" else y
    levels = {name: levels_of(rows, variable) for name, variable in factors.items()}
    warnings = [
        f"{n} has one level, and so cannot be tested" for n in levels if len({*levels[n]}) < 2
    ]
    mains: dict[Term, Series] = {
        (n,): _coded(n, own) for n, own in levels.items() if len({*own}) > 1
    }
    runs = np.unique([str(row[RUN]) for row in rows], return_inverse=True)[1]
    terms, left_out = _with_interactions(mains, y, runs)
    model = SplitPlot(y, runs, terms)
    tests = {":".join(term): model.test(term) for term in terms}
    if untested := [name for name, test in tests.items() if test.p is None] + left_out:
        warnings.append(
            f"{', '.join(untested)} cannot be tested, for lack of repeats or since the factors "
            "change together; repeat some runs"
        )
    groups, further = points.repeats(rows, list(factors.values()))
    if others := ", ".join(filter(None, [*(v.name for v in further), points.pooled_tags(groups)])):
        warnings.append(f"the points also differ in {others}, which counts as scatter; list it too")
    record: Record = {
        "terms": {name: test._asdict() for name, test in tests.items()},
        "between_runs": model.between_runs,
        "within_run": model.within_run,
        "points": len(rows),
        "runs": int(runs.max()) + 1,
    }
    model = model if model.is_of_full_rank else SplitPlot(y, runs, mains)
    for key, names in (("least", entry.least), ("most", entry.most)):
        for given in names:
            if (name := points.numeric(given, rows, key).name) not in factors:
                raise FieldError(f"{given} is not among the `factors`; add it there", key)
            best = _extreme(model, name, sorted(set(levels[name]), key=rising), key)
            if name in tests and (tests[name].p or 0.0) >= SIGNIFICANT:
                best = f"no effect of {name} is shown"
            if isinstance(best, str):
                warnings.append(f"the {key} along {name} is not known: {best}")
            record.setdefault(key, {})[name] = None if isinstance(best, str) else best
    return StudiedEffects(entry, target, factors, record, warnings)


def _contrasts(count: int) -> Series:
    """Each level's departure from the mean of all, so that the departures add up to nothing."""
    return np.vstack([np.eye(count - 1), -np.ones(count - 1)])


def _coded(name: str, levels: Sequence[Level]) -> Series:
    order = {level: index for index, level in enumerate(sorted(set(levels), key=rising))}
    if len(order) > _MOST_LEVELS:
        raise FieldError(f"{name} has {len(order)} levels; use a fit for it instead", "factors")
    return _contrasts(len(order))[[order[level] for level in levels]]


def _with_interactions(
    mains: dict[Term, Series], y: Series, runs: Any
) -> tuple[dict[Term, Series], list[str]]:
    """Adds each pair of factors, unless that would leave no scatter to test against.

    The interactions of a repeat, such as the day, are the scatter itself."""
    terms, left_out = dict(mains), []
    for one, other in combinations((term for term in mains if term[0] not in BLOCKS), 2):
        columns = (mains[one][:, :, None] * mains[other][:, None, :]).reshape(len(y), -1)
        tried = terms | {one + other: columns}
        is_small = sum(each.shape[1] for each in tried.values()) <= _MOST_COLUMNS
        if is_small and SplitPlot(y, runs, tried).freedom_of(one + other) > 0:
            terms = tried
        else:
            left_out.append(":".join(one + other))
    return terms, left_out


def _extreme(model: SplitPlot, name: str, levels: list[Level], key: str) -> Record | str:
    """The vertex of a parabola through the levels' means; or why there is none."""
    x = np.array([level for level in levels if isinstance(level, float)])
    if len(x) < 3 or len(x) < len(levels):
        return "that takes three levels, and a value at every point"
    if (freedom := model.freedom_of((name,))) <= 0:
        return "that takes repeats"
    own, covariance = model.coefficients((name,))
    contrasts = _contrasts(len(x)) * (1 if key == "least" else -1)
    means, covariance = contrasts @ own, contrasts @ covariance @ contrasts.T
    near = np.sort(np.argsort(np.abs(np.arange(len(x)) - means.argmin()), kind="stable")[:_NEAREST])
    x, means, covariance = x[near], means[near], covariance[np.ix_(near, near)]
    middle, half = (x[0] + x[-1]) / 2, (x[-1] - x[0]) / 2
    powers = np.vander((x - middle) / half, 3)
    weights = np.linalg.pinv(powers)
    (bend, slope, _), misfit = weights @ means, (rest := np.eye(len(x)) - powers @ weights) @ means
    if bend <= 0 or abs(slope) > 2 * bend:
        return "it lies outside what was measured"
    gradient = weights.T @ [slope / (2 * bend**2), -1 / (2 * bend), 0.0]
    # A curve that is no parabola shows in the misfit, which then stands in for the scatter.
    expected = float(np.trace(rest @ covariance))
    excess = max(float(misfit @ misfit) / expected, 1.0) if len(x) > 3 and expected > 0 else 1.0
    sd = math.sqrt(max(float(gradient @ covariance @ gradient), 0.0) * excess)
    return {"value": middle - half * slope / (2 * bend), "u95": half * student_t(freedom) * sd}
