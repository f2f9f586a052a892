"""How much power the bench's limits leave for a boost."""

import math
from collections.abc import Sequence

from analysis.signals.dryout import NEAR_LIMIT
from protocols.actions import BenchView
from protocols.common import Guard

_RATE_SHARE = 0.6  # of a limit on a rate, which is foreseen only roughly
_ELECTRICAL_SHARE = 0.9  # of the power at a limit on volts, amperes or watts, for the mains' wander
_NEAR_HIGHEST = 0.9  # of the highest power so far, where a channel's gain shows best
_EXPONENTS = {"power": 1, "voltage": 2, "current": 2}
"""The power goes with a reading of each kind to this exponent."""


class PowerLimit:
    """Learns, over the whole run, how each guarded channel answers the heater."""

    def __init__(self, guards: Sequence[Guard], view: BenchView) -> None:
        self._guards, self._view = guards, view
        self._fastest = [0.0] * len(guards)
        self._per_watt = [0.0] * len(guards)
        self._largest_surplus = self._highest = 0.0

    def _margins(self) -> list[tuple[Guard, float]]:
        return [(guard, self._view.margins[guard.number]) for guard in self._guards]

    def observe(self) -> None:
        power, wall = self._view.roles["heater_power"], self._view.roles["evaporator"]
        self._highest = max(self._highest, power)
        for i, (guard, margin) in enumerate(self._margins()):
            reading = guard.threshold - guard.sign * margin
            if guard.is_rate:
                self._fastest[i] = max(self._fastest[i], abs(reading))
            elif self._highest > 0 and power > _NEAR_HIGHEST * self._highest:
                is_wall = guard.kind == "temperature"
                found = reading - wall if is_wall else abs(reading) ** _EXPONENTS.get(guard.kind, 0)
                self._per_watt[i] = found / power if found > 0 else 0.0

    def most(self, sign: float, outflow: float, warming: float) -> float:
        """The furthest that the power may go: up if `sign` is 1, or down if it is -1.

        `warming` is what Te may yet gain before a change takes effect."""
        surplus = self._view.roles["heater_power"] - outflow
        self._largest_surplus = max(self._largest_surplus, abs(surplus))
        bounds = [sign * math.inf]
        for i, (guard, margin) in enumerate(self._margins()):
            if guard.sign != sign or (guard.kind != "temperature" and guard.kind not in _EXPONENTS):
                continue
            if math.isnan(margin):
                return outflow
            bounds.append(self._bound(i, margin, sign, outflow, warming))
        return min(bounds) if sign > 0 else max(bounds)

    def _bound(self, i: int, margin: float, sign: float, outflow: float, warming: float) -> float:
        guard = self._guards[i]
        per_watt = self._per_watt[i]
        power = self._view.roles["heater_power"]
        if guard.is_rate:
            if guard.kind != "temperature" or not self._fastest[i]:
                return outflow
            share = _RATE_SHARE * abs(guard.threshold) / self._fastest[i]
            return outflow + sign * share * self._largest_surplus
        if guard.kind != "temperature":
            if not per_watt:
                return outflow
            share = _ELECTRICAL_SHARE if sign > 0 else 1 / _ELECTRICAL_SHARE
            return float(share * abs(guard.threshold) ** _EXPONENTS[guard.kind] / per_watt)
        room = margin - (NEAR_LIMIT + abs(warming) if sign > 0 else 0.0)
        if room <= 0:
            return outflow
        # A sensor in the heater stands above the wall in proportion to the power.
        return power + room / (2 * per_watt) if sign > 0 and per_watt else sign * math.inf
