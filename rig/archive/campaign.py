"""Finds the files of a campaign, and analyses them on all cores or on a Dask cluster."""

import glob
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

from analysis.errors import InputError
from analysis.report import methods
from analysis.results.campaign import Digest, digest
from rig.archive.loading import AnalysisRequest, map_beside
from rig.storage import runfile

_LOGS = {
    ".csv",
    ".txt",
    ".tsv",
    ".dat",
    ".log",
    ".lvm",
    ".gtd",
    ".tdms",
    ".xlsx",
    ".xlsm",
    ".xls",
    ".ods",
}
_WORTH_A_POOL = 8
_JOINED_AT_MOST = 50


def expand(named: Iterable[Path], has_map: bool) -> list[Path]:
    """Folders and patterns, since Windows' shells leave those to the program."""
    found: dict[Path, Path] = {}
    for path in named:
        matches = [path]
        if not path.exists() and glob.has_magic(str(path)):
            matches = sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
            matches = [
                match for match in matches if match.suffix.lower() not in (".yaml", ".yml", ".part")
            ]
        files = [
            file
            for match in matches
            for file in (_within(match, has_map) if match.is_dir() else [match])
        ]
        if not files:
            raise InputError(
                f"{path}: holds no run{' or log' if has_map else ''}; check the path, or add --map"
            )
        for file in map(runfile.name_of, files):
            found.setdefault(file.resolve(), file)
    return list(found.values())


def _within(folder: Path, has_map: bool) -> list[Path]:
    def is_wanted(path: Path) -> bool:
        is_log = path.suffix.lower() in _LOGS and (has_map or map_beside(path).is_file())
        is_hidden = path.name.startswith((".", "~$"))
        return (
            not is_hidden
            and path.is_file()
            and (is_log or path.suffix in (".h5", ".hdf5", ".journal"))
        )

    return sorted(filter(is_wanted, folder.rglob("*")))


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


def _digest(job: AnalysisRequest, name: str) -> Digest | str:
    """A run's digest, or why there is none: one bad file must not end the rest."""
    try:
        results = job.analyze()
        return replace(digest(results, name), methods=methods.paragraphs(results))
    except InputError as error:
        return str(error) if job.paths[0].name in str(error) else f"{name}: {error}"
    except Exception as error:
        return f"{name}: could not be analysed ({type(error).__name__}: {error})"


def digests(
    jobs: list[AnalysisRequest], workers: int | None, scheduler: str | None
) -> Iterator[Digest | str]:
    """The runs' digests, in order, with only a few in hand at a time."""
    names = [" + ".join(path.as_posix() for path in job.paths) for job in jobs]
    workers = workers or (min(os.cpu_count() or 1, 61) if len(jobs) >= _WORTH_A_POOL else 1)
    if workers == 1 and not scheduler:
        yield from map(_digest, jobs, names)
        return
    with _executor(workers, scheduler) as (executor, width):
        waiting: deque[tuple[str, Future[Digest | str]]] = deque()
        for job, name in zip(jobs, names, strict=True):
            waiting.append((name, executor.submit(_digest, _absolute(job), name)))
            if len(waiting) >= 3 * width:
                yield _result(*waiting.popleft())
        while waiting:
            yield _result(*waiting.popleft())


def _result(name: str, future: "Future[Digest | str]") -> Digest | str:
    try:
        return future.result()
    except Exception as error:
        return f"{name}: its worker failed ({type(error).__name__}: {error})"


def _absolute(job: AnalysisRequest) -> AnalysisRequest:
    """A cluster's workers have their own working folder."""
    calibration, results = job.revision.calibration, job.revision.results
    revision = replace(
        job.revision,
        calibration=calibration and calibration.resolve(),
        results=results and results.resolve(),
    )
    paths = tuple(path.resolve() for path in job.paths)
    return AnalysisRequest(
        paths, job.map and job.map.resolve(), job.specimen and job.specimen.resolve(), revision
    )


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
