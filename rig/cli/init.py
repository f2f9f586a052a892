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
_FIRST, _GUIDE = "sweep", "0-start-here.txt"
_FIRST_FILES = {
    "bench.yaml": "the instruments, the sensors and the limits",
    "pipe-b.yaml": "the pipe under test",
    "angle-sweep.yaml": "the tilts and powers to measure",
}
_FIRST_COMMANDS = [
    "heatrig check bench.yaml angle-sweep.yaml --sim",
    "heatrig run bench.yaml angle-sweep.yaml --sim --out run.h5",
    "heatrig analyze run.h5 --report report.html",
]


def main(args: Namespace) -> int:
    if args.example:
        return _one_example(args.folder, args.example)
    paths = sorted([*EXAMPLES.glob("*.*"), *EXAMPLES.glob("schemas/*.json")])
    _copy({args.folder / path.relative_to(EXAMPLES): path for path in paths})
    print(f"Wrote the examples to {args.folder}. Three files matter first:")
    print(*(f"  {name:<18}{about}" for name, about in _FIRST_FILES.items()), sep="\n")
    print("In that folder, try:", *(f"  {command}" for command in _FIRST_COMMANDS), sep="\n")
    print(f"{_GUIDE} says what the others are. `--example {_FIRST}` writes only these three.")
    return 0


def _kinds(folder: str = "benches") -> list[str]:
    return sorted(path.name for path in (EXAMPLES / folder).iterdir())


def _one_example(folder: Path, given: str) -> int:
    try:
        name = choose(given, [_FIRST, *_kinds(), *_kinds("studies")], "example")
    except InputError as error:
        raise InputError(f"--example: {error}") from None
    own, commands = EXAMPLES / "benches" / name, _ONE_RUN
    if name in _kinds("studies"):
        own = EXAMPLES / "studies" / name
        commands = (own / "commands.txt").read_text(encoding="utf-8").splitlines()
    files = {path.name: path for path in sorted(own.glob("*.*"))}
    if name == _FIRST:
        files, commands = {each: EXAMPLES / each for each in _FIRST_FILES}, _FIRST_COMMANDS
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
