"""Finds a table's time column, and turns it into seconds from the start."""

import re
import warnings

import numpy as np

from analysis import units
from analysis.errors import InputError
from analysis.run import Series
from rig.importing.delimited import Column, Table

_TIME_NAME = re.compile(r"\b(time|timestamp|datetime|elapsed|date|zeit|tempo|temps|seconds)\b|^t$")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d*)?)")
_DAY = 86400.0


def find_time(table: Table, taken: set[int]) -> Column | None:
    free = [column for column in table.columns if column.number not in taken]
    stamped = [column for column in free if re.search(r"\d:\d\d", column.cells[0])]
    timed = [column for column in free if units.find_unit(column.unit, "time")]
    named = [c for c in free if _TIME_NAME.search(c.name.casefold().replace("_", " "))]
    named = [column for column in named if column in timed or not column.unit]
    return next(iter([c for c in named if c in timed] + stamped + named + timed), None)


def seconds(table: Table, column: Column, stated_unit: str | None) -> Series:
    if all(_CLOCK.fullmatch(cell) for cell in column.cells):
        time = _clock_times(column)
    elif re.search(r"\d:\d\d", column.cells[0]):
        time = _dates(table, column)
    else:
        suffix = column.name.replace("_", " ").rpartition(" ")[2]
        unit = units.find_unit(column.unit or stated_unit or suffix, "time")
        if unit is None:
            raise InputError(
                f"{table.path}: {column} has no unit of time; add `units: {{time: s}}` to the map"
            )
        time = table.numbers(column) * unit.size
    if (blank := np.flatnonzero(np.isnan(time))).size:
        raise table.error(blank[0], f"{column} has no readable time; mend or delete the line")
    if (back := np.flatnonzero(np.diff(time) < 0)).size:
        raise table.error(back[0] + 1, "time goes backwards; sort the rows, or split the file here")
    return np.asarray(time - time[0], float)


def _clock_times(column: Column) -> Series:
    parts = [re.findall(_CLOCK, cell.replace(",", "."))[0] for cell in column.cells]
    time = np.array([float(h or 0) * 3600 + float(m) * 60 + float(s) for h, m, s in parts])
    midnights = np.cumsum(np.diff(time, prepend=time[0]) < -_DAY / 2)
    return np.asarray(time + _DAY * midnights)


def _dates(table: Table, column: Column) -> Series:
    import pandas as pd

    readings = []
    year_first = re.match(r"\d{4}\D", column.cells[0])
    for day_first in (False,) if year_first else (False, True):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            stamps = pd.to_datetime(
                column.cells, format="mixed", dayfirst=day_first, errors="coerce", utc=True
            )
        readings.append(np.asarray((stamps - stamps[0]).total_seconds(), float))
    # The wrong order turns a midnight into a jump of a month, forwards or back.
    return min(readings, key=lambda time: float(np.nansum(np.abs(np.diff(time)))))
