"""Reading a long log against pandas told its format, and the memory of a large campaign."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import rig
from benchmarks.common import Scorecard
from harness.support import HEATRIG, lab, write_sweep

PANDAS = "import pandas as m; f = lambda p: m.read_csv(p, skiprows=2)"
OURS = "from rig.importing.survey import survey as f; import rig.tabular.delimited"
TIMED = "; import sys, time, pathlib; t = time.perf_counter(); f(pathlib.Path(sys.argv[1])); "
TIMED += "print(time.perf_counter() - t)"


def measure(command: list[object]) -> tuple[bytes, float]:
    """Its output, and its peak memory."""
    process = subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return output, usage.ru_maxrss


def reading(code: str, path: Path) -> tuple[float, float]:
    runs = [measure([sys.executable, "-c", code + TIMED, path]) for _ in range(3)]
    return min(float(output) for output, _ in runs), runs[0][1]


def write_log(path: Path, rows: int) -> Path:
    block = [
        ",".join(f"{v:.3f}" for v in row)
        for row in np.random.default_rng(0).normal(50, 9, (1000, 20))
    ]
    with path.open("w") as file:
        file.write("A logger\n\nTime (s)," + ",".join(f"T{i} (C)" for i in range(20)) + "\n")
        file.writelines(f"{row},{block[row % 1000]}\n" for row in range(rows))
    return path


def write_dated_log(path: Path, rows: int) -> Path:
    stamps = pd.date_range("2024-05-01", periods=rows, freq="s").strftime("%m/%d/%Y %I:%M:%S %p")
    head, _, body = write_log(path, rows).read_text().replace("Time (s)", "Time").partition(")\n")
    lines = zip(stamps, body.splitlines(), strict=True)
    path.write_text(f"{head})\n" + "".join(f"{t},{row.partition(',')[2]}\n" for t, row in lines))
    return path


if __name__ == "__main__":
    card = Scorecard()
    with lab() as folder:
        usual, long = write_log(folder / "a.csv", 100_000), write_log(folder / "b.csv", 1_000_000)
        (small_time, small_memory), (time, memory) = reading(OURS, usual), reading(OURS, long)
        ratio = time / reading(PANDAS, long)[0]
        card.add("a million rows, over pandas", f"{ratio:.2f}", "1.5", ratio <= 1.5)
        dated = write_dated_log(folder / "c.csv", 1_000_000)
        ratio = reading(OURS, dated)[0] / reading(PANDAS, dated)[0]
        card.add("the same with US dates and AM/PM", f"{ratio:.2f}", "2", ratio <= 2)
        growth = (time / small_time, memory / small_memory)
        card.add(
            "time and memory for ten times the rows",
            "{:.1f} and {:.1f}".format(*growth),
            "linear: 11",
            max(growth) <= 11,
        )

        sweep = write_sweep(folder, "{from: 10 W, to: 50 W, step: 10 W}", "45 deg")
        rig.run_protocol(folder / "bench.yaml", sweep, folder / "run.h5", sim=True)
        peaks = []
        for count in (100, 1000):
            (runs := folder / str(count)).mkdir()
            for index in range(count):
                os.link(folder / "run.h5", runs / f"{index}.h5")
            peaks.append(measure([*HEATRIG, "analyze", runs, "--csv", folder / f"{count}.csv"])[1])
        card.add(
            "memory for 1000 runs, over 100",
            f"{peaks[1] / peaks[0]:.2f}",
            "flat: 1.1",
            peaks[1] <= 1.1 * peaks[0],
        )
    card.finish()
