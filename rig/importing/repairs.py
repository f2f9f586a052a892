"""Makes a log's time run one way, at the cost of the fewest rows."""

import numpy as np
from numpy.typing import NDArray

from analysis.errors import Message
from analysis.run import Series
from rig.tabular.table import Table

_MOST_STRAYS, _MOST_SHARE = 5, 0.25
_HOUR = 3600.0


def usual_interval(seconds: Series) -> float:
    steps = np.diff(seconds)
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 1.0


def mended(seconds: Series, table: Table, warnings: list[str]) -> Series:
    """A few rows out of order lose their time. If the clock was set back, the rest follow on."""
    is_timed = np.isfinite(seconds)
    rows, time = np.flatnonzero(is_timed), seconds[is_timed]
    steps = np.diff(time)
    warnings += _of_a_skipped_hour(steps, table.lines[rows])
    if not (backs := np.flatnonzero(steps < 0)).size or (steps <= 0).all():
        return seconds
    if backs.size > max(_MOST_SHARE * steps.size, 2):
        raise table.error(
            int(rows[backs[0] + 1]),
            f"time goes back here, and {backs.size - 1} more times; sort the rows, name another "
            "column as `time` in the map, or give a `sample_interval` to ignore it",
        )
    interval, shifts, strays = usual_interval(time), np.zeros(time.size), np.zeros(time.size, bool)
    for last in backs.tolist():
        if strays[last : last + 2].any():
            continue
        if found := _strays(time, last, interval):
            strays[found] = True
        else:
            shifts[last + 1] = interval - steps[last]
    if count := strays.sum():
        line = table.lines[rows[strays.argmax()]]
        text = f"{count} rows are out of order in time, and are left out; the first is line {line}"
        warnings.append(Message(text, "left_out"))
    if count := (shifts > 0).sum():
        first, again = (shifts > 0).argmax(), f"; that happens {count} times" if count > 1 else ""
        warnings.append(
            f"time goes back by {shifts[first] - interval:.4g} s on line {table.lines[rows[first]]}"
            f", so the rows from there are taken to follow with no break{again}"
        )
    time = np.where(strays, np.nan, time + np.cumsum(shifts))
    time[time < np.fmax.accumulate(time)] = np.nan
    whole = seconds.copy()
    whole[rows] = time
    return whole


def _of_a_skipped_hour(steps: Series, lines: NDArray[np.intp]) -> list[str]:
    """It may be a true pause, so the times are left as they are."""
    near = np.flatnonzero((steps > _HOUR) & (steps < 2 * _HOUR))
    if not near.size or (interval := float(np.median(steps))) > _HOUR / 2:
        return []
    return [
        f"time jumps by an hour on line {lines[row + 1]}; if the clock went to summer time there, "
        "all later times are an hour too late, and a step may be cut in two, "
        "so give a `sample_interval` in the map"
        for row in near[abs(steps[near] - _HOUR - interval) <= max(interval / 2, 1.0)][:1]
    ]


def _strays(time: Series, last: int, interval: float) -> slice | None:
    """The fewest rows, just before or after a step back, without which there is none."""
    for count in range(1, min(_MOST_STRAYS, time.size // 3) + 1):
        options = []
        for rows in (slice(last + 1, last + 1 + count), slice(max(last + 1 - count, 0), last + 1)):
            is_at_an_end = rows.start == 0 or rows.stop >= time.size
            gap = np.inf if is_at_an_end else time[rows.stop] - time[rows.start - 1]
            if gap >= 0 and not (is_at_an_end and count > 1):
                options.append((abs(gap - (count + 1) * interval), rows.start, rows))
        if options:
            return min(options)[2]
    return None
