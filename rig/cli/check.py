"""heatrig check"""

import math
import sys
from argparse import Namespace
from contextlib import nullcontext

from analysis import tags
from analysis.calibration import outside
from analysis.errors import InputError
from analysis.results import zeroing
from analysis.units import show
from drivers.errors import InstrumentError
from rig.acquisition import wiring
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.claims import Claim
from rig.acquisition.diagnosis import diagnose
from rig.acquisition.hardware import Hardware
from rig.acquisition.sampler import Sampler
from rig.acquisition.station import Station
from rig.cli.output import print_table, warn
from rig.cli.plan_listing import list_plan, time_as_learned
from rig.clock import VirtualClock
from rig.config import run_files
from rig.config.bench import Bench, load_bench
from rig.config.protocol import Protocol
from rig.endings import ScriptFailed, Tripped
from rig.engine.prior import Prior
from rig.engine.rehearsal import estimate
from rig.safety.bench_lock import battery_warnings
from rig.safety.metering import MeterHistory, settled_readings
from rig.sim.hardware import SimulatedHardware
from rig.stopping import StopRequest

_FAST_TRIAL = 5.0  # s, in which a slow module converts a dozen times
_TIMEOUT = 30.0
_MAY_TRIP = (
    "The instruments and the files are in order, but THE REHEARSAL ENDED EARLY, and so may the "
    "run.\nIf your bench is unlike the simulated one, describe it under `simulation`, or give "
    "--learn-from.\n"
)


def main(args: Namespace) -> int:
    mounted, protocol = run_files.Mounted(args.specimen, tags.from_flags(args.tag)), None
    if args.protocol:
        bench, protocol = run_files.load(args.bench, args.protocol, mounted)
    else:
        bench = load_bench(args.bench, specimen=args.specimen).tagged(mounted.tags)
    if args.learn_from and not protocol:
        raise InputError("--learn-from times a plan; name a protocol after the bench")
    is_simulated = args.sim or bench.settings.emulated is not None
    bench.check_corrections(is_simulated)
    prior = None
    if protocol and args.learn_from:
        prior = Prior.from_file(args.learn_from, protocol.capabilities, is_simulated)
    claim = nullcontext() if args.sim else Claim.of_bench(bench, "heatrig check")
    hardware = SimulatedHardware(bench, VirtualClock(), 0) if args.sim else wiring.on_ports(bench)
    specimen = f", with {bench.specimen.name}" if bench.specimen else ""
    print(f"{bench.settings.name}{specimen}{' (SIMULATED)' if hardware.simulated else ''}")
    warnings = bench.warnings() + ([] if args.sim else battery_warnings())
    warnings += prior.warnings(bench.channel_list) if prior else []
    with claim:  # even opening a port can restart a controller that a run is using
        try:
            failures = _connect(hardware)
            warnings += [] if failures else hardware.warnings()
            warnings += hardware.drivers_warnings(hardware.stations.values())
            problems = [] if failures else _read_channels(bench, hardware, warnings)
        except Tripped as trip:
            problems = [str(trip)]
        finally:
            hardware.disconnect()
        for station, error in failures.items():
            alone = [station.config] in bench.lines and not hardware.is_virtual
            is_known = isinstance(error, InstrumentError)
            problems.append(
                diagnose(station.config, error, alone) if is_known else station.describe(error)
            )
    verdict = "Ready. "
    if protocol:
        list_plan(bench, protocol)
        warnings += protocol.warnings()
        try:
            ends_early = _time_the_plan(bench, protocol, prior, is_simulated, warnings)
        except ScriptFailed as failure:
            problems.append(f"in a rehearsal on the simulated bench, {failure}")
        else:
            if ends_early and is_simulated:
                problems.append("the rehearsal ended early; mend the protocol or the limits")
            elif ends_early:
                verdict = _MAY_TRIP
    warn(warnings)
    for problem in problems:
        print(problem, file=sys.stderr)
    print("\nNot ready to run." if problems else f"\n{verdict}Nothing was heated or moved.")
    return 1 if problems else 0


