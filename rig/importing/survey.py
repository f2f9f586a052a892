"""What a file holds, as `inspect` and `steady` show it, and a first guess at its map."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis import units
from analysis.channels import ROLE_KINDS
from analysis.errors import InputError
from analysis.run import Series
from rig.importing.map_file import UNIT_KEYS
from rig.importing.mapping import LogMap
from rig.importing.repairs import mended
from rig.importing.stacked import unstack
from rig.importing.times import AMBIGUOUS, besides_time, find_time
from rig.storage import runfile
from rig.tabular.reading import ReadingOptions, read_table
from rig.tabular.table import TableColumn

_ROLE_NAMES = {
    "evaporator": r"evap|\bte\d*\b|\bhot",
    "adiabatic": r"adia|\bta\d*\b",
    "condenser": r"cond|\btc\d?\b(?!.?\d)|\bcold",
    "coolant_in": r"inlet|\bt?in\b",
    "coolant_out": r"outlet|\bt?out\b",
    "ambient": r"amb|room",
    "coolant_flow": r"flow",
    "heater_power": r"power|poten[cz]|leistung|puissance|watt|^[pq]$",
    "tilt": r"tilt|angle|inclin",
}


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


def starter_map(found: Survey, path: Path) -> str:
    guessed: dict[str, list[TableColumn]] = {role: [] for role in _ROLE_NAMES}
    for column in (
        column for column in found.columns if np.isfinite(column.values).any() and not column.doubt
    ):
        words = (column.bare or column.name).casefold().replace("_", " ")
        is_derived = re.search(r"\b(avg|mean|average|alarm|set)\b| - t", words)
        for role, pattern in _ROLE_NAMES.items():
            has_unit = units.find_unit(column.unit, *ROLE_KINDS[role])
            is_named = re.search(pattern, words) or (
                has_unit and ROLE_KINDS[role][0] != "temperature"
            )
            if is_named and (has_unit or not column.unit) and not is_derived:
                guessed[role].append(column)
                break
    headers = [column.header for column in found.columns]

    def key(column: TableColumn) -> str:
        return (
            json.dumps(column.header, ensure_ascii=False)
            if headers.count(column.header) == 1 and column.header and not column.doubt
            else str(column.number)
        )

    lines = [
        f"# For {json.dumps(path.name, ensure_ascii=False)}. The roles are guessed from the "
        f"names: check each.",
        "columns:",
    ]
    for role, columns in guessed.items():
        columns = columns if ROLE_KINDS[role][0] == "temperature" else columns[:1]
        is_needed = role in ("evaporator", "condenser", "heater_power")
        if columns or is_needed:
            lines.append(
                f"  {role}: [{', '.join(map(key, columns))}]"
                + ("    # fill this in" if not columns else "")
            )
    unstated = {
        ROLE_KINDS[role][0] for role, columns in guessed.items() for c in columns if not c.unit
    }
    if unstated:
        pairs = ", ".join(
            f"{UNIT_KEYS[kind]}: {units.display_unit(kind)}" for kind in sorted(unstated)
        )
        lines.append(
            f"# units: {{{pairs}}}    # the file names none: check these, and remove the #"
        )
    if found.time == "none":
        lines.append("# sample_interval: 1 s    # or `rows: points`; the file has no time")
    lines += [
        "# constants: {tilt: 0 deg}",
        "# accuracy: {evaporator: 0.5 K, condenser: 0.5 K, heater_power: 1 %}",
    ]
    used = {id(column) for columns in guessed.values() for column in columns}
    lines += [f"# no role: {key(column)}" for column in found.columns if id(column) not in used]
    return "\n".join(lines) + "\n"
