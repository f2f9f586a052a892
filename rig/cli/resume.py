"""heatrig resume"""

from argparse import Namespace

from rig.cli.run import attend
from rig.engine.session import Session
from rig.storage import runfile


def main(args: Namespace) -> int:
    return attend(Session.resuming(runfile.name_of(args.run), args.speed, args.bench), args.json)
