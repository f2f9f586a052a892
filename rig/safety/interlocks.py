"""Checks the bench's limits, and the sensors that they rest on, on every sample."""

import math
from collections import deque

from analysis.units import show
from rig.config.bench import Bench
from rig.config.limits import Limit
from rig.endings import Tripped
from rig.safety.validation import SampleValidator

_RATE_SPAN = 5.0  # s; over less, noise would pass for a rate


class Interlocks:
    def __init__(
        self, bench: Bench, validator: SampleValidator, distrusts_first_readings: bool = True
    ) -> None:
        self._limits = bench.limits
        self._validator = validator
        self._stale_after = bench.stale_after
        self._guards = bench.layout.guards()
        self._set_by_hand = bench.set_by_hand - {"power"}
        self._violated_since: dict[int, float] = {}
        self._pasts: dict[int, deque[tuple[float, float]]] = {}
        self.margins = [math.nan] * len(self._limits)
        self._checks = [
            (index, x.channel.name, x.condition == "rate", x.sign, x.threshold)
            for index, x in enumerate(self._limits)
        ]
        self._ceilings = [
            index
            for index, limit in enumerate(self._limits)
            if limit.condition == "above" and limit.channel.name in bench.zones[0].ceilings
        ]
        self._never_clear = {
            index
            for index, limit in enumerate(self._limits)
            if distrusts_first_readings
            and limit.channel.kind == "temperature"
            and limit.condition != "rate"
        }
        """A first reading may be a power-on value. It holds the heat back, but does not trip."""

    @property
    def headroom(self) -> float:
        """How far the main zone is below the nearest of its own limits."""
        return min([self.margins[index] for index in self._ceilings], default=math.inf)

    def all_clear(self, time: float) -> bool:
        """Every guard reads soundly now, and no limit is in its grace time."""
        validator, oldest = self._validator, time - self._stale_after
        return not self._violated_since and all(
            name not in validator.faults and oldest <= validator.last_good(name) <= time
            for name in self._guards
            if name not in self._set_by_hand
        )

    def would_trip(self, values: dict[str, float]) -> bool:
        return any(
            limit.condition != "rate"
            and not limit.grace
            and limit.margin(values[limit.channel.name]) < 0
            for limit in self._limits
        )

    def check(self, time: float, values: dict[str, float]) -> None:
        """`values` are as read: a limit trips on a reading even if it looks implausible."""
        margins, violated_since, never_clear = self.margins, self._violated_since, self._never_clear
        for index, name, is_rate, sign, threshold in self._checks:
            value = self._rate(index, time, values[name]) if is_rate else values[name]
            margin = sign * (threshold - value)
            if margin >= 0:
                margins[index] = margin
                if violated_since:
                    violated_since.pop(index, None)
                if never_clear:
                    never_clear.discard(index)
            elif margin < 0:
                margins[index], limit = margin, self._limits[index]
                grace = max(limit.grace, self._stale_after if index in never_clear else 0.0)
                if time - violated_since.setdefault(index, time) >= grace - 1e-6:
                    raise Tripped(_breach(limit, value), "limit", name)
        # A NaN makes every comparison false, so a guard with no reading needs its own rule.
        for name, (_, cause) in self._validator.faults.items():
            if name in self._guards and self._validator.has_failed(name, time):
                raise Tripped(
                    f"{name}, which guards the heater, {cause}; check the sensor and its wiring",
                    "guard_failed",
                    name,
                )

    def _rate(self, index: int, time: float, value: float) -> float:
        if math.isnan(value):
            return value
        past = self._pasts.setdefault(index, deque())
        if past and self._validator.began_at(self._limits[index].channel.name) > past[0][0]:
            past.clear()
        past.append((time, value))
        while len(past) > 1 and time - past[1][0] >= _RATE_SPAN:
            past.popleft()
        then, before = past[0]
        return (value - before) / (time - then) if time - then >= _RATE_SPAN else math.nan


def _breach(limit: Limit, value: float) -> str:
    if limit.condition == "rate":
        return f"{limit.channel.name} changes by {limit.show_rate(value)}, {limit}"
    kind, at = limit.channel.kind, limit.threshold
    digits = next((n for n in range(4, 8) if show(value, kind, n) != show(at, kind)), 0)
    if not digits:
        return f"{limit.channel.name} is only just {limit}"
    return f"{limit.channel.name} is {show(value, kind, digits)}, {limit}"
