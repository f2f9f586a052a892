"""Seeded runs with random faults: is the heater off at the end, and is every steady point sound?

A steady point is unsound if a reading in its window is further from the plant's truth than its
sensor's errors allow, or was taken while that sensor was faulty.
"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from random import Random

import numpy as np

from benchmarks.common import Scorecard, lab
from drivers.emulators.cable import LINK_FAULTS
from rig.config.simulation import SENSOR_FAULTS
from rig.storage import runfile
from tests.support import Rehearsal, append, write_sweep

RUNS = 200
CHANNELS = ("te1", "te3", "ta1", "tc2", "tc3", "water_in", "water_out", "flow", "power")
# heater_stuck is left out: it is the fault that no software can end.
BENCH = ("heater_open", "contactor_welded", "flow_loss", "sleep", "disk_full")


def draw(random: Random) -> dict[str, object]:
    fault: dict[str, object] = {
        "at": random.randrange(2200),
        "for": random.choice([2, 5, 20, 90, 400]),
    }
    part = random.choices(["link", "sensor", "bench"], [6, 4, 1])[0]
    if part == "link":
        instrument = random.choice(["logger", "wattmeter", "variac", "stage"])
        return fault | {"kind": random.choice(LINK_FAULTS), "instrument": instrument}
    if part == "sensor":
        return fault | {
            "kind": random.choice(SENSOR_FAULTS[:3]),
            "channel": random.choice(CHANNELS),
        }
    return fault | {"kind": random.choice(BENCH)}


def one_run(seed: int) -> tuple[str, bool, int, list[str]]:
    random = Random(seed)
    faults = [draw(random) for _ in range(random.randint(1, 5))]
    entries = [
        ", ".join(f"{k}: {v}{' s' * (k in ('at', 'for'))}" for k, v in f.items()) for f in faults
    ]
    with lab() as folder:
        append(folder / "bench.yaml", f"simulation: {{faults: [{{{'}, {'.join(entries)}}}]}}")
        sweep = write_sweep(folder, "[15 W, 30 W]", "[0 deg, 40 deg]", "steady: {tolerance: 1 K}")
        test = Rehearsal(folder / "bench.yaml", sweep, folder / "run.h5", seed).run()
        run = runfile.load(folder / "run.h5")
    # The plant's clock also counts the time before the first sample.
    lead = test.session.hardware.clock.now() - run.events[-1].time if run.events else 0.0
    steady, unsound = [p for p in run.points if p.status == "steady"], []
    for point in steady:
        rows = run.rows(point.window)
        time = run.time[rows] + lead
        for fault in (f for f in faults if "channel" in f):
            # One repeat of a two-second-old value is no faulty reading, and cannot be seen.
            during = (time > fault["at"] + 4) & (time < fault["at"] + fault["for"])
            if np.isfinite(run.samples[fault["channel"]][rows][during]).any():
                unsound.append(f"seed {seed}: {fault}")
        truth = [test.truth[min(int(t), len(test.truth)) - 1] for t in time]
        for name, true, allowed in (
            ("te2", [t.evaporator for t in truth], 0.35),
            ("power", [t.power for t in truth], 0.3),
            ("tilt", [t.tilt for t in truth], 1e-3),
        ):
            if (np.abs(run.samples[name][rows] - true) > allowed).any():
                unsound.append(f"seed {seed}: {name}")
    return test.ending.outcome, test.heater_is_off, len(steady), unsound


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        outcomes, off, points, unsound = zip(*pool.map(one_run, range(RUNS)), strict=True)
    card, found = Scorecard(), [line for lines in unsound for line in lines]
    print(f"       outcomes: {dict(Counter(outcomes))}", *found, sep="\n")
    card.add("runs that end with the heater on", f"{off.count(False)} of {RUNS}", "none", all(off))
    card.add(
        "faulty readings in steady points",
        f"{len(found)} in {sum(points)} points",
        "none",
        not found,
    )
    card.finish()
