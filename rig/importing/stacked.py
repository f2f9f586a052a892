"""A table with one row a reading, and a column that says of which channel, as one row a scan."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from rig.importing.times import Time, besides_time
from rig.tabular.headers import settle_units
from rig.tabular.table import MOST_COLUMNS, Table, TableColumn

_CHANNEL = re.compile(
    r"(?i)_?(ch|chan|channel|sensor|probe|tag|variable|parameter|field|device|kanal|canal|signal)"
    r"[ _]?(id|name|no\.?|number|#)?|name|id|address|通道|チャ.?ネル|채널|канал"
)
_VALUE = re.compile(r"(?i)_?(reading|value|wert|valor|valeur|measurement|data)s?")
_UNIT = re.compile(r"(?i)units?|einheit|[单單単]位")
Rows = NDArray[np.intp]


def unstack(table: Table, time: Time | None) -> tuple[Table, Time | None]:
    others = besides_time(table, time)
    candidates = sorted(others, key=lambda column: not _CHANNEL.fullmatch(column.name))
    found = next(filter(None, (_as_channels(column, time) for column in candidates)), None)
    if not found:
        return table, time
    which, codes, names = found
    measured = [
        c for c in others if c is not which and c.texts is None and np.isfinite(c.values).any()
    ]
    if not 0 < len(measured) * len(names) <= MOST_COLUMNS:
        return table, time
    scans = _scans(codes, len(names))
    firsts = np.unique(scans, return_index=True)[1]
    said = next((c for c in others if _UNIT.fullmatch(c.name) and c.texts is not None), None)
    main = next((c for c in measured if _VALUE.fullmatch(c.name)), measured[0])
    columns: list[TableColumn] = []
    for column in sorted(measured, key=lambda c: c is not main):
        is_main = column is main and (len(measured) == 1 or _VALUE.fullmatch(main.name))
        for code, name in enumerate(names):
            rows, values = np.flatnonzero(codes == code), np.full(firsts.size, np.nan)
            values[scans[rows]] = column.values[rows]
            has_unit = said and said.texts is not None and column is main
            unit = said.texts[rows[0]].strip() if has_unit else column.unit  # type: ignore[index, union-attr]
            header = name if is_main else f"{name} {column.header}"
            columns.append(
                TableColumn(len(columns) + 1, header, unit, values, warning=column.warning)
            )
    settle_units(columns)
    unused = [str(c) for c in others if c.texts is not None and c is not which and c is not said]
    layout = f"{table.layout}, a row for each reading of a channel in {which}"
    wide = replace(table, columns=columns, lines=table.lines[firsts], layout=layout)
    if unused:
        wide.warnings.append(f"{', '.join(unused)} hold text, and are not used")
    if time is None:
        return wide, None
    readings = {order: seconds[firsts] for order, seconds in time.readings.items()}
    last = next(iter(time.readings.values()))[scans == scans.max()]
    return wide, replace(time, readings=readings, last_scan=float(np.nan_to_num(np.ptp(last))))


def _as_channels(
    column: TableColumn, time: Time | None
) -> tuple[TableColumn, Rows, list[str]] | None:
    """A column as the names of channels: its values take turns, or each has a block of rows."""
    is_named = _CHANNEL.fullmatch(column.name)
    if _UNIT.fullmatch(column.name) or (column.texts is None and not is_named):
        return None
    if column.texts is None and np.nan_to_num(column.values % 1).any():
        return None
    codes, distinct = pd.factorize(column.values if column.texts is None else column.texts)
    count, changes = len(distinct), np.diff(codes) != 0
    if count < 2 or codes.size < 2 * count:
        return None
    takes_turns = (codes[count:] == codes[:-count]).mean() > (0.6 if is_named else 0.9)
    takes_turns |= bool(is_named) and column.texts is not None
    steps = np.diff(next(iter(time.readings.values()))) if time else np.zeros(changes.size)
    is_in_blocks = changes.sum() == count - 1 and (steps[changes] < 0).all()
    if not (is_in_blocks or (takes_turns and changes.mean() > 0.5)):
        return None
    names = [name.strip() if isinstance(name, str) else f"{name:.0f}" for name in distinct]
    return column, codes, names


def _scans(codes: Rows, count: int) -> Rows:
    if np.count_nonzero(np.diff(codes)) < count:
        return np.asarray(pd.Series(codes).groupby(codes).cumcount(), np.intp)
    scans, met, scan = np.zeros(codes.size, np.intp), set[int](), 0
    for row, code in enumerate(codes.tolist()):
        if code in met:
            scan, met = scan + 1, set()
        scans[row] = scan
        met.add(code)
    return scans