def _time_the_plan(
    bench: Bench, protocol: Protocol, prior: Prior | None, is_simulated: bool, warnings: list[str]
) -> bool:
    """Says whether a rehearsal ended early. A real bench's earlier run is worth more than one."""
    rehearsed = estimate(bench, protocol) if is_simulated or not prior else None
    if rehearsed and (rehearsed.ends_early or not prior):
        print(rehearsed.text)
    if rehearsed:
        warnings += [
            f"in a rehearsal, {told}" for told in rehearsed.warnings if told not in warnings
        ]
    if prior:
        print(time_as_learned(bench, protocol, prior))
    return bool(rehearsed and rehearsed.ends_early)


def _connect(hardware: Hardware) -> dict[Station, Exception]:
    failures = hardware.connect(StopRequest())
    rows = [
        (name, station.config.address, "FAILED" if station in failures else station.identity)
        for name, station in hardware.stations.items()
    ]
    by_hand = [
        (name, "", "by hand")
        for name in hardware.bench.instruments
        if name not in hardware.stations
    ]
    print("\nInstruments")
    print_table(rows + by_hand)
    return failures


def _read_channels(bench: Bench, hardware: Hardware, warnings: list[str]) -> list[str]:
    sampler = Sampler(hardware, StopRequest(), warnings.append)
    raw = sampler.read(_TIMEOUT * hardware.clock.speed, lambda _: False)
    if faults := [station.fault for station in hardware.stations.values() if station.fault]:
        return faults
    began = sampler.now()  # a first reading can be slower than the rest
    raw |= sampler.read(_TIMEOUT * hardware.clock.speed, lambda _: False)
    if (took := sampler.now() - began) > sampler.interval:
        warnings.append(
            f"reading every channel takes {took:.2g} s; raise sample_interval above that"
        )
    if any(station.config.fast_rate for station in hardware.stations.values()):
        hardware.pause(_FAST_TRIAL)
        raw |= sampler.read(_TIMEOUT * hardware.clock.speed, lambda _: False)
        sampler.take_bursts()  # which warns of repeated values
    values = Calibrator(bench)(raw)
    warnings += zeroing.out_of_line(bench.channel_list, values)
    warnings += [told for c in bench.channel_list for told in outside(c, [values[c.name]])]
    return _list_channels(bench, values) + _heaters_left_on(hardware)


def _heaters_left_on(hardware: Hardware) -> list[str]:
    problems, bench = [], hardware.bench
    for heater in (each for each in bench.heaters if each.name not in bench.set_by_hand):
        readings = settled_readings(hardware, heater, MeterHistory(), timeout=0.0)
        if on := next((reading for reading in readings if reading.is_on), None):
            problems.append(
                f"THE HEATER IS ON: {on.meter.channel} reads {on.meter.show(on.value)}; "
                "switch it off, by hand or with `heatrig safe`"
            )
    return problems


def _list_channels(bench: Bench, values: dict[str, float]) -> list[str]:
    rows, problems = [], []
    for name, config in bench.channels.items():
        channel, value = config.channel, values[name]
        reading = show(value, channel.kind)
        hands = (bench.channels[part].instrument for part in bench.with_parts([name]))
        if math.isnan(value) and any(bench.instruments[i].is_manual for i in hands if i):
            reading = "by hand"
        elif math.isnan(value) and config.instrument and not config.input:
            reading = "not homed yet"
        elif math.isnan(value):
            problems.append(
                f"{name} has no reading: the sensor at {channel.source} is open or over its range"
            )
        limits = [limit for limit in bench.limits if limit.channel is channel]
        notes = [f"trips {limit}" for limit in limits]
        if config.zero and bench.zero:
            notes.append(f"calibrated {bench.zero.date}")
        elif record := channel.calibration:
            due = f", due {record.due}" if record.due else ""
            notes.append(f"calibrated {record.date or '(no date given)'}{due}")
        problems += [
            f"{name} is {reading}, and would trip the heater: {limit}"
            for limit in limits
            if limit.condition != "rate" and limit.margin(value) < 0
        ]
        rows.append((name, channel.source, channel.role or "", reading, "; ".join(notes)))
    print("\nChannels")
    print_table(rows)
    return problems
