"""Edits example files, and runs heatrig on them."""

import json
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from rig.engine.session import Session
from rig.examples_folder import EXAMPLES
from rig.storage import runfile

HEATRIG = [sys.executable, "-P", "-m", "rig"]
ROOT = Path(__file__).resolve().parent.parent


@contextmanager
def lab() -> Iterator[Path]:
    """A scratch folder that holds the example files."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(EXAMPLES, folder, dirs_exist_ok=True)
        yield Path(folder)


def edit(path, old, new):
    text = Path(path).read_text(encoding="utf-8")
    assert old in text, f"{old!r} is not in {path}"
    Path(path).write_text(text.replace(old, new, 1), encoding="utf-8")


def append(path, text):
    with Path(path).open("a", encoding="utf-8") as file:
        file.write(text + "\n")


def line_of(path, text):
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    return next(number for number, line in enumerate(lines, 1) if text in line)


def write_sweep(folder, power="[20 W]", tilt="[0 deg]", more="steady: {tolerance: 0.5 K}"):
    path = Path(folder) / "sweep.yaml"
    path.write_text(f"sweep:\n  tilt: {tilt}\n  power: {power}\n{more}\n", encoding="utf-8")
    return path


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=_refuse)

    @property
    def events(self):
        return [json.loads(line, parse_constant=_refuse) for line in self.out.splitlines()]


def _refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


@dataclass
class Truth:
    time: float
    power: float
    heat: float
    gap: float
    evaporator: float
    is_dry: bool
    tilt: float


class Rehearsal:
    """A simulated run that keeps the plant's truth, and can meddle with the bench as it goes."""

    def __init__(self, bench, protocol, out, seed=0, record=None):
        files = (Path(name) for name in (bench, protocol, out))
        self.session = Session.from_files(*files, sim=True, speed=None, seed=seed, record=record)
        self.sim = self.session.hardware.simulation
        self.truth = []
        self._triggers = []
        self.sim.on_step = self._step

    def when(self, condition, action):
        self._triggers.append((condition, action))
        return self

    def at(self, time, action):
        return self.when(lambda: self.sim.time >= time, action)

    def run(self):
        self.ending = self.session.run()
        return self

    @property
    def cause(self):
        """The code and the subject of the run's ending."""
        return self.ending.reason.code, self.ending.reason.subject

    @property
    def heater_is_off(self):
        self.sim.catch_up()
        return self.sim.circuit.power == 0

    def _step(self):
        sim, plant = self.sim, self.sim.plant
        gap = plant.evaporator - plant.condenser
        self.truth.append(
            Truth(
                sim.time,
                sim.circuit.power,
                plant.heat,
                gap,
                plant.evaporator,
                plant.is_dry,
                sim.tilt,
            )
        )
        for trigger in [t for t in self._triggers if t[0]()]:
            self._triggers.remove(trigger)
            trigger[1]()


def code_block(page, containing):
    """The fenced block of a page of the docs that holds this text."""
    blocks = re.findall(r"```\w*\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)
    return next(block for block in blocks if containing in block)


def rehearsal(lab, seed=0, out="run.h5", **sweep):
    return Rehearsal("bench.yaml", write_sweep(lab, **sweep), lab / out, seed)


def statuses(lab):
    return [point.status for point in runfile.load(lab / "run.h5").points]


TWO_HEATERS_AND_A_BATH = """sample_interval: 0.5 s
instruments:
  logger: {driver: keysight_34970a, address: ASRL3::INSTR}
  one: {driver: rigol_dp832, address: ASRL4::INSTR, full_scale: 30 V, current_limit: 3 A}
  two: {driver: tdk_genesys, address: COM5, full_scale: 30 V, current_limit: 3 A}
  bath: {driver: julabo, address: COM6}
channels:
  te: {from: logger.101, sensor: T, role: evaporator}
  tc: {from: logger.102, sensor: T, role: condenser}
  p1: {from: one.power}
  p2: {from: two.power}
  total: {formula: p1 + p2, role: heater_power}
controls:
  power: {actuator: one, feedback: p1, max: 40 W}
  second: {actuator: two, feedback: p2, max: 40 W}
  sink: {actuator: bath, min: 20 degC, max: 60 degC, safe: 22 degC}
limits: [{role: evaporator, above: 100 degC}]
"""


def write_two_heaters(folder):
    (Path(folder) / "bench.yaml").write_text(TWO_HEATERS_AND_A_BATH)
    sweep = "sweep: {power: 10 W, second: 10 W, sink: 25.5 degC}\nsteady: {minimum: 50 min}"
    (Path(folder) / "sweep.yaml").write_text(sweep)
