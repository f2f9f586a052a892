"""Checks the bench's limits on every sample."""

import math

from analysis.units import show, show_duration
from rig.config.bench import Bench
from rig.engine.endings import Tripped
from rig.engine.sampler import Sample


class Interlocks:
    def __init__(self, bench: Bench, stale_after: float) -> None:
        self._limits, self._stale_after = bench.limits, stale_after
        self._violated_since: dict[int, float] = {}
        guards = [limit.channel.name for limit in bench.limits] + [bench.controls["power"].feedback]
        self._last_seen: dict[str, float | None] = dict.fromkeys(guards)
        self._first_sample: float | None = None
        self.headroom = math.inf
        """How far the hottest guarded temperature is below its limit."""

    @property
    def all_clear(self) -> bool:
        """Every guard has been read, and none is in its grace time."""
        return not self._violated_since and None not in self._last_seen.values()

    def check(self, sample: Sample) -> None:
        time, values = sample.time, sample.values
        if self._first_sample is None:
            self._first_sample = time
        # A NaN makes every comparison false, so a guard with no reading needs its own rule.
        for name, seen in self._last_seen.items():
            if not math.isnan(values[name]):
                self._last_seen[name] = time
            elif time - (self._first_sample if seen is None else seen) > self._stale_after:
                raise Tripped(
                    f"{name}, which guards the heater, has had no reading for "
                    f"{show_duration(self._stale_after)}; check the sensor and its wiring"
                )
        self.headroom = math.inf
        for index, limit in enumerate(self._limits):
            channel, value = limit.channel, values[limit.channel.name]
            margin = limit.margin(value)
            if limit.condition == "above" and channel.kind == "temperature":
                self.headroom = min(self.headroom, margin)
            if margin >= 0:
                self._violated_since.pop(index, None)
            elif margin < 0 and time - self._violated_since.setdefault(index, time) >= limit.grace:
                raise Tripped(f"{channel.name} is {show(value, channel.kind)}, {limit}")
