"""Puts several files on one time: chunks end to end, and separate loggers side by side."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from analysis.errors import InputError, Message
from analysis.run import Series
from rig.importing.repairs import mended, usual_interval
from rig.importing.stamps import DAY, ORDERS
from rig.importing.times import AMBIGUOUS, Time
from rig.tabular.table import Table, TableColumn

_REACH = 2.5  # of its own intervals: how far from a logger's sample it still counts


@dataclass
class Log:
    """One logger's rows, each with its time."""

    name: str
    columns: list[TableColumn]
    seconds: Series
    is_dated: bool


def join(tables: list[Table], times: list[Time], warnings: list[str]) -> list[Log]:
    """One log for each set of headers."""
    groups: dict[tuple[str, ...], list[Log]] = {}
    for table, time, seconds in zip(tables, times, _settle_order(tables, times), strict=True):
        log = _in_order(table, seconds, time.is_dated, warnings)
        groups.setdefault(tuple(column.header for column in table.columns), []).append(log)
    return [_end_to_end(chunks, warnings) for chunks in groups.values()]


def _settle_order(tables: list[Table], times: list[Time]) -> list[Series]:
    """One file's dates may settle another's; failing that, the order that keeps them together."""
    orders = [order for order in ORDERS if all({"", order} & t.readings.keys() for t in times)]
    options = [
        [t.readings.get(order, next(iter(t.readings.values()))) for t in times]
        for order in orders or [""]
    ]
    starts = [min(np.nanmin(s) for s in option) for option in options]
    spans = [
        max(np.nanmax(s) for s in option) - start
        for option, start in zip(options, starts, strict=True)
    ]
    best = int(np.argmin(spans))
    logged = sum(float(np.nanmax(s) - np.nanmin(s)) for s in options[best])
    unclear = next(
        (table for table, time in zip(tables, times, strict=True) if len(time.readings) > 1), None
    )
    if unclear and max(spans) - min(spans) > 1 and (spans[best] > logged + DAY or len(tables) == 1):
        raise InputError(f"{unclear.path}: {AMBIGUOUS}")
    return options[best]


def _in_order(table: Table, seconds: Series, is_dated: bool, warnings: list[str]) -> Log:
    if lost := int(np.isnan(seconds).sum()):
        line = table.lines[int(np.isnan(seconds).argmax())]
        if lost == seconds.size:
            raise table.error(0, "no row has a time that can be read; give a `sample_interval`")
        warnings.append(
            Message(
                f"{table.path.name}: {lost} rows have no time, and are left out; the first is "
                f"line {line}",
                "left_out",
            )
        )
    found: list[str] = []
    rows = np.flatnonzero(np.isfinite(seconds := mended(seconds, table, found)))
    warnings += [Message(warning).after(f"{table.path.name}: ") for warning in found]
    if seconds[rows[-1]] < seconds[rows[0]]:
        rows = rows[::-1]  # newest first
    is_whole = rows.size == seconds.size and rows[0] == 0
    columns = table.columns if is_whole else [_with(c, c.values[rows]) for c in table.columns]
    return Log(str(table.path), columns, seconds[rows], is_dated)


def _with(column: TableColumn, values: Series) -> TableColumn:
    (changed := copy(column)).values = values
    return changed


def _end_to_end(chunks: list[Log], warnings: list[str]) -> Log:
    if len(chunks) == 1:
        return chunks[0]
    by_start = sorted(chunks, key=lambda chunk: chunk.seconds[0])
    if all(chunk.is_dated for chunk in chunks) or len(
        {chunk.seconds[0] for chunk in chunks}
    ) == len(chunks):
        chunks = by_start
    times, kept = [chunks[0].seconds], [slice(None)]
    for chunk in chunks[1:]:
        end = max(part[-1] for part in times if part.size)
        if chunk.is_dated or chunk.seconds[0] > times[-1][0]:
            rows = slice(int(np.searchsorted(chunk.seconds, end, "right")), None)
            if rows.start > 1:
                warnings.append(
                    Message(
                        f"{chunk.name}: its first {rows.start} rows overlap another file's, and "
                        f"are left out",
                        "left_out",
                    )
                )
            times.append(
                chunk.seconds[rows] if rows.start < chunk.seconds.size else chunk.seconds[:0]
            )
        else:
            rows = slice(None)
            warnings.append(
                f"{chunk.name}: its time starts again, so it is taken to follow with no break"
            )
            times.append(chunk.seconds - chunk.seconds[0] + end + usual_interval(chunk.seconds))
        kept.append(rows)
        if not times[-1].size:
            del times[-1]
    columns = [
        _with(
            column,
            np.concatenate(
                [c.columns[i].values[rows] for c, rows in zip(chunks, kept, strict=True)]
            ),
        )
        for i, column in enumerate(chunks[0].columns)
    ]
    return Log(chunks[0].name, columns, np.concatenate(times), chunks[0].is_dated)


def align(log: Log, base: Log, values: Series) -> Series:
    """The nearest of a log's values at each of the base's times, and none across a long gap."""
    if log is base:
        return values
    if log.is_dated != base.is_dated:
        raise InputError(
            f"{log.name}: cannot be aligned with {base.name}, since only one has dates"
        )
    after = np.minimum(np.searchsorted(log.seconds, base.seconds), log.seconds.size - 1)
    before = np.maximum(after - 1, 0)
    is_before = np.abs(base.seconds - log.seconds[before]) <= np.abs(
        log.seconds[after] - base.seconds
    )
    nearest = np.where(is_before, before, after)
    is_near = np.abs(log.seconds[nearest] - base.seconds) <= _REACH * usual_interval(log.seconds)
    if not is_near.any():
        raise InputError(f"{log.name}: shares no time with {base.name}; check both loggers' clocks")
    return np.where(is_near, values[nearest], np.nan)
