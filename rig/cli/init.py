"""heatrig init"""

from argparse import Namespace

from rig import outputs
from rig.examples_folder import EXAMPLES


def main(args: Namespace) -> int:
    examples = {
        args.folder / path.relative_to(EXAMPLES): path
        for path in sorted([*EXAMPLES.glob("*.*"), *EXAMPLES.glob("schemas/*.json")])
    }
    for copy in examples:
        outputs.check_new(copy)
    for copy, example in examples.items():
        outputs.write_new(copy, example.read_text(encoding="utf-8"))
    print(f"Wrote example benches, specimens, protocols and designs to {args.folder}.")
    print("Start with bench.yaml, pipe-b.yaml and angle-sweep.yaml.")
    print("In that folder, try:")
    print("  heatrig check bench.yaml angle-sweep.yaml --sim")
    print("  heatrig run bench.yaml angle-sweep.yaml --sim --out run.h5")
    print("  heatrig analyze run.h5 --report report.html")
    return 0
