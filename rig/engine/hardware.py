"""All the instruments of a bench, real or emulated: connecting them, and making them safe."""

import time
from collections.abc import Callable, Iterable

from drivers.links import Link, link_to
from rig.clock import BenchClock, RealClock, VirtualClock
from rig.config.bench import Bench
from rig.config.instruments import InstrumentConfig
from rig.engine.endings import Failed
from rig.engine.station import Station
from rig.engine.stopping import StopRequest
from rig.engine.workers import InlineWorker, Job, ThreadWorker

_CONNECT_TIME = 60.0
_SWITCH_OFF_TIME = 8.0
_PARK_TIME = 20.0
_CLOSE_TIME = 2.0


class Hardware:
    def __init__(
        self,
        bench: Bench,
        clock: BenchClock,
        link_for: Callable[[InstrumentConfig], Link],
        simulated: bool,
    ) -> None:
        self.clock, self.simulated = clock, simulated
        self.stations = {
            name: Station(
                instrument,
                [channel for channel in bench.channels.values() if channel.instrument == name],
                link_for(instrument),
                clock,
                InlineWorker() if isinstance(clock, VirtualClock) else ThreadWorker(name),
            )
            for name, instrument in bench.instruments.items()
        }
        self.supply = self.stations[bench.controls["power"].actuator]

    @classmethod
    def of(cls, bench: Bench, sim: bool, speed: float | None = None, seed: int = 0) -> "Hardware":
        """`sim` swaps the transports and the clock, and nothing else."""
        if not sim:
            return cls(bench, RealClock(), lambda i: link_to(i.address, i.line), simulated=False)
        from rig.sim.bench import SimulatedBench

        clock = VirtualClock(speed)
        return cls(bench, clock, SimulatedBench(bench, clock, seed).link, simulated=True)

    def connect(self, stop: StopRequest) -> dict[str, Failed]:
        """Connects all at once, and returns the failures by instrument."""
        jobs = {name: station.connect() for name, station in self.stations.items()}
        failures = {}
        deadline = time.monotonic() + _CONNECT_TIME
        for name, job in jobs.items():
            while not job.wait(0.05) and time.monotonic() < deadline:
                stop.check()
            try:
                if not job.done:
                    raise Failed(f"{name}: opening it hangs; unplug it, and plug it in again")
                self.stations[name].raise_for(job)
            except Failed as failure:
                failures[name] = failure
        return failures

    def make_safe(self) -> list[str]:
        """Heater off first, then every actuator. Returns what could not be confirmed."""
        # What was never reached has had no command from here, and can be given none.
        actuators = [s for s in self.stations.values() if s.is_actuator and s.identity]
        heater_off = [(s, s.interrupt(s.driver.switch_off)) for s in actuators if s is self.supply]
        parked = [(s, s.interrupt(s.driver.make_safe)) for s in actuators]
        problems = _unconfirmed(heater_off, _SWITCH_OFF_TIME)
        problems = [f"THE HEATER MAY STILL BE ON: {problem}" for problem in problems]
        return problems + _unconfirmed(parked, _PARK_TIME)

    def disconnect(self) -> None:
        _unconfirmed([(s, s.disconnect()) for s in self.stations.values()], _CLOSE_TIME)


def _unconfirmed(jobs: Iterable[tuple[Station, Job]], seconds: float) -> list[str]:
    deadline, problems = time.monotonic() + seconds, []
    for station, job in jobs:
        if not job.wait(deadline - time.monotonic()):
            problems.append(f"{station.name} did not answer within {seconds:g} s")
        elif job.error:
            problems.append(station.describe(job.error))
    return problems
