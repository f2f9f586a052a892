"""heatrig check"""

import math
import sys
from argparse import Namespace
from contextlib import nullcontext

from analysis.units import show, show_duration
from protocols.controls import describe
from protocols.plan import rehearse
from rig.cli.output import print_table, warn
from rig.clock import VirtualClock
from rig.config.bench import Bench, load_bench
from rig.config.protocol import Protocol, load_protocol
from rig.engine.calibrating import Calibrator
from rig.engine.claims import Claim
from rig.engine.hardware import Hardware
from rig.engine.procedure import USUAL_SETTLING
from rig.engine.sampler import Sampler
from rig.engine.stopping import StopRequest

_PATIENCE = 30.0
_LISTED_POINTS = 60


def main(args: Namespace) -> int:
    bench = load_bench(args.bench)
    protocol = load_protocol(args.protocol, bench) if args.protocol else None
    claim = nullcontext() if args.sim else Claim.of_bench(bench, "heatrig check")
    hardware = (
        Hardware.in_simulation(bench, VirtualClock(), 0) if args.sim else Hardware.on_ports(bench)
    )
    specimen = f", with {bench.specimen.name}" if bench.specimen else ""
    print(f"{bench.settings.name}{specimen}{' (SIMULATED)' if hardware.simulated else ''}")
    doubts = bench.warnings()
    with claim:  # even opening a port can restart a controller that a run is using
        try:
            problems = _try_instruments(bench, hardware, doubts)
        finally:
            hardware.disconnect()
    if protocol:
        _list_plan(bench, protocol)
    warn(doubts)
    for problem in problems:
        print(problem, file=sys.stderr)
    print("\nNot ready to run." if problems else "\nReady. Nothing was heated or moved.")
    return 1 if problems else 0


def _try_instruments(bench: Bench, hardware: Hardware, doubts: list[str]) -> list[str]:
    stop = StopRequest()
    failures = hardware.connect(stop)
    print("\nInstruments")
    print_table(
        [
            (name, station.config.address, "FAILED" if name in failures else station.identity)
            for name, station in hardware.stations.items()
        ]
    )
    if failures:
        return list(failures.values())
    sampler = Sampler(hardware, stop, doubts.append)
    raw = sampler.read(_PATIENCE * hardware.clock.speed, lambda _: False)
    if faults := [station.fault for station in hardware.stations.values() if station.fault]:
        return faults
    if (took := sampler.now()) > sampler.interval:
        doubts.append(f"reading every channel takes {took:.2g} s; raise sample_interval above that")
    return _list_channels(bench, Calibrator(bench)(raw))


def _list_channels(bench: Bench, values: dict[str, float]) -> list[str]:
    rows, problems = [], []
    for name, config in bench.channels.items():
        channel, value = config.channel, values[name]
        reading = show(value, channel.kind)
        if math.isnan(value) and config.instrument and not config.input:
            reading = "not homed yet"
        elif math.isnan(value):
            problems.append(f"{name} has no reading; check the sensor at {channel.source}")
        limits = [limit for limit in bench.limits if limit.channel is channel]
        notes = [f"trips {limit}" for limit in limits]
        if config.calibration:
            notes.append(f"calibrated {config.calibrated_on or '(no date given)'}")
        problems += [
            f"{name} is {reading}, and would trip the heater: {limit}"
            for limit in limits
            if limit.condition != "rate" and limit.margin(value) < 0
        ]
        rows.append((name, channel.source, channel.role or "", reading, "; ".join(notes)))
    print("\nChannels")
    print_table(rows)
    return problems


def _list_plan(bench: Bench, protocol: Protocol) -> None:
    settings, steps = protocol.sweep.settings, list(rehearse(protocol.sweep.plan()))
    print(f"\n{settings.name}: {len(steps)} points")
    rows = [(str(i), describe(step.setpoints, bench.ranges)) for i, step in enumerate(steps, 1)]
    if len(rows) > _LISTED_POINTS:
        rows[_LISTED_POINTS - 5 : -5] = [("", "...")]
    print_table(rows, right=[0])
    least, most = settings.steady.least_wait, settings.steady.timeout
    usual = min(max(USUAL_SETTLING, least), most)
    low, likely, high = (
        show_duration(len(steps) * (wait + settings.average)) for wait in (least, usual, most)
    )
    print(
        f"Estimated time: {likely}, if a point settles in {show_duration(usual)} "
        f"(at least {low}; {high} if none settles)."
    )
