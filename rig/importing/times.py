"""Finds a table's time, in whichever columns and form it has."""

import re
from dataclasses import dataclass, field

import numpy as np

from analysis import units
from analysis.run import Series
from rig.importing import stamps
from rig.importing.stamps import DAY, ORDERS
from rig.tabular.table import Column, Table

_TIME_NAME = re.compile(
    r"\b(time|timestamp|datetime|elapsed|date|zeit|tempo|temps|tiempo|epoch|unix|x value|"
    r"sec(ond)?s|minutes|hours)\b"
)
_FIELDS = ("year", "month", "day", "hour", "min", "sec")
_SPREADSHEET_EPOCH, _LABVIEW_EPOCH = -25569 * DAY, -2082844800.0


@dataclass
class Time:
    readings: dict[str, Series]
    """Seconds for each row, by each order of day and month that fits. NaN where a row has none."""
    said: str
    is_dated: bool = False
    """Seconds since 1970 by the logger's clock, and not since some start of its own."""
    columns: list[Column] = field(default_factory=list)
    """Every column that tells the time, and so is no channel."""
    warnings: list[str] = field(default_factory=list)

    def elapsed(self) -> Series | None:
        """None if the order of day and month is open, and matters."""
        first, *others = (seconds - np.nanmin(seconds) for seconds in self.readings.values())
        return (
            first
            if all(np.allclose(first, o, atol=1e-3, rtol=0, equal_nan=True) for o in others)
            else None
        )


AMBIGUOUS = (
    "its dates fit either order of day and month, with different results; "
    "add `date_order: day_first` or `month_first` to the map"
)


def find_time(
    table: Table,
    order: str | None = None,
    named: list[Column] | None = None,
    unit: str | None = None,
) -> Time | None:
    """`named` and `unit` are the map's word on it. Elapsed time has the finest digits, so where a
    file has that as well as dates, the dates only say when it began."""
    columns = named or table.columns
    dated, clock = _dated(columns), _clock(columns)
    numeric = [time for column in columns if (time := _numeric(column, unit, bool(named)))]
    found = [time for time in (dated, *numeric, clock) if time]
    if not found:
        return _stated(table)
    anchor = next((time for time in found if time.is_dated), None)
    elapsed = next((t for t in numeric if not (t.is_dated or t.warnings)), None)
    time = (
        elapsed
        if elapsed and not (_goes_back(elapsed) and len(found) > 1)
        else anchor or clock or found[0]
    )
    if anchor and anchor is not time:
        (own,) = time.readings.values()
        starts = {
            key: np.nanmedian((seconds - own)[:100]) for key, seconds in anchor.readings.items()
        }
        time = Time({key: own + start for key, start in starts.items()}, time.said, is_dated=True)
    time.columns = [column for each in found for column in each.columns]
    time.readings = {order: time.readings[order]} if order in time.readings else time.readings
    return time


def _both(seconds: Series) -> dict[str, Series]:
    return {"": seconds}


def _goes_back(time: Time) -> bool:
    return bool((np.diff(next(iter(time.readings.values()))) < 0).any())


def _stated(table: Table) -> Time | None:
    if not table.interval:
        return None
    seconds = (table.start or 0.0) + table.interval * np.arange(len(table.lines), dtype=float)
    empty = [column for column in table.columns if column.header == "X_Value"]
    return Time(
        _both(seconds), f"the stated interval, {table.interval:g} s", table.start is not None, empty
    )


def _example(column: Column) -> str:
    return next(
        (
            text.strip()
            for text in (column.texts if column.texts is not None else ())
            if text.strip()
        ),
        "",
    )


def _dated(columns: list[Column]) -> Time | None:
    date = next((column for column in columns if stamps.has_date(_example(column))), None)
    if date is None or date.texts is None:
        return _from_fields(columns)
    clocks = [
        c for c in columns if stamps.has_clock(_example(c)) and not stamps.has_date(_example(c))
    ]
    is_whole = stamps.has_clock(_example(date)) and not (
        clocks and "T00:00:00.000" in _example(date)
    )
    clock = date if is_whole else next(iter(clocks), None)
    if clock is None or clock.texts is None:
        return None
    used, quick = list({date.number: date, clock.number: clock}.values()), None
    if is_whole and re.match(r"\d{4}-", _example(date)):
        quick = stamps.iso_seconds(date.texts)
    if quick is None:
        of_day = stamps.clock_seconds(clock.texts)
        readings = _fitting(
            {key: days + of_day for key, days in stamps.day_seconds(date.texts).items()}
        )
    else:
        readings = _both(quick)
    for column in (
        c for c in columns if c.header.casefold() in ("ms", "msec", "millisecond", "millitm")
    ):
        readings = {
            key: seconds + np.nan_to_num(column.values) / 1000 for key, seconds in readings.items()
        }
        used.append(column)
    return Time(readings, f"date and time in {' and '.join(map(str, used))}", True, used)


