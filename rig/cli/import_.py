"""heatrig import"""

from argparse import Namespace

from analysis.errors import counted
from rig.archive import campaign
from rig.cli.output import warn
from rig.config.specimen import specimen_of
from rig.importing.mapping import LogMap
from rig.storage import runfile


def main(args: Namespace) -> int:
    runfile.check_new(args.out)
    run = LogMap(args.map).read(campaign.expand(args.files, has_map=True))
    specimen_of(run)  # a run must not hold a specimen that cannot be read
    runfile.save(args.out, run)
    warn(event.text for event in run.events if event.kind == "warning")
    holds = f"{counted(len(run.points), 'point')} and {counted(run.time.size, 'sample')}"
    print(f"{args.out} holds {holds}, from {run.source}.")
    return 0
