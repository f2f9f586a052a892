"""Puts a bench's drivers on real ports, on emulators, or on a capture."""

from collections.abc import Callable
from pathlib import Path

from analysis.errors import InputError
from drivers.links import Link, SharedLink
from drivers.roles import Clock
from drivers.tape import RecordingLink
from rig.clock import RealClock, VirtualClock
from rig.config.bench import Bench
from rig.config.instruments import InstrumentConfig
from rig.engine.capture import Capture, Recorder, ReplayDesk
from rig.engine.hardware import Hardware
from rig.engine.station import Station
from rig.engine.workers import ThreadWorker, VirtualWorker, Worker

Wire = Callable[[InstrumentConfig], tuple[Link, Worker, Clock]]


def on_ports(bench: Bench, speed: float | None = None, record: Path | None = None) -> Hardware:
    emulated = bench.settings.emulated
    if speed and not emulated:
        raise InputError("--speed paces the simulated bench; add --sim, or leave it out")
    if speed and emulated and speed != emulated.speed:
        raise InputError(f"--speed: this bench is emulated at {emulated.speed:g}; leave it out")

    def wire(first: InstrumentConfig) -> tuple[Link, Worker, Clock]:
        worker = ThreadWorker(first.name)
        return first.driver.link_to(first.address, first.line), worker, worker.clock

    clock = RealClock(emulated.speed if emulated else 1.0)
    return attach(Hardware(bench, clock, "bench", simulated=bool(emulated)), wire, record)


def in_simulation(
    bench: Bench, clock: VirtualClock, seed: int, record: Path | None = None
) -> Hardware:
    """Swaps the transports and the clock, and nothing else."""
    from rig.sim.bench import SimulatedBench
    from rig.sim.operator import SimulatedOperator
    from rig.sim.stand_ins import with_stand_ins

    bench = with_stand_ins(bench)
    workers = {line[0].name: VirtualWorker(clock) for line in bench.lines}
    own_clocks = {i.name: workers[line[0].name] for line in bench.lines for i in line}
    hardware = Hardware(bench, clock, "sim", simulated=True)
    hardware.simulation = simulation = SimulatedBench(bench, clock, seed, own_clocks)
    hardware.desk = SimulatedOperator(simulation, bench, clock, seed)
    return attach(
        hardware, lambda i: (simulation.link(i.name), workers[i.name], workers[i.name]), record
    )


def from_capture(bench: Bench, path: Path) -> Hardware:
    capture, clock = Capture(path), VirtualClock()

    def wire(first: InstrumentConfig) -> tuple[Link, Worker, Clock]:
        link = capture.link(first.name)
        return link, VirtualWorker(clock), link

    hardware = Hardware(bench, clock, "replay", capture.simulated)
    hardware.capture, hardware.desk = capture, ReplayDesk()
    return attach(hardware, wire, None)


def attach(hardware: Hardware, wire: Wire, record: Path | None) -> Hardware:
    """Instruments on one line share its link and its worker, and so take turns."""
    bench = hardware.bench
    recorder = hardware.recorder = Recorder(record, hardware.simulated) if record else None
    for line in bench.lines:
        link, worker, clock = wire(line[0])
        if recorder:
            link = clock = RecordingLink(link, clock, recorder.for_link(line[0].name))
        if len(line) > 1:
            link = SharedLink(link)
        for instrument in line:
            channels = [c for c in bench.channels.values() if c.instrument == instrument.name]
            hardware.stations[instrument.name] = Station(instrument, channels, link, worker, clock)
    return hardware
