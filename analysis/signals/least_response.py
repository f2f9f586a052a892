"""The least that a heated sensor will move for a change of power, as its own past has shown.

The model is a first-order lag, ΔT = gain · ΔP · (1 - exp(-t / lag)). It starts from a prior that
any bench outdoes, and then takes half the least gain and the longest lag of the steps seen to end.
A thermostat makes no such steps. But heat that is lost only slows a rise, so the zone's heat
capacity is at most the energy put in over the rise so far, and lag = gain · capacity. Its
gain shows when it rests.
After a change of its numbers, run `benchmarks.guards` and `mixtures`.
"""

import math

import numpy as np

from analysis.signals.lags import rise_time

_LEAST_RISE = 10.0  # K that any zone gains at its most power
_SLOWEST = 700.0  # s; a slower zone gains more in proportion, so that it starts no slower
_SAME_POWER = 0.06  # of the power: the mains' wander
_SAME_POWER_OF_MOST = 0.01  # of the most power: a meter's floor
_SHORTEST_STEP = 60.0  # s; a power that is held for less is part of a ramp
_CLEAR_RISE = 3.0  # K; less is lost among offsets and the drift of the sink
_SETTLED_AFTER = 2.5  # time constants, when 92 % of the rise has shown
_BOOSTED = 1.15  # of the step; a power that went further made the response look fast
_QUICKEST = 120.0  # s; heat must first cross the block, which the capacity says nothing of
_LEAST_ENERGY = 30.0  # s at the most power, added so that another heater's doing counts for little
_OWN_HEAT = 0.15  # of the most power; at less, another heater may be what holds the sensor up
_SPACING = 1 / 16  # of the time since the step, so that a week takes under 200 values


def is_same_power(power: float, other: float, most_power: float) -> bool:
    return abs(power - other) <= _SAME_POWER * other + _SAME_POWER_OF_MOST * most_power


class LeastResponse:
    def __init__(self, most_power: float) -> None:
        self.gain, self.lag = _LEAST_RISE / most_power, _SLOWEST
        self.warming_gain, self.warming_lag = self.gain, _SLOWEST
        """The same for a rise in power, which need not wait for a step to have ended."""
        self._capacity = math.inf
        self._energy, self._first, self._time = _LEAST_ENERGY * most_power, math.nan, math.nan
        self._most_power, self._has_learned = most_power, False
        self._power = self._power_before = self._furthest = self._due_at = 0.0
        self._held_since = -math.inf
        self._curve: list[tuple[float, float]] = []

    def add(self, time: float, power: float, value: float, sink: float) -> None:
        if not self._has_learned:
            self._bound_capacity(time, power, value, sink)
        if not is_same_power(power, self._power, self._most_power):
            if time - self._held_since >= _SHORTEST_STEP:
                self._learn(sink)
                self._curve, self._power_before, self._furthest = [], self._power, 0.0
            self._power, self._held_since = power, time
            self._furthest = max(self._furthest, abs(power - self._power_before))
        elif time - self._held_since < _SHORTEST_STEP:  # the end of the ramp
            self._power = power
        if self._furthest and (not self._curve or time >= self._due_at):
            self._curve.append((time, value))
            self._due_at = time + _SPACING * (time - self._curve[0][0])

    def _bound_capacity(self, time: float, power: float, value: float, sink: float) -> None:
        if math.isnan(self._first):
            self._first, self._time = value, time
        self._energy, self._time = self._energy + power * (time - self._time), time
        if (rise := self._rise(value, sink)) > _CLEAR_RISE:
            self._capacity = min(self._capacity, self._energy / rise)
            lag = 2 * self.warming_gain * self._capacity  # twice, as the gains are halved
            slowest = _SLOWEST * self.warming_gain / self.gain
            self.warming_lag = min(max(lag, _QUICKEST), slowest)

    def note_rest(self, power: float, value: float, sink: float) -> None:
        """Takes the gain from a reading that this power has held for a while."""
        if not self._has_learned and power >= _OWN_HEAT * self._most_power:
            rise = self._rise(value, sink)
            self.warming_gain = max(self.warming_gain, rise / power / 2)

    def _rise(self, value: float, sink: float) -> float:
        """The rise over the first reading, or over the sink if that is known and warmer."""
        return value - (sink if sink > self._first else self._first)

    def _learn(self, sink: float) -> None:
        step = self._power - self._power_before
        if not self._curve or self._furthest > _BOOSTED * abs(step):
            return
        time, values = np.array(self._curve).T
        lag, end = rise_time(time, values, _CLEAR_RISE), float(values[-3:].mean())
        if not lag or time[-1] - time[0] < _SETTLED_AFTER * lag:
            return
        gain = (end - float(values[0])) / step
        if step > 0 and end > sink:  # a sink that warmed meanwhile is none of the heater's doing
            gain = min(gain, (end - sink) / self._power)
        if gain > 0 and self._has_learned:
            self.gain, self.lag = min(self.gain, gain / 2), max(self.lag, lag)
        elif gain > 0:
            self.gain, self.lag, self._has_learned = gain / 2, lag, True
        if self._has_learned:
            self.warming_gain, self.warming_lag = self.gain, self.lag
