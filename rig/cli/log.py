"""heatrig log"""

import signal
from argparse import Namespace

from analysis import tags
from rig.cli.attending import attend_as_asked
from rig.cli.output import option
from rig.engine.session import Session

_A_YEAR = 365 * 86400.0


def main(args: Namespace) -> int:
    has_an_end = getattr(args, "for") is not None
    duration = max(option(args, "for", "time", positive=True), 1.0) if has_an_end else _A_YEAR
    # With no end, a simulation at full speed would fill the disk.
    speed = args.speed or (1.0 if args.sim and not has_an_end else None)
    given = tags.from_flags(args.tag)
    status = attend_as_asked(
        Session.logging(args.bench, args.out, duration, args.sim, speed, given), args
    )
    return 0 if status == 128 + signal.SIGINT and not has_an_end else status
