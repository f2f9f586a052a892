"""What a file holds, as `inspect` and `steady` show it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis import units
from analysis.errors import InputError
from analysis.run import Series
from rig.importing.mapping import LogMap
from rig.importing.repairs import mended
from rig.importing.stacked import unstack
from rig.importing.times import AMBIGUOUS, besides_time, find_time
from rig.storage import runfile
from rig.tabular.reading import ReadingOptions, read_table
from rig.tabular.table import TableColumn


@dataclass
class Survey:
    layout: str
    rows: int
    seconds: Series | None
    time: str
    columns: list[TableColumn]
    """All but those of time."""
    warnings: list[str]
    duration: float | None


def survey(path: Path, map_path: Path | None = None) -> Survey:
    if runfile.is_run(path):
        return _of_run(path)
    if map_path:
        table, time = LogMap(map_path).timed(path)
    else:
        table = read_table(path, ReadingOptions())
        table, time = unstack(table, find_time(table))
    columns = besides_time(table, time)
    warnings = table.warnings + [column.warning for column in columns if column.warning]
    if texts := [str(c) for c in columns if c.texts is not None and c.name != "simulated"]:
        warnings.append(f"not used, for holding text: {', '.join(texts)}")
    seconds, duration = time.elapsed() if time else None, None
    if time is None:
        warnings.append("no time was found; a map can name its column, or give a `sample_interval`")
    elif seconds is None:
        warnings.append(AMBIGUOUS)
    else:
        warnings += time.warnings
        if blank := int(np.isnan(seconds).sum()):
            warnings.append(f"{blank} rows have no time")
        try:
            seconds = mended(seconds, table, warnings)
        except InputError as error:
            warnings.append(str(error))
        if np.isfinite(seconds).any():
            seconds = seconds - np.nanmin(seconds)
            duration = float(np.nanmax(seconds)) + time.last_scan
    said = time.said if time else "none"
    return Survey(
        table.layout,
        len(table.lines),
        seconds,
        said,
        columns,
        list(dict.fromkeys(warnings)),
        duration,
    )


def _of_run(path: Path) -> Survey:
    run, columns = runfile.load(path), []
    for number, channel in enumerate(run.header.channels, start=1):
        scale = units.display_scale(channel.kind)
        values = (run.samples[channel.name] - scale.zero) / scale.size
        columns.append(TableColumn(number, channel.name, units.display_unit(channel.kind), values))
    layout = f"a heatrig run, {run.outcome}, with {len(run.points)} points"
    warnings = ["SIMULATED data"] if run.header.simulated else []
    duration = float(np.ptp(run.time)) if run.time.size else None
    return Survey(
        layout, run.time.size, run.time, "from the run's start", columns, warnings, duration
    )
