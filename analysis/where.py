"""Picks runs and points by the values in their columns."""

import datetime
import math
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from analysis import tags
from analysis.columns import in_unit
from analysis.errors import InputError, normalise

SAME_POWER = 0.03  # of the power; a hand or the mains holds it no closer
SAME_TILT = 0.6  # deg; less is an inclinometer's drift
_SAME_READING = 0.005  # of any other measured value
_MOST_VALUES = 1000
_USUAL_UNITS = ("w", "deg", "degc", "k", "k_per_w", "mm", "g", "percent")
_YES, _NO = ("true", "yes"), ("false", "no")


class Span(NamedTuple):
    """A range that holds its ends. One that is empty is open."""

    low: str
    high: str

    def __str__(self) -> str:
        return " ".join(
            [*(["from", self.low] * bool(self.low)), *(["to", self.high] * bool(self.high))]
        )


def _wanted(given: object) -> str | Span:
    if not isinstance(given, Mapping):
        return "" if given is None else str(given).strip()
    ends = {normalise(key): str(value).strip() for key, value in given.items() if value is not None}
    if not ends or ends.keys() - {"from", "to"}:
        raise InputError("write a range like `{from: 40 W, to: 160 W}`; either end will do")
    return Span(ends.get("from", ""), ends.get("to", ""))


@dataclass(frozen=True)
class Where:
    """Every name must have one of its values."""

    wanted: tuple[tuple[str, tuple[str | Span, ...]], ...] = ()

    def __bool__(self) -> bool:
        return bool(self.wanted)

    def __str__(self) -> str:
        return " and ".join(
            f"{name}={' or '.join(map(str, values))}" for name, values in self.wanted
        )

    @classmethod
    def of(cls, pairs: Iterable[tuple[str, Any]]) -> "Where":
        found: dict[str, list[str | Span]] = {}
        for name, given in pairs:
            is_one = isinstance(given, str | Mapping) or not isinstance(given, Iterable)
            values = [given] if is_one else list(islice(given, _MOST_VALUES + 1))
            if len(values) > _MOST_VALUES:
                raise InputError(f"where: {name} has over {_MOST_VALUES} values; use fewer")
            found.setdefault(normalise(name), []).extend(map(_wanted, values))
        spans = (each if isinstance(each, Span) else [each] for each in found.get(tags.STARTED, ()))
        for text in (end for ends in spans for end in ends):
            if not re.fullmatch(r"\d{0,4}(-\d\d){0,2}([ T]\d\d(:\d\d)?)?", text):
                raise InputError(f'where: write started like 2026-03 or 2026-03-31, not "{text}"')
        return cls(tuple((name, tuple(values)) for name, values in found.items()))

    def holds_for(self, row: Mapping[str, Any]) -> bool:
        """A key that begins with a space is no column."""
        cells = {normalise(k): v for k, v in row.items() if v is not None and k[:1] != " "}
        return all(any(_has(cells, name, v) for v in values) for name, values in self.wanted)


def local_time(stamp: str) -> str:
    """A start as the lab's clock showed it. What is no ISO time stays as it is."""
    try:
        time = datetime.datetime.fromisoformat(stamp)
        time = time.astimezone() if time.tzinfo else time
    except (ValueError, OverflowError, OSError):
        return stamp
    return f"{time:%Y-%m-%d %H:%M}" if len(stamp) > len("2026-03-31") else f"{time:%Y-%m-%d}"


def _has(cells: Mapping[str, Any], name: str, wanted: str | Span, is_end: bool = False) -> bool:
    """A control is found by what it was set to, or else by what was measured."""
    if isinstance(cells.get(name), list):  # the values that a run's points have
        return any(_has({name: each}, name, wanted) for each in cells[name])
    if isinstance(wanted, Span):
        sides = zip(wanted, (operator.gt, operator.lt), strict=True)
        return all(not end or _is_within(cells, name, end, side) for end, side in sides)
    if name in cells:
        text = str(cells[name])
        if name == tags.STARTED:
            return bool(wanted) and local_time(text).startswith(wanted.replace("T", " "))
        if isinstance(cells[name], bool):
            return wanted.casefold() in (_YES if cells[name] else _NO)
        if _is_same(text, wanted):
            return True
    if not (amount := tags.amount_in(wanted)):
        return not wanted and name not in cells
    key = _key_for(cells, name, amount.unit)
    if isinstance(value := cells.get(f"set_{key}"), float):
        return math.isclose(value, amount.value, rel_tol=1e-6, abs_tol=1e-9)
    if not isinstance(value := cells.get(key), float) or (key != name and name in cells):
        return False
    share = SAME_POWER if key == "power_w" else 0.0 if is_end else _SAME_READING
    near = SAME_TILT if key == "tilt_deg" else share * abs(amount.value) * (f"{key}_u95" in cells)
    return math.isclose(value, amount.value, rel_tol=1e-9, abs_tol=near)


def _key_for(cells: Mapping[str, Any], name: str, unit: str) -> str:
    """A bare number is in the column's own unit."""
    if unit != "1" or isinstance(cells.get(name), int | float):
        return normalise(in_unit(name, unit))
    keys = (f"{name}_{usual}" for usual in _USUAL_UNITS)
    return next((key for key in keys if key in cells or f"set_{key}" in cells), name)


def _is_within(
    cells: Mapping[str, Any], name: str, end: str, side: Callable[[Any, Any], bool]
) -> bool:
    if _has(cells, name, end, is_end=True):
        return True
    if name == tags.STARTED:
        return name in cells and side(local_time(str(cells[name])), end.replace("T", " "))
    if not (amount := tags.amount_in(end)):
        raise InputError(f'"{end}" cannot end a range of {name}; give a number with its unit')
    key = _key_for(cells, name, amount.unit)
    value = cells.get(f"set_{key}", cells.get(key))
    return isinstance(value, int | float) and side(value, amount.value)


def _is_same(text: str, wanted: str) -> bool:
    """
    >>> [_is_same("50 %", wanted) for wanted in ("50%", "50", "50 mL")], _is_same("2 cc", "0.002 L")
    ([True, True, False], True)
    """
    own, other = tags.amount_in(text), tags.amount_in(wanted)
    if not (own and other):
        return normalise(text) == normalise(wanted)
    if other.unit == "1" and own.unit != "1":
        return other.value == tags.number_in(text)
    is_alike = own.unit == other.unit and other.of in ("", own.of)
    return is_alike and math.isclose(own.value, other.value, rel_tol=1e-9, abs_tol=1e-12)
