"""Reads a protocol file, and checks it against the bench that is to run it."""

from dataclasses import dataclass
from pathlib import Path

from analysis import units
from analysis.errors import choose, fold
from protocols.plan import rehearse
from protocols.sweep import Sweep, SweepFile
from protocols.zero import ZeroFile, zero_sweep
from rig.config.bench import Bench
from rig.config.document import Document


@dataclass(frozen=True)
class Protocol:
    document: Document
    sweep: Sweep
    is_zero: bool = False


def load_protocol(path: Path, bench: Bench) -> Protocol:
    return protocol_from(Document.read(path), bench)


def protocol_from(document: Document, bench: Bench) -> Protocol:
    # The type comes first, since it decides which other keys are known.
    kind = "sweep"
    for key, value in document.data.items():
        if fold(key) == "type":
            with document.at(key):
                kind = choose(value, ["sweep", "zero"], "protocol type")
    with document.at():
        if kind == "zero":
            sweep = zero_sweep(document.validate(ZeroFile), bench.ranges)
        else:
            sweep = Sweep.for_bench(document.validate(SweepFile), bench.ranges)
    settings = sweep.settings
    if settings.steady.timeout <= settings.steady.least_wait:
        raise document.error(
            "is within the minimum wait, so no point could be steady; raise it, or lower `minimum`",
            *("steady", "timeout"),
        )
    _refuse_certain_trips(document, sweep, bench)
    return Protocol(document, sweep, kind == "zero")


def _refuse_certain_trips(document: Document, sweep: Sweep, bench: Bench) -> None:
    for step in rehearse(sweep.plan()):
        for name, value in step.setpoints.items():
            for limit in bench.limits:
                watches = limit.channel.name == bench.controls[name].feedback
                if watches and limit.condition != "rate" and limit.margin(value) < 0:
                    raise document.error(
                        f"{units.show(value, limit.channel.kind)} would trip the bench's limit on "
                        f"{limit.channel.name}, {limit}; change one of the two",
                        *("sweep", name),
                    )
