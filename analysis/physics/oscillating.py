"""Closed-end oscillating pipes, by the correlations of Rittidech et al.

They are for copper tubes of 1.06 to 2.03 mm, sections of 50 to 150 mm and 10 to 20 m in all, at
50 °C, and claim ±30 % for four points in five. Pr is the vapour's: no other gives fluxes of the
measured size.

>>> from analysis.properties.fluids import fluid
>>> from analysis.physics.wickless import kutateladze_flux
>>> r123 = fluid("r123").at(323.15)
>>> [round(c.kutateladze(1.06e-3, 15, 0.05, 100, r123) * kutateladze_flux(r123), -1)
...  for c in CORRELATIONS.values()]  # worked out independently: 4741 and 6446 W/m²
[4750.0, 6450.0]
"""

import math
from typing import NamedTuple

from analysis.physics.limits import GRAVITY
from analysis.properties.fluids import Saturated


class Correlation(NamedTuple):
    """Ku = a·X^n, X = (D^b·L_t/Le^(b+1))^0.1·(ρ_v/ρ_l)^c·Pr^d·N^e."""

    a: float
    n: float
    b: float
    c: float
    d: float
    e: float

    def group(
        self, bore: float, length: float, evaporator: float, tubes: float, fluid: Saturated
    ) -> float:
        shape = (bore / evaporator) ** (self.b / 10) * (length / evaporator) ** 0.1
        properties = (fluid.rho_v / fluid.rho_l) ** self.c * fluid.vapour_prandtl**self.d
        return float(shape * properties * tubes**self.e)

    def kutateladze(
        self, bore: float, length: float, evaporator: float, tubes: float, fluid: Saturated
    ) -> float:
        return self.a * math.pow(self.group(bore, length, evaporator, tubes, fluid), self.n)


CORRELATIONS = {
    0: Correlation(0.0052, 0.111, 43, -0.2, -25, 0.5),
    90: Correlation(0.0054, 0.1321, 31, -0.1, -12, 0.9),
}
"""The correlations, by tilt, in degrees."""


def critical_diameter(fluid: Saturated) -> float:
    """D = 2√(σ/(ρ_l·g)), above which the liquid forms no slugs.

    >>> from analysis.properties.fluids import fluid
    >>> round(1000 * critical_diameter(fluid("r404a").at(323.15)), 2)
    0.88
    """
    return 2 * math.sqrt(fluid.sigma / (fluid.rho_l * GRAVITY))


def weber(heat: float, bore: float, fluid: Saturated) -> float:
    """We = Q²/(ρ_v·λ²·D³·σ), with the heat of one tube."""
    return heat**2 / (fluid.rho_v * fluid.latent_heat**2 * bore**3 * fluid.sigma)


def froude(heat: float, bore: float, fluid: Saturated) -> float:
    """Fr = Q²/(ρ_v²·λ²·D⁵·g), with the heat of one tube."""
    return (heat / (fluid.rho_v * fluid.latent_heat)) ** 2 / (bore**5 * GRAVITY)
