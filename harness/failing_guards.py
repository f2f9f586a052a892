"""Runs on the foreign plant in which the guard freezes or falls off before a dry-out."""

import math
import tempfile
from dataclasses import replace
from pathlib import Path
from random import Random

from harness.foreign_plant import ROOM, Scenario, State, session_on
from harness.foreign_scenarios import SCENARIOS

LIGHT = Scenario((20, 55), block=25, evaporator=12, condenser=12, block_contact=0.3, loss=22)
BENCHES = (LIGHT, SCENARIOS["plain"], SCENARIOS["heavy_block"], SCENARIOS["slow_dry"])
LOGGERS = ({}, {"resolution": 0.1}, {"resolution": 0.25, "noise": 0.05, "accuracy": 1.0})


def spoiled(s: Scenario, kind: str, at: float, seed: int) -> tuple[str, float]:
    """The run's reason for ending, and how far the true Te went over its limit."""
    kept: list[float] = []

    def spoil(now: State, read: list[float]) -> list[float]:
        if now.time < at or not kept:
            kept[:] = read
            return read
        if kind == "frozen":
            return kept
        loose = ROOM + (kept[0] - ROOM) * math.exp((at - now.time) / 30)
        noise = read[0] - now.evaporator
        return [round((loose + noise) / s.resolution) * s.resolution, *read[1:]]

    with tempfile.TemporaryDirectory() as folder:
        session, bench = session_on(s, seed, Path(folder))
        bench.spoil = spoil
        ending = session.run()
    bench.run_until(bench.trace[-1].time + 600)
    return ending.reason, max(state.evaporator for state in bench.trace) - s.limit


def faulty(seed: int) -> tuple[float, str]:
    """The last power dries the pipe out, and the fault comes at any time before that shows."""
    random = Random(f"guard {seed}")
    s = replace(random.choice(BENCHES), **random.choice(LOGGERS), interval=random.choice([1, 2, 5]))
    powers = s.powers[-random.choice([1, 2]) :]
    s = replace(s, powers=powers, dry_limit=0.75 * powers[-1]).varied(random)
    s = replace(s, dry_limit=0.75 * s.powers[-1])
    kind, at = random.choice(["frozen", "fallen"]), random.uniform(0, 1) ** 2 * 4 * s.block
    reason, over = spoiled(s, kind, at, seed)
    return over, f"seed {seed}, {kind} at {at:.0f} s, {s.block:.0f} J/K, {s.resolution} K: {reason}"
