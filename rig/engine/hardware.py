"""All the instruments of a bench, real or emulated."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from drivers.errors import BadReplyError, LinkError, NoReplyError
from rig.clock import BenchClock
from rig.config.bench import Bench
from rig.engine.capture import Capture, Recorder
from rig.engine.desk import Desk
from rig.engine.station import Station
from rig.engine.stopping import StopRequest
from rig.engine.workers import Job

if TYPE_CHECKING:
    from rig.sim.bench import SimulatedBench

_CONNECT_TIME = 60.0
_CLOSE_TIME = 2.0


class Hardware:
    """`origin` is bench, sim or replay. rig.engine.wiring puts the stations in."""

    def __init__(self, bench: Bench, clock: BenchClock, origin: str, simulated: bool) -> None:
        self.bench, self.clock, self.origin, self.simulated = bench, clock, origin, simulated
        self.stations: dict[str, Station] = {}
        self.desk = Desk()
        self.simulation: SimulatedBench | None = None
        self.recorder: Recorder | None = None
        self.capture: Capture | None = None
        self.beat: Callable[[], None] = lambda: None
        """Called during every wait, to show that the controller is alive."""

    @property
    def supply(self) -> Station | None:
        """None if the heater is worked by hand."""
        return self.stations.get(self.bench.controls["power"].actuator)

    @property
    def is_virtual(self) -> bool:
        """No port is opened, so there is nothing to lock or to watch over."""
        return self.origin != "bench"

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

    def disconnect(self) -> None:
        deadline = self.now() + _CLOSE_TIME
        for job in [station.disconnect() for station in self.stations.values()]:
            self.wait(job, deadline)
        for station in self.stations.values():
            station.retire()
