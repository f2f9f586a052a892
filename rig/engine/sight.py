"""What plan logic may see of a running bench."""

import math
from dataclasses import dataclass

from analysis.signals.picture import Picture
from rig.controls.panel import Panel
from rig.engine.loop import Loop
from rig.people.steering import Steering
from rig.safety.interlocks import Interlocks
from rig.safety.screening import Screen


@dataclass
class LiveSight:
    _loop: Loop
    _panel: Panel
    _screen: Screen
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
        return sum([self._panel.heaters[name].setpoint for name in self._heaters])

    @property
    def is_regulated(self) -> bool:
        return self._panel.is_regulated

    @property
    def wants_skip(self) -> bool:
        return self._steering.wants_skip

    @property
    def picture(self) -> Picture:
        return self._screen.picture

    def position(self, control: str) -> float:
        return self._screen.latest(control) if control in self._panel.controls else math.nan
