"""The runs of a queue: each protocol, for each pipe. Their files are all the state that it has."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from analysis import tags
from analysis.errors import InputError
from analysis.results import commissioning
from analysis.run import RunData
from rig.config import run_files
from rig.config.bench import Bench
from rig.config.protocol import Protocol
from rig.config.run_files import Mounted
from rig.engine import conclusions
from rig.engine.prior import Prior
from rig.importing.pipe_table import PipeRow
from rig.paths import as_file_name
from rig.storage import runfile
from rig.storage.journal import journal_of


@dataclass(frozen=True)
class QueuedRun:
    protocol: Path
    mounted: Mounted
    pipe: PipeRow | None
    out: Path
    outcome: str | None
    """Of its file; None if it has not been begun."""
    is_judged: bool
    warning: str = ""


def plan_queue(
    bench_file: Path,
    protocols: Sequence[Path],
    pipes: Sequence[PipeRow],
    folder: Path,
    mounted: Mounted,
    sim: bool,
    learn_from: Path | None,
) -> list[QueuedRun]:
    """Reads and checks every file, before anything is heated."""
    if folder.is_file() or folder.suffix.lower() == ".h5":
        raise InputError(f"--out: a queue writes several runs; name a folder, and not {folder}")
    for name in mounted.tags.keys() & tags.OF_ONE_PIPE if pipes[1:] else ():
        raise InputError(f"--tag: {name} would make all the pipes one; put it in the table instead")
    rows: Sequence[PipeRow | None] = pipes
    loaded = [
        (pipe, number, path, *_load(bench_file, path, pipe, mounted, sim))
        for pipe in rows or [None]
        for number, path in enumerate(protocols, start=1)
    ]
    if learn_from:
        bench, protocol = loaded[0][-2:]
        Prior.from_file(learn_from, protocol.capabilities, _is_simulated(bench, sim))
    found = []
    for pipe, number, path, own, bench, protocol in loaded:
        parts = (pipe and _name_of(pipe), protocols[1:] and str(number), as_file_name(path.stem))
        stem = "-".join(part for part in parts if isinstance(part, str))
        out, run = _latest_try(folder, stem, protocol)
        warning = ""
        if run:
            warning = _compare(out, run, bench, protocol, sim)
        else:
            runfile.check_new(out)
            conclusions.check_outputs(protocol, out)
        outcome = run.outcome if run else None
        found.append(QueuedRun(path, own, pipe, out, outcome, protocol.has_criteria, warning))
    return found


def _name_of(pipe: PipeRow) -> str:
    name = as_file_name(pipe.name)
    return name if "serial" in pipe.tags or not name.isdigit() else f"pipe-{name}"


def _is_simulated(bench: Bench, sim: bool) -> bool:
    return sim or bench.settings.emulated is not None


def _load(
    bench_file: Path, path: Path, pipe: PipeRow | None, mounted: Mounted, sim: bool
) -> tuple[Mounted, Bench, Protocol]:
    own = mounted
    if pipe:
        own = Mounted(pipe.specimen or mounted.specimen, tags.merged(mounted.tags, pipe.tags))
    try:
        bench, protocol = run_files.load(bench_file, path, own)
    except InputError as error:
        if not pipe or _fails_alike(bench_file, path, mounted, error):
            raise
        raise InputError(error.message.after(f"{pipe.place}: ")) from None
    bench.check_corrections(_is_simulated(bench, sim))
    return own, bench, protocol


def _fails_alike(bench_file: Path, path: Path, mounted: Mounted, error: InputError) -> bool:
    """Whether the mistake is there without the pipe's row too."""
    try:
        run_files.load(bench_file, path, mounted)
    except InputError as other:
        return str(other) == str(error)
    return False


def _latest_try(folder: Path, stem: str, protocol: Protocol) -> tuple[Path, RunData | None]:
    """A commissioning that has not passed is begun anew, under the next name."""
    for out in _names(folder, stem):
        if not (out.exists() or journal_of(out).exists()):
            return out, None
        run = runfile.load(out)
        sheet = commissioning.sheet_of(run) if protocol.is_commissioning else None
        if not (sheet and sheet.record["findings"]):
            return out, run
    raise AssertionError


def _names(folder: Path, stem: str) -> Iterator[Path]:
    yield folder / f"{stem}.h5"
    yield from (folder / f"{stem}.{number}.h5" for number in count(2))


def _compare(out: Path, run: RunData, bench: Bench, protocol: Protocol, sim: bool) -> str:
    """Refuses a run of another queue. Returns a warning, if only the protocol has been edited."""
    header, pipe = run.header, bench.parts.get("specimen")
    before, way_out = header.configs.get("specimen"), "name another folder with --out"
    if header.simulated != _is_simulated(bench, sim):
        raise InputError(f"{out}: is {'' if header.simulated else 'not '}simulated; {way_out}")
    is_other = (before and before.file_name) != (pipe and pipe.stored().file_name)
    if is_other or tags.given(header.tags) != tags.given(bench.tags):
        raise InputError(f"{out}: has other tags or another specimen than it would now; {way_out}")
    kept = header.configs.get("protocol")
    if run.outcome == "completed" and (not kept or kept.text != protocol.texts["protocol"].text):
        return f"{out} was measured before {protocol.file} was changed, and is kept"
    return ""
