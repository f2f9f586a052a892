"""One seeded run with random faults, on any kind of heater's supply.

No run may end heated while its supply could still hear, or heat again after a person has switched
it off. A steady point is unsound if a reading in its window is further from the plant's truth than
its sensor's errors allow, or was taken while that sensor was faulty.
"""

from random import Random
from typing import NamedTuple

import numpy as np

from drivers.emulators.cable import LINK_FAULTS
from harness.heaters import GRBL_STAGE, SUPPLIES, fit
from harness.support import Rehearsal, append, lab, write_sweep
from rig.config.simulation import SENSOR_FAULTS
from rig.storage import runfile

INSTRUMENTS = ("logger", "wattmeter", "variac", "stage")
CHANNELS = ("te1", "te3", "ta1", "tc2", "tc3", "water_in", "water_out", "flow", "power")
# heater_stuck is left out: it is the fault that no software can end.
BENCH = ("heater_open", "contactor_welded", "flow_loss", "sleep", "disk_full")


def draw(random: Random) -> dict[str, object]:
    fault: dict[str, object] = {
        "at": random.randrange(2200),
        "for": random.choice([2, 5, 20, 90, 400]),
    }
    part = random.choices(["link", "sensor", "bench", "key", "swap"], [8, 4, 1, 1, 1])[0]
    if part == "key":
        return fault | {"kind": "switched_off", "instrument": "variac"}
    if part == "swap":
        other = random.choice(["logger", "wattmeter", "stage", "stage"])
        return fault | {"kind": "swap", "instrument": "variac", "with": other}
    if part == "link":
        instrument = random.choice([*INSTRUMENTS, "variac", "variac"])
        return fault | {"kind": random.choice(LINK_FAULTS), "instrument": instrument}
    if part == "sensor":
        return fault | {
            "kind": random.choice(SENSOR_FAULTS[:3]),
            "channel": random.choice(CHANNELS),
        }
    return fault | {"kind": random.choice(BENCH)}


class Verdict(NamedTuple):
    outcome: str
    left_on: str
    was_pressed: bool
    heated_again: str
    points: int
    unsound: list[str]


def could_hear(test: Rehearsal) -> bool:
    """And could have obeyed: only the knob can end the heat behind a welded contactor."""
    sim = test.sim
    (cable,) = (c for c in sim.cables.values() if c.emulator is sim.emulators["variac"])
    return not cable.troubles() & {"silence", "unplug"} and not sim.circuit.troubles & {
        "contactor_welded"
    }


def one_run(seed: int) -> Verdict:
    random = Random(seed)
    faults = [draw(random) for _ in range(random.randint(1, 5))]
    supply, presses = list(SUPPLIES)[seed % len(SUPPLIES)], []
    if supply == "ni_variac":  # it goes by a name, and has no port to swap
        faults = [
            f | {"instrument": "logger", "with": "stage"} if "with" in f else f for f in faults
        ]
    entries = [
        ", ".join(f"{k}: {v}{' s' * (k in ('at', 'for'))}" for k, v in f.items()) for f in faults
    ]
    with lab() as folder:
        fit(folder / "bench.yaml", supply, random.choice(["", GRBL_STAGE]))
        append(folder / "bench.yaml", f"simulation: {{faults: [{{{'}, {'.join(entries)}}}]}}")
        sweep = write_sweep(folder, "[15 W, 30 W]", "[0 deg, 40 deg]", "steady: {tolerance: 1 K}")
        test = Rehearsal(folder / "bench.yaml", sweep, folder / "run.h5", seed)
        for fault in faults:
            if fault["kind"] == "switched_off":  # it counts if there was something to switch off
                test.at(
                    fault["at"] - 1, lambda: presses.append((test.sim.time, test.sim.circuit.power))
                )
        test.run()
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
    told, pressed = f"seed {seed}, {supply}: {faults}", [time for time, power in presses if power]
    after = [t.power for t in test.truth if pressed and t.time > pressed[0]]
    is_back = 0 in after and any(after[after.index(0) :])
    is_left_on = not test.heater_is_off and could_hear(test)
    return Verdict(
        test.ending.outcome, told * is_left_on, bool(pressed), told * is_back, len(steady), unsound
    )
