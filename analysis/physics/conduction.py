"""Steady conduction through insulation. Resistances are in K/W."""

import math
from collections.abc import Iterable


def flat(thickness: float, conductivity: float, area: float) -> float:
    """R = L/(k·A).

    >>> round(37 / (flat(0.1, 0.72, 1) + flat(0.07, 0.035, 1) + flat(0.01, 0.109, 1)), 2)
    16.59
    """
    return thickness / (conductivity * area)


def side_by_side(resistances: Iterable[float]) -> float:
    """
    >>> side_by_side([2.0, 2.0])
    1.0
    """
    return 1 / sum(1 / resistance for resistance in resistances)


def critical_radius(conductivity: float, film: float) -> float:
    """r = k/h, up to which lagging a round wall adds to its loss.

    >>> round(critical_radius(0.113, 3), 4)
    0.0377
    """
    return conductivity / film


def core_rise(heat: float, conductivity: float, length: float) -> float:
    """Q/(4π·k·L): how much hotter than its surface the axis of an evenly heated rod is.

    >>> round(core_rise(4 * math.pi, 2.0, 0.5), 9)
    1.0
    """
    return heat / (4 * math.pi * conductivity * length)
