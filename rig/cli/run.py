"""heatrig run"""

import sys
from argparse import Namespace

from analysis.errors import InputError
from analysis.units import show_duration
from rig.cli.display import Display
from rig.cli.output import print_json
from rig.engine.session import Session


def main(args: Namespace) -> int:
    if args.speed and not args.sim:
        raise InputError("--speed paces the simulated bench; add --sim, or leave it out")
    session = Session.from_files(
        args.bench, args.protocol, args.out, args.sim, args.speed, args.seed
    )
    return attend(session, args.json)


def attend(session: Session, as_json: bool) -> int:
    """Runs a session with its progress shown, and returns the exit status."""
    with Display(session, as_json):
        ending = session.run()
    progress = session.progress
    lines = [f"Run {ending.outcome}: {ending.reason}.", *ending.problems]
    if ending.has_file:
        bench = "simulated" if session.simulated else "bench"
        lines.append(
            f"{session.out} holds {progress.done} points and {progress.rows} samples, from "
            f"{show_duration(progress.time)} of {bench} time."
        )
    print("\n".join(lines), file=sys.stderr)
    if as_json:
        facts = {"outcome": ending.outcome, "reason": ending.reason, "problems": ending.problems}
        print_json({"event": "end", **facts, "simulated": session.simulated})
    if ending.outcome == "stopped" and session.stop.signal:
        return 128 + session.stop.signal
    return 0 if ending.outcome == "completed" and not ending.problems else 1
