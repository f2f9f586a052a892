"""All the instruments of a bench, real or emulated."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from drivers.errors import BadReplyError, InstrumentError, NoReplyError
from drivers.links import Link, link_to
from rig.clock import BenchClock, RealClock, VirtualClock
from rig.config.bench import Bench
from rig.engine.station import Station
from rig.engine.stopping import StopRequest
from rig.engine.workers import Job, ThreadWorker, VirtualWorker, Worker

if TYPE_CHECKING:
    from rig.sim.bench import SimulatedBench

_CONNECT_TIME = 60.0
_CLOSE_TIME = 2.0


class Hardware:
    def __init__(
        self, bench: Bench, clock: BenchClock, wiring: dict[str, tuple[Link, Worker]]
    ) -> None:
        self.bench, self.clock = bench, clock
        self.stations = {
            name: Station(
                instrument,
                [channel for channel in bench.channels.values() if channel.instrument == name],
                *wiring[name],
            )
            for name, instrument in bench.instruments.items()
        }
        self.supply = self.stations[bench.controls["power"].actuator]
        self.simulation: SimulatedBench | None = None
        self.beat: Callable[[], None] = lambda: None
        """Called during every wait, to show that the controller is alive."""

    @classmethod
    def on_ports(cls, bench: Bench) -> "Hardware":
        wiring: dict[str, tuple[Link, Worker]] = {
            name: (link_to(instrument.address, instrument.line), ThreadWorker(name))
            for name, instrument in bench.instruments.items()
        }
        emulated = bench.settings.emulated
        return cls(bench, RealClock(emulated.speed if emulated else 1.0), wiring)

    @classmethod
    def in_simulation(cls, bench: Bench, clock: VirtualClock, seed: int) -> "Hardware":
        """Swaps the transports and the clock, and nothing else."""
        from rig.sim.bench import SimulatedBench

        workers = {name: VirtualWorker(clock) for name in bench.instruments}
        simulation = SimulatedBench(bench, clock, seed, workers)
        hardware = cls(bench, clock, {n: (simulation.link(n), w) for n, w in workers.items()})
        hardware.simulation = simulation
        return hardware

    @property
    def is_virtual(self) -> bool:
        """No port is opened, so there is nothing to lock or to watch over."""
        return isinstance(self.clock, VirtualClock)

    @property
    def simulated(self) -> bool:
        return self.is_virtual or self.bench.settings.emulated is not None

    def now(self) -> float:
        """In the seconds that instruments' timeouts count."""
        return self.clock.now() / self.clock.speed

    def wait(self, job: Job, deadline: float, stop: StopRequest | None = None) -> bool:
        while not job.done and (left := deadline - self.now()) > 1e-9:
            job.wait(min(left, self.clock.nap / self.clock.speed))
            self.beat()
            if stop:
                stop.check()
        return job.done

    def pause(self, seconds: float) -> None:
        self.clock.sleep(seconds * self.clock.speed)
        self.beat()

    def connect(self, stop: StopRequest) -> dict[str, str]:
        """Connects all at once, and returns the failures by instrument."""
        jobs = {station: station.connect() for station in self.stations.values()}
        failures, deadline = {}, self.now() + _CONNECT_TIME
        for station, job in jobs.items():
            # Some instruments miss the first query after their port is opened.
            if self.wait(job, deadline, stop) and isinstance(
                job.error, NoReplyError | BadReplyError
            ):
                jobs[station] = station.connect()
        for station, job in jobs.items():
            if not self.wait(job, deadline, stop):
                failures[station.name] = f"{station.name} hangs; unplug it, and plug it in again"
            elif isinstance(job.error, InstrumentError):
                failures[station.name] = station.describe(job.error)
            elif job.error:
                raise job.error
        return failures

    def disconnect(self) -> None:
        deadline = self.now() + _CLOSE_TIME
        for job in [station.disconnect() for station in self.stations.values()]:
            self.wait(job, deadline)
