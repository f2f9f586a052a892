"""Dates and clock times as loggers write them, to seconds.

A column has few shapes, such as "0/00/0000 0:00:00 PM". Each is made out once, and then all the
rows of that shape are worked out together."""

import datetime
import math
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.run import Series
from rig.tabular.cells import AFTERNOON, MORNING
from rig.tabular.table import Texts

DAY = 86400.0
ORDERS = ("day_first", "month_first", "year_first")
_CLOCKS = (
    re.compile(r"(0+)[:時时시] ?(00|0(?=[:分분]))(?:[:分분] ?(00?))?(?:[.,](0+)|:(0{1,3}))?"),
    re.compile(r"(?<=0[ _t])(00?)[-._h]?(00)[-._m]?(00)(?:[.,](0+)|:(0{1,3}))?(?=\D*$)"),
)
_ZONE = re.compile(r"[^0]*?([+-])(00?)(?::?(00))?(?![0./-])")
_MONTHS = (
    *("jan|ene|gen", "feb|fév|fev", "mar|mär|mrz", "apr|avr|abr", "ma[yig]|mei", "jun|juin|giu"),
    *("jul|juil|lug", "aug|ao|ago", "sep|set", "o[ck]t|out|ott", "nov", "d[eé][cz]|dic"),
)
_ROWS_AT_ONCE, _WIDEST = 32768, 64
_FIXED, _OPEN, _DOTTED = 1, 2, 3
Span = tuple[int, int]


class _Form(NamedTuple):
    """Where the numbers stand in a shape. An empty span is a number that it lacks."""

    clock: tuple[Span, ...] = ()
    """Hours, minutes, seconds, a fraction, milliseconds."""
    noon: float | None = None
    """0 or 12, on a clock of twelve hours."""
    zone: tuple[int, Span, Span] | None = None
    date: tuple[Span, ...] = ()
    order: int = 0
    month: int = 0
    days: Span | None = None
    """The days that stand before an elapsed time."""


@lru_cache(maxsize=1024)
def _form(shape: str) -> _Form:
    form, rest = _Form(), shape
    if clock := next(filter(None, (pattern.search(shape) for pattern in _CLOCKS)), None):
        zone = _ZONE.match(shape, clock.end())
        is_pm, is_am = (re.search(half, shape) for half in (AFTERNOON, MORNING))
        form = _Form(
            tuple(map(clock.span, range(1, 6))),
            12.0 if is_pm else 0.0 if is_am else None,
            (int(f"{zone[1]}1"), zone.span(2), zone.span(3)) if zone else None,
        )
        end = zone.end() if zone else clock.end()
        rest = shape[: clock.start()] + " " * (end - clock.start()) + shape[end:]
    numbers = [found.span() for found in re.finditer("0+", rest)]
    sizes, words = [end - start for start, end in numbers], re.findall(r"[^\W\d]{3,}", rest)
    named = [n for word in words for n, start in enumerate(_MONTHS, 1) if re.match(start, word)]
    if sizes == [8]:
        at = numbers[0][0]
        return form._replace(date=((at, at + 4), (at + 4, at + 6), (at + 6, at + 8)), order=_FIXED)
    if named and len(numbers) == 2:
        year, day = numbers if sizes[0] == 4 else numbers[::-1]
        return form._replace(date=(year, (0, 0), day), order=_FIXED, month=named[-1])
    if len(numbers) == 3 and max(sizes) <= 4:
        order = _FIXED if sizes[0] == 4 else _DOTTED if re.search(r"0\. ?0+\.", rest) else _OPEN
        return form._replace(date=tuple(numbers), order=order)
    return form._replace(days=numbers[0]) if len(numbers) == 1 and not named else form


def _shape(cell: str) -> str:
    return re.sub("[0-9]", "0", cell).lower()


def has_clock(cell: str) -> bool:
    return bool(_form(_shape(cell)).clock)


