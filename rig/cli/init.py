"""heatrig init"""

from argparse import Namespace

from rig import outputs
from rig.examples_folder import EXAMPLES


def main(args: Namespace) -> int:
    examples = sorted(path for path in EXAMPLES.iterdir() if path.is_file())
    for example in examples:
        outputs.check_new(args.folder / example.name)
    for example in examples:
        outputs.write_new(args.folder / example.name, example.read_text(encoding="utf-8"))
    print(f"Wrote {', '.join(example.name for example in examples)} to {args.folder}.")
    print("In that folder, try:")
    print("  heatrig check bench.yaml angle-sweep.yaml --sim")
    print("  heatrig run bench.yaml angle-sweep.yaml --sim --out run.h5")
    print("  heatrig analyze run.h5 --report report.html")
    return 0
