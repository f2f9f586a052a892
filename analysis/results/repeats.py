"""Compares two visits to one setting, such as a sweep's first point and its recheck."""

import math
from collections.abc import Iterator, Sequence

from analysis.errors import Message
from analysis.results import settling
from analysis.results.point import PointResult
from analysis.run import RECHECK
from analysis.uncertainty import Estimate, weighted_sum

_TOLERANCE_IN_SIGMA = 3  # standard uncertainties in the most that two points had left to settle
_WITHOUT_R = (("heat", "Q", "W"), ("evaporator", "Te", "K"))


def resistance_change(first: PointResult, second: PointResult) -> Estimate | None:
    """The second's R less the first's. The sensors' errors, being the same in both, cancel.

    What each had left to settle does not, since they may have come from opposite sides."""
    both = (first, second)
    if any(p.point.status != "steady" or not p.value("resistance") > 0 for p in both):
        return None
    unsettled = sum(p.point.tolerance / p.value("heat") for p in both) / _TOLERANCE_IN_SIGMA
    return _change(first, second, "resistance", unsettled)


def _change(first: PointResult, second: PointResult, name: str, unsettled: float) -> Estimate:
    found = weighted_sum([(1, second.estimates[name]), (-1, first.estimates[name])])
    errors = found.errors | {settling.SOURCE: unsettled}
    return Estimate(found.value, errors, found.scatter, found.scatter_dof)


def recheck_warnings(points: Sequence[PointResult]) -> Iterator[str]:
    for again in (p for p in points if RECHECK in p.point.labels and p.point.status != "excluded"):
        alike = (p for p in points if p.number < again.number and _is_repeated_by(p, again))
        if (first := next(alike, None)) and (finding := _finding(first, again)):
            yield Message(
                f"point {again.number} takes point {first.number} again, {finding}", "recheck"
            )


def _is_repeated_by(first: PointResult, again: PointResult) -> bool:
    a, b = first.point, again.point
    is_same_part = a.labels.get("part") == b.labels.get("part")
    return a.status == "steady" and a.setpoints == b.setpoints and is_same_part


def _finding(first: PointResult, again: PointResult) -> str | None:
    advice = "the pipe or the bench has changed during the sweep, or the pipe remembers its path"
    if again.point.status == "dry_out":
        return f"and the wick dried out this time; {advice}"
    if again.point.status != "steady":
        return f"but is {again.point.status}, so the sweep has not been checked for drift"
    change, symbol, unit = resistance_change(first, again), "R", "K/W"
    for name, *shown in _WITHOUT_R:
        if not change and name in first.estimates and name in again.estimates:
            left = (p.estimates[name].errors.get(settling.SOURCE, 0.0) for p in (first, again))
            change, (symbol, unit) = _change(first, again, name, math.hypot(*left)), shown
    if not (change and change.u95 and abs(change.value) > change.u95):
        return None
    return f"and {symbol} differs by {change.value:+.3g} ± {change.u95:.2g} {unit}; {advice}"
