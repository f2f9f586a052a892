"""Finds a table's time, in whichever columns and form it has."""

import re
from dataclasses import dataclass, field

import numpy as np

from analysis import units
from analysis.run import Series
from rig.importing import stamps
from rig.importing.stamps import DAY, ORDERS, Stamps
from rig.tabular.cells import AFTERNOON, MORNING, TIME_NAME
from rig.tabular.table import Table, TableColumn

_FRACTION = re.compile(
    r"(?i)frac\w*\.?[ _]?(of )?sec\w*|(sub.?)?sec\w*|(ms|msec|milli(seconds?|tm))"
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
    columns: list[TableColumn] = field(default_factory=list)
    """Every column that tells the time, and so is no channel."""
    warnings: list[str] = field(default_factory=list)
    last_scan: float = 0.0
    """How long the last row took, where each reading had a time of its own."""

    def elapsed(self) -> Series | None:
        """The seconds of each row; None if the order of day and month is open, and matters."""
        first, *others = (seconds - np.fmin.reduce(seconds) for seconds in self.readings.values())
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
    named: list[TableColumn] | None = None,
    unit: str | None = None,
) -> Time | None:
    """`named` and `unit` are the map's word on it. Elapsed time has the finest digits, so where a
    file has that as well as dates, the dates only say when it began."""
    parts = [column for column in table.columns if _is_part_of_a_second(column)]
    columns = [c for c in named or table.columns if not any(c is part for part in parts)]
    halves = [c for c in table.columns if re.fullmatch(f"(?i){MORNING}|{AFTERNOON}", _example(c))]
    dated, clock = _dated(columns, halves, order), _clock(columns, halves)
    numeric = [time for column in columns if (time := _numeric(column, unit, bool(named)))]
    found = [time for time in (dated, *numeric, clock) if time]
    if not found:
        return _stated(table)
    for each in found:
        _add_parts(each, parts)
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
    for other in (t for t in numeric if elapsed and t is not elapsed and not t.is_dated):
        assert elapsed
        apart = other.readings[""] - elapsed.readings[""]
        if not other.warnings and np.nanstd(apart) > 2 * abs(
            np.nanmedian(np.diff(other.readings[""]))
        ):
            time.warnings.append(f"{other.columns[0]} has other times, which are not used")
    time.columns = [column for each in found for column in each.columns] + parts + halves
    return time


def besides_time(table: Table, time: Time | None) -> list[TableColumn]:
    return [c for c in table.columns if not (time and any(c is used for used in time.columns))]


def _is_part_of_a_second(column: TableColumn) -> bool:
    if not _FRACTION.fullmatch(column.name) or column.texts is not None:
        return False
    is_millis = column.name.casefold().startswith("m")
    is_elapsed = (
        column.values.size > 1 and (np.diff(column.values) > 0).all() and column.number == 1
    )
    return bool(np.fmax.reduce(column.values, initial=0) < 1000**is_millis and not is_elapsed)


def _add_parts(time: Time, parts: list[TableColumn]) -> None:
    """Adds a column of fractions to times that are in whole seconds."""
    for column in parts[:1]:
        size = 1e-3 if column.name.casefold().startswith("m") else 1.0
        for seconds in time.readings.values():
            if not np.nan_to_num(seconds % 1).any():
                seconds += size * np.nan_to_num(column.values)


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


def _example(column: TableColumn) -> str:
    return next(
        (
            text.strip()
            for text in (column.texts if column.texts is not None else ())
            if text.strip()
        ),
        "",
    )


def _stamps(column: TableColumn, halves: list[TableColumn]) -> Stamps:
    """AM or PM may stand in the next column."""
    assert column.texts is not None
    beside = [c.texts for c in halves if abs(c.number - column.number) == 1 and c.texts is not None]
    return Stamps(column.texts + " " + beside[0] if beside else column.texts)


def _dated(columns: list[TableColumn], halves: list[TableColumn], order: str | None) -> Time | None:
    dates = [column for column in columns if stamps.has_date(_example(column))]
    # An export may repeat the start and the end of its range in every row.
    date = max(dates, key=lambda c: c.texts is not None and c.texts[0] != c.texts[-1], default=None)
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
    used, of_day = list({date.number: date, clock.number: clock}.values()), _stamps(clock, halves)
    # A stated zone is of use between loggers only in ISO's form, which the others seldom have.
    is_iso = is_whole and re.match(r"\d{4}-", _example(date))
    seconds = of_day.clock() - of_day.zone + (0.0 if is_iso else of_day.zone[0])
    days = (of_day if is_whole else Stamps(date.texts)).days()
    readings = {key: days[key] + seconds for key in ([order] if order else ORDERS)}
    readings = _fitting(readings)
    return Time(readings, f"date and time in {' and '.join(map(str, used))}", True, used + dates)


