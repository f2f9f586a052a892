"""Dates and clock times as loggers write them, to seconds."""

import datetime
import math
import re
import warnings

import numpy as np
import pandas as pd

from analysis.run import Series
from rig.tabular.table import Texts

DAY = 86400.0
ORDERS = ("day_first", "month_first")
_CLOCK = r"(\d+):(\d\d)(?::(\d\d?))?(?:[.,](\d+)|:(\d{1,3}))?\s*([AaPp])?\.?[Mm]?\.?"
_CLOCK_AND_ZONE = _CLOCK + r"(?:\s*(?:UTC|GMT)?[+-]\d\d(?::?\d\d)?\b)?.*?(?=\d{4}|$|\b\d+[-/.]\d)"
_MONTHS = (
    "jan|ene",
    "feb|fév|fev",
    "mar|mär|mrz",
    "apr|avr|abr",
    "ma[yi]",
    "jun|juin",
    "jul|juil",
    "aug|ao|ago",
    "sep|set",
    "o[ck]t|out",
    "nov",
    "d[eé][cz]|dic",
)


def has_clock(cell: str) -> bool:
    return bool(re.search(r"\d:\d\d", cell))


def has_date(cell: str) -> bool:
    date = re.sub(_CLOCK_AND_ZONE, " ", cell, count=1)
    return any(not math.isnan(_day(date, order)) for order in ORDERS)


def iso_seconds(texts: Texts) -> Series | None:
    """The quick way, for the commonest form. Any offset from UTC is applied."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        stamps = pd.to_datetime(pd.Series(texts), format="ISO8601", errors="coerce", utc=True)
    if stamps.isna().sum() > 0.01 * len(stamps):
        return None
    return np.asarray((stamps - pd.Timestamp(0, tz="UTC")).dt.total_seconds(), float)


def clock_seconds(texts: Texts, short_is_minutes: bool = False) -> Series:
    """Since midnight. Two fields are hours and minutes, unless they have a fraction."""
    parts = pd.Series(texts, dtype=object).str.extract(_CLOCK)
    first, second, third, millis = (pd.to_numeric(parts[i]).to_numpy(float) for i in (0, 1, 2, 4))
    fraction = np.nan_to_num(pd.to_numeric("0." + parts[3].fillna("0")).to_numpy(float))
    if np.isnan(third).all() and (short_is_minutes or parts[3].notna().any()):
        return np.asarray(60 * first + second + fraction)
    half = parts[5].fillna("").str.lower().to_numpy(object)
    hours = np.where(half == "", first, first % 12 + 12 * (half == "p"))
    return np.asarray(
        3600 * hours + 60 * second + np.nan_to_num(third) + fraction + np.nan_to_num(millis) / 1000
    )


def day_seconds(texts: Texts) -> dict[str, Series]:
    """The start of each row's day, for each order of day and month."""
    dates = pd.Series(texts, dtype=object).str.replace(_CLOCK_AND_ZONE, " ", n=1, regex=True)
    codes, distinct = pd.factorize(dates)
    return {order: np.array([_day(text, order) for text in distinct])[codes] for order in ORDERS}


def _day(text: str, order: str) -> float:
    numbers, words = re.findall(r"\d+", text), re.findall(r"[^\W\d]{3,}", text.casefold())
    named = [n for word in words for n, start in enumerate(_MONTHS, 1) if re.match(start, word)]
    if named and len(numbers) == 2:
        day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
        month = str(named[-1])
    elif len(numbers) != 3:
        return math.nan
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        is_day_first = order == "day_first" or re.search(r"\d\.\d+\.", text)
        day, month, year = numbers if is_day_first else (numbers[1], numbers[0], numbers[2])
    try:
        date = datetime.date(int(year) + 2000 * (len(year) == 2), int(month), int(day))
    except (ValueError, OverflowError):
        return math.nan
    return (date - datetime.date(1970, 1, 1)).days * DAY
