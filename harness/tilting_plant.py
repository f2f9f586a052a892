"""The foreign plant on a stage. Its R and its limit follow the tilt late, as liquid drains."""

import math
import re
import tempfile
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from random import Random
from statistics import fmean
from typing import NamedTuple

from analysis.run import Point
from harness import foreign_plant, heavy_benches
from harness.foreign_plant import STEP, TOLERANCE, Bench, Scenario, State, session_of, truth
from harness.foreign_scenarios import SCENARIOS
from rig.clock import VirtualClock
from rig.engine.session import Session
from rig.examples_folder import EXAMPLES
from rig.storage import runfile

STAGE_SPEED = 1.5  # deg/s
ORDERS = ("listed", "power-first", "quickest")
"""The power swept at each tilt; the tilt at each power; or as heatrig likes."""


@dataclass(frozen=True)
class Tilting:
    plant: Scenario
    tilts: tuple[float, ...]
    best_tilt: float  # deg; R is least here
    penalty: float  # the share by which R is higher, 45 deg away
    drain: float = 20  # s, the time constant with which the pipe follows the tilt
    delay: float = 0  # s before it begins to
    limit_slope: float = 0  # the limit goes with 1 + this × sin(tilt)

    def at(self, tilt: float) -> Scenario:
        return replace(
            self.plant,
            pipe=self.plant.pipe * (1 + self.penalty * ((tilt - self.best_tilt) / 45) ** 2),
            dry_limit=self.plant.dry_limit * (1 + self.limit_slope * math.sin(math.radians(tilt))),
        )

    def varied(self, random: Random) -> "Tilting":
        names = ("penalty", "drain", "delay")
        drawn = {name: getattr(self, name) * random.uniform(0.7, 1.3) for name in names}
        return replace(self, plant=self.plant.varied(random), **drawn)


_PLAIN, _HEAVY = SCENARIOS["plain"], replace(SCENARIOS["heavy_block"], interval=5)
_SCREEN = replace(_PLAIN, powers=(15, 35, 55), dry_limit=70)
TILTING = {
    # A thermosyphon works best at about 55 deg, and follows the tilt at once.
    "syphon": Tilting(_PLAIN, (15, 35, 55, 90), 55, 0.3),
    # A heavy block, where each change of power is dear.
    "heavy": Tilting(_HEAVY, (10, 30, 60, 90), 60, 0.15),
    # Spare liquid takes minutes to drain through a wick, and then moves Te - Tc by under 1 K.
    "slow_drain": Tilting(_PLAIN, (0, 30, 60), 0, 0.05, drain=300, delay=60),
    # A screen wick, whose limit falls quickly against gravity.
    "against_gravity": Tilting(_SCREEN, (20, 0, -10, -20), 20, 0.1, limit_slope=2.0),
}
_CONDITIONS = (
    {},
    {"resolution": 0.1, "water_accuracy": 0.1},
    {"noise": 0.05},
    {"boiling_exponent": 0.25},
    {"mains_step": 0.02, "period": 400},
)


def drawn(seed: int) -> tuple[str, Tilting]:
    """Each named bench in turn, with its figures redrawn. Half have one more condition."""
    random, name = Random(f"tilting {seed}"), list(TILTING)[seed % len(TILTING)]
    t = TILTING[name].varied(random)
    condition = random.choice([*_CONDITIONS, *[{}] * 3])
    return "+".join([name, *list(condition)[:1]]), replace(t, plant=replace(t.plant, **condition))


def boosted(t: Tilting) -> Tilting:
    """With a heater of two and a half times the highest power, which a boost may use."""
    strong = replace(t.plant, heater=round(2.5 * max(t.plant.powers)))
    return replace(t, plant=heavy_benches.boosted(strong))


class TiltingBench(Bench):
    def __init__(self, t: Tilting, seed: int, clock) -> None:
        self.t, self._target, self.tilts = t, 0.0, [0.0]
        self._followed = self._modelled = 0.0
        super().__init__(t.at(0.0), seed, clock)

    def _disturb(self, now: State) -> float:
        t, most = self.t, STAGE_SPEED * STEP
        self.tilts.append(self.tilts[-1] + min(max(self._target - self.tilts[-1], -most), most))
        delayed = self.tilts[max(len(self.tilts) - 1 - int(t.delay / STEP), 0)]
        self._followed += (delayed - self._followed) * -math.expm1(-STEP / t.drain)
        if abs(self._followed - self._modelled) > 0.01:
            self.s, self._modelled = t.at(self._followed), self._followed
        return super()._disturb(now)

    def run_until(self, until: float) -> None:
        while self.trace[-1].time + STEP <= until:  # a step at a time, since the pipe changes
            super().run_until(self.trace[-1].time + STEP)

    def answer(self, line: str) -> str | None:
        reply = super().answer(line)
        match line.split():
            case ["MOVE", angle]:
                self._target = float(angle)
            case ["STOP"]:
                self._target = self.tilts[-1]
            case ["WHERE?"]:
                return f"{self.tilts[-1]:.3f}"
            case ["MOVING?"]:
                return str(int(abs(self._target - self.tilts[-1]) > 1e-6))
        return reply


