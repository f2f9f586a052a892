"""Each tool storing a timestamp and 20 channels in its normal way, and counting them again.

A recorder calls `next_row` for each row, and returns its seconds: imports and set-up left out.
"""

import json
import sqlite3
import time
from collections.abc import Callable
from pathlib import Path

from benchmarks.memory_bench import NAMES

Row = Callable[[], list[float]]


def heatrig(folder: Path, rows: int, next_row: Row) -> float:
    from analysis.channels import Channel
    from analysis.run import Header
    from rig.storage import runfile
    from rig.storage.journal import Journal, journal_of

    header = Header("peers", tuple(Channel(name, "temperature") for name in NAMES), simulated=True)
    journal = Journal.create(journal_of(folder / "run.h5"), header)
    began = time.perf_counter()
    for _ in range(rows):
        journal.add_row(time.time(), next_row())
    journal.close()
    runfile.finish(folder / "run.h5")
    return time.perf_counter() - began


def pymeasure(folder: Path, rows: int, next_row: Row) -> float:
    from pymeasure.experiment import Procedure, Results, Worker

    class Logging(Procedure):
        DATA_COLUMNS = ["time", *NAMES]

        def execute(self) -> None:
            for _ in range(rows):
                row = zip(self.DATA_COLUMNS, [time.time(), *next_row()], strict=True)
                self.emit("results", dict(row))

    worker = Worker(Results(Logging(), str(folder / "run.csv")))
    began = time.perf_counter()
    worker.start()
    worker.join(3600)
    return time.perf_counter() - began


def qcodes(folder: Path, rows: int, next_row: Row) -> float:
    from qcodes import dataset
    from qcodes.parameters import Parameter

    dataset.initialise_or_create_database_at(folder / "run.db")
    measurement = dataset.Measurement(dataset.load_or_create_experiment("peers", "memory"))
    clock, *channels = (Parameter(name) for name in ("time", *NAMES))
    measurement.register_parameter(clock)
    for channel in channels:
        measurement.register_parameter(channel, setpoints=[clock])
    with measurement.run() as saver:
        began = time.perf_counter()
        for _ in range(rows):
            saver.add_result((clock, time.time()), *zip(channels, next_row(), strict=True))
    seconds = time.perf_counter() - began
    saver.dataset.conn.close()
    return seconds


def bluesky(folder: Path, rows: int, next_row: Row) -> float:
    from bluesky import RunEngine, plans

    class SteadyDetector:
        name, parent = "memory", None

        def describe(self) -> dict:
            return {name: {"source": "memory", "dtype": "number", "shape": []} for name in NAMES}

        def read(self) -> dict:
            now, row = time.time(), zip(NAMES, next_row(), strict=True)
            return {name: {"value": value, "timestamp": now} for name, value in row}

    engine = RunEngine()
    with (folder / "run.jsonl").open("w", buffering=1) as file:
        began = time.perf_counter()
        engine(
            plans.count([SteadyDetector()], rows), lambda *doc: file.write(json.dumps(doc) + "\n")
        )
    return time.perf_counter() - began


def rows_stored(tool: str, folder: Path) -> int:
    if tool == "heatrig":
        from rig.storage import runfile

        return runfile.load(folder / "run.h5").time.size
    if tool == "qcodes":
        query = 'SELECT COUNT(t0) FROM "results-1-1"'
        return sqlite3.connect(folder / "run.db").execute(query).fetchone()[0]
    lines = next(folder.iterdir()).read_text().splitlines()
    return sum(line.startswith('["event"') or line[:1].isdigit() for line in lines)
