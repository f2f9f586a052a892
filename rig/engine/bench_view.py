"""What a plan's preprocessor may see of a running bench."""

import math

from analysis.signals.estimate import BenchEstimate
from rig.engine.loop import ControlLoop


class LiveBenchView:
    """See `protocols.actions.BenchView`. `heaters` are those of the main pipe."""

    def __init__(
        self, loop: ControlLoop, estimate: BenchEstimate, heaters: tuple[str, ...]
    ) -> None:
        self._loop, self.estimate, self._heaters = loop, estimate, heaters
        self.margins = loop.interlocks.margins

    @property
    def time(self) -> float:
        return self._loop.sample.time

    @property
    def roles(self) -> dict[str, float]:
        return self._loop.sample.roles

    @property
    def headroom(self) -> float:
        return self._loop.interlocks.headroom

    @property
    def power(self) -> float:
        return sum([self._loop.controls.heaters[name].setpoint for name in self._heaters])

    @property
    def is_regulated(self) -> bool:
        return self._loop.controls.is_regulated

    @property
    def wants_skip(self) -> bool:
        return self._loop.steering.wants_skip

    def position(self, control: str) -> float:
        is_known = control in self._loop.controls.by_name
        return self.estimate.sensors[control].good if is_known else math.nan
