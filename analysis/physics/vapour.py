"""Flow in the round vapour core of a heat pipe, after Chi (1976)."""

import math

from analysis.properties.fluids import Saturated


def reynolds(heat: float, radius: float, fluid: Saturated) -> float:
    """Re = 2·r_v·Q/(A_v·μ_v·λ)."""
    return 2 * heat / (math.pi * radius * fluid.mu_v * fluid.latent_heat)


def mach(heat: float, radius: float, fluid: Saturated) -> float:
    """M = Q/(A_v·ρ_v·λ·√(γ·R_v·T))."""
    sound: float = (fluid.gamma * fluid.gas_constant * fluid.temperature) ** 0.5
    return heat / (math.pi * radius**2 * fluid.rho_v * fluid.latent_heat * sound)


def friction(heat: float, radius: float, fluid: Saturated) -> float:
    """F_v = 8·μ_v/(r_v²·A_v·ρ_v·λ), the pressure gradient for each watt, in Pa/(W·m).

    Above Re 2300, 0.019·Re^(3/4) replaces the 8. Above Mach 0.2 it is multiplied by
    (1 + (γ - 1)·M²/2)^(-1/2), or ^(-3/4) when turbulent. Holds below the sonic limit.

    Chi's turbulent form is a Fanning factor of 0.038·Re^(-1/4), about half of Blasius's 0.079,
    so it is optimistic where turbulent vapour governs.
    """
    re, m = reynolds(heat, radius, fluid), mach(heat, radius, fluid)
    # Without branches, so that it takes arrays too.
    is_turbulent, is_fast = re > 2300, m > 0.2
    easing: float = (1 + is_fast * (fluid.gamma - 1) * m**2 / 2) ** (-0.5 - 0.25 * is_turbulent)
    drag: float = 8 + is_turbulent * (0.019 * re**0.75 - 8)
    return drag * easing * fluid.mu_v / (math.pi * radius**4 * fluid.rho_v * fluid.latent_heat)
