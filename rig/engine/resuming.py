"""What a broken run has done so far, and what it needs in order to go on."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from analysis.channels import by_role
from analysis.errors import InputError
from analysis.run import Header, Point, RunData
from rig.config.bench import PARTS, Bench, bench_from, load_bench
from rig.config.document import Document
from rig.config.protocol import LOGGING, Protocol, stored_protocol
from rig.engine.edited_files import Edits, find
from rig.storage import runfile


@dataclass(frozen=True)
class ResumedRun:
    header: Header
    outcome: str
    points: list[Point]
    last_time: float
    unheated: dict[str, float]
    """What each role read at the very start."""
    edits: Sequence[tuple[str, str]] = ()
    """The events that tell of files which have been edited since."""

    @classmethod
    def of(cls, run: RunData, edits: Sequence[tuple[str, str]]) -> "ResumedRun":
        roles = by_role(run.header.channels) if run.time.size else {}
        first = {role: fmean(run.samples[n][0] for n in names) for role, names in roles.items()}
        last = max([0.0, *run.time[-1:].tolist(), *(event.time for event in run.events)])
        return cls(run.header, run.outcome, run.points, last, first, edits)

    def time_now(self, interval: float) -> float:
        """The run's time goes on through the break, unless the wall clock has been put back."""
        soonest = self.last_time + interval
        if self.header.simulated:
            return soonest
        started = datetime.datetime.fromisoformat(self.header.started_utc)
        return max(soonest, (datetime.datetime.now(datetime.UTC) - started).total_seconds())

    def check_identities(self, found: dict[str, tuple[str, str]]) -> None:
        """Refuses other instruments. Marks may change with settings, but not to another's."""
        known = self.header.instruments
        owners = {(facts["identity"], facts.get("marks")): name for name, facts in known.items()}
        for name, (identity, marks) in found.items():
            if identity != (before := known[name]["identity"]):
                raise InputError(
                    f"{name} is now {identity!r}, but the run began with {before!r}; "
                    "connect that one, or start a new run"
                )
            if marks != known[name].get("marks") and (owner := owners.get((identity, marks))):
                raise InputError(
                    f"{owner} is now at {name}'s address; give the new addresses with --bench FILE"
                )


def reopen(path: Path, given: Path | None) -> tuple[Bench, Protocol, ResumedRun]:
    """Reads a run's own texts. `given` is a bench file with new addresses or limits."""
    run = runfile.load(path)
    if run.header.origin not in ("bench", "sim"):
        raise InputError(f"{path}: is a replay or an import, so there is nothing to resume")
    configs = run.header.configs
    bench_file = given or find(configs["bench"], path)
    documents = {
        role: Document(f"{path}/{config.file_name}", config.text, (bench_file or path).parent)
        for role, config in configs.items()
        if not role.startswith("protocol")
    }
    only_logs = configs["protocol"].file_name == LOGGING
    parts = {key: document for key, document in documents.items() if key in PARTS}
    edits = Edits(bench_from(documents["bench"], parts, only_logs).tagged(run.header.tags))
    protocol = stored_protocol(path, configs, edits.bench)
    if protocol.is_commissioning and run.outcome != "completed":
        raise InputError(f"{path}: a commissioning tests the bench as it is now; start a new one")
    if run.outcome != "completed" and not only_logs:
        if not given:
            edits.keep_limits_of(run.events)
        if bench_file:
            edits.compare_bench(bench_file, takes_addresses=bool(given))
        if protocol_file := find(configs["protocol"], path):
            edits.compare_protocol(configs["protocol"], protocol_file)
    bench = edits.bench
    if given:
        bench = bench.at({n: i.address for n, i in load_bench(given).instruments.items()})
    return protocol.set_up(bench), protocol.under(bench), ResumedRun.of(run, edits.events)