def _fitting(readings: dict[str, Series]) -> dict[str, Series]:
    """The wrong order makes dates that do not exist, or turns a midnight into a month."""

    def faults(seconds: Series) -> tuple[int, int, bool]:
        steps = np.diff(seconds[np.isfinite(seconds)])
        return int(np.isnan(seconds).sum()), int((steps < -DAY).sum()), bool((steps > DAY).any())

    found = {order: faults(readings[order]) for order in ORDERS}
    return {order: readings[order] for order in ORDERS if found[order] == min(found.values())}


def _from_fields(columns: list[Column]) -> Time | None:
    import pandas as pd

    found = [
        next((c for c in columns if re.fullmatch(f"{f}(ute|ond)?s?", c.name.casefold())), None)
        for f in _FIELDS
    ]
    if not all(found[:5]):
        return None
    used = [column for column in found if column]
    year, month, day, hour, minute, *second = (column.values for column in used)
    days = pd.to_datetime(pd.DataFrame({"year": year, "month": month, "day": day}), errors="coerce")
    seconds = (
        (days - pd.Timestamp(0)).dt.total_seconds().to_numpy(float)
        + 3600 * hour
        + 60 * minute
        + sum(second)
    )
    return Time(_both(seconds), "date and time in a column for each field", True, used)


def _clock(columns: list[Column]) -> Time | None:
    clocks = [
        c for c in columns if stamps.has_clock(_example(c)) and not stamps.has_date(_example(c))
    ]
    if not clocks:
        return None
    column = max(clocks, key=lambda c: bool(_TIME_NAME.search(c.name.casefold())))
    assert column.texts is not None
    is_short = _example(column).count(":") == 1
    in_minutes = bool(
        re.search(r"^(s|sec|min|m+:ss)$", column.unit.casefold())
        or re.search("[.,]", _example(column))
    )
    seconds = stamps.clock_seconds(column.texts, in_minutes)
    # It wraps at midnight; at the hour, if a spreadsheet has cut it; at noon, with no AM or PM.
    valid, top = np.isfinite(seconds), float(np.nanmax(seconds))
    steps = np.diff(seconds[valid], prepend=seconds[valid][0])
    period = 3600.0 if is_short and in_minutes else DAY / 2 if top < 13 * 3600 else DAY
    seconds[valid] += period * np.cumsum(steps < -period / 2)
    time = Time(_both(seconds), f"a clock in {column}", columns=clocks)
    if is_short and not in_minutes:
        time.warnings.append(
            f"{column} is taken for hours and minutes; if not, head it `Time (min)`"
        )
    return time


def _numeric(column: Column, stated_unit: str | None, is_named: bool) -> Time | None:
    words = column.name.casefold().replace("_", " ")
    own = units.find_unit(column.unit or words.rpartition(" ")[2], "time")
    # A capital T is a temperature, which may rise as steadily as any clock.
    sounds_like_time = not column.unit and (_TIME_NAME.search(words) or column.name == "t")
    if not (is_named or own or sounds_like_time) or column.header.casefold() in ("ms", *_FIELDS):
        return None
    values = column.values[np.isfinite(column.values)]
    steps = np.diff(values)
    is_rising = values.size and (
        (steps < 0).mean() < 0.01 and values[-1] > values.min() if steps.size else True
    )
    is_ragged = words == "t" and not own and steps.size and steps.std() > abs(steps.mean())
    if not (values.size if is_named else is_rising and not is_ragged):
        return None
    first, unit = float(values[0]), own or units.find_unit(stated_unit or "", "time")
    for low, high, size, epoch, said in (
        (6e8, 2.5e9, 1.0, 0.0, "Unix seconds"),
        (6e11, 2.5e12, 1e-3, 0.0, "Unix milliseconds"),
        (2.9e9, 4.5e9, 1.0, _LABVIEW_EPOCH, "LabVIEW seconds"),
        (3e4, 6e4, DAY, _SPREADSHEET_EPOCH, "spreadsheet days"),
    ):
        is_fine = size < DAY or (steps.size and 0 < steps.mean() < 0.05)
        if low < first < high and is_fine and (unit is None or unit.size == size):
            return Time(_both(epoch + size * column.values), f"{said} in {column}", True, [column])
    time = Time(
        _both(column.values * (unit.size if unit else 1.0)),
        f"elapsed time in {column}",
        columns=[column],
    )
    if unit is None:
        time.warnings.append(
            f"{column} has no unit, and is taken for seconds; if not, give `units: "
            f"{{time: ...}}` in the map"
        )
    return time
