"""The thermal resistances of a wicked pipe, in K/W.

Exact forms after Chi (1976); thin-wall forms as Tanthapanichakoon (1983) computes them. That
report prints R·A_p for its pipe B, with A_p = π·r_o², and the examples check against it.
"""

import math

from analysis.properties.fluids import Saturated


def shell(r_outer: float, r_inner: float, length: float, conductivity: float) -> float:
    """R = ln(r_o/r_i)/(2π·L·k): radial conduction through a wall or a wick."""
    return math.log(r_outer / r_inner) / (2 * math.pi * length * conductivity)


def thin_shell(r_outer: float, r_inner: float, length: float, conductivity: float) -> float:
    """R = t/(2π·r_o·L·k). It is low by about t/(2·r_o), so it is for thin shells only.

    >>> area = math.pi * 0.004**2
    >>> f"{thin_shell(0.004, 0.0032, 0.09, 394) * area:.3g}"  # evaporator wall, printed
    '4.51e-08'
    >>> f"{thin_shell(0.0032, 0.002804, 0.09, 1.22) * area:.3g}"  # evaporator wick, printed
    '9.02e-06'
    """
    return (r_outer - r_inner) / (2 * math.pi * r_outer * length * conductivity)


def vapour_core(friction: float, length: float, fluid: Saturated) -> float:
    """R = F_v·L·T_v/(ρ_v·λ), by Clausius-Clapeyron, with L = Le/6 + La + Lc/6."""
    return friction * length * fluid.temperature / (fluid.rho_v * fluid.latent_heat)
