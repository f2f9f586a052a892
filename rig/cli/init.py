"""heatrig init"""

from argparse import Namespace
from pathlib import Path

from analysis.errors import InputError, choose
from rig import outputs
from rig.examples_folder import EXAMPLES

_ONE_RUN = [
    "heatrig run bench.yaml protocol.yaml --sim --out run.h5",
    "heatrig analyze run.h5 --report report.html",
]


def main(args: Namespace) -> int:
    if args.example:
        return _one_example(args.folder, args.example)
    examples = {
        args.folder / path.relative_to(EXAMPLES): path
        for path in sorted([*EXAMPLES.glob("*.*"), *EXAMPLES.glob("schemas/*.json")])
    }
    _copy(examples)
    print(f"Wrote example benches, specimens, protocols and designs to {args.folder}.")
    print("Start with bench.yaml, pipe-b.yaml and angle-sweep.yaml.")
    print(f"`heatrig setup {args.folder} --sim` opens them in a browser. Or in that folder, try:")
    print("  heatrig check bench.yaml angle-sweep.yaml --sim")
    print("  heatrig run bench.yaml angle-sweep.yaml --sim --out run.h5")
    print("  heatrig analyze run.h5 --report report.html")
    print(f"For another kind of bench, add --example and one of {', '.join(_kinds())}.")
    print(f"For a paper's figures and statistics, use {' or '.join(_kinds('studies'))}.")
    return 0


def _kinds(folder: str = "benches") -> list[str]:
    return sorted(path.name for path in (EXAMPLES / folder).iterdir())


def _one_example(folder: Path, given: str) -> int:
    try:
        name = choose(given, _kinds() + _kinds("studies"), "example")
    except InputError as error:
        raise InputError(f"--example: {error}") from None
    own, commands = EXAMPLES / "benches" / name, _ONE_RUN
    if name in _kinds("studies"):
        own = EXAMPLES / "studies" / name
        commands = (own / "commands.txt").read_text(encoding="utf-8").splitlines()
    files = {path.name: path for path in sorted(own.glob("*.*"))}
    # A study borrows one of the usual benches, and that bench's specimen.
    for bench in {
        word for line in commands for word in line.split() if word.endswith("-bench.yaml")
    }:
        files |= {each: EXAMPLES / each for each in (bench, bench.replace("-bench", ""))}
    _copy({folder / name: path for name, path in files.items()})
    print(f"Wrote {', '.join(files)} to {folder}. In that folder, try:")
    print(*(f"  {command}" for command in commands), sep="\n")
    return 0


def _copy(examples: dict[Path, Path]) -> None:
    for copy in examples:
        outputs.check_new(copy)
    for copy, example in examples.items():
        outputs.write_new(copy, example.read_text(encoding="utf-8"))
