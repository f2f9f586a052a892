"""The Python interface. `import rig` offers what is here."""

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
from analysis.results.campaign import CampaignResults
from analysis.results.whole_run import Results
from analysis.sheet import Record
from rig import outputs
from rig.archive import samples
from rig.archive.loading import AnalysisRequest
from rig.archive.revising import Revision
from rig.paths import typed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FilePath = str | PathLike[str]


def _table(points: Iterable[Record]) -> pd.DataFrame:
    frame = pd.DataFrame(map(records.flat, points))
    return frame.astype({key: float for key in frame if frame[key].isna().all()})


class Run:
    """A run or a foreign log, analysed. Each column's name ends in its unit."""

    def __init__(self, results: Results) -> None:
        self._results, self._data = results, results.run

    def __repr__(self) -> str:
        mark = ", simulated" if self.simulated else ""
        counts = f"{len(self._data.points)} points, {self._data.time.size} samples"
        return f"<Run {self._data.source}: {counts}, {self.outcome}{mark}>"

    @property
    def simulated(self) -> bool:
        return self._results.simulated

    @property
    def outcome(self) -> str:
        """completed, tripped, failed, stopped or unfinished."""
        return self._data.outcome

    @property
    def warnings(self) -> list[str]:
        return list(self._results.warnings)

    @property
    def fit(self) -> dict[str, Any]:
        """The wick factor, as in `analyze --json`."""
        return dict(records.as_json(self._results)["fit"])

    @cached_property
    def points(self) -> pd.DataFrame:
        """A row a point, with the columns of `analyze --csv`."""
        return _table(records.full_records(self._results))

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
        from analysis.report.page import figures
        from rig.archive.exports import by_name

        return dict(by_name(figures(self._results), width))

    def report(self, path: FilePath) -> None:
        """Writes the HTML report. An existing file is refused."""
        from analysis.report.page import render

        outputs.check_new(typed(path))
        outputs.write_new(typed(path), render(self._results))


class Campaign:
    """Many runs, compared by specimen."""

    def __init__(self, compared: CampaignResults, points: list[Record]) -> None:
        self._compared, self._points = compared, points

    def __repr__(self) -> str:
        mark = ", simulated" if self.simulated else ""
        return f"<Campaign: {self._compared.runs} runs, {len(self._points)} points{mark}>"

    @property
    def simulated(self) -> bool:
        """True if any of its runs is."""
        return self._compared.simulated

    @property
    def warnings(self) -> list[str]:
        return self._compared.warnings

    @property
    def failures(self) -> list[str]:
        """Why each file that is left out could not be analysed."""
        return list(self._compared.failures)

    @cached_property
    def points(self) -> pd.DataFrame:
        """The points of all its runs, with the columns `file` and `specimen`."""
        return _table(self._points)

    @cached_property
    def specimens(self) -> pd.DataFrame:
        """A row for each of `specimens` in `analyze --json`."""
        return pd.DataFrame(self._compared.as_json()["specimens"])

    def figures(self, *, width: str | None = None) -> "dict[str, Figure]":
        from analysis.report.campaign import campaign_figures
        from rig.archive.exports import by_name

        return dict(by_name(campaign_figures(self._compared), width))

    def report(self, path: FilePath) -> None:
        from analysis.report.campaign import render_campaign

        outputs.check_new(typed(path))
        outputs.write_new(typed(path), render_campaign(self._compared))


def open_run(
    path: FilePath,
    *more: FilePath,
    map: FilePath | None = None,
    specimen: FilePath | None = None,
    calibration: FilePath | None = None,
    average: str | None = None,
    exclude: Sequence[str] = (),
    results: FilePath | None = None,
) -> Run:
    """Opens a run, whether finished, live or killed; or with `map`, other loggers' files, joined.

    The other arguments are as the flags of `heatrig analyze`.
    """
    like = _job(map, specimen, calibration, average, exclude, results)
    return Run(replace(like, paths=tuple(typed(each) for each in (path, *more))).analyze())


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
) -> Campaign:
    """Compares many runs, named as files, folders or patterns. The rest is as for `open_run`."""
    from rig.archive import campaign

    like = _job(map, specimen, calibration, average, exclude, results)
    paths = campaign.expand([typed(each) for each in (path, *more)], bool(map))
    compared, points = CampaignResults(_several(group_by)), []
    # In this process, since on Windows a pool would run the caller's script again.
    for outcome in campaign.digests(campaign.jobs_for(paths, like), 1, None):
        if isinstance(outcome, str):
            compared.failures.append(outcome)
        else:
            compared.add(outcome)
            points += outcome.points
    if not compared.groups:
        raise InputError("\n".join(compared.failures))
    for failure in compared.failures:
        warn(f"left out of the campaign: {failure}", stacklevel=2)
    return Campaign(compared, points)


def _several(given: Sequence[str]) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given)


def _job(
    map: FilePath | None,
    specimen: FilePath | None,
    calibration: FilePath | None,
    average: str | None,
    exclude: Sequence[str],
    results: FilePath | None,
) -> AnalysisRequest:
    files = [typed(given) if given else None for given in (map, specimen, calibration, results)]
    seconds = units.parse(average, "time") if average else None
    return AnalysisRequest(
        (), files[0], files[1], Revision(files[2], seconds, _several(exclude), files[3])
    )


def run_protocol(
    bench: FilePath | Mapping[str, Any],
    protocol: FilePath | Mapping[str, Any],
    out: FilePath,
    *,
    sim: bool = False,
    seed: int = 0,
    learn_from: FilePath | None = None,
) -> Run:
    """Does what `heatrig run` does. Raises RunError if the run does not complete.

    A dict may stand for either file. Only in a notebook is the progress shown."""
    from rig.acquisition.claims import Busy
    from rig.cell import shown_in_a_cell
    from rig.engine.session import Session

    first, second = (
        each if isinstance(each, Mapping) else typed(each) for each in (bench, protocol)
    )
    try:
        earlier = typed(learn_from) if learn_from else None
        session = Session.from_files(first, second, typed(out), sim, seed=seed, learn_from=earlier)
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
