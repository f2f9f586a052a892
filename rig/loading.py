"""Opens runs and foreign logs, and analyses them together."""

from collections.abc import Sequence
from pathlib import Path

from analysis.errors import InputError
from analysis.results import Results, analyze
from analysis.run import RunData, Series
from rig import textfile
from rig.config.specimen import load_specimen, specimen_of
from rig.storage import runfile


def load(path: Path, map_path: Path | None) -> RunData:
    if runfile.is_run(path):
        return runfile.load(path)
    if not path.exists():
        raise textfile.not_found(path)
    if map_path is None:
        raise InputError(
            f"{path}: is not a heatrig run; for another logger's file, give its columns their "
            "roles with --map (`heatrig init DIR` writes example maps)"
        )
    from rig.importing.mapping import LogMap

    return LogMap(map_path).read(path)


def columns_of(path: Path) -> tuple[Series | None, list[tuple[str, str, Series]], list[str]]:
    """Time, each column's name, unit and values, and any warnings."""
    from rig.importing import times
    from rig.importing.delimited import read_table

    table = read_table(path)
    column = times.find_time(table, set())
    columns = [(c.header, c.unit, table.numbers(c)) for c in table.columns if c is not column]
    return times.seconds(table, column, "s") if column else None, columns, table.warnings


def analyze_files(
    paths: Sequence[Path], map_path: Path | None = None, specimen_path: Path | None = None
) -> Results:
    specimen = load_specimen(specimen_path) if specimen_path else None
    runs = [load(path, map_path) for path in paths]
    if specimen is None:
        specimen, *others = (specimen_of(run) for run in runs)
        for path, other in zip(paths[1:], others, strict=True):
            if other != specimen:
                raise InputError(
                    f"{path}: is of another specimen than {paths[0]}; analyse them one at a "
                    "time, or name one specimen for all with --specimen"
                )
    return analyze(runs, specimen)
