"""The beat of a run: sample, save, check, regulate."""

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
from rig.people.steering import Steering
from rig.safety.interlocks import Interlocks
from rig.safety.lost_supply import LostSupplies
from rig.safety.validation import SampleValidator


@dataclass
class ControlLoop:
    _sampler: Sampler
    _calibrate: Calibrator
    _validator: SampleValidator
    _log: RunLog
    _interlocks: Interlocks
    _lost_supplies: LostSupplies
    _outages: Outages
    _steering: Steering
    _controls: ControlSet
    sample: Sample
    observers: list[Callable[[], None]] = field(default_factory=list)
    """Whatever learns from every sound sample."""

    def tick(self) -> Sample:
        time, raw = self._sampler.next(self._is_urgent)
        as_read = self._save(time, raw)
        self._check(as_read)
        for observe in self.observers:
            observe()
        for control in self._controls.by_name.values():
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
        """One more sample after the run has ended, while a hand is awaited."""
        self._sampler.ignore_stops()
        with suppress(Failed, Stopped, Tripped, OSError):
            time = self._sampler.now()
            self._save(time, self._sampler.read(self._sampler.interval, lambda _: False))

    def _save(self, time: float, raw: Readings) -> Readings:
        raw |= self._controls.gauges.held
        as_read = self._calibrate(raw)
        self.sample = self._validator(time, raw, as_read, self._controls.levels)
        self._controls.gauges.roles = self.sample.roles
        for name in self._validator.formulas:  # whose parts may have come in different samples
            if math.isnan(as_read[name]):
                as_read[name] = self.sample.values[name]
        self._log.save(self.sample, raw, [c.setpoint for c in self._controls.by_name.values()])
        for burst in self._sampler.take_bursts():
            self._log.add_burst(self._calibrate.burst(burst, time))
        return as_read

    def _check(self, as_read: Readings) -> None:
        self._interlocks.check(self.sample.time, as_read)
        for heater in self._controls.heaters.values():
            heater.watch(self.sample)
        for event in self._steering.take():
            self._log.note(*event)
        self._lost_supplies.check(self.sample)
        self._outages.check(self.sample.time)

    def _is_urgent(self, raw: Readings) -> bool:
        return self._interlocks.would_trip(self._calibrate(raw))
