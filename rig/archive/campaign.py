"""Analyses one run or many, on all cores or on a Dask cluster."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, replace
from multiprocessing import get_context
from pathlib import Path
from typing import TYPE_CHECKING

from analysis import tags
from analysis.errors import InputError
from analysis.report import methods
from analysis.results import records
from analysis.results.campaign import CampaignResults
from analysis.results.digest import Digest, digest, judged_run
from analysis.results.lot import JudgedRun
from analysis.results.whole_run import Results
from analysis.sheet import Record
from analysis.where import Where
from rig.archive.loading import AnalysisRequest, parts_of
from rig.config import acceptance
from rig.storage import amendment_file, runfile

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WORTH_A_POOL = 8
_JOINED_AT_MOST = 50
Outcome = list[Digest | JudgedRun] | str
"""The runs in a file, or why it could not be analysed. Of one filtered out, only its verdict."""
Keep = Callable[[Digest], None]
"""Takes each run whole, since a campaign keeps only a few columns of its points."""


class NoMatchError(InputError):
    """The filter has left no point."""


def jobs_for(paths: Sequence[Path], like: AnalysisRequest) -> list[AnalysisRequest]:
    """Logs are one run if the map says so, or if it takes several to supply its columns."""
    logs = [path for path in paths if not runfile.is_run(path)]
    if like.map and len(logs) > 1 and _belong_together(logs, like):
        runs = [replace(like, paths=(path,)) for path in paths if path not in logs]
        return [*runs, replace(like, paths=tuple(logs))]
    return [replace(like, paths=(path,)) for path in paths]


def _belong_together(logs: list[Path], like: AnalysisRequest) -> bool:
    from rig.importing.mapping import LogMap, MissingColumnError

    assert like.map
    log_map = LogMap(like.map)
    if log_map.settings.join or len(logs) > _JOINED_AT_MOST:
        return log_map.settings.join
    for path in logs:
        try:
            log_map.read([path])
        except MissingColumnError:
            continue
        except InputError:
            pass
        return False
    return True


@dataclass
class Analysis:
    compared: CampaignResults
    only: Results | None = None
    """The run itself, if it was analysed alone. Its report then has its samples too."""

    @property
    def warnings(self) -> list[str]:
        compared = self.compared
        return self.only.warnings + compared.disagreements if self.only else compared.warnings

    def as_json(self) -> Record:
        """All but the points."""
        sheets = records.sheets(self.only) if self.only else {}
        own = {key: sheet.record for key, sheet in sheets.items() if sheet.record}
        if self.only and self.only.judgement:
            own |= self.only.judgement.record()
        if self.only and self.only.job:
            own |= self.only.job.record
        return self.compared.as_json() | own | {"warnings": self.warnings}

    def figures(self) -> "Iterator[tuple[str, str, Figure]]":
        from analysis.report import campaign, page  # matplotlib takes a while

        return page.figures(self.only) if self.only else campaign.campaign_figures(self.compared)

    def report(self) -> str:
        from analysis.report import campaign, page

        if self.only:
            return page.render(replace(self.only, warnings=self.warnings))
        return campaign.render_campaign(self.compared)


def of_one_file(parts: list[Results], name: str, keep: Keep, where: Where) -> Analysis:
    compared = CampaignResults()
    _need_a_match(bool(parts), where)
    for each in _digests_of(parts, name if parts[1:] else parts[0].run.source):
        compared.add(each)
        keep(each)
    return Analysis(compared, None if parts[1:] else parts[0])


def of_many_files(
    jobs: list[AnalysisRequest],
    group_by: Sequence[str],
    keep: Keep,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> Analysis:
    """Raises InputError only if nothing at all can be analysed."""
    compared, has_runs = CampaignResults(group_by), False
    for job, outcome in zip(jobs, _outcomes(jobs, workers, scheduler), strict=True):
        if isinstance(outcome, str):
            compared.failures.append(outcome)
            compared.lot.unread.append(job.paths[0].name)
            continue
        for each in outcome:
            if isinstance(each, JudgedRun):
                compared.lot.filtered_out.append(each)
                continue
            compared.add(each)
            keep(each)
            has_runs = True
    if not has_runs and len(compared.failures) == len(jobs):
        raise InputError("\n".join(dict.fromkeys(compared.failures)))
    _need_a_match(has_runs, jobs[0].where, compared.failures)
    compared.check_groups()
    for path in amendment_file.left_behind(sorted({job.paths[0].parent for job in jobs})):
        compared.warn(path.as_posix(), amendment_file.LEFT_BEHIND)
    return Analysis(compared)


def _need_a_match(has_one: bool, where: Where, failures: Sequence[str] = ()) -> None:
    if not has_one:
        way_out = "`heatrig list` shows each run's tags, and --csv every column"
        raise NoMatchError("\n".join([*failures, f"--where: no point has {where}; {way_out}"]))


def _name_of(job: AnalysisRequest) -> str:
    return " + ".join(path.as_posix() for path in job.paths)


def _digests_of(parts: list[Results], name: str) -> list[Digest]:
    return [replace(digest(each, name), methods=methods.paragraphs(each)) for each in parts]


def _verdicts_filtered_out(job: AnalysisRequest, name: str) -> Iterator[JudgedRun]:
    """A filter on tags or dates chooses runs. One on points must not hide a pipe's failure."""
    if not runfile.is_run(job.paths[0]):
        return
    header, outcome = (run := job.load()).header, run.outcome
    of_runs = {*header.tags, tags.STARTED, "outcome"}
    cells = {tags.STARTED: header.started_utc, "outcome": outcome} | header.tags
    chooses_runs = Where(tuple(each for each in job.where.wanted if each[0] in of_runs))
    whole = parts_of(run, job.corrections(run)) if acceptance.ROLE in header.configs else []
    for judged in filter(None, (judged_run(each, name) for each in whole)):
        yield replace(judged, is_chosen=chooses_runs.holds_for(cells))


