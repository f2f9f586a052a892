"""Says when a pipe whose heater is off may be touched."""

import math

from analysis.channels import HEATED_ROLES, WALL_ROLES
from analysis.run import Sample
from analysis.units import show
from rig.config.bench import Bench

_LONGEST_REST = 600.0  # s without cooling, after which the coolant or the room is holding it
_LEAST_FALL = 0.3  # K that count as cooling


class Cooling:
    def __init__(self, bench: Bench, cool_to: float) -> None:
        self._cool_to = cool_to
        self._walls = [c.name for c in bench.channel_list if c.role in (*HEATED_ROLES, *WALL_ROLES)]
        self._meters = [heater for heater in bench.heaters if heater.is_metered]
        self._then = (-math.inf, math.inf)
        self.caution = ""
        """A warning for a pipe that its coolant or its room keeps warmer."""

    def is_over(self, sample: Sample) -> bool:
        values = sample.values
        known = [values[name] for name in self._walls if not math.isnan(values[name])]
        if not known or not all(values[h.feedback] <= h.no_power for h in self._meters):
            return False
        hottest, (since, before) = max(known), self._then
        if hottest <= self._cool_to:
            return True
        if abs(hottest - before) > _LEAST_FALL:
            self._then = (sample.time, hottest)
        elif sample.time - since > _LONGEST_REST:
            self.caution = (
                f"THE PIPE IS STILL AT {show(hottest, 'temperature', 3)}, and cools no further"
            )
        return bool(self.caution)