_STAGE = """  stage: {address: stage, driver: generic_scpi_stage, identity: Foreign,
    move: "MOVE {}", position: "WHERE?", is_moving: "MOVING?", stop: STOP}
channels:"""


def write_files(t: Tilting, order: str, folder: Path) -> None:
    foreign_plant.write_files(t.plant, folder)
    bench = (folder / "bench.yaml").read_text().replace("channels:", _STAGE)
    bench = bench.replace("  tilt: {value: 90 deg, role: tilt}\n", "")
    control = "  tilt: {actuator: stage, min: -30 deg, max: 90 deg}\nlimits:"
    (folder / "bench.yaml").write_text(bench.replace("limits:", control))
    loops = [
        f"  tilt: [{', '.join(f'{tilt:g} deg' for tilt in t.tilts)}]\n",
        f"  power: [{', '.join(f'{power:g} W' for power in t.plant.powers)}]\n",
    ]
    protocol = "sweep:\n" + "".join(loops[::-1] if order == "power-first" else loops)
    protocol += "order: quickest\n" if order == "quickest" else ""
    (folder / "protocol.yaml").write_text(protocol + t.plant.more_protocol)


def session_on(
    t: Tilting, seed: int, folder: Path, protocol: Path | None = None
) -> tuple[Session, TiltingBench]:
    """A run of the folder's files."""
    clock = VirtualClock()
    bench = TiltingBench(t, seed, clock.now)
    return session_of(bench, clock, folder, protocol), bench


@dataclass
class Score:
    time: float
    points: list[Point]
    faults: list[str] = field(default_factory=list)
    errors: list[float] = field(default_factory=list)
    """For each steady point, how far Te - Tc truly was from its final value."""

    @property
    def outside(self) -> int:
        return sum(error > TOLERANCE for error in self.errors)


def setting(point: Point) -> tuple[float, float]:
    return round(math.degrees(point.setpoints["tilt"]), 3), point.setpoints["power"]


def run(t: Tilting, order: str, seed: int) -> Score:
    with tempfile.TemporaryDirectory() as name:
        write_files(t, order, Path(name))
        session, bench = session_on(t, seed, Path(name))
        ending = session.run()
        score = Score(bench.trace[-1].time, runfile.load(session.out).points)
    if ending.outcome != "completed" or bench.is_on:
        score.faults.append(f"{ending.outcome}: {ending.reason}")
    elif sorted(map(setting, score.points)) != sorted(product(t.tilts, t.plant.powers)):
        score.faults.append("the points are not each measured once")
    for point in score.points:
        _score_point(score, bench, point)
    return score


def _score_point(score: Score, bench: TiltingBench, point: Point) -> None:
    (tilt, power), status = setting(point), point.status
    told, plant = f"{tilt:g} deg, {power:g} W", bench.t.at(tilt)
    if abs(power / plant.dry_limit - 1.05) < 0.15:
        return  # either verdict will do near the limit
    if (status in ("dry_out", "skipped")) != (power > plant.dry_limit) or status == "unsettled":
        score.faults.append(f"{told} is {status}, with a limit of {plant.dry_limit:.0f} W")
    elif status == "steady":
        first, last = (min(int(end / STEP), len(bench.trace) - 1) for end in point.window)
        final = truth(plant, bench.trace[last], power, point.window[1])[0]
        score.errors.append(abs(fmean(x.gap for x in bench.trace[first:last]) - final.gap))
        if abs(bench.tilts[first] - tilt) > 0.1:
            score.faults.append(f"{told} was taken at {bench.tilts[first]:.1f} deg")


class Search(NamedTuple):
    """In degrees. What the script did not name is NaN."""

    true: float
    found: float
    low: float
    high: float
    points: int


def search_best_tilt(seed: int) -> Search:
    """Runs the example script on a thermosyphon whose best tilt is drawn."""
    random = Random(f"best tilt {seed}")
    t = replace(TILTING["syphon"].varied(random), best_tilt=random.uniform(25, 75))
    t = replace(t, plant=replace(t.plant, **random.choice(_CONDITIONS)))
    with tempfile.TemporaryDirectory() as name:
        write_files(t, "listed", Path(name))
        session, _ = session_on(t, seed, Path(name), EXAMPLES / "best-tilt.py")
        session.run()
        stored = runfile.load(session.out)
    said = " ".join(event.text for event in stored.events if event.kind == "note")
    numbers = re.search(r"least at (\S+) deg \(95 % interval: (\S+) to (\S+) deg", said)
    found = map(float, numbers.groups()) if numbers else [math.nan] * 3
    return Search(t.best_tilt, *found, len(stored.points))
