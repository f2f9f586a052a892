"""The commands and their flags."""

import argparse
import math
from collections.abc import Callable

from rig.paths import typed

# The first group is all that a newcomer needs, so only it is listed with its summaries.
COMMAND_GROUPS = {
    "Start here": ("demo", "setup", "init", "check", "run", "analyze"),
    "During a run": ("safe", "watch", "steer", "resume"),
    "Past runs": ("list", "amend", "export"),
    "Other loggers' files": ("inspect", "import", "steady"),
    "Instruments": ("drivers", "log", "emulate"),
    "Predictions": ("model", "design"),
}
_MAP = "says how to read another logger's file, and its columns' roles"
_EPILOG = """Try `heatrig demo`, then `heatrig setup DIR`. `heatrig COMMAND --help` tells more.
To switch the heater off at any time: heatrig safe BENCH
Exit status: 0 done, 1 failed or tripped, 2 bad input, 3 not a pass."""


def _overview(summaries: dict[str, str]) -> str:
    (first, names), *others = COMMAND_GROUPS.items()
    lines = ["Runs heat-pipe test benches, and analyses what they measure.", "", f"{first}:"]
    lines += [f"  {name:<9}{summaries[name]}" for name in names]
    lines += ["", *(f"{title + ':':<23}{', '.join(names)}" for title, names in others)]
    return "\n".join(lines)


def _speed(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f'"{text}" is not a number above zero')


