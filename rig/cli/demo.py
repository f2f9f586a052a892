"""heatrig demo"""

import tempfile
from argparse import Namespace
from itertools import count
from pathlib import Path

from rig import outputs
from rig.cli import analyze
from rig.cli.attending import attend
from rig.cli.parser import make_parser
from rig.engine.session import Session
from rig.examples_folder import EXAMPLES

_LIKE_A_REAL_PIPE = "simulation: {gas: 0.5, excess_liquid: 0.4}\n"


def main(args: Namespace) -> int:
    names = (Path("heatrig-demo" + (f"-{n}" if n > 1 else "")) for n in count(1))
    folder = args.out or next(name for name in names if not name.exists())
    out, csv, report = (folder / name for name in ("run.h5", "points.csv", "report.html"))
    outputs.check_new(csv)
    outputs.check_new(report)
    with tempfile.TemporaryDirectory() as copies:
        for name, more in (("pipe-b.yaml", ""), ("bench.yaml", _LIKE_A_REAL_PIPE)):
            text = (EXAMPLES / name).read_text(encoding="utf-8")
            (bench := Path(copies, name)).write_text(text + more, encoding="utf-8")
        protocol = EXAMPLES / "angle-sweep.yaml"
        session = Session.from_files(bench, protocol, out, sim=True, speed=None, seed=0)
    if status := attend(session, as_json=False):
        return status
    print()
    flags = ["analyze", f"--csv={csv}", f"--report={report}", "--", str(out)]
    return analyze.main(make_parser().parse_args(flags))
