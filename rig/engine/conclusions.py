"""What follows a run whose protocol is a job of its own, or has criteria."""

from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from analysis.errors import InputError, counted
from rig import outputs
from rig.config import zero
from rig.config.bench import Bench
from rig.config.protocol import Protocol
from rig.storage import runfile

if TYPE_CHECKING:
    from rig.archive.campaign import Analysis


class Conclusion(NamedTuple):
    told: str = ""
    """Replaces the reason that a completed run gives."""
    problem: str = ""
    found: "Analysis | None" = None


def capture_of(run: Path) -> Path:
    """A commissioning's, unless --record names another."""
    return run.with_name(f"{run.stem}-capture.jsonl")


def check_outputs(protocol: Protocol, run: Path) -> None:
    if protocol.is_zero:
        outputs.check_new(zero.offsets_file(run))
    if protocol.is_calibration:
        from rig.archive.reports import calibration_files

        for path in calibration_files(run):
            outputs.check_new(path)


def conclude(protocol: Protocol, bench: Bench, run: Path, is_complete: bool) -> Conclusion:
    try:
        told = _write_offsets(bench, run) if protocol.is_zero and is_complete else ""
        if protocol.has_criteria or protocol.is_commissioning:
            return _judge(run, told)
        if protocol.is_calibration and is_complete:
            from rig.archive.reports import analyse_alone, save_calibration

            return Conclusion(save_calibration(run), found=analyse_alone(run))
    except (InputError, OSError) as error:
        return Conclusion(problem=str(error))
    return Conclusion(told)


def _write_offsets(bench: Bench, run: Path) -> str:
    path = zero.offsets_file(run)
    outputs.write_new(path, zero.offsets_text(runfile.load(run), bench.channels))
    return f"the sensors' offsets are in {path}; add `zero: {path.name}` to the bench"


def _judge(run: Path, told: str) -> Conclusion:
    from rig.archive.reports import analyse_alone  # which most runs need not wait for

    found = analyse_alone(run)
    if not (found.only and found.only.job):
        return Conclusion(told or f"its verdict is {found.compared.verdict}", found=found)
    count = len(found.only.job.record["findings"])
    problem = f"The commissioning found {counted(count, 'thing')} to mend." if count else ""
    return Conclusion(problem=problem, found=found)
