"""The beat of a run: sample, check the interlocks, journal, regulate."""

import math
from collections.abc import Callable

from analysis.run import Event, Point
from rig.config.bench import Bench
from rig.engine.endings import Failed
from rig.engine.hardware import Hardware
from rig.engine.heater import Heater
from rig.engine.interlocks import Interlocks
from rig.engine.positioner import Positioner
from rig.engine.progress import Progress
from rig.engine.sampler import Sample, Sampler
from rig.engine.stopping import StopRequest
from rig.storage.journal import Journal

_HOMING_TIME = 300.0


class Loop:
    def __init__(
        self,
        bench: Bench,
        hardware: Hardware,
        journal: Journal,
        stop: StopRequest,
        progress: Progress,
    ) -> None:
        self.progress = progress
        self._hardware, self._journal = hardware, journal
        self._warned: set[str] = set()
        self.sampler = Sampler(bench, hardware, stop, self.warn)
        self.interlocks = Interlocks(bench, self.sampler.stale_after)
        self.heater = Heater(bench.controls["power"], hardware.supply)
        self.controls: dict[str, Heater | Positioner] = {
            name: self.heater if name == "power" else Positioner(c, hardware.stations[c.actuator])
            for name, c in bench.controls.items()
        }
        self._raw_names = [channel.name for channel in bench.channel_list if channel.raw_kind]
        self.sample = Sample(0.0, {}, {}, {})

    def tick(self) -> Sample:
        sample = self.sampler.next()
        self._save(sample)
        self.interlocks.check(sample)
        for control in self.controls.values():
            control.update(sample)
        return sample

    def until(self, condition: Callable[[], bool], timeout: float = math.inf) -> bool:
        """Ticks until the condition holds, and says whether that was in time."""
        deadline = self.sample.time + timeout
        while not condition():
            if self.sample.time >= deadline:
                return False
            self.tick()
        return True

    def prepare(self) -> None:
        """Homes the actuators and waits for every interlock, with the heater off."""
        self.progress.phase = "homing"
        actuators = [s for s in self._hardware.stations.values() if s.is_actuator]
        for station in actuators:
            station.command(station.driver.prepare)

        def busy() -> list[str]:
            return [s.name for s in actuators if s.motion is None or s.motion.moving]

        if not self.until(lambda: not busy() and self.interlocks.all_clear, _HOMING_TIME):
            raise Failed(f"{', '.join(busy()) or 'the bench'} did not get ready; check its travel")

    def record(self, record: Point | Event) -> None:
        self._journal.add(record)
        self.progress.news.put(record)

    def note(self, kind: str, text: str) -> None:
        self.record(Event(self.sampler.now(), kind, text))

    def warn(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self.note("warning", text)

    def _save(self, sample: Sample) -> None:
        raw = [sample.raw.get(name, math.nan) for name in self._raw_names]
        setpoints = [control.setpoint for control in self.controls.values()]
        self._journal.add_row(sample.time, [*sample.values.values(), *raw, *setpoints])
        self.sample, progress = sample, self.progress
        progress.rows, progress.time, progress.roles = self._journal.rows, sample.time, sample.roles
