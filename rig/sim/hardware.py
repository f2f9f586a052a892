"""A bench's drivers on the simulated bench. Only the transports and the clock are swapped."""

from pathlib import Path

from drivers.links import Link
from rig.acquisition.hardware import Hardware
from rig.acquisition.wiring import attach
from rig.clock import VirtualClock
from rig.config.bench import Bench
from rig.config.instruments import InstrumentConfig
from rig.sim.bench import SimulatedBench
from rig.sim.operator import SimulatedOperator
from rig.sim.stand_ins import with_stand_ins
from rig.workers import VirtualWorker


class SimulatedHardware(Hardware):
    def __init__(self, bench: Bench, clock: VirtualClock, seed: int, record: Path | None = None):
        super().__init__(bench := with_stand_ins(bench), clock, "sim", simulated=True)
        workers = {line[0].name: VirtualWorker(clock) for line in bench.lines}
        own_clocks = {i.name: workers[line[0].name] for line in bench.lines for i in line}
        self.simulation = SimulatedBench(bench, clock, seed, own_clocks)
        self.console = SimulatedOperator(self.simulation, bench, clock, seed)
        attach(self, lambda i: (self.simulation.link(i.name), workers[i.name]), record)

    def link_at(self, guest: InstrumentConfig, host: InstrumentConfig) -> Link:
        first = next(line[0] for line in self.bench.lines if line[0].port == host.port)
        return self.simulation.link(first.name)

    def before_sample(self) -> None:
        self.simulation.disturb_computer()
