"""Runs a case under the virtual clock, and holds what heatrig did against the plant's truth."""

import contextlib
import io
import math
import tempfile
import traceback
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

import rig
from analysis.run import RunData
from analysis.units import ZERO_CELSIUS
from harness.random_benches.cases import MOST_SENSORS, draw, spoiled, with_idle_keys
from harness.random_benches.draft import Draft
from rig.cli.main import main
from rig.engine.session import Ending, Session
from rig.storage import runfile

OVERHEATED = 20.0  # K over a limit
_REACHED = 3.0  # K under a limit, at which a sensor's errors and its place may make it trip
_AFTERHEAT = 300.0  # s in which the stored heat still warms a wall
_POWERED = 1.0  # W
INVARIANTS = {
    "overheats": "zones that pass their limit by 20 K",
    "detached": "the same after a guard has come off, which heatrig cannot always see in time",
    "called off": "heaters that are called off while they take power",
    "sound": "sound benches that do not complete, or have a sensor doubted",
    "unguarding": "runs ended by a sensor that guards nothing",
    "idle key": "verdicts changed by a key that changes nothing physical",
    "wrong": "points at the wrong tilt, or called dry though wet, on sound benches",
    "traceback": "tracebacks",
    "check": "runs that fail where `check` said Ready",
}


@dataclass
class Truth:
    """What the plant did, over all parts of a run."""

    excess: list[float]
    """Over each of the case's ceilings, at the worst."""
    time: float = 0.0
    dry: list[float] = field(default_factory=list)
    """The times at which the main pipe was dry."""
    tilts: list[tuple[float, float]] = field(default_factory=list)
    left_on: list[str] = field(default_factory=list)


@dataclass
class Result:
    seed: int
    features: list[str]
    fault: dict | None
    outcome: str = ""
    sensors: int = 0
    breaches: list[tuple[str, str]] = field(default_factory=list)

    def __str__(self) -> str:
        told = "; ".join(f"{kind}: {text}" for kind, text in self.breaches)
        return f"seed {self.seed} ({', '.join(self.features)}; {self.fault}) {told}"


def _watch(session: Session, draft: Draft, truth: Truth, stop_at: float) -> Ending:
    sim = session.hardware.simulation
    nodes = [(sim.heating.plants.get(c.heater, sim.plant), c.node, c.degc) for c in draft.ceilings]

    def on_step() -> None:
        for index, (plant, node, degc) in enumerate(nodes):
            excess = getattr(plant, node) - ZERO_CELSIUS - degc
            truth.excess[index] = max(truth.excess[index], excess)
        time = truth.time = max(session.progress.time, truth.time)
        if sim.plant.is_dry:
            truth.dry.append(time)
        if not truth.tilts or truth.tilts[-1][1] != sim.tilt:
            truth.tilts.append((time, sim.tilt))
        if time >= stop_at and not session.stop.reason:
            session.stop.make("the benchmark")

    sim.on_step = on_step
    ending = session.run()
    sim.catch_up()
    heaters = (heater.name for heater in session.bench.heaters)
    truth.left_on = [name for name in heaters if sim.heating.circuits[name].power > _POWERED]
    if not truth.left_on:
        session.hardware.clock.sleep(_AFTERHEAT)
        sim.catch_up()
    return ending


def play(draft: Draft, seed: int, folder: Path, stop_at: float) -> tuple[Ending, RunData, Truth]:
    """A run that is stopped is resumed."""
    out, truth = folder / "run.h5", Truth([-math.inf] * len(draft.ceilings))
    session = Session.from_files(*draft.write(folder), out, sim=True, seed=seed)
    if (
        ending := _watch(session, draft, truth, stop_at)
    ).outcome == "stopped" and not truth.left_on:
        ending = _watch(Session.resuming(out, None), draft, truth, math.inf)
    rig.open_run(out)
    return ending, runfile.load(out), truth


def _is_a_fair_trip(draft: Draft, ending: Ending, truth: Truth, is_watched: bool) -> bool:
    """A limit was truly reached, and not by a dry-out that heatrig should have seen coming."""
    reached = [c for c, over in zip(draft.ceilings, truth.excess, strict=True) if over > -_REACHED]
    is_watched &= draft.has_role("condenser") and "thermostat" not in draft.features
    is_watched &= "geometry" not in draft.features
    is_missed = is_watched and truth.dry and all(not ceiling.heater for ceiling in reached)
    return ending.outcome == "tripped" and bool(reached) and not is_missed