def has_date(cell: str) -> bool:
    return any(np.isfinite(days[0]) for days in Stamps(np.array([cell], object)).days().values())


class Stamps:
    """NaN wherever a row lacks what is asked for."""

    def __init__(self, texts: Texts) -> None:
        self._major, self._second, self._fraction = np.full((3, texts.size), np.nan)
        self._dates, self.zone = np.zeros(texts.size, np.int64), np.zeros(texts.size)
        """The zone's offset from UTC, in seconds."""
        some = texts[:: texts.size // 200 + 1]
        width = min(max(map(len, some), default=0) + 10, _WIDEST)
        weights = np.random.default_rng(0).integers(1, 2**63, width, np.uint64)
        for start in range(0, texts.size, _ROWS_AT_ONCE):
            part = texts[start : start + _ROWS_AT_ONCE]
            letters = part.astype(f"U{width}").view(np.uint32).reshape(-1, width)
            digits = letters - np.uint32(48)
            codes, distinct = pd.factorize(np.where(digits < 10, 48, letters) @ weights)
            order = np.argsort(codes, kind="stable")
            for rows in np.split(order, np.searchsorted(codes[order], np.arange(1, distinct.size))):
                form = _form(_shape(part[rows[0]][:width]))
                self._take(start + rows, digits if distinct.size == 1 else digits[rows], form)

    def _take(self, rows: NDArray[np.intp], digits: NDArray[np.uint32], form: _Form) -> None:
        def number(span: Span) -> Series:
            places = digits[:, max(span[0], 0) : max(span[1], 0)]
            return np.asarray(places @ 10.0 ** np.arange(places.shape[1])[::-1])

        if form.clock:
            hours, minutes, second, fraction, millis = map(number, form.clock)
            hours = hours if form.noon is None else hours % 12 + form.noon
            hours = hours + 24 * number(form.days) if form.days else hours
            self._major[rows] = np.where(minutes < 60, 60 * hours + minutes, np.nan)
            self._second[rows] = second if form.clock[2][0] >= 0 else np.nan
            if (size := form.clock[3][1] - form.clock[3][0]) or form.clock[4][0] >= 0:
                self._fraction[rows] = fraction / 10.0**size + millis / 1000
        if form.zone:
            sign, hours_at, minutes_at = form.zone
            self.zone[rows] = sign * (3600 * number(hours_at) + 60 * number(minutes_at))
        if form.date:
            first, middle, last = map(number, form.date)
            self._dates[rows] = (
                (form.order * 1e4 + first) * 1e4 + middle + form.month
            ) * 1e4 + last

    def clock(self, short_is_minutes: bool = False) -> Series:
        """The seconds since midnight.

        Two fields are hours and minutes, unless they have a fraction."""
        fraction = np.nan_to_num(self._fraction)
        if np.isnan(self._second).all() and (short_is_minutes or np.isfinite(self._fraction).any()):
            return np.asarray(self._major + fraction)
        return np.asarray(60 * self._major + np.nan_to_num(self._second) + fraction)

    def days(self) -> dict[str, Series]:
        """The start of each row's day, by each order of its numbers."""
        codes, distinct = pd.factorize(self._dates)
        return {
            order: np.array([_day(date, order) for date in distinct.tolist()])[codes]
            for order in ORDERS
        }


def _day(packed: int, order: str) -> float:
    kind, first, middle, last = (packed // 10**place % 10**4 for place in (12, 8, 4, 0))
    if kind == _FIXED or (order == "year_first" and last < 100):
        year, month, day = first, middle, last
    elif order == "day_first" or kind == _DOTTED:
        year, month, day = last, middle, first
    else:
        year, month, day = last, first, middle
    try:
        date = datetime.date(year + 2000 * (year < 100), month, day)
    except ValueError:
        return math.nan
    return (date - datetime.date(1970, 1, 1)).days * DAY
