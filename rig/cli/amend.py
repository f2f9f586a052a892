"""heatrig amend"""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any

from analysis import tags, units
from analysis.errors import InputError
from rig.archive.amendments import LONGEST_TEXT, Amendments
from rig.archive.finding import expand
from rig.archive.loading import correct, runs_in
from rig.cli.output import print_table
from rig.config.document import Document
from rig.config.specimen import load_specimen, specimen_of, whole
from rig.storage import runfile

_BEYOND_THE_END = 1.5  # times the length, since a sensor may sit on the fill tube


def main(args: Namespace) -> int:
    changes, paths = _changes(args), expand(args.runs, has_map=False, only_runs=True)
    for log in (path for path in paths if path.is_file() and not runfile.is_run(path)):
        raise InputError(f"{log}: is no run; correct its map, or make it one with `heatrig import`")
    if not (changes or args.why):
        for path in paths:
            _list(path, Amendments.of(path, runfile.load(path).header))
        return 0
    _check(args, changes, paths)
    amended = [_amended(path, args.why.strip(), changes) for path in paths]  # all, or else none
    for path, amendments in zip(paths, amended, strict=True):
        amendments.save()
        last = amendments.entries[-1]
        print(f"{path}: amendment {last.number} {last.change}. It is kept in {amendments.path}.")
    return 0


def _changes(args: Namespace) -> dict[str, Any]:
    if args.specimen:
        load_specimen(args.specimen)  # so that a mistake is told with its own file's line
    files = {
        "specimen": args.specimen and whole(Document.read(args.specimen)).stored(),
        "calibration": args.calibration and Document.read(args.calibration).stored(),
    }
    changes = {
        "drop_points": sorted(set(args.drop_point)),
        "exclude": list(dict.fromkeys(args.exclude)),
        "positions": dict(tags.pairs(args.position, "--position")),
        "tags": tags.from_flags(args.tag),
        "note": (args.note or "").strip(),
        **{
            key: kept and {"file": kept.file_name, "text": kept.text} for key, kept in files.items()
        },
        "withdraws": sorted(set(args.withdraw)),
    }
    return {key: value for key, value in changes.items() if value}


def _check(args: Namespace, changes: dict[str, Any], paths: list[Path]) -> None:
    if not changes:
        raise InputError("name a correction, such as --drop-point 3; `heatrig amend -h` lists them")
    if not (args.why or "").strip():
        raise InputError('give the reason too, as --why "the clamp had come loose"')
    for flag in (name for name in ("why", "note") if len(getattr(args, name) or "") > LONGEST_TEXT):
        raise InputError(f"--{flag}: holds {LONGEST_TEXT} characters at most; shorten it")
    if 0 in args.drop_point:
        raise InputError("--drop-point: points count from 1, as in the table of `heatrig analyze`")
    if args.withdraw and len(changes) > 1:
        raise InputError("--withdraw is an amendment by itself; give the other corrections apart")
    if (args.drop_point or args.withdraw) and paths[1:]:
        raise InputError("--drop-point and --withdraw go by one run's numbers; name only that run")


def _amended(path: Path, why: str, changes: dict[str, Any]) -> Amendments:
    """Tries them on the run, so that none is kept which would stop its analysis."""
    run = runfile.load(path)
    amendments = Amendments.of(path, run.header).with_one_more(why, changes)
    correct(run, corrections := amendments.corrections())
    for specimen in filter(None, [specimen_of(part) for part, _ in runs_in(run)]):
        length = max((end for _, end in specimen.device().sections().values()), default=math.inf)
        for name in changes.get("positions", ()):
            if corrections.positions[name] > _BEYOND_THE_END * length:
                has = units.show(length, "length")
                raise InputError(f"--position {name}: the pipe is {has} long; check the unit")
    return amendments


def _list(path: Path, amendments: Amendments) -> None:
    print(f"{path} has these amendments:" if amendments.entries else f"{path} has no amendments.")
    rows = [
        [
            str(entry.number),
            entry.date,
            entry.change
            + ("" if entry in amendments.in_force or entry.withdraws else " (WITHDRAWN)"),
            f"Why: {entry.why}",
        ]
        for entry in amendments.entries
    ]
    print_table(rows, right=[0])