def _digest(job: AnalysisRequest, name: str) -> Outcome:
    """One bad file must not end the rest."""
    try:
        return [*_digests_of(job.parts(), name)] or [*_verdicts_filtered_out(job, name)]
    except InputError as error:
        return str(error) if job.paths[0].name in str(error) else f"{name}: {error}"
    except Exception as error:
        return f"{name}: could not be analysed ({type(error).__name__}: {error})"


def _outcomes(
    jobs: list[AnalysisRequest], workers: int | None, scheduler: str | None
) -> Iterator[Outcome]:
    """The runs' digests, in order, with only a few in hand at a time."""
    names = list(map(_name_of, jobs))
    workers = workers or (min(os.cpu_count() or 1, 61) if len(jobs) >= _WORTH_A_POOL else 1)
    if workers == 1 and not scheduler:
        yield from map(_digest, jobs, names)
        return
    with _executor(workers, scheduler) as (executor, width):
        waiting: deque[tuple[str, Future[Outcome]]] = deque()
        for job, name in zip(jobs, names, strict=True):
            waiting.append((name, executor.submit(_digest, _absolute(job), name)))
            if len(waiting) >= 3 * width:
                yield _result(*waiting.popleft())
        while waiting:
            yield _result(*waiting.popleft())


def _result(name: str, future: "Future[Outcome]") -> Outcome:
    try:
        return future.result()
    except Exception as error:
        return f"{name}: its worker failed ({type(error).__name__}: {error})"


def _absolute(job: AnalysisRequest) -> AnalysisRequest:
    """A cluster's workers have their own working folder."""
    paths = tuple(path.resolve() for path in job.paths)
    return AnalysisRequest(paths, job.map and job.map.resolve(), job.revision.absolute(), job.where)


@contextmanager
def _executor(workers: int, scheduler: str | None) -> Iterator[tuple[Executor, int]]:
    if scheduler is None:
        # As on Windows; and a fork would copy whatever threads hold locks.
        with ProcessPoolExecutor(workers, get_context("spawn")) as pool:
            yield pool, workers
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs the "cluster" extra: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: {error}; give its address, like tcp://host:8786") from None
    with client:
        if not (threads := sum(client.nthreads().values())):
            raise InputError(f"--scheduler: {scheduler} has no workers; start some")
        yield client.get_executor(pure=False), threads
