"""heatrig run, with several protocols or --each"""

import sys
import time
from argparse import Namespace
from contextlib import closing

from analysis import tags
from analysis.errors import InputError, counted
from rig.cli.attending import attend_as_asked
from rig.cli.output import NOT_PASSED, print_json, warn
from rig.config.bench import load_bench
from rig.config.run_files import Mounted
from rig.endings import Failed, Stopped
from rig.engine.cooling_down import wait_until_cool
from rig.engine.queue import QueuedRun, plan_queue
from rig.engine.session import Session
from rig.importing.pipe_table import read_pipes
from rig.people.console import OperatorConsole, Prompt, TypedLines, confirms
from rig.people.notifying import Notifier, Recipients
from rig.stopping import StopRequest, signals_as

_LOOK_EVERY = 0.05  # s
_GO_ON = "The same command goes on from there."


def run_queue(args: Namespace, mounted: Mounted) -> int:
    if args.record or args.replay:
        raise InputError("--record and --replay are for a single run; leave them out")
    Recipients(args.webhook, args.notify).check()
    pipes = read_pipes(args.each) if args.each else []
    runs = plan_queue(
        args.bench, args.protocol, pipes, args.out, mounted, args.sim, args.learn_from
    )
    warn(run.warning for run in runs if run.warning)
    typed, as_json = TypedLines(), args.json
    for number, run in enumerate(runs, start=1):
        if run.outcome == "completed":
            _say(f"Run {number} of {len(runs)} is done already: {run.out}")
            continue
        is_another = number > 1 and run.pipe != runs[number - 2].pipe
        if is_another and not run.outcome and (status := _change_the_pipe(args, run, typed)):
            _say(f"The queue has ended before run {number} of {len(runs)}. {_GO_ON}")
            return status
        _say(f"\nRun {number} of {len(runs)}: {run.out}{_describe_pipe(run, ', of ')}")
        if as_json:
            print_json({"event": "queue", "run": number, "of": len(runs), "file": str(run.out)})
        session = _session_of(run, args)
        session.hardware.console.typed, args.json = typed, as_json
        if (status := attend_as_asked(session, args, is_queued=True)) not in (0, NOT_PASSED):
            _say(f"The queue has ended at run {number} of {len(runs)}. {_GO_ON}")
            return status
        args.json = as_json
    _say(f"\nThe queue is done: {args.out} holds its {counted(len(runs), 'run')}.")
    return _judge([run for run in runs if run.is_judged], as_json)


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _describe_pipe(run: QueuedRun, lead: str) -> str:
    if not run.pipe:
        return ""
    cells = [f"{name} {value}" for name, value in tags.listed(run.pipe.tags).items()]
    return lead + ", ".join(cells + [each.name for each in [run.pipe.specimen] if each])


def _session_of(run: QueuedRun, args: Namespace) -> Session:
    if run.outcome:
        return Session.resuming(run.out, args.speed, None if args.sim else args.bench)
    how = (args.sim, args.speed, args.seed, None, args.learn_from)
    return Session.from_files(args.bench, run.protocol, run.out, *how, run.mounted)


def _change_the_pipe(args: Namespace, run: QueuedRun, typed: TypedLines) -> int:
    """Between two runs, since unplugging a guard would trip either. Returns an exit status."""
    text = f"Mount the next pipe{_describe_pipe(run, ': ')}. Then press Enter, or type stop."
    if args.sim:
        _say(f">>> {text} (The simulated operator does so.)")
        return 0
    stop, bench = StopRequest(), load_bench(args.bench, specimen=run.mounted.specimen)
    is_simulated = bench.settings.emulated is not None
    notifier = Notifier(Recipients(args.webhook, args.notify), run.out.name, is_simulated, _say)
    with signals_as(stop), closing(notifier):
        try:
            caution = wait_until_cool(bench, stop, _say)
            text = f"{caution}. {text}" if caution else f"The pipe is cool. {text}"
            notifier.send("prompt", text)
            if args.json:
                print_json({"event": "prompt", "text": text, "code": "next_pipe", "subject": ""})
            _confirm(text, typed, stop)
        except Stopped:
            return 128 + stop.signal if stop.signal else 1
        except Failed as failure:
            is_deserted = failure.code == "no_operator"
            _say("Nobody can answer; run it in a terminal." if is_deserted else str(failure))
            return 1
    return 0


def _confirm(text: str, typed: TypedLines, stop: StopRequest) -> None:
    console, answer = OperatorConsole(), None
    console.typed, typed.intercept = typed, lambda _line: False
    while not confirms(answer):
        console.post(Prompt(text, "do"))
        _say(f">>> {text}")
        while (answer := console.take_answer()) is None:
            stop.check()
            time.sleep(_LOOK_EVERY)
        if answer.casefold().rstrip(".!") == "stop":
            raise Stopped("asked for from the terminal")


def _judge(runs: list[QueuedRun], as_json: bool) -> int:
    if not runs:
        return 0
    from rig.archive.campaign import of_many_files
    from rig.archive.loading import AnalysisRequest
    from rig.cli.verdicts import print_verdicts

    lot = of_many_files([AnalysisRequest((run.out,)) for run in runs], (), lambda _: None).compared
    if as_json:
        print_json({"event": "lot", "verdict": lot.verdict, **lot.lot.as_json()})
    else:
        print_verdicts(lot, is_a_run=False)
    warn(lot.failures)
    return 0 if lot.verdict == "pass" else NOT_PASSED
