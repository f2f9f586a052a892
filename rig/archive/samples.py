"""A run's samples as a table. Each column's name ends in the unit that people read it in."""

import math
from collections.abc import Iterator

import numpy as np

from analysis import units
from analysis.columns import column_name
from analysis.run import RunData, Series

_ROWS_AT_ONCE = 4096


def of_run(run: RunData) -> dict[str, Series]:
    series = [(c.name, c.kind, run.samples[c.name]) for c in run.header.channels]
    series += [(f"set_{n}", kind, run.setpoints[n]) for n, kind in run.header.controls.items()]
    columns = {column_name(name, kind): units.to_display(v, kind) for name, kind, v in series}
    return {"time_s": run.time} | columns


def of_fast_channel(run: RunData, name: str) -> dict[str, Series]:
    """A fast channel's rows, timed by its own clock from the first sample after each break."""
    kind = next(channel.kind for channel in run.header.channels if channel.name == name)
    times, end = [], math.nan
    for burst in run.fast[name]:
        start = (
            end
            if burst.follows_on and math.isfinite(end)
            else burst.time - burst.values.size / burst.rate
        )
        times.append(start + np.arange(burst.values.size) / burst.rate)
        end = start + burst.values.size / burst.rate
    values = np.concatenate([burst.values for burst in run.fast[name]]).astype(float)
    return {
        "time_s": np.concatenate(times),
        column_name(name, kind): units.to_display(values, kind),
    }


def cells(table: dict[str, Series], is_simulated: bool) -> Iterator[list[object]]:
    """No reading is an empty cell."""
    mark = ["simulated"] if is_simulated else []
    yield [*table, *mark]
    for start in range(0, len(table["time_s"]), _ROWS_AT_ONCE):
        for row in np.column_stack(
            [c[start : start + _ROWS_AT_ONCE] for c in table.values()]
        ).tolist():
            yield [
                *(float(f"{v:.12g}") if math.isfinite(v) else None for v in row),
                *([True] if is_simulated else []),
            ]
