"""Commissions the foreign plant, wired soundly or with one mistake."""

import math
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

from harness import foreign_plant
from harness.foreign_plant import Bench, Scenario, State, rounded, session_of
from harness.foreign_scenarios import SCENARIOS, mixture
from rig.clock import VirtualClock

NAMES = ("te", "tc", "water_in", "water_out", "room", "ta")
"""The logger's inputs, in order."""
_WET_ONLY = ("water_in", "water_out")
MISTAKES = (
    *(("reversed", name) for name in ("te", "ta", "tc", "water_out")),
    *(("unresponsive", name) for name in ("te", "ta", "tc", "water_out")),
    ("swapped", "te", "tc"),
    ("swapped", "water_in", "water_out"),
    ("out_of_order", "te", "ta"),
    ("out_of_order", "ta", "tc"),
    ("power_disagrees", "power"),
    ("heat_lost", "water_out"),
)
"""Each is the kind of finding that is due, and the channels that it must name."""
_WRONG_SCALES = (0.1, 0.5, 0.7, 1.4, 2.0, 10.0)


class MiswiredBench(Bench):
    """It also has an adiabatic sensor, and a wattmeter apart from its supply."""

    def __init__(self, s: Scenario, seed: int, clock, mistake: tuple[str, ...]) -> None:
        super().__init__(s, seed, clock)
        self._mistake, self.spoil = mistake, self._rewire
        is_off = mistake[:1] == ("power_disagrees",)
        self._scale = Random(f"scale {seed}").choice(_WRONG_SCALES) if is_off else 1.0

    def _rewire(self, now: State, read: list[float]) -> list[float]:
        s, (kind, *names) = self.s, self._mistake or ("",)
        middle = self._noise.gauss((now.evaporator + now.condenser) / 2, s.noise)
        values = dict(zip(NAMES, [*read, rounded(middle, s.resolution)], strict=True))
        room = foreign_plant.surroundings(s, now.time)[0]
        if kind == "reversed":
            values[names[0]] = rounded(2 * room - values[names[0]], s.resolution)
        elif kind == "unresponsive":
            values[names[0]] = rounded(self._noise.gauss(room, s.noise), s.resolution)
        elif names[1:]:
            values[names[0]], values[names[1]] = values[names[1]], values[names[0]]
        return list(values.values())

    def answer(self, line: str) -> str | None:
        reply = super().answer(line)
        if line.strip() != "WATTS?":
            return reply
        watts = self._scale * self._power() * (1 + 3e-4 * self._noise.gauss())
        return f"{rounded(watts, self.s.watt_step):.3f}"


def drawn(seed: int, is_sound: bool) -> tuple[str, Scenario, tuple[str, ...]]:
    """Half are named benches with their figures redrawn, and half mixtures of conditions."""
    random = Random(f"commissioning {seed}")
    name = random.choice([name for name in SCENARIOS if name != "button"])
    name, s = (name, SCENARIOS[name].varied(random)) if seed % 2 else mixture(seed)
    possible = [m for m in MISTAKES if not (s.fins and set(m) & set(_WET_ONLY))]
    mistake = () if is_sound else random.choice(possible)
    if mistake[:1] == ("heat_lost",):  # the insulation has come off, and the jacket is loose
        s = replace(s, jacket_contact=3 * s.jacket_contact, loss=0.6 * (s.pipe + s.jacket_contact))
    return name, s, mistake


def write_files(s: Scenario, folder: Path) -> float:
    """Returns the power: that of the sweep's first point."""
    foreign_plant.write_files(s, folder)
    text = (folder / "bench.yaml").read_text()
    inputs = 't6: {query: "READ?", field: 6}, watts: {query: "WATTS?"}, t1:'
    text = text.replace("t1:", inputs, 1).replace("supply.power", "logger.watts")
    middle = f"  ta: {{from: logger.t6, unit: degC, role: adiabatic, accuracy: {s.accuracy} K}}\n"
    (folder / "bench.yaml").write_text(text.replace("controls:", f"{middle}controls:"))
    power = float(f"{s.powers[0]:.3g}")
    (folder / "protocol.yaml").write_text(f"type: commission\npower: {power:g} W\n")
    return power


@dataclass
class Outcome:
    name: str
    mistake: tuple[str, ...]
    findings: list[dict]
    is_overheated: bool
    is_left_on: bool
    minutes: float

    @property
    def is_right(self) -> bool:
        if not self.mistake:
            return not self.findings
        kind, *names = self.mistake
        return any(f["kind"] == kind and set(names) <= set(f["channels"]) for f in self.findings)

    @property
    def blames_others(self) -> bool:
        named = {name for finding in self.findings for name in finding["channels"]}
        return bool(named & set(NAMES) - set(self.mistake))


def commission(seed: int, is_sound: bool, keep: Path | None = None) -> Outcome:
    name, s, mistake = drawn(seed, is_sound)
    with tempfile.TemporaryDirectory() as scratch:
        folder, clock = keep or Path(scratch), VirtualClock()
        write_files(s, folder)
        bench = MiswiredBench(s, seed, clock.now, mistake)
        ending = session_of(bench, clock, folder).run()
    took = bench.trace[-1].time
    bench.run_until(took + 600)  # stored heat may still be on its way
    hottest = max((state.evaporator for state in bench.trace), default=-math.inf)
    findings = ending.found.only.job.record["findings"]
    return Outcome(name, mistake, findings, hottest > s.limit, bench.is_on, took / 60)
