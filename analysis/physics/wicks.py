"""Wrapped-screen wicks, after Chi, Heat Pipe Theory and Practice (1976).

`mesh` is wires per metre and `wire` their diameter. The examples are pipe B of
Tanthapanichakoon (1983): 150 wires an inch, 0.066 mm, brass, in water.
"""

import math


def screen_porosity(mesh: float, wire: float) -> float:
    """ε = 1 - 1.05·π·N·d/4, where 1.05 allows for the crimp. Needs N·d < 1.

    >>> round(screen_porosity(150 / 0.0254, 0.066e-3), 2)  # printed: 0.678
    0.68
    """
    return 1 - 1.05 * math.pi * mesh * wire / 4


def screen_permeability(wire: float, porosity: float) -> float:
    """K = d²·ε³/(122·(1 - ε)²), in m², for tightly wrapped layers."""
    return wire**2 * porosity**3 / (122 * (1 - porosity) ** 2)


def screen_capillary_radius(mesh: float) -> float:
    """r_c = 1/(2N)."""
    return 1 / (2 * mesh)


def screen_surface_radius(mesh: float, wire: float) -> float:
    """Hydraulic radius of the pores that face the vapour: r_hs = 1/(2N) - d/2."""
    return 1 / (2 * mesh) - wire / 2


def screen_conductivity(k_liquid: float, k_solid: float, porosity: float) -> float:
    """Of the saturated wick: k_e = k_l·(S - D)/(S + D), S = k_l + k_w, D = (1 - ε)(k_l - k_w).

    >>> round(screen_conductivity(0.63, 113, 0.678), 2)  # printed: 1.22
    1.22
    """
    total, contrast = k_liquid + k_solid, (1 - porosity) * (k_liquid - k_solid)
    return k_liquid * (total - contrast) / (total + contrast)
