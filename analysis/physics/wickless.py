"""Boiling, condensation and flooding in a tube with no wick."""

import math

from analysis.physics.limits import GRAVITY
from analysis.properties.fluids import Saturated


def boiling_coefficient(flux: float, surface: float, is_water: bool, fluid: Saturated) -> float:
    """Rohsenow's (1952) nucleate pool boiling, in W/(m²·K); `surface` is his C_sf.

    It holds below the critical flux, and may be out by a third in h.

    Incropera's example 10.1: 836 kW/m² takes 18 K.

    >>> from analysis.properties.fluids import fluid
    >>> round(836e3 / boiling_coefficient(836e3, 0.0128, True, fluid("water").at(373.15)))
    18
    """
    from ht import Rohsenow

    liquid = (fluid.rho_l, fluid.rho_v, fluid.mu_l, fluid.k_l, fluid.cp_l, fluid.latent_heat)
    return float(Rohsenow(*liquid, fluid.sigma, q=flux, Csf=surface, n=1.0 if is_water else 1.7))


def pool_coefficient(flux: float, fluid: Saturated) -> float:
    """Boiling in a thermosyphon's pool, in W/(m²·K), by Imura (1979) as ESDU 81038 has it:

    h = 0.32·ρ_l^0.65·k^0.3·cp^0.7·g^0.2·q^0.4·(p/p_atm)^0.23/(ρ_v^0.25·λ^0.4·μ^0.1)
    """
    liquid = fluid.rho_l**0.65 * fluid.k_l**0.3 * fluid.cp_l**0.7 / fluid.mu_l**0.1
    vapour = (fluid.p_sat / 101325) ** 0.23 / (fluid.rho_v**0.25 * fluid.latent_heat**0.4)
    return float(0.32 * liquid * vapour * GRAVITY**0.2 * flux**0.4)


def film_reynolds(heat: float, perimeter: float, fluid: Saturated) -> float:
    """Re = 4Q/(λ·μ_l·P), at the foot of the condenser."""
    return 4 * heat / (fluid.latent_heat * fluid.mu_l * perimeter)


def film_coefficient(heat: float, perimeter: float, fluid: Saturated) -> float:
    """Nusselt's h = 1.47·k_l·(g·ρ_l²/(μ_l²·Re))^(1/3), for an upright wall and Re under 1800.

    >>> from analysis.properties.fluids import fluid
    >>> from ht import Nusselt_laminar
    >>> w = fluid("water").at(323.15)
    >>> h = Nusselt_laminar(323.15, 318.15, w.rho_v, w.rho_l, w.k_l, w.mu_l, w.latent_heat, 0.2)
    >>> round(film_coefficient(h * 5 * 0.2, 1.0, w) / h, 2)
    1.0
    """
    reynolds = film_reynolds(heat, perimeter, fluid)
    return 1.47 * fluid.k_l * math.cbrt(GRAVITY * (fluid.rho_l / fluid.mu_l) ** 2 / reynolds)


def bond(diameter: float, fluid: Saturated) -> float:
    """Bo = D·√(g(ρ_l - ρ_v)/σ)."""
    return diameter * math.sqrt(GRAVITY * (fluid.rho_l - fluid.rho_v) / fluid.sigma)


def kutateladze_flux(fluid: Saturated) -> float:
    """λ·√ρ_v·(σ·g·(ρ_l - ρ_v))^¼, in W/m²: the flux at which Ku is 1.

    Incropera's example 10.1: a critical 1.26 MW/m².

    >>> from analysis.properties.fluids import fluid
    >>> round(0.149 * kutateladze_flux(fluid("water").at(373.15)) / 1e6, 2)
    1.26
    """
    buoyancy = fluid.sigma * GRAVITY * (fluid.rho_l - fluid.rho_v)
    return fluid.latent_heat * math.sqrt(fluid.rho_v * math.sqrt(buoyancy))


def flooding(diameter: float, fluid: Saturated) -> float:
    """Q = K·λ·A·(g·σ·(ρ_l - ρ_v))^¼/(ρ_v^-¼ + ρ_l^-¼)², K = (ρ_l/ρ_v)^0.14·tanh²(Bo^¼).

    Faghri, Chen and Morgan, J. Heat Transfer 111 (1989) 611; for an upright tube.

    From the steam tables: Bo 7.99, K 2.446, 4.85 kW.

    >>> from analysis.properties.fluids import fluid
    >>> round(flooding(0.02, fluid("water").at(373.15)), -1)
    4850.0
    """
    k = (fluid.rho_l / fluid.rho_v) ** 0.14 * math.tanh(bond(diameter, fluid) ** 0.25) ** 2
    counterflow = (1 + (fluid.rho_v / fluid.rho_l) ** 0.25) ** 2
    return float(k * math.pi * diameter**2 / 4 * kutateladze_flux(fluid) / counterflow)
