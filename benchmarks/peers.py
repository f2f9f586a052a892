"""heatrig beside PyMeasure, QCoDeS and Bluesky, in one run. It needs the `peers` extra."""

import subprocess
import sys
import tempfile
import time
from importlib.metadata import version
from pathlib import Path
from statistics import median

from benchmarks import recorders
from benchmarks.common import Scorecard, seconds_of
from benchmarks.memory_bench import Plant, write_files
from harness.support import HEATRIG

ROWS = {"heatrig": 20_000, "pymeasure": 20_000, "qcodes": 3000, "bluesky": 3000}
IMPORTS = {"pymeasure": "pymeasure.experiment", "qcodes": "qcodes.dataset", "bluesky": "bluesky"}
ROUNDS, KILLED_AFTER = 5, 150


def record(tool: str, folder: Path, is_paced: bool) -> None:
    """In a process of its own. Paced, it says how many rows it has handed over."""
    plant, count = Plant(), 0

    def paced() -> list[float]:
        nonlocal count
        print("rows", count, flush=True)
        count += 1
        time.sleep(0.05)
        return plant.read()

    print(getattr(recorders, tool)(folder, ROWS[tool], paced if is_paced else plant.read))


def whole_loop(folder: Path) -> None:
    """The engine's every step, with the instrument answering inline on a virtual clock."""
    from rig.acquisition import wiring
    from rig.acquisition.hardware import Hardware
    from rig.clock import VirtualClock
    from rig.config.bench import load_bench
    from rig.config.protocol import load_protocol
    from rig.engine.session import Session
    from rig.workers import VirtualWorker

    bench_file, sweep = write_files(folder)
    bench, clock = load_bench(bench_file), VirtualClock()
    worker, hardware = VirtualWorker(clock), Hardware(bench, clock, "sim", simulated=True)
    wiring.attach(hardware, lambda i: (i.driver.link_to("", i.line), worker))
    session = Session(hardware, load_protocol(sweep, bench), folder / "run.h5")
    began = time.perf_counter()
    assert session.run().outcome == "completed"
    seconds, rows = time.perf_counter() - began, session.progress.rows
    print(seconds / rows, (folder / "run.h5").stat().st_size / rows)


def child(*arguments: object) -> list[str]:
    return [sys.executable, "-m", "benchmarks.peers", *map(str, arguments)]


def cost(tool: str) -> tuple[float, float]:
    """Seconds and bytes a row."""
    with tempfile.TemporaryDirectory() as name:
        folder, output = Path(name), subprocess.check_output(child(tool, name), text=True).split()
        if tool == "loop":
            return float(output[-2]), float(output[-1])
        size = sum(path.stat().st_size for path in folder.iterdir())
        assert recorders.rows_stored(tool, folder) == ROWS[tool]
        return float(output[-1]) / ROWS[tool], size / ROWS[tool]


def lost_at_a_kill(tool: str) -> int:
    with tempfile.TemporaryDirectory() as name:
        with subprocess.Popen(child(tool, name, "paced"), stdout=subprocess.PIPE, text=True) as run:
            next(line for line in run.stdout if line.split() == ["rows", str(KILLED_AFTER)])
            time.sleep(0.02)
            run.kill()
        return max(KILLED_AFTER - recorders.rows_stored(tool, Path(name)), 0)


def main() -> None:
    rounds = [{tool: cost(tool) for tool in (*ROWS, "loop")} for _ in range(ROUNDS)]
    micros = {tool: 1e6 * median(r[tool][0] for r in rounds) for tool in rounds[0]}
    size = {tool: rounds[0][tool][1] for tool in rounds[0]}
    start = {t: seconds_of([sys.executable, "-c", f"import {name}"]) for t, name in IMPORTS.items()}
    start["heatrig"] = seconds_of([*HEATRIG, "--help"])
    for tool in ROWS:
        print(
            f"{tool} {version(tool)}: {micros[tool]:.0f} µs and {size[tool]:.0f} bytes a row, "
            f"starts in {start[tool]:.2f} s, loses {lost_at_a_kill(tool)} rows at a kill"
        )
    print(f"heatrig's whole loop: {micros['loop']:.0f} µs and {size['loop']:.0f} bytes a row")
    card = Scorecard()
    for what, ratio, most in (
        ("storing a row, over PyMeasure's", micros["heatrig"] / micros["pymeasure"], 1),
        ("the whole loop, over QCoDeS's row", micros["loop"] / micros["qcodes"], 0.2),
        ("a finished run's bytes, over PyMeasure's", size["loop"] / size["pymeasure"], 1),
        ("--help, over PyMeasure's import", start["heatrig"] / start["pymeasure"], 0.5),
    ):
        card.add(what, f"{ratio:.2f}", f"{most:g}", ratio <= most)
    card.finish()


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["loop", folder]:
            whole_loop(Path(folder))
        case [tool, folder, *paced]:
            record(tool, Path(folder), bool(paced))
        case _:
            main()
