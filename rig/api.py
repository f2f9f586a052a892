"""The Python interface. `import heatrig` offers what is here."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import astuple, replace
from functools import cached_property
from os import PathLike
from typing import TYPE_CHECKING, Any
from warnings import warn

import pandas as pd

from analysis import units
from analysis.errors import CodedError, InputError
from analysis.results import records
from analysis.run import RunData
from analysis.sheet import Record
from analysis.tags import from_python, listed
from analysis.where import Where
from rig.archive import campaign, exports, samples
from rig.archive.finding import expand
from rig.archive.loading import AnalysisRequest, parts_of
from rig.archive.reports import write_report
from rig.archive.revising import Revision
from rig.archive.study import StudySource
from rig.paths import typed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FilePath = str | PathLike[str]


def _table(points: Iterable[Record]) -> pd.DataFrame:
    frame = pd.DataFrame(map(records.flat, points))
    return frame.astype({key: float for key in frame if frame[key].isna().all()})


def _into(points: list[Record]) -> campaign.Keep:
    return lambda run: points.extend(run.points)


def _figures(found: campaign.Analysis, width: str | None) -> "dict[str, Figure]":
    return exports.FiguresByName(exports.by_name(found.figures(), width))


def _report(found: campaign.Analysis, path: FilePath, force: bool | None) -> None:
    write_report(typed(path), found, bool(force))


class Run:
    """A run or a foreign log, analysed. Each column's name ends in its unit."""

    def __init__(self, data: RunData, found: campaign.Analysis, points: list[Record]) -> None:
        self._data, self._found, self._points = data, found, points

    def __repr__(self) -> str:
        mark = ", simulated" if self.simulated else ""
        counts = f"{len(self._points)} points, {self._data.time.size} samples"
        return f"<Run {self._data.source}: {counts}, {self.outcome}{mark}>"

    @property
    def simulated(self) -> bool:
        return self._data.header.simulated

    @property
    def outcome(self) -> str:
        """completed, tripped, failed, stopped or unfinished."""
        return self._data.outcome

    @property
    def warnings(self) -> list[str]:
        return self._found.warnings

    @property
    def tags(self) -> dict[str, Any]:
        """Those of the whole run. A point's own are columns of `points`."""
        return listed((self._found.only.run if self._found.only else self._data).header.tags)

    @property
    def fit(self) -> dict[str, Any]:
        """The wick factor, as in `analyze --json`."""
        return dict(self._found.as_json()["fit"])

    @property
    def verdict(self) -> str | None:
        """pass, fail or inconclusive; or None, if no criterion applies."""
        return self._found.compared.verdict

    @cached_property
    def points(self) -> pd.DataFrame:
        """A row a point, with the columns of `analyze --csv`."""
        return _table(self._points)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """Calibrated samples and setpoints, indexed by `time_s`."""
        return pd.DataFrame(samples.of_run(self._data)).set_index("time_s")

    @cached_property
    def events(self) -> pd.DataFrame:
        rows = [astuple(event) for event in self._data.events]
        return pd.DataFrame(rows, columns=["time_s", "kind", "text", "code", "subject"])

    def figures(self, *, width: str | None = None) -> "dict[str, Figure]":
        """The report's figures by name, as matplotlib figures to restyle or save.

        `width` is "single" or "double", for a journal's columns, or a length such as "85 mm"."""
        return _figures(self._found, width)

    def report(self, path: FilePath, *, force: bool | None = None) -> None:
        """Writes the HTML report. Only with `force` does it replace an earlier one."""
        _report(self._found, path, force)


class Campaign:
    """Many runs, compared by specimen."""

    def __init__(self, found: campaign.Analysis, points: list[Record]) -> None:
        self._found, self._compared, self._points = found, found.compared, points

    def __repr__(self) -> str:
        mark = ", simulated" if self.simulated else ""
        return f"<Campaign: {self._compared.runs} runs, {len(self._points)} points{mark}>"

    @property
    def simulated(self) -> bool:
        """True if any of its runs is."""
        return self._compared.simulated

    @property
    def warnings(self) -> list[str]:
        return self._found.warnings

    @property
    def failures(self) -> list[str]:
        """Why each file that is left out could not be analysed."""
        return list(self._compared.failures)

    @cached_property
    def points(self) -> pd.DataFrame:
        """The points of all its runs, with the columns `file` and `specimen`."""
        return _table(self._points)

    @cached_property
    def verdicts(self) -> pd.DataFrame:
        """A row for each of `verdicts` in `analyze --json`."""
        rows = self._compared.lot.as_json()["verdicts"] if self._compared.verdict else []
        return pd.DataFrame(rows, columns=["file", "tags", "verdict", "criteria"])

    @cached_property
    def specimens(self) -> pd.DataFrame:
        """A row for each of `specimens` in `analyze --json`."""
        return pd.DataFrame(self._compared.as_json()["specimens"])

    def figures(self, *, width: str | None = None) -> "dict[str, Figure]":
        return _figures(self._found, width)

    def report(self, path: FilePath, *, force: bool | None = None) -> None:
        _report(self._found, path, force)


class Study(Campaign):
    """A campaign, with what its file asks for. Its figures and its report are the study's."""

    def __repr__(self) -> str:
        return super().__repr__().replace("Campaign", "Study")

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: pd.DataFrame(rows) for name, rows in self._found.as_json()["tables"].items()}

    @property
    def fits(self) -> dict[str, Any]:
        """As in `analyze --json`, and so are `effects`."""
        return dict(self._found.as_json()["fits"])

    @property
    def effects(self) -> dict[str, Any]:
        return dict(self._found.as_json()["effects"])


