"""heatrig run"""

from argparse import Namespace

from analysis import tags
from analysis.errors import InputError
from rig.cli.attending import attend_as_asked
from rig.config.run_files import Mounted
from rig.engine.session import Session
from rig.replay.session import Replay


def main(args: Namespace) -> int:
    if args.replay and (args.record or args.speed or args.learn_from):
        raise InputError("--replay takes no --record, --speed or --learn-from; leave them out")
    mounted = Mounted(args.specimen, tags.from_flags(args.tag))
    if args.each or args.protocol[1:]:
        from rig.cli.queue import run_queue

        return run_queue(args, mounted)
    files = (args.bench, args.protocol[0], args.out)
    if args.replay:
        return attend_as_asked(Replay(*files, args.replay, mounted), args)
    return attend_as_asked(
        Session.from_files(
            *files, args.sim, args.speed, args.seed, args.record, args.learn_from, mounted
        ),
        args,
    )