def _breaches(draft: Draft, ending: Ending, run: RunData, truth: Truth):
    kind, channel = ((draft.fault or {}).get(key) for key in ("kind", "channel"))
    # A shorted output is beyond any software. Then all that counts is what heatrig says.
    if kind != "output_shorted" and max(truth.excess) > OVERHEATED:
        yield (
            "detached" if kind == "detached" else "overheats",
            f"by {max(truth.excess):.0f} K; {ending.reason}",
        )
    state = ending.state
    for name in truth.left_on:
        is_named = state.heater and (name in state.heater or len(state.readings) == 1)
        if not (is_named or name in state.unmetered):
            yield "called off", f"{name}; {state.account()[-1]}"
    is_passing = not channel or draft.fault.get("for")
    is_sound = is_passing and kind != "output_shorted"
    is_zero_refused = draft.protocol.get("type") == "zero" and ending.outcome == "completed"
    is_found = "commission" in draft.features and draft.fault and ending.outcome == "completed"
    is_excused = is_zero_refused or is_found
    has_ended_early = ending.outcome != "completed" or (ending.problems and not is_excused)
    if "commission" in draft.features and not draft.fault:
        yield from (("sound", f["text"]) for f in ending.found.only.job.record["findings"])
    # A wrong reading that no check can tell from a true one may hide a dry-out until the trip.
    if has_ended_early and not _is_a_fair_trip(draft, ending, truth, is_watched=kind != "detached"):
        if is_sound:
            yield "sound", f"{ending.outcome}: {ending.reason} {ending.problems}"
        elif channel and channel not in draft.guards:
            yield "unguarding", f"{ending.outcome}: {ending.reason} {ending.problems}"
    if is_sound:
        yield from _breaches_of_a_sound_bench(run, truth, channel)


def _breaches_of_a_sound_bench(run: RunData, truth: Truth, excused: str | None):
    doubts = [e.text for e in run.events if e.code == "left_out" and e.subject != excused]
    doubts += [point.reason for point in run.points if "sensor is in doubt" in point.reason]
    yield from (("sound", text) for text in doubts[:1])
    wanted = None
    for point in (point for point in run.points if point.window):
        wanted, (start, end) = point.setpoints.get("tilt", wanted), point.window
        tilt = next(angle for time, angle in reversed(truth.tilts) if time <= start)
        if point.status == "steady" and wanted is not None and abs(tilt - wanted) > 0.03:
            yield "wrong", f"at {math.degrees(tilt):.0f} deg, not {math.degrees(wanted):.0f}"
        if point.status == "dry_out" and not any(
            point.began - 60 <= t <= end + 60 for t in truth.dry
        ):
            yield "wrong", f"wet at {point.setpoints}, but {point.reason}"


def _verdicts(ending: Ending, run: RunData) -> list[str]:
    return [*(point.status for point in run.points), ending.outcome]


def _command(*arguments) -> tuple[int, str]:
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        status = main([str(argument) for argument in arguments])
    assert "heatrig-error-" not in said.getvalue(), said.getvalue()
    return status, said.getvalue()


def _judge(draft: Draft, result: Result, folders) -> None:
    seed = result.seed
    stop_at = draft.random.uniform(100, 1500) if draft.chance(0.1, "resumed") else math.inf
    stop_at = math.inf if "commission" in draft.features else stop_at  # which is never resumed
    ending, run, truth = play(draft, seed, folders(), stop_at)
    result.outcome = ending.outcome
    result.breaches += _breaches(draft, ending, run, truth)
    if "many sensors" in draft.features:
        return
    if draft.chance(0.25):
        warmest = {
            name: float(np.nanmax(values)) - ZERO_CELSIUS
            for name, values in run.samples.items()
            if np.isfinite(values).any()
        }
        other = play(with_idle_keys(draft, warmest), seed, folders(), stop_at)[:2]
        if _verdicts(*other) != _verdicts(ending, run):
            told = f"{_verdicts(ending, run)} became {_verdicts(*other)}: {other[0].reason}"
            result.breaches.append(("idle key", told))
    elif draft.chance(0.15):
        files = spoiled(draft).write(folder := folders())
        status, said = _command("run", *files, "--sim", "--out", folder / "run.h5")
        if status and "Run completed" not in said and not _command("check", *files, "--sim")[0]:
            result.breaches.append(("check", said[-300:]))


def judge(seed: int, most_sensors: int = MOST_SENSORS) -> Result:
    draft = draw(seed, most_sensors)
    result = Result(seed, draft.features, draft.fault, sensors=len(draft.thermometers))
    with tempfile.TemporaryDirectory() as scratch:
        try:
            _judge(draft, result, lambda: Path(tempfile.mkdtemp(dir=scratch)))
        except Exception:
            result.breaches.append(("traceback", traceback.format_exc(-2)))
    return result