def open_study(path: FilePath) -> Study:
    """Does what `heatrig analyze` does with a study's file."""
    points: list[Record] = []
    found = StudySource(typed(path)).analyze(_into(points))
    for failure in found.compared.failures:
        warn(f"left out of the study: {failure}", stacklevel=2)
    return Study(found, points)


def open_run(
    path: FilePath,
    *more: FilePath,
    map: FilePath | None = None,
    specimen: FilePath | None = None,
    calibration: FilePath | None = None,
    average: str | None = None,
    exclude: Sequence[str] = (),
    results: FilePath | None = None,
    where: Mapping[str, Any] | None = None,
    as_recorded: bool | None = None,
) -> Run:
    """Opens a run, whether finished, live or killed; or with `map`, other loggers' files, joined.

    The other arguments are as the flags of `heatrig analyze`.
    """
    like = _job(map, specimen, calibration, average, exclude, results, where, as_recorded)
    job = replace(like, paths=tuple(typed(each) for each in (path, *more)))
    data, points = job.load(), list[Record]()
    parts = parts_of(data, job.corrections(data), job.revision.results, job.where)
    found = campaign.of_one_file(parts, job.paths[0].as_posix(), _into(points), job.where)
    return Run(data, found, points)


def open_campaign(
    path: FilePath,
    *more: FilePath,
    map: FilePath | None = None,
    specimen: FilePath | None = None,
    calibration: FilePath | None = None,
    average: str | None = None,
    exclude: Sequence[str] = (),
    results: FilePath | None = None,
    group_by: Sequence[str] = (),
    where: Mapping[str, Any] | None = None,
    as_recorded: bool | None = None,
) -> Campaign:
    """Compares many runs, named as files, folders or patterns. The rest is as for `open_run`."""
    like = _job(map, specimen, calibration, average, exclude, results, where, as_recorded)
    paths, points = expand([typed(each) for each in (path, *more)], bool(map)), list[Record]()
    # In this process, since on Windows a pool would run the caller's script again.
    found = campaign.of_many_files(
        campaign.jobs_for(paths, like), _several(group_by), _into(points)
    )
    for failure in found.compared.failures:
        warn(f"left out of the campaign: {failure}", stacklevel=2)
    return Campaign(found, points)


def list_runs(
    folder: FilePath, *more: FilePath, where: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """A row a run, as `heatrig list` gives, with a column for each tag too. It reads no samples.

    `where` gives a value, or a list of values, for each name."""
    from rig.archive import listing

    found = listing.list_runs([typed(each) for each in (folder, *more)], _where(where))
    for failure in found.failures:
        warn(f"left out of the list: {failure}", stacklevel=2)
    rows = [run | {k: v for k, v in run["tags"].items() if k not in run} for run in found.runs]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["file", "tags"])


def _where(given: Mapping[str, Any] | None) -> Where:
    if not isinstance(given, Mapping | None):
        raise InputError('where: give a dict, such as {"fill": "50 %"}')
    return Where.of((given or {}).items())


def _several(given: Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _job(
    map: FilePath | None,
    specimen: FilePath | None,
    calibration: FilePath | None,
    average: str | None,
    exclude: Sequence[str],
    results: FilePath | None,
    where: Mapping[str, Any] | None,
    as_recorded: bool | None,
) -> AnalysisRequest:
    files = [typed(given) if given else None for given in (map, specimen, calibration, results)]
    seconds = units.parse(average, "time") if average else None
    revision = Revision(files[1], files[2], seconds, _several(exclude), files[3], bool(as_recorded))
    return AnalysisRequest((), files[0], revision, _where(where))


def run_protocol(
    bench: FilePath | Mapping[str, Any],
    protocol: FilePath | Mapping[str, Any],
    out: FilePath,
    *,
    sim: bool = False,
    seed: int = 0,
    learn_from: FilePath | None = None,
    specimen: FilePath | None = None,
    tags: Mapping[str, Any] | None = None,
) -> Run:
    """Does what `heatrig run` does. Raises RunError if the run does not complete.

    A dict may stand for either file. Only in a notebook is the progress shown."""
    from rig.acquisition.claims import Busy
    from rig.cell import shown_in_a_cell
    from rig.config.run_files import Mounted
    from rig.engine.session import Session

    first, second = (
        each if isinstance(each, Mapping) else typed(each) for each in (bench, protocol)
    )
    try:
        earlier = typed(learn_from) if learn_from else None
        mounted = Mounted(typed(specimen) if specimen else None, from_python(tags))
        session = Session.from_files(
            first, second, typed(out), sim, seed=seed, learn_from=earlier, mounted=mounted
        )
        if session.needs_operator and not sim:
            name = session.bench.document.name
            raise InputError(f"{name}: asks an operator; run it with the command, in a terminal")
        with shown_in_a_cell(session):
            ending = session.run()
    except Busy as busy:
        raise RunError(busy.message) from None
    if ending.outcome != "completed" or ending.problems:
        text = "; ".join([f"{ending.outcome}: {ending.reason}", *ending.problems])
        raise RunError(text, ending.code, ending.reason.subject)
    return open_run(out)


class RunError(CodedError, RuntimeError):
    """A run tripped, failed or was stopped. What it had measured is in its file."""