def _whole(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise argparse.ArgumentTypeError(f'"{text}" is not a whole number from 0 to 1e18')
    return int(text)


def _repeated(
    parser: argparse.ArgumentParser,
    flag: str,
    value: str,
    purpose: str,
    kind: Callable[[str], object] = str,
) -> None:
    parser.add_argument(flag, type=kind, metavar=value, action="append", default=[], help=purpose)


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="heatrig",
        epilog=_EPILOG,
        usage="heatrig [--version] COMMAND ...",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(
        dest="command", metavar="COMMAND", prog="heatrig", help=argparse.SUPPRESS
    )
    summaries: dict[str, str] = {}

    def command(name: str, summary: str, json: bool = False) -> argparse.ArgumentParser:
        summaries[name] = summary
        added = commands.add_parser(name, description=summary, allow_abbrev=False)
        if json:
            added.add_argument("--json", action="store_true", help="print JSON alone")
        added.add_argument(
            "--verbose", action="store_true", help="log each exchange and each verdict"
        )
        return added

    demo = command("demo", "do the whole job on the simulated bench")
    demo.add_argument("--out", type=typed, metavar="DIR", help="default: heatrig-demo")

    setup = command("setup", "set up a bench, run it and get its reports, in a browser")
    setup.add_argument("folder", type=typed, metavar="DIR", help="for its files; made if need be")
    setup.add_argument("--sim", action="store_true", help="offer simulated instruments")

    init = command("init", "copy the example files into a folder")
    init.add_argument("folder", type=typed, metavar="DIR")
    init.add_argument("--example", metavar="NAME", help="only one example, such as sweep or study")

    check = command("check", "validate, read each channel once and list the plan; heats nothing")
    check.add_argument("bench", type=typed, metavar="BENCH")
    check.add_argument("protocol", type=typed, metavar="PROTOCOL", nargs="?")

    run = command("run", "run a protocol, or several in a queue", json=True)
    run.add_argument("bench", type=typed, metavar="BENCH")
    run.add_argument("protocol", type=typed, metavar="PROTOCOL", nargs="+")
    run.add_argument(
        "--out", type=typed, metavar="RUN.h5", required=True, help="a new file, or a queue's folder"
    )
    run.add_argument("--each", type=typed, metavar="F", help="repeat for each pipe in this table")
    run.add_argument("--record", type=typed, metavar="F", help="save every exchange to a new file")
    instead = run.add_mutually_exclusive_group()
    instead.add_argument("--replay", type=typed, metavar="F", help="use a capture as the bench")
    for either in (check, instead):
        either.add_argument("--sim", action="store_true", help="use the simulated bench")

    for either in (check, run):
        either.add_argument(
            "--learn-from", type=typed, metavar="RUN.h5", help="time and boost by this earlier run"
        )
        either.add_argument("--specimen", type=typed, metavar="F", help="replaces the specimen")

    log = command("log", "only log the bench's channels; heats and moves nothing", json=True)
    log.add_argument("bench", type=typed, metavar="BENCH")
    log.add_argument("--out", type=typed, metavar="RUN.h5", required=True, help="a new file")
    log.add_argument("--for", metavar="Q", help='such as "8 h"; default: until Ctrl-C')
    log.add_argument("--sim", action="store_true", help="use the simulated bench")

    drivers = command("drivers", "list the drivers, their settings and their evidence", json=True)
    drivers.add_argument("name", metavar="NAME", nargs="?", help="only this one")

    resume = command("resume", "continue a run that was stopped, tripped or killed", json=True)
    resume.add_argument("run", type=typed, metavar="RUN.h5")
    resume.add_argument(
        "--bench", type=typed, metavar="F", help="take new addresses and stricter limits from this"
    )
    for either in (run, resume, log):
        either.add_argument(
            "--speed", type=_speed, metavar="N", help="simulate at N times real time"
        )
        either.add_argument(
            "--live", action="store_true", help="serve a page to watch and steer it"
        )
        either.add_argument(
            "--webhook", metavar="URL", help="posted to on a trip, a prompt, the end"
        )
        either.add_argument("--notify", metavar="COMMAND", help="run on a trip, a prompt, the end")

    watch = command("watch", "serve the page of a run, going on or finished")
    steer = command("steer", "give an order to a run that is going on")
    for either in (watch, steer):
        either.add_argument("run", type=typed, metavar="RUN.h5")
    steer.add_argument(
        "action", metavar="ACTION", help="stop, pause, continue, accept, extend, skip, note, answer"
    )
    steer.add_argument("text", metavar="TEXT", nargs="*", help="of a note, an answer or a time")
    for either in (run, resume, log, watch, setup):
        either.add_argument("--host", metavar="ADDRESS", help="of the page; default: 127.0.0.1")
        either.add_argument(
            "--port", type=_whole, metavar="N", help="of the page; default: any free one"
        )

    safe = command("safe", "make a bench safe now, stopping any run that has it")
    safe.add_argument("bench", type=typed, metavar="BENCH")

    emulate = command("emulate", "serve the simulated instruments on loopback ports")
    emulate.add_argument("bench", type=typed, metavar="BENCH")
    emulate.add_argument(
        "--write-bench",
        type=typed,
        metavar="F",
        required=True,
        help="a new file that points at them",
    )
    emulate.add_argument("--state", type=typed, metavar="F", help="keep the plant's truth as JSON")
    emulate.add_argument(
        "--speed", type=_speed, metavar="N", default=1.0, help="simulate at N times real time"
    )
    for either in (run, emulate):
        either.add_argument(
            "--seed",
            type=_whole,
            metavar="N",
            default=0,
            help="picks the simulation's noise and errors",
        )

    analyze = command("analyze", "give the results of runs, logs, folders or a study", json=True)
    analyze.add_argument("files", type=typed, metavar="FILE", nargs="+")
    for flag, purpose in (
        ("--map", _MAP),
        ("--specimen", "replaces the specimen"),
        ("--calibration", "replaces the calibrations that it names"),
        ("--results", "takes the `results` and `accept` in this file"),
        ("--csv", "write a new CSV file"),
        ("--xlsx", "write a new workbook"),
        ("--report", "write a new HTML report"),
        ("--write-calibration", "write a calibration's fits to a new file, as they are now"),
        ("--deposit", "pack a study with its sources and points into a new zip file"),
    ):
        analyze.add_argument(flag, type=typed, metavar="F", help=purpose)

    analyze.add_argument("--figures", type=typed, metavar="DIR", help="write each figure as a file")
    analyze.add_argument(
        "--tables", type=typed, metavar="DIR", help="write a study's tables, as CSV and LaTeX"
    )
    analyze.add_argument(
        "--format",
        choices=("png", "svg", "pdf"),
        default="png",
        type=str.lower,
        help="of --figures: png, svg or pdf",
    )
    analyze.add_argument("--width", metavar="W", help='of --figures: single, double or "85 mm"')
    analyze.add_argument("--average", metavar="Q", help='average the last "5 min" of each point')
    _repeated(analyze, "--exclude", "CHANNEL", "leave this channel out")
    _repeated(analyze, "--group-by", "COLUMN", "compare by this column or tag")
    analyze.add_argument("--jobs", type=_whole, metavar="N", help="processes; default: all cores")
    analyze.add_argument("--scheduler", metavar="ADDRESS", help="use this Dask cluster")

    listed = command("list", "list the runs in a folder, with their pipes and tags", json=True)
    listed.add_argument("folders", type=typed, metavar="FOLDER", nargs="+")
    for either in (analyze, listed):
        _repeated(either, "--where", "NAME=VALUE", "keep only those with this tag or value")

    amend = command("amend", "correct a run for every later analysis; with no flag, list those")
    amend.add_argument("runs", type=typed, metavar="RUN.h5", nargs="+")
    amend.add_argument("--why", metavar="TEXT", help="the reason, which every report gives")
    _repeated(amend, "--drop-point", "N", "leave this point out of all means and fits", _whole)
    _repeated(amend, "--exclude", "CHANNEL", "leave this channel out")
    amend.add_argument("--specimen", type=typed, metavar="F", help="replaces the specimen")
    amend.add_argument(
        "--calibration", type=typed, metavar="F", help="replaces the calibrations that it names"
    )
    _repeated(amend, "--position", "CHANNEL=Q", 'where a sensor truly was, as te1="25 mm"')
    amend.add_argument("--note", metavar="TEXT", help="a remark for the report")
    _repeated(amend, "--withdraw", "N", "take back the amendment of this number", _whole)

    export = command("export", "write a run's samples as a table")
    export.add_argument("run", type=typed, metavar="RUN.h5")
    export.add_argument("--csv", type=typed, metavar="F", help="write a new CSV file")
    export.add_argument("--xlsx", type=typed, metavar="F", help="write a new workbook")
    export.add_argument("--map", type=typed, metavar="F", help=_MAP)
    export.add_argument(
        "--fast", metavar="CHANNEL", help="instead, every sample of this fast channel"
    )

    for either in (analyze, export):
        either.add_argument("--as-recorded", action="store_true", help="ignore the amendments")
        either.add_argument(
            "--force", action="store_true", help="replace earlier outputs; never a run or a log"
        )

    inspect = command("inspect", "show what a run or a logger's file holds", json=True)
    inspect.add_argument("file", type=typed, metavar="FILE")
    inspect.add_argument(
        "--write-map", type=typed, metavar="F", help="start a map, with roles guessed"
    )

    imported = command("import", "join other loggers' files into a run")
    imported.add_argument("files", type=typed, metavar="FILE", nargs="+")
    imported.add_argument("--map", type=typed, metavar="F", required=True, help=_MAP)
    imported.add_argument("--out", type=typed, metavar="RUN.h5", required=True, help="a new file")

    for either in (check, run, log, imported, amend):
        _repeated(either, "--tag", "NAME=VALUE", "such as day=3, fluid=ethanol or fill=30%%")

    steady = command("steady", "say when each column of a log became steady", json=True)
    steady.add_argument("file", type=typed, metavar="FILE")
    steady.add_argument(
        "--average", metavar="Q", default="2 min", help="the shortest window; default: 2 min"
    )
    steady.add_argument(
        "--tolerance", metavar="Q", default="0.2 K", help="near enough; default: 0.2 K"
    )

    for either in (inspect, steady):
        either.add_argument("--map", type=typed, metavar="F", help=_MAP)

    model = command("model", "predict a specimen's resistance and limits", json=True)
    model.add_argument("specimen", type=typed, metavar="SPECIMEN")
    model.add_argument("--temperature", metavar="Q", required=True, help='of the vapour: "50 degC"')
    model.add_argument("--tilt", metavar="Q", default="0 deg", help="positive: condenser above")
    model.add_argument("--power", metavar="Q", help="the heat carried")
    model.add_argument("--cold-inlet", metavar="Q", help="an exchanger's; --temperature is the hot")
    model.add_argument("--air-speed", metavar="Q", help="at an exchanger's coils")

    design = command("design", "design a heat pipe, an exchanger or insulation", json=True)
    design.add_argument("file", type=typed, metavar="FILE")
    design.add_argument(
        "--write-specimen", type=typed, metavar="F", help="save the pipe as a new file"
    )
    for either in (model, design):
        either.add_argument("--report", type=typed, metavar="F", help="write a new HTML report")
    parser.description = _overview(summaries)
    return parser


def join_negative_values(arguments: list[str]) -> list[str]:
    """argparse takes `--tilt -10deg` for two flags."""
    joined: list[str] = []
    for argument in arguments:
        is_negative = argument.startswith("-") and argument[1:2].isdigit()
        if (
            is_negative
            and joined
            and joined[-1] in ("--tilt", "--temperature", "--power", "--cold-inlet")
        ):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined
