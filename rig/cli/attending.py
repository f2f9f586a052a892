"""Shows a session's progress in the terminal, and sums it up."""

import sys
from argparse import Namespace
from contextlib import suppress
from typing import TYPE_CHECKING

from analysis.errors import InputError, Message, counted
from analysis.run import describe_statuses
from analysis.units import show_duration
from rig.cli.display import Display
from rig.cli.main import silence_output
from rig.cli.output import NOT_PASSED, print_json, warn
from rig.endings import ScriptFailed
from rig.engine.session import Ending, Session
from rig.live.process import URL_LEAD, live_page
from rig.paths import quoted
from rig.people.notifying import Recipients
from rig.replay.session import Replay
from rig.stopping import signals_as

if TYPE_CHECKING:
    from rig.archive.campaign import Analysis


def attend_as_asked(session: Session, args: Namespace, is_queued: bool = False) -> int:
    session.recipients = Recipients(args.webhook, args.notify)
    session.recipients.check()
    if not args.live and (args.host or args.port):
        raise InputError("--host and --port are the live page's; add --live")
    as_json, args.json = args.json, False  # from here on, the `end` event reports any error
    if not args.live:
        return attend(session, as_json, is_queued)
    with live_page(session.out, args.host or "127.0.0.1", args.port or 0) as url:
        session.hardware.console.has_page = True
        print(URL_LEAD + url, file=sys.stderr, flush=True)
        if as_json:
            print_json({"event": "live", "url": url})
        return attend(session, as_json, is_queued)


def attend(session: Session, as_json: bool, is_queued: bool = False) -> int:
    """Runs a session with its progress shown, and returns the exit status."""
    # The handlers outlast the run, so that a late signal cannot lose its last words.
    with signals_as(session.stop):
        try:
            with Display(session, as_json):
                ending = session.run()
        except Exception as error:
            if as_json:
                text = getattr(error, "message", None) or str(error) or repr(error)
                with suppress(OSError):
                    _print_end(session, Ending("failed", Message(text, "unexpected")))
            if session.ending and session.ending.state:
                error.add_note("\n".join(session.ending.state.account()))
            raise
        try:
            _sum_up(session, ending, as_json, is_queued)
        except OSError:  # the terminal or the pipe has gone
            silence_output()
    if ending.outcome == "stopped" and session.stop.signal:
        return 128 + session.stop.signal
    if ending.outcome != "completed" or ending.problems:
        return 1
    return NOT_PASSED if ending.verdict not in (None, "pass") else 0


def _sum_up(session: Session, ending: Ending, as_json: bool, is_queued: bool) -> None:
    progress = session.progress
    account = ending.state.account() if ending.state else []
    if ending.found and not as_json:
        _print_findings(ending.found)
    lines = [f"Run {ending.outcome}: {ending.reason}."]
    lines += [problem for problem in ending.problems if problem not in account]
    if ending.has_file:
        bench = "simulated" if session.simulated else "bench"
        lines.append(
            f"{session.out} holds {counted(progress.done, 'point')} and {progress.rows} samples, "
            f"from {show_duration(progress.time)} of {bench} time."
        )
        others = {s: n for s, n in progress.statuses.items() if s != "steady"}
        if others and not session.protocol.is_commissioning:
            lines.append(f"Not steady: {describe_statuses(others)}.")
        if session.protocol.is_commissioning:
            recorder = session.hardware.recorder
            lines += [f"Its capture is {recorder.path}."] if recorder else []
        elif ending.reason.code == ScriptFailed.code:
            lines.append(
                "A run keeps its own copy of the script, so mend yours and start a new run."
            )
        elif ending.outcome != "completed" and not (is_queued or isinstance(session, Replay)):
            lines.append(f"To go on with it: heatrig resume {quoted(session.out)}")
    print("\n".join(lines + account), file=sys.stderr)
    if as_json:
        _print_end(session, ending)


def _print_findings(found: "Analysis") -> None:
    from rig.cli.verdicts import print_job, print_verdicts

    if found.only and found.only.job:
        print_job(found.only.job)
        warn(found.only.job.warnings)
    print_verdicts(found.compared, is_a_run=bool(found.only))
    print(flush=True)


def _print_end(session: Session, ending: Ending) -> None:
    facts = {"outcome": ending.outcome, "reason": ending.reason, "problems": ending.problems}
    facts |= {"code": ending.code, "subject": ending.reason.subject}
    facts |= {"verdict": ending.verdict} if ending.verdict else {}
    if ending.found and ending.found.only and ending.found.only.job:
        facts |= ending.found.only.job.record
    print_json({"event": "end", **facts, "simulated": session.simulated})
