"""Recognises dry-out from the wall temperatures, before a limit has to trip.

In a working pipe, a hotter evaporator sends more heat to the condenser. In a dry one, Te - Tc
climbs while the condenser stays put or cools. That also happens for a moment after any step, so
Te - Tc must be well beyond what this pipe has needed for the power, too.
"""

import math
from bisect import bisect_right
from typing import Annotated

from pydantic import Field

from analysis.schema import Duration, Number, Section

_CLIMB = 3.0  # K of Te - Tc over which the condenser's answer is judged
_FOLLOWS = 0.03  # the least share of that climb by which a working condenser warms
_NEAR_LIMIT = 15.0  # K
_NOISE_ALLOWANCE = 1.0  # K
_CONFIRMING_SAMPLES = 3
_UNFITTED_MODEL_ALLOWANCE = 2.0


class DryOutSettings(Section):
    detect: bool = True
    ratio: Annotated[Number, Field(gt=1)] = 1.5
    """How many times its usual resistance a pipe must show."""
    rewet_timeout: Duration = 1800.0


class DryOutDetector:
    """Watches one point.

    `measured` is the resistance (Te - Tc)/P of earlier steady points, and `modelled` stands in
    for it until there is one. With neither, only nearness to the temperature limit counts.
    """

    def __init__(self, ratio: float, measured: float | None, modelled: float | None) -> None:
        self._usual = measured or modelled or 0.0
        allowance = 1.0 if measured else _UNFITTED_MODEL_ALLOWANCE
        self._excessive = ratio * allowance * self._usual or math.inf
        # The climb so far: samples of which no later one has had a lower Te - Tc.
        self._gaps: list[float] = []
        self._condensers: list[float] = []
        self._confirmed = 0

    def add(self, gap: float, condenser: float, power: float, headroom: float) -> bool:
        """`gap` is Te - Tc, and `headroom` how far the evaporator is from tripping."""
        if math.isnan(gap + condenser):
            return False
        while self._gaps and self._gaps[-1] >= gap:
            del self._gaps[-1], self._condensers[-1]
        self._gaps.append(gap)
        self._condensers.append(condenser)
        before = bisect_right(self._gaps, gap - _CLIMB) - 1
        stalled = before >= 0 and (
            condenser - self._condensers[before] < _FOLLOWS * (gap - self._gaps[before])
        )
        resistance = self._usual if headroom < _NEAR_LIMIT else self._excessive
        dry = stalled and gap > resistance * power + _NOISE_ALLOWANCE
        self._confirmed = self._confirmed + 1 if dry else 0
        return self._confirmed >= _CONFIRMING_SAMPLES
