"""Times a plan by running it on the simulated bench."""

import tempfile
import threading
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from analysis.calibration import OUTSIDE
from analysis.errors import counted
from analysis.units import show_duration
from rig.clock import VirtualClock
from rig.config.bench import Bench
from rig.config.protocol import Protocol
from rig.endings import ScriptFailed
from rig.engine.order_advice import OrderComparison
from rig.engine.prior import Prior
from rig.engine.session import Session
from rig.sim.hardware import SimulatedHardware
from rig.storage import runfile


class TimeEstimate(NamedTuple):
    text: str
    ends_early: bool = False
    """The simulated run tripped or failed."""
    total: float = 0.0
    warnings: tuple[str, ...] = ()
    """Of the calibrations whose range the plan is likely to leave."""


def estimate(
    bench: Bench,
    protocol: Protocol,
    seconds: float = 20.0,
    plant: str = "the SIMULATED bench",
    compares: bool = True,
) -> TimeEstimate:
    """Rehearses for so many real seconds, and takes the rest to go at the same pace."""
    simulation = bench.settings.simulation.model_copy(update={"faults": []})
    sound = replace(bench, settings=bench.settings.model_copy(update={"simulation": simulation}))
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "rehearsal.h5"
        session = Session(SimulatedHardware(sound, VirtualClock(), 0), protocol, out)
        timer = threading.Timer(seconds, session.stop.make, ["enough"])
        timer.start()
        try:
            ending = session.run()
        finally:
            timer.cancel()
        run = runfile.load(out) if ending.has_file else None
    if session.stop.signal:
        raise SystemExit(128 + session.stop.signal)
    if ending.reason.code == ScriptFailed.code:
        raise ScriptFailed(ending.reason)
    progress = session.progress
    if ending.outcome not in ("completed", "stopped"):
        text = f"No time estimate, since the simulated run {ending.outcome}: {ending.reason}"
        return TimeEstimate(text, ends_early=True)
    total = progress.time + ((progress.time_left or 0.0) if ending.outcome == "stopped" else 0.0)
    points = run.points if run else []
    dry = sum(point.status == "dry_out" for point in points)
    seen = f", where {counted(dry, 'point')} dried out" if dry else ""
    text = f"Estimated time: {show_duration(total)} on {plant}{seen}."
    orders = OrderComparison.of(protocol, bench) if compares else None
    if orders and orders.is_planned:
        # Few of its changes are those of the listed order, so they would time that poorly.
        listed = estimate(bench, orders.listed, seconds, compares=False).total
        text += orders.saving(listed, total) if listed else ""
    elif orders and run and "power" in bench.controls:
        text += orders.advice(Prior.of(run, protocol.capabilities).timing, total)
    outside = tuple(event.text for event in (run.events if run else ()) if event.code == OUTSIDE)
    return TimeEstimate(text, total=total, warnings=outside)
