"""heatrig import"""

from argparse import Namespace
from dataclasses import replace

from analysis import tags
from analysis.errors import counted
from rig import outputs
from rig.archive.finding import expand
from rig.archive.loading import calibration_in, runs_in
from rig.archive.reports import calibration_files, save_calibration
from rig.cli.output import warn
from rig.config.specimen import specimen_of
from rig.importing.mapping import LogMap
from rig.storage import runfile


def main(args: Namespace) -> int:
    runfile.check_new(args.out)
    given = tags.from_flags(args.tag)
    run = (log_map := LogMap(args.map)).read(expand(args.files, has_map=True))
    run.header = replace(run.header, tags=tags.merged(run.header.tags, given))
    for own, _ in runs_in(run):
        # A run must not hold a specimen that cannot be read.
        specimen_of(own)
    for each in calibration_files(args.out) if log_map.settings.calibrate else ():
        outputs.check_new(each)
    runfile.save(args.out, run)
    warn(event.text for event in run.events if event.kind == "warning")
    holds = f"{counted(len(run.points), 'point')} and {counted(run.time.size, 'sample')}"
    print(f"{args.out} holds {holds}, from {run.source}.")
    if log_map.settings.calibrate:
        told = save_calibration(args.out)
        found = calibration_in(run)
        warn(found.warnings if found else ())
        print(f"{told[0].upper()}{told[1:]}.")
    return 0
