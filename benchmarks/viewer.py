"""The live page: a week of data opening, and its memory through a night. It needs Chromium."""

import json
import subprocess
import time
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import psutil

from benchmarks.common import Scorecard
from harness.browser import chromium
from harness.emulation import watching
from harness.support import HEATRIG, lab, write_sweep
from rig.engine.session import Session
from rig.storage import layout, runfile
from rig.storage.journal import Journal, journal_of

WEEK = 7 * 86400 // 2  # rows
SPIKES = {1234: 150.0, 200_001: -40.0}  # row -> °C, on one channel


def ask(url: str, path: str) -> dict:
    with urlopen(url.partition("?")[0] + path) as reply:
        return json.load(reply)


def write_week(folder: Path) -> Path:
    """A short simulated sweep, with its last minutes repeated for a week."""
    sweep = write_sweep(folder, "[10 W, 20 W]")
    Session.from_files(folder / "bench.yaml", sweep, folder / "short.h5", sim=True).run()
    run = runfile.load(folder / "short.h5")
    rows = np.column_stack([getattr(run, g)[name] for g, name, _ in layout.columns(run.header)])
    journal = Journal.create(journal_of(folder / "week.h5"), run.header, run)
    for row in range(len(rows), WEEK):
        values = rows[-100 + row % 97].tolist()
        values[0] = SPIKES[row] + 273.15 if row in SPIKES else values[0]
        journal.add_row(2.0 * row, values)
    journal.close()
    return folder / "week.h5"


def opening(run: Path) -> tuple[float, float, bool]:
    """From the command to the data, and to the drawn plot."""
    with chromium() as browser:
        page = browser.new_page()
        began = time.perf_counter()
        with watching(run) as (url, _):
            page.goto(url, wait_until="commit")
            shown = ask(url, "series")["panels"][0]["lines"][0]["y"]
            served = time.perf_counter() - began
            page.wait_for_selector("#series[data-drawn]")
            return served, time.perf_counter() - began, set(SPIKES.values()) <= set(shown)


def night(folder: Path) -> float:
    """The viewer's memory after 14 h of a run over that after 3 h, with its pages asked for."""
    sweep = write_sweep(folder, "[10 W, 20 W, 30 W]", tilt="{from: 0 deg, to: 90 deg, step: 1 deg}")
    flags = ["--sim", "--speed", "1000", "--out", "night.h5", "--live"]
    command, sizes = [*HEATRIG, "run", "bench.yaml", sweep, *flags], []
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as run:
        url = run.stderr.readline().split()[-1]
        (viewer,) = psutil.Process(run.pid).children()
        while (now := ask(url, "series").get("range", [0, 0])[1]) < 14 * 3600:
            ask(url, "state"), ask(url, "points")
            sizes += [viewer.memory_info().rss] * (now > 3 * 3600)
            time.sleep(0.3)
        run.terminate()
        run.stderr.read()
    return sizes[-1] / sizes[0]


if __name__ == "__main__":
    card = Scorecard()
    with lab() as folder:
        week = write_week(folder)
        for form in ("journal", "HDF5 file"):
            served, drawn, has_spikes = sorted(opening(week) for _ in range(3))[1]
            measured = (
                f"served in {served:.2f} s, drawn in {drawn:.2f} s, spikes kept: {has_spikes}"
            )
            card.add(f"a week's {form}", measured, "2 s", drawn < 2 and has_spikes)
            runfile.tidy(week)
        growth = night(folder)
    card.add("memory through a night", f"{growth:.2f} times", "1.1", growth <= 1.1)
    card.finish()
