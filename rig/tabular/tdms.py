"""Reads NI's TDMS files, with any DAQmx scaling applied."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile

from analysis.errors import InputError, Message, choose
from rig.tabular.table import Table, TableColumn

_MOST_VALUES = 200_000_000


class _Collector(logging.Handler):
    """The library only logs that a file is cut short."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        self.messages[record.getMessage()] = None


def read_tdms(path: Path, group: str | None) -> Table:
    collector = _Collector()
    logs = [
        logging.getLogger(name)
        for name in logging.root.manager.loggerDict
        if name.startswith("nptdms.")
    ]
    before = [log.handlers for log in logs]
    for log in logs:
        log.handlers = [collector]
    try:
        with path.open("rb") as stream, TdmsFile.open(stream) as file:
            table = _table(path, file, group)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: is not readable as TDMS ({error}); copy it again") from None
    finally:
        for log, handlers in zip(logs, before, strict=True):
            log.handlers = handlers
    table.warnings += list(collector.messages)[:3]
    return table


def _table(path: Path, file: Any, wanted: str | None) -> Table:
    sizes = {group.name: sum(map(len, group.channels())) for group in file.groups()}
    name = (
        choose(wanted, sizes, f"group of {path}")
        if wanted
        else max(sizes, key=sizes.__getitem__, default="")
    )
    if not 0 < sizes.get(name, 0) <= _MOST_VALUES:
        raise InputError(f"{path}: holds no values, or over {_MOST_VALUES}; is it the right file?")
    channels = file[name].channels()
    longest = max(channels, key=len)
    interval, start = (longest.properties.get(key) for key in ("wf_increment", "wf_start_time"))
    table = Table(
        path,
        [],
        np.arange(1, len(longest) + 1),
        f'TDMS group "{name}"',
        interval and float(interval),
    )
    if isinstance(start, np.datetime64) and start > np.datetime64("1971"):
        table.start = float((start - np.datetime64(0, "s")) / np.timedelta64(1, "s"))
    for number, channel in enumerate(channels, start=1):
        data, values = channel[:], np.full(len(longest), np.nan)
        column = TableColumn(
            number, channel.name, str(channel.properties.get("unit_string", "")), values
        )
        if channel.properties.get("wf_increment", interval) != interval:
            column.warning = Message(
                f"{column} has another sample rate than {longest.name}, and is left out", "left_out"
            )
        elif data.dtype.kind in "fiub":
            values[: len(data)] = data
        else:
            column.texts = np.array([*map(str, data), *[""] * (len(longest) - len(data))], object)
        table.columns.append(column)
    if others := [other for other, size in sizes.items() if size and other != name]:
        table.warnings.append(
            f'group "{name}" was read; for {", ".join(others)}, name it as `sheet` in the map'
        )
    return table
