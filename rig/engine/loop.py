"""The control loop: sample, save, check, learn, regulate."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field

from analysis.run import Sample
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.outages import Outages
from rig.acquisition.sampler import Readings, Sampler
from rig.controls.control_set import ControlSet
from rig.endings import Failed, Stopped, Tripped
from rig.engine.run_log import RunLog
from rig.people.progress import Progress
from rig.people.steering import Steering
from rig.safety.interlocks import Interlocks
from rig.safety.lost_supply import LostSupplies
from rig.safety.validation import SampleValidator


@dataclass(kw_only=True)
class ControlLoop:
    sampler: Sampler
    calibrate: Calibrator
    validator: SampleValidator
    log: RunLog
    interlocks: Interlocks
    lost_supplies: LostSupplies
    outages: Outages
    steering: Steering
    controls: ControlSet
    progress: Progress
    sample: Sample
    observers: list[Callable[[], None]] = field(default_factory=list)
    """Whatever learns from every sound sample."""

    @property
    def interval(self) -> float:
        return self.sampler.interval

    def tick(self) -> Sample:
        time, raw = self.sampler.next(self._is_urgent)
        as_read = self._save(time, raw)
        self._check(as_read)
        for observe in self.observers:
            observe()
        for control in self.controls.by_name.values():
            control.update(self.sample)
        return self.sample

    def until(self, condition: Callable[[], bool], timeout: float = math.inf) -> bool:
        """Ticks until the condition holds, and says whether that was in time."""
        deadline = self.sample.time + timeout
        while not condition():
            if self.sample.time >= deadline:
                return False
            self.tick()
        return True

    def log_only(self) -> None:
        """Saves one more sample after the run has ended, while a hand is awaited."""
        self.sampler.ignore_stops()
        with suppress(Failed, Stopped, Tripped, OSError):
            time = self.sampler.now()
            self._save(time, self.sampler.read(self.sampler.interval, lambda _: False))

    def _save(self, time: float, raw: Readings) -> Readings:
        raw |= self.controls.gauges.held
        as_read = self.calibrate(raw)
        self.sample = self.validator(time, raw, as_read, self.controls.levels)
        self.controls.gauges.roles = self.sample.roles
        for name in self.validator.formulas:  # whose parts may have come in different samples
            if math.isnan(as_read[name]):
                as_read[name] = self.sample.values[name]
        self.log.save(self.sample, raw, [c.setpoint for c in self.controls.by_name.values()])
        for burst in self.sampler.take_bursts():
            self.log.add_burst(self.calibrate.burst(burst, time))
        return as_read

    def _check(self, as_read: Readings) -> None:
        self.interlocks.check(self.sample.time, as_read)
        for heater in self.controls.heaters.values():
            heater.watch(self.sample)
        for event in self.steering.take():
            self.log.note(*event)
        self.lost_supplies.check(self.sample)
        self.outages.check(self.sample.time)

    def _is_urgent(self, raw: Readings) -> bool:
        return self.interlocks.would_trip(self.calibrate(raw))
