"""Student's coverage factor. scipy has it, but its import takes longer than a day's analysis."""

import math

_NORMAL = 1.959963984540054
_SERIES_SUFFICES = 30


def student_t(dof: float) -> float:
    """Student's t for 95 %, with one degree of freedom or more; they need not be whole.

    >>> [round(student_t(dof), 2) for dof in (1, 2, 9, math.inf)]  # GUM table G.2
    [12.71, 4.3, 2.26, 1.96]
    """
    z, square = _NORMAL, _NORMAL**2
    terms = (  # Abramowitz and Stegun, 26.7.5
        (square + 1) / 4,
        ((5 * square + 16) * square + 3) / 96,
        (((3 * square + 19) * square + 17) * square - 15) / 384,
        ((((79 * square + 776) * square + 1482) * square - 1920) * square - 945) / 92160,
    )
    t = z * (1 + sum(term * dof**-power for power, term in enumerate(terms, start=1)))
    for _ in range(6 if dof < _SERIES_SUFFICES else 0):  # Newton's method
        scale = math.exp(math.lgamma((dof + 1) / 2) - math.lgamma(dof / 2)) / math.sqrt(
            dof * math.pi
        )
        x = dof / (dof + t * t)
        density = scale * x ** ((dof + 1) / 2)
        step = t / dof * _hypergeometric(dof, x) - 0.025 / density
        t += step
        if abs(step) < 1e-5:
            break
    return t


def _hypergeometric(dof: float, x: float) -> float:
    """F((ν + 1)/2, 1; ν/2 + 1; x), which is the tail over the density, times ν/t."""
    total, term, index = 1.0, 1.0, 0
    while term > 1e-11:
        term *= x * (dof + 1 + 2 * index) / (dof + 2 + 2 * index)
        total, index = total + term, index + 1
    return total
