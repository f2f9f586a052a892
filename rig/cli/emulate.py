"""heatrig emulate"""

import sys
from argparse import Namespace

from analysis.errors import InputError
from rig import outputs
from rig.config.bench import load_bench
from rig.sim.server import serve
from rig.stopping import StopRequest, signals_as


def main(args: Namespace) -> int:
    bench = load_bench(args.bench)
    if bench.set_by_hand:
        raise InputError("nobody can work an emulated control by hand; use `run --sim` instead")
    made = [path for path in (args.write_bench, args.state) if path]
    for path in made:
        outputs.check_new(path)
    print(
        f"Emulating {bench.settings.name} as {args.write_bench}; Ctrl-C ends it.", file=sys.stderr
    )
    stop = StopRequest()
    with signals_as(stop):
        serve(bench, args.write_bench, args.state, args.speed, args.seed, stop)
    return 128 + stop.signal
