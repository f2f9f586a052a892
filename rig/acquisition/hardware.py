"""All the instruments of a bench, real or emulated."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import combinations

from drivers.errors import BadReplyError, LinkError, NoReplyError
from drivers.links import Link
from drivers.roles import HasWarnings, ProvesOff
from rig.acquisition.capture import Recorder
from rig.acquisition.station import KEEP_PORTS, Station
from rig.clock import BenchClock
from rig.config.bench import Bench
from rig.config.instruments import InstrumentConfig
from rig.people.console import OperatorConsole
from rig.stopping import StopRequest
from rig.workers import Job

_CONNECT_TIME = 60.0
_CLOSE_TIME = 2.0


class Hardware:
    """`origin` is bench, sim or replay. rig.acquisition.wiring puts the stations in."""

    def __init__(self, bench: Bench, clock: BenchClock, origin: str, simulated: bool) -> None:
        self.bench, self.clock, self.origin, self.simulated = bench, clock, origin, simulated
        self.stations: dict[str, Station] = {}
        self.console = OperatorConsole()
        self.recorder: Recorder | None = None
        self.beat: Callable[[], None] = lambda: None
        """Called during every wait, to show that the controller is alive."""

    @property
    def supplies(self) -> list[Station]:
        """The supplies of the heaters that are not worked by hand."""
        return [s for h in self.bench.heaters if (s := self.stations.get(h.actuator))]

    @property
    def heat_sources(self) -> list[Station]:
        """The supplies, and the baths that have a safe temperature."""
        baths = (c for c in self.bench.controls.values() if c.is_bath and c.safe is not None)
        return self.supplies + [s for c in baths if (s := self.stations.get(c.actuator))]

    @property
    def actuators(self) -> list[Station]:
        return [station for station in self.stations.values() if station.is_actuator]

    @property
    def is_virtual(self) -> bool:
        """No port is opened, so there is nothing to lock or to watch over."""
        return self.origin != "bench"

    def now(self) -> float:
        """The time, in the seconds that instruments' timeouts count."""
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

    def connect(self, stop: StopRequest) -> dict[Station, Exception]:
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
            is_done = self.wait(job, deadline, stop)
            error = job.error if is_done else LinkError("it hangs; unplug it, and plug it in again")
            if error:
                failures[station] = error
        return failures

    def link_at(self, guest: InstrumentConfig, host: InstrumentConfig) -> Link:
        """A link to the host's port, as the guest would be reached there."""
        return guest.driver.link_to(host.address, guest.line)

    def search_for(self, supply: Station) -> dict[Station, Job]:
        """On the bench's other ports, since adapters may come back under each other's names."""
        others = (s for s in self.stations.values() if s.config.port != supply.config.port)
        others = (s for s in others if s.config.driver.link_to is supply.config.driver.link_to)
        return {s: s.search(supply, self.link_at(supply.config, s.config)) for s in others}

    def warnings(self) -> list[str]:
        """What the connected instruments give cause to warn of."""
        return [
            f"nothing tells {a.name} from {b.name} if their ports swap; {KEEP_PORTS}"
            for a, b in combinations(self.actuators, 2)
            if a.is_like(b) and a.marks == b.marks and "/by-" not in a.config.address
        ]

    def drivers_warnings(self, stations: Iterable[Station]) -> list[str]:
        with_warnings = (s for s in stations if issubclass(s.config.driver, HasWarnings))
        return [f"{s.name}: {warning}" for s in with_warnings for warning in s.driver.warnings()]

    def before_sample(self) -> None:
        """Where a simulation upsets the PC itself."""

    def home(self) -> None:
        for station in self.actuators:
            station.command(station.driver.prepare)
            if issubclass(station.config.driver, ProvesOff):
                station.command(station.driver.prove_off)
            if hasattr(station.driver, "arm_watchdog"):
                station.command(partial(station.driver.arm_watchdog, self.bench.supply_watchdog))

    def disconnect(self, timeout: float = _CLOSE_TIME) -> None:
        deadline = self.now() + timeout
        for job in [station.disconnect() for station in self.stations.values()]:
            self.wait(job, deadline)
        for station in self.stations.values():
            station.retire()
