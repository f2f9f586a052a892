"""The five limits to a wicked pipe's heat transport, in W, after Chi (1976).

Tilt is positive when the condenser is above the evaporator. The examples are pipe B at 50 °C,
against figures worked out independently from the same equations.

>>> from analysis.properties.fluids import fluid
>>> water = fluid("water").at(323.15)
>>> round(sonic(2.804e-3, water), -1), round(entrainment(2.804e-3, 5.167e-5, water))
(1010.0, 435)
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.physics import vapour
from analysis.properties.fluids import Saturated

GRAVITY = 9.80665


def pumping_pressure(
    capillary_radius: float, r_vapour: float, length: float, tilt: float, fluid: Saturated
) -> float:
    """2σ/r_c - ρ_l·g·d_v·cos θ + ρ_l·g·L_t·sin θ: what is left to drive the flow, in Pa."""
    rise = 2 * r_vapour * abs(math.cos(tilt)) - length * math.sin(tilt)
    return 2 * fluid.sigma / capillary_radius - fluid.rho_l * GRAVITY * rise


def liquid_friction(permeability: float, wick_area: float, fluid: Saturated) -> float:
    """F_l = μ_l/(K·A_w·ρ_l·λ), by Darcy's law, in Pa/(W·m)."""
    return fluid.mu_l / (permeability * wick_area * fluid.rho_l * fluid.latent_heat)


def capillary(
    pressure: float, f_liquid: float, r_vapour: float, effective_length: float, fluid: Saturated
) -> float:
    """Q = ΔP/((F_l + F_v)·L_eff), not below 0, iterated since F_v depends on Q."""
    heat = 0.0
    for _ in range(100):
        friction = f_liquid + vapour.friction(heat, r_vapour, fluid)
        previous, heat = heat, max(pressure, 0.0) / (friction * effective_length)
        if math.isclose(heat, previous, rel_tol=1e-9):
            return heat
    # F_v jumps at Re 2300, and a solution inside the jump makes the iteration alternate.
    return min(heat, previous)


def capillary_grid(
    pressures: NDArray[np.float64],
    f_liquid: Sequence[float],
    r_vapour: float,
    effective_length: float,
    states: Sequence[Saturated],
) -> NDArray[np.float64]:
    """`capillary` for a row of pressures at each state."""
    fluid = Saturated._make(np.array(states).T[:, :, None])
    driving, liquid = np.maximum(pressures, 0) / effective_length, np.array(f_liquid)[:, None]
    heat: Any = np.zeros_like(driving)
    previous = heat
    for _ in range(100):
        before, previous = previous, heat
        heat = driving / (liquid + vapour.friction(heat, r_vapour, fluid))
        if (np.abs(heat - before) <= 1e-6 * heat).all():
            break
    return np.asarray(np.minimum(heat, previous))


def sonic(r_vapour: float, fluid: Saturated) -> float:
    """Q = A_v·ρ_v·λ·√(γ·R_v·T/(2(γ + 1))): choked flow at the evaporator's exit."""
    speed = math.sqrt(fluid.gamma * fluid.gas_constant * fluid.temperature / (2 * fluid.gamma + 2))
    return math.pi * r_vapour**2 * fluid.rho_v * fluid.latent_heat * speed


def entrainment(r_vapour: float, surface_radius: float, fluid: Saturated) -> float:
    """Q = A_v·λ·√(σ·ρ_v/(2·r_hs)): a Weber number of one at the wick's face."""
    flux = fluid.latent_heat * math.sqrt(fluid.sigma * fluid.rho_v / (2 * surface_radius))
    return math.pi * r_vapour**2 * flux


def boiling(
    wick_resistance: float, capillary_radius: float, nucleation_radius: float, fluid: Saturated
) -> float:
    """Q = T·(2σ/r_n - 2σ/r_c)/(λ·ρ_v·R), R being the evaporator wick's ln(r_i/r_v)/(2π·Le·k_e).

    r_n is 2.54e-7 m, or 2.54e-5 m with gas in the pipe, so this is an order of magnitude only.
    """
    pressure = max(2 * fluid.sigma * (1 / nucleation_radius - 1 / capillary_radius), 0.0)
    return fluid.temperature * pressure / (fluid.latent_heat * fluid.rho_v * wick_resistance)


def viscous(r_vapour: float, effective_length: float, fluid: Saturated) -> float:
    """Q = A_v·r_v²·λ·ρ_v·p_v/(16·μ_v·L_eff), Busse's limit for laminar vapour."""
    driving = math.pi * r_vapour**4 * fluid.latent_heat * fluid.rho_v * fluid.p_sat
    return driving / (16 * fluid.mu_v * effective_length)