def _fitting(readings: dict[str, Series]) -> dict[str, Series]:
    """The wrong order makes dates that do not exist, or turns a midnight into a month."""

    def faults(seconds: Series) -> tuple[int, int, bool]:
        steps = np.diff(seconds[np.isfinite(seconds)])
        return int(np.isnan(seconds).sum()), int((steps < -DAY).sum()), bool((steps > DAY).any())

    first = next(iter(readings.values()))
    if all(np.array_equal(first, other, equal_nan=True) for other in readings.values()):
        return _both(first)
    found = {order: faults(seconds) for order, seconds in readings.items()}
    best = [order for order in found if found[order] == min(found.values())]
    return {order: readings[order] for order in best if order != "year_first" or len(best) == 1}


def _from_fields(columns: list[TableColumn]) -> Time | None:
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


def _clock(columns: list[TableColumn], halves: list[TableColumn]) -> Time | None:
    clocks = [
        c for c in columns if stamps.has_clock(_example(c)) and not stamps.has_date(_example(c))
    ]
    if not clocks:
        return None
    column = max(clocks, key=lambda c: bool(TIME_NAME.search(c.name.casefold())))
    is_short = _example(column).count(":") == 1
    in_minutes = bool(
        re.search(r"^(s|sec|min|m+:ss)$", column.unit.casefold())
        or re.search("[.,]", _example(column))
    )
    seconds = _stamps(column, halves).clock(in_minutes)
    # It wraps at midnight; at the hour, if a spreadsheet has cut it; at noon, with no AM or PM.
    if not (valid := np.isfinite(seconds)).any():
        return None
    top = float(np.nanmax(seconds))
    steps = np.diff(seconds[valid], prepend=seconds[valid][0])
    period = 3600.0 if is_short and in_minutes else DAY / 2 if top < 13 * 3600 else DAY
    seconds[valid] += period * np.cumsum(steps < -period / 2)
    time = Time(_both(seconds), f"a clock in {column}", columns=clocks)
    if is_short and not in_minutes:
        time.warnings.append(
            f"{column} is taken for hours and minutes; if not, head it `Time (min)`"
        )
    return time


def _numeric(column: TableColumn, stated_unit: str | None, is_named: bool) -> Time | None:
    if column.texts is not None:
        return None
    words = re.sub("(?<=[a-z])(?=[A-Z])|_", " ", column.name).casefold()
    stem, _, last = words.rpartition(" ")
    # In T_s or Te_min, the last word is no unit.
    is_unit = TIME_NAME.search(words) or (not stem and len(last) > 1 and last not in _FIELDS)
    own = units.find_unit(column.unit or (last if is_unit else ""), "time")
    # A capital T is a temperature, which may rise as steadily as any clock.
    sounds_like_time = not column.unit and (TIME_NAME.search(words) or column.name == "t")
    is_said = bool(is_named or own or sounds_like_time)
    if not is_said and (column.unit or not np.fmax.reduce(column.values[:50], initial=0) > 3e4):
        return None
    values = column.values[np.isfinite(column.values)]
    steps = np.diff(values)
    is_rising = values.size and (
        (steps < 0).sum() <= max(0.01 * steps.size, steps.size > 5) and values[-1] > values.min()
        if steps.size
        else is_said
    )
    is_ragged = words == "t" and not own and steps.size and steps.std() > abs(steps.mean())
    if not (values.size if is_named else is_rising and not is_ragged):
        return None
    unit = own or units.find_unit(stated_unit or "", "time")
    if time := _since_an_epoch(column, values, unit):
        return time
    if not is_said:
        return None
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


def _since_an_epoch(column: TableColumn, values: Series, unit: units.Unit | None) -> Time | None:
    """Finds the epoch by the values. A spreadsheet turns stamps into days under any heading."""
    first = float(np.median(values[:5]))
    step = float(np.diff(values).mean()) if values.size > 1 else 0.0
    if 1.99e13 < first < 2.1e13 and unit is None:
        digits = Stamps(
            np.array([f"{v // 1e6:.0f} {v % 1e6:06.0f}" for v in column.values], object)
        )
        seconds = digits.days()[ORDERS[0]] + digits.clock()
        return Time(_both(seconds), f"date and time in {column}", True, [column])
    for low, high, size, epoch, said in (
        (6e8, 2.5e9, 1.0, 0.0, "Unix seconds"),
        (6e11, 2.5e12, 1e-3, 0.0, "Unix milliseconds"),
        (6e14, 2.5e15, 1e-6, 0.0, "Unix microseconds"),
        (6e17, 2.5e18, 1e-9, 0.0, "Unix nanoseconds"),
        (2.9e9, 4.5e9, 1.0, _LABVIEW_EPOCH, "LabVIEW seconds"),
        (3e4, 6e4, DAY, _SPREADSHEET_EPOCH, "spreadsheet days"),
    ):
        is_other = unit is not None and unit.size != size
        is_fine = size < DAY or 0 < step < (0.0075 if is_other else 0.05)
        if low < first < high and is_fine and not (is_other and size < DAY):
            seconds = epoch + size * column.values
            time = Time(_both(seconds), f"{said} in {column}", True, [column])
            if is_other:
                time.warnings.append(f"{column} holds {said}, whatever its unit says")
            return time
    return None
