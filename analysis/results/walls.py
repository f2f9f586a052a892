"""What the wall's single sensors say of how well their means stand for the sections."""

import math
from collections.abc import Iterator
from statistics import fmean

from analysis.results.point import PointResult

SECTIONS = ("evaporator", "condenser")
_WELL_BEYOND, _LEAST_SHARE = 2.0, 0.03  # of the interval; of R
_COLD_END, _COLD_SHARE = 2.0, 0.2  # K; of the condenser's rise over its sink


def readings(result: PointResult, role: str) -> list[float]:
    """Along the pipe, or else as they are listed."""
    channels = [
        c for c in result.run.header.channels if c.role == role and c.name in result.channels
    ]
    return [
        result.channels[c.name].value for c in sorted(channels, key=lambda c: c.position or 0.0)
    ]


def sink(result: PointResult) -> float:
    return result.value("coolant_in" if "coolant_in" in result.estimates else "ambient")


def spread(result: PointResult, role: str) -> float | None:
    values = readings(result, role)
    return max(values) - min(values) if len(values) > 1 else None


def resistance_range(result: PointResult) -> list[float] | None:
    """The least and the greatest R with any one sensor left out."""
    if "resistance" not in result.estimates:
        return None
    found = []
    for role, sign in zip(SECTIONS, (1, -1), strict=True):
        values = readings(result, role)
        mean = fmean(values)
        shifts = [(mean - value) / (len(values) - 1) for value in values if len(values) > 1]
        found += [result.value("resistance") + sign * s / result.value("heat") for s in shifts]
    return [min(found), max(found)] if found else None


def warnings(result: PointResult) -> Iterator[str]:
    if ends := resistance_range(result):
        resistance = result.estimates["resistance"]
        reach = max(abs(end - resistance.value) for end in ends)
        if reach > max(
            _WELL_BEYOND * (resistance.u95 or 0.0), _LEAST_SHARE * abs(resistance.value)
        ):
            role = max(SECTIONS, key=lambda role: spread(result, role) or 0.0)
            yield (
                f"the {role}'s sensors disagree, so R moves well beyond its interval if one is "
                "left out; quote its range too"
            )
    *others, last = readings(result, "condenser") or [math.nan]
    if others and "resistance" in result.estimates:
        deficit, warmest = fmean(others) - last, max(others)
        if (
            last < min(others)
            and deficit > _COLD_END
            and not deficit < _COLD_SHARE * (warmest - sink(result))
        ):
            yield "the condenser's far end is cold, as when gas or excess liquid blocks it"
