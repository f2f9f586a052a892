"""Containers under pressure, after Chi (1976). `pressure` is the difference across the wall.

Thin means a wall under a tenth of the diameter. The examples are Chi's copper pipe at 478 K.
"""

import math


def tube_stress(pressure: float, outer: float, inner: float) -> float:
    """P·(d_o² + d_i²)/(d_o² - d_i²), Lamé's. A thin tube's is near P·d_o/(2t).

    >>> round(tube_stress(1.0, 1.0, 0.998) / (1 / 0.002), 2)
    1.0
    """
    return pressure * (outer**2 + inner**2) / (outer**2 - inner**2)


def dome_stress(pressure: float, outer: float, inner: float) -> float:
    """P·(d_o³ + 2d_i³)/(2(d_o³ - d_i³)). A thin hemisphere's is near P·d_o/(4t).

    >>> round(dome_stress(1.0, 1.0, 0.998) / (1 / 0.004), 2)
    1.0
    """
    return pressure * (outer**3 + 2 * inner**3) / (2 * (outer**3 - inner**3))


def least_diameter_ratio(pressure: float, stress: float) -> float:
    """The d_o/d_i at which a tube has this stress; infinite if no wall will do.

    >>> round(least_diameter_ratio(1.604e6, 31e6), 3)
    1.053
    """
    return math.sqrt((stress + pressure) / (stress - pressure)) if pressure < stress else math.inf


def flat_cap(pressure: float, outer: float, stress: float) -> float:
    """The thickness at which P·d_o²/(8t²) is this stress.

    >>> round(flat_cap(1.604e6, 1.0, 31e6), 3)  # printed: 0.08
    0.08
    """
    return outer * math.sqrt(pressure / (8 * stress))
