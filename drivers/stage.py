"""What tilt stages share. A stopped stage stays energised, or gravity could swing its load."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated

from drivers.errors import RefusedError
from drivers.roles import Clock

_STOP_TIME = 3.0


@dataclass(frozen=True, kw_only=True)
class Mounting:
    level_at: Annotated[float, "angle"] = 0.0
    """The stage's own angle at which the load is level."""
    reversed: bool = False

    def tilt(self, own_angle: float) -> float:
        return self.level_at - own_angle if self.reversed else own_angle - self.level_at

    def within_travel(self, tilt: float, low: float, high: float) -> float:
        """The stage's own angle for a tilt, which is refused beyond the stage's soft limits."""
        own_angle = self.level_at - tilt if self.reversed else self.level_at + tilt
        if not low - 1e-9 <= own_angle <= high + 1e-9:
            least, most = sorted(math.degrees(self.tilt(end)) for end in (low, high))
            raise RefusedError(
                f"{math.degrees(tilt):g} deg is outside its travel, {least:g} to {most:g} deg; "
                "check level_at and reversed"
            )
        return own_angle


def await_rest(clock: Clock, is_moving: Callable[[], bool]) -> None:
    deadline = clock.now() + _STOP_TIME
    while is_moving():
        if clock.now() > deadline:
            raise RefusedError(f"it still moves {_STOP_TIME:g} s after being told to stop")
        clock.sleep(0.1)
