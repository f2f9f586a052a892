"""heatrig resume"""

from argparse import Namespace

from rig.cli.attending import attend_as_asked
from rig.engine.session import Session
from rig.storage import runfile


def main(args: Namespace) -> int:
    return attend_as_asked(
        Session.resuming(runfile.name_of(args.run), args.speed, args.bench), args
    )
