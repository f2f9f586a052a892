"""What plan logic may see of a running bench."""

import math
from dataclasses import dataclass

from analysis.signals.estimate import BenchEstimate
from rig.controls.control_set import ControlSet
from rig.engine.loop import ControlLoop
from rig.people.steering import Steering
from rig.safety.interlocks import Interlocks
from rig.safety.validation import SampleValidator


@dataclass
class LiveBenchView:
    _loop: ControlLoop
    _controls: ControlSet
    _validator: SampleValidator
    _interlocks: Interlocks
    _steering: Steering
    _heaters: tuple[str, ...]

    @property
    def time(self) -> float:
        return self._loop.sample.time

    @property
    def roles(self) -> dict[str, float]:
        return self._loop.sample.roles

    @property
    def headroom(self) -> float:
        return self._interlocks.headroom

    @property
    def margins(self) -> list[float]:
        return self._interlocks.margins

    @property
    def power(self) -> float:
        return sum([self._controls.heaters[name].setpoint for name in self._heaters])

    @property
    def is_regulated(self) -> bool:
        return self._controls.is_regulated

    @property
    def wants_skip(self) -> bool:
        return self._steering.wants_skip

    @property
    def estimate(self) -> BenchEstimate:
        return self._validator.estimate

    def position(self, control: str) -> float:
        return self._validator.latest(control) if control in self._controls.by_name else math.nan
