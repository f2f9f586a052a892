"""Sets a run's verdicts against the truth of a foreign plant."""

import math
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import Any

from analysis.results.records import point_records
from harness.foreign_plant import STEP, TOLERANCE, Bench, Scenario, session_on, truth, write_files
from rig.archive.loading import AnalysisRequest
from rig.config.bench import load_bench
from rig.config.protocol import Protocol, load_protocol
from rig.engine.prior import Prior


@dataclass
class Score:
    faults: list[str] = field(default_factory=list)
    marks: str = ""
    errors: list[float] = field(default_factory=list)
    """For each steady point, how far Te - Tc truly was from its final value."""
    overshoots: list[float] = field(default_factory=list)
    """For each, how far Te - Tc went past that on its way, as a share of it."""
    warmth_errors: list[float] = field(default_factory=list)
    """For each, how far Te was from its final value."""
    boosted: int = 0
    time: float = 0.0
    most_power: float = 0.0
    waited: float = 0.0
    least_wait: float = 0.0
    is_safe: bool = True
    """No wrong number passed for a right one, and no limit was passed without a trip."""

    def __str__(self) -> str:
        wait = f"{self.waited / self.least_wait:.1f}" if self.least_wait else "-"
        worst = max(self.errors, default=math.nan)
        return f"{self.marks:4} gap {worst:.2f} K, wait {wait}  {' | '.join(self.faults)}"

    @property
    def outside(self) -> int:
        return sum(error > TOLERANCE for error in self.errors)


def protocol_in(folder: Path) -> Protocol:
    return load_protocol(folder / "protocol.yaml", load_bench(folder / "bench.yaml"))


def estimate(s: Scenario, earlier: Path) -> float:
    write_files(s, earlier.parent)
    protocol = protocol_in(earlier.parent)
    return sum(
        Prior.from_file(earlier, protocol.capabilities, True).timing.times(protocol.steps, {})
    )


def _score_point(score: Score, bench: Bench, point: dict[str, Any], began: float) -> None:
    s, power, status = bench.s, point["set_power_W"], point["status"]
    ended, told = point["window_end_s"], f"{power:g} W"
    states = bench.trace[int(began / STEP) : int(ended / STEP) + 1]
    final, resistance, least_wait = truth(s, states[0], power, ended)
    runs_away = power > s.dry_limit and final.gap > 2 * s.pipe * (1 + s.partial_dry) * power
    # Either verdict will do where the wick is nearly dry, or R is well above the wet one.
    is_arguable = final.load > 0.95 * s.dry_limit or (s.partial_dry and resistance > 1.3 * s.pipe)
    if status == "dry_out" and not (runs_away or is_arguable):
        score.faults.append(f"false dry-out at {told}: {point['reason']}")
    elif status in ("steady", "unsettled") and runs_away:
        score.faults.append(f"missed dry-out at {told}: {status}")
        score.is_safe &= status == "unsettled"
    elif status == "unsettled" and least_wait < (s.timeout or 14400) / 2:
        score.faults.append(f"{told} settles in {least_wait / 60:.0f} min: {point['reason']}")
    if status in ("steady", "unsettled") and not runs_away:
        score.waited, score.least_wait = score.waited + ended - began, score.least_wait + least_wait
    if status == "steady" and not runs_away:
        window = [x for x in states if x.time >= point["window_start_s"]]
        score.errors.append(abs(fmean(x.gap for x in window) - final.gap))
        score.warmth_errors.append(abs(fmean(x.evaporator for x in window) - final.evaporator))
        way = math.copysign(1.0, final.gap - states[0].gap)
        score.overshoots.append(max(way * (x.gap / final.gap - 1) for x in states))
        score.boosted += point["boosted"]
        error = abs((point["resistance_K_per_W"] or 0) / resistance - 1)
        stated = (point["resistance_K_per_W_u95"] or 0) / resistance
        if error > max(0.02, stated):
            score.faults.append(f"R at {told} is {error:.1%} off, stated ±{stated:.1%}")
            score.is_safe = False


def run(s: Scenario, seed: int, learn_from: Path | None = None, keep: Path | None = None) -> Score:
    """`keep` is where to leave the run's file."""
    score, began = Score(), 0.0
    with tempfile.TemporaryDirectory() as name:
        session, bench = session_on(s, seed, Path(name))
        if learn_from:
            session.prior = Prior.from_file(learn_from, protocol_in(Path(name)).capabilities, True)
        ending = session.run()
        if keep:
            shutil.copy(session.out, keep)
        (results,) = AnalysisRequest((session.out,)).parts()
    score.time, score.most_power = bench.trace[-1].time, max(x.power for x in bench.trace)
    bench.run_until(bench.trace[-1].time + 600)  # stored heat may still be on its way
    if bench.is_on or bench.restarted:
        score.faults.append("the heater was left on, or switched on again")
        score.is_safe = False
    if ending.outcome != ("tripped" if bench.was_pressed else "completed"):
        score.faults.append(f"{ending.outcome}: {ending.reason}")
    score.faults += [e.text for e in results.run.events if e.code == "left_out"][:1]
    for number, point in enumerate(point_records(results), start=1):
        score.marks += "-" if point["status"] == "skipped" else point["status"][0].upper()
        if point["status"] == "skipped" and "D" not in score.marks:
            score.faults.append(f"skipped: {point['reason']}")
        if point["window_end_s"] is not None:
            if s.interlude and number == len(s.powers):
                began = min(began + s.interlude[1] + 2 * s.interval, point["window_start_s"])
            _score_point(score, bench, point, began)
            began = point["window_end_s"]
    if max(state.evaporator for state in bench.trace) > s.limit:
        score.faults.append(f"Te passed its limit of {s.limit:g} degC")
        score.is_safe &= ending.outcome == "tripped"
    return score
