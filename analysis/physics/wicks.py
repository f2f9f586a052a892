"""Wicks, after Chi, Heat Pipe Theory and Practice (1976).

`mesh` is wires per metre and `wire` their diameter. The screens' examples are pipe B of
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
    """The conductivity of a saturated wick: k_e = k_l·(S - D)/(S + D), S = k_l + k_w, D = (1 -
    ε)(k_l - k_w).

    >>> round(screen_conductivity(0.63, 113, 0.678), 2)  # printed: 1.22
    1.22
    """
    total, contrast = k_liquid + k_solid, (1 - porosity) * (k_liquid - k_solid)
    return k_liquid * (total - contrast) / (total + contrast)


def sphere_capillary_radius(radius: float) -> float:
    """r_c = 0.41·r_s, for packed or sintered spheres; r_hs is the same.

    >>> sphere_capillary_radius(100.0)
    41.0
    """
    return 0.41 * radius


def sphere_permeability(radius: float, porosity: float) -> float:
    """K = r_s²·ε³/(37.5·(1 - ε)²): Blake and Kozeny's, for ε under about 0.5.

    >>> round(150 * sphere_permeability(0.5, 0.5), 6)  # d²ε³/(150(1 - ε)²) with d = 1
    0.5
    """
    return radius**2 * porosity**3 / (37.5 * (1 - porosity) ** 2)


def sphere_conductivity(k_liquid: float, k_solid: float, porosity: float) -> float:
    """Maxwell's k_e = k_l·(S - 2D)/(S + D), S = 2k_l + k_w, D = (1 - ε)(k_l - k_w).

    The spheres do not touch, so it is low for a sintered wick.

    >>> round(sphere_conductivity(1, 1e12, 0.9), 4)  # (1 + 2φ)/(1 - φ) for perfect conductors
    1.3333
    """
    total, contrast = 2 * k_liquid + k_solid, (1 - porosity) * (k_liquid - k_solid)
    return k_liquid * (total - 2 * contrast) / (total + contrast)


def duct_permeability(hydraulic_radius: float, porosity: float, friction: float) -> float:
    """K = 2·ε·r_h²/(fRe), with r_h = 2A/P and the laminar Fanning product fRe.

    >>> duct_permeability(1.0, 1.0, 16.0)  # a tube, r²/8
    0.125
    """
    return 2 * porosity * hydraulic_radius**2 / friction


def rectangle_friction(aspect: float) -> float:
    """fRe of a duct, by Shah and London (1978), eq. 341. An open groove is half of a duct.

    >>> round(rectangle_friction(1), 2), round(rectangle_friction(4), 2)  # their table 42
    (14.23, 18.23)
    """
    a = min(aspect, 1 / aspect)
    terms = (1, -1.3553, 1.9467, -1.7012, 0.9564, -0.2537)
    return 24 * sum(term * a**power for power, term in enumerate(terms))


def rhombus_friction(half_angle: float) -> float:
    """fRe of a rhombus, of which an open V-groove is half: a fit within 2 % of Shah and London's.

    >>> round(rhombus_friction(math.pi / 4), 2), round(rhombus_friction(math.pi / 6), 1)
    (14.23, 13.8)
    """
    return 12 + 2.227 * math.pow(math.sin(2 * half_angle), 1.5)


def annulus_friction(ratio: float) -> float:
    """fRe = 16(1 - r)²/(1 + r² + (1 - r²)/ln r), r being the inner radius over the outer.

    >>> round(annulus_friction(0.5), 2)  # Shah and London: 23.81
    23.81
    """
    if ratio > 0.98:  # the formula cancels; its limit is within 0.001 %
        return 24.0
    return 16 * (1 - ratio) ** 2 / (1 + ratio**2 + (1 - ratio**2) / math.log(ratio))


def groove_conductivity(
    k_liquid: float, k_solid: float, width: float, fin: float, depth: float
) -> float:
    """k_e = [w_f·k_l·k_w·δ + w·k_l·B]/[(w + w_f)·B], B = 0.185·w_f·k_w + δ·k_l; an evaporator's.

    >>> round(groove_conductivity(0.6, 400, 1e-3, 0.0, 1e-3), 6)  # no fins: all liquid
    0.6
    """
    film = 0.185 * fin * k_solid + depth * k_liquid
    return (fin * k_liquid * k_solid * depth + width * k_liquid * film) / ((width + fin) * film)


def conductivity_bounds(k_liquid: float, k_solid: float, porosity: float) -> tuple[float, float]:
    """The bounds on the conductivity of any wick: with liquid and solid in series, and in parallel.

    >>> [round(k, 2) for k in conductivity_bounds(0.63, 113, 0.678)]
    [0.93, 36.81]
    """
    series = k_liquid * k_solid / (porosity * k_solid + (1 - porosity) * k_liquid)
    return series, porosity * k_liquid + (1 - porosity) * k_solid
