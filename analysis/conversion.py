"""Converts an instrument's reading to the quantity wanted. NaN, "no reading", passes through."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from analysis.errors import InputError
from analysis.units import Unit


@dataclass(frozen=True)
class LookupTable:
    """Straight lines through points, continued beyond the ends.

    >>> LookupTable.through([1, 5], [0, 10])(2)
    2.5
    """

    inputs: tuple[float, ...]
    outputs: tuple[float, ...]

    @classmethod
    def through(cls, inputs: Sequence[float], outputs: Sequence[float]) -> "LookupTable":
        if len(inputs) != len(outputs) or len(inputs) < 2:
            raise InputError("needs two or more points, each with a reading and a value")
        xs, ys = zip(*sorted(zip(inputs, outputs, strict=True)), strict=True)
        rises = [b - a for a, b in pairwise(ys)]
        if len(set(xs)) < len(xs) or not (min(rises) > 0 or max(rises) < 0):
            raise InputError("the points must rise or fall all the way; look for a mistyped one")
        return cls(xs, ys)

    def __call__(self, x: float) -> float:
        xs, ys = self.inputs, self.outputs
        i = bisect_right(xs, x, 1, len(xs) - 1)
        return ys[i - 1] + (x - xs[i - 1]) * (ys[i] - ys[i - 1]) / (xs[i] - xs[i - 1])

    def inverse(self) -> "LookupTable":
        return LookupTable.through(self.outputs, self.inputs)


@dataclass(frozen=True)
class Orifice:
    """Flow goes with the root of the pressure drop, through one calibrated point.

    >>> Orifice(flow=0.003, at=2500)(10000)
    0.006
    """

    flow: float
    at: float

    def __call__(self, drop: float) -> float:
        # Noise at no flow is slightly negative. Far below that, the transmitter's wire is broken.
        if drop < -0.05 * self.at or math.isnan(drop):
            return math.nan
        return self.flow * math.sqrt(max(drop, 0.0) / self.at)

    def drop(self, flow: float) -> float:
        return self.at * (flow / self.flow) ** 2


@dataclass(frozen=True)
class Polynomial:
    """c0 + c1·x + c2·x² + ..., with x and the result both in `unit`."""

    coefficients: tuple[float, ...]
    unit: Unit

    def __call__(self, value: float) -> float:
        x, result = (value - self.unit.zero) / self.unit.size, 0.0
        for coefficient in reversed(self.coefficients):
            result = result * x + coefficient
        return result * self.unit.size + self.unit.zero


@dataclass(frozen=True)
class Offset:
    amount: float

    def __call__(self, value: float) -> float:
        return value + self.amount
