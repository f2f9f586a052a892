"""Judges a run's points against criteria, by the decision rules of ILAC-G8:09/2019.

Under `guarded`, the guard band on either side of a limit is the 95 % uncertainty: a pass needs the
whole interval inside, and a fail the whole of it outside. Under `simple`, the value alone decides.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from analysis.results import records
from analysis.results.brackets import set_power
from analysis.results.criteria import STEP, TRANSPORT_LIMIT, Criterion
from analysis.results.judgement import RISING, CriterionResult, Verdict
from analysis.results.point import PointResult
from analysis.results.whole_run import Results
from analysis.where import Where

_Ranked = tuple[CriterionResult, float]
"""With how far it is inside its limits, at the worse end of its interval."""


def judge(
    results: Results, points: Sequence[PointResult], criteria: Sequence[Criterion]
) -> list[CriterionResult]:
    counted = [each for each in points if _counts(each, points)]
    rows = [(each, records.flat(records.point_record(each, results))) for each in counted]
    outcomes = []
    for criterion in criteria:
        own = [(p, row) for p, row in rows if not criterion.step or _is_of(criterion.step, p)]
        found = [
            ranked
            for where in _each_setting(criterion.where)
            for ranked in _at(criterion, [p for p, row in own if where.holds_for(row)], where)
        ]
        outcome = max(found, key=lambda each: (RISING.index(each[0].verdict), -each[1]))[0]
        if outcome.verdict == "pass" and results.run.outcome != "completed":
            outcome = replace(outcome, verdict="inconclusive", reason="the run did not end")
        outcomes.append(outcome)
    return outcomes


def _counts(result: PointResult, points: Sequence[PointResult]) -> bool:
    """A point that tripped is replaced by its second try."""
    point = result.point
    is_retried = point.status == "tripped" and any(
        other.number == result.number + 1 and other.point.setpoints == point.setpoints
        for other in points
    )
    return not (is_retried or (point.status == "excluded" and _is_repeated(result, points)))


def _is_repeated(result: PointResult, points: Sequence[PointResult]) -> bool:
    """Or else dropping the point leaves a setting unmeasured."""
    others = (each.point for each in points if each.point.status != "excluded")
    return any(other.setpoints == result.point.setpoints for other in others)


def _is_of(step: int, result: PointResult) -> bool:
    return f"{STEP}{step}" in result.point.labels


def _each_setting(where: Where) -> Iterator[Where]:
    """Every value of a list must have been measured."""
    for values in product(*(values for _, values in where.wanted)):
        names = (name for name, _ in where.wanted)
        yield Where(tuple((name, (value,)) for name, value in zip(names, values, strict=True)))


def _at(criterion: Criterion, points: list[PointResult], where: Where) -> list[_Ranked]:
    if criterion.of.name == TRANSPORT_LIMIT:
        found = [_of_a_limit(criterion, each) for each in _by_conditions(points)]
    else:  # a search dries the wick on purpose
        wanted = (p for p in points if not ("search" in p.point.labels and _is_dry(p)))
        found = [_of_a_point(criterion, each) for each in wanted]
    lack = f"no point has {where}" if where else "no point was measured"
    return found or [_without_a_value(criterion, "inconclusive", None, lack)]


def _is_dry(result: PointResult) -> bool:
    return result.point.status == "dry_out"


def _without_a_value(c: Criterion, verdict: Verdict, point: int | None, reason: str) -> _Ranked:
    facts = (c.of.name, c.label, c.limits, c.of.unit, c.is_guarded)
    return CriterionResult(*facts, verdict, point=point, reason=reason), -math.inf


def _of_a_point(criterion: Criterion, result: PointResult) -> _Ranked:
    number, status = result.number, result.point.status
    if status == "dry_out":
        return _without_a_value(criterion, "fail", number, f"point {number} dried out")
    if not (estimate := result.estimates.get(criterion.of.key)) or status != "steady":
        cause = "has no such result" if status == "steady" else f"is {status}"
        return _without_a_value(criterion, "inconclusive", number, f"point {number} {cause}")
    value, u95 = estimate.value, estimate.u95 if criterion.of.is_measured else 0.0
    band = (u95 or 0.0) * criterion.is_guarded
    outcome, margin = _compared(criterion, number, value, u95, value - band, value + band)
    if criterion.is_guarded and u95 is None and outcome.verdict == "pass":
        reason = "it has no interval; state the accuracies, or use `decision: simple`"
        return replace(outcome, verdict="inconclusive", reason=reason), margin
    return outcome, margin


def _compared(
    c: Criterion, point: int, value: float, u95: float | None, least: float, most: float
) -> _Ranked:
    """The truth is taken to lie from `least` to `most`."""
    slack = 1e-12 * abs(value)  # of the rounding in a change of unit
    margin = min(least - c.low, c.high - most if math.isfinite(c.high) else math.inf)
    verdict: Verdict = "pass" if margin >= -slack else "inconclusive"
    if most < c.low - slack or least > c.high + slack:
        verdict = "fail"
    reason = "the limit lies within the interval" if verdict == "inconclusive" else ""
    outcome, _ = _without_a_value(c, verdict, point, reason)
    return replace(outcome, value=c.of.shown(value), u95=u95 and u95 / c.of.size), margin


def _by_conditions(points: list[PointResult]) -> list[list[PointResult]]:
    """The points that differ in nothing but their power."""
    found = defaultdict(list)
    for result in (each for each in points if each.point.setpoints.get("power")):
        others = sorted(item for item in result.point.setpoints.items() if item[0] != "power")
        found[result.point.labels.get("part"), *others].append(result)
    return list(found.values())


def _of_a_limit(criterion: Criterion, points: list[PointResult]) -> _Ranked:
    """It lies between the most heat that was carried, and the least power that dried the wick."""
    dry = min(filter(_is_dry, points), key=set_power, default=None)
    dried_at = set_power(dry) if dry else math.inf
    wet = (p for p in points if p.point.status == "steady" and set_power(p) < dried_at)
    passed = max((p for p in wet if "heat" in p.estimates), key=set_power, default=None)
    told = f"it dried out at {dried_at:g} W" if dry else "it did not dry out"
    if not passed:
        verdict: Verdict = "fail" if dried_at < criterion.low else "inconclusive"
        reason = f"no point is steady, and {told}"
        return _without_a_value(criterion, verdict, dry.number if dry else None, reason)
    heat = passed.estimates["heat"]
    band = (heat.u95 or 0.0) * criterion.is_guarded
    most = (heat.value + band) * dried_at / set_power(passed)
    most = heat.value if dry and not criterion.is_guarded else most
    outcome, margin = _compared(
        criterion, passed.number, heat.value, heat.u95, heat.value - band, most
    )
    return replace(outcome, reason=f"the most that it carried; {told}"), margin
