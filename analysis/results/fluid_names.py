"""The working fluid's properties as a formula names them, at a point's vapour temperature."""

from collections.abc import Mapping

from analysis import units
from analysis.devices.base import working_temperature
from analysis.formula import Name
from analysis.physics.limits import GRAVITY
from analysis.properties.fluids import Fluid

FLUID = "fluid "
"""Begins the key of each in a formula."""
_PROPERTIES = {  # name -> its field in a table, and its unit
    "vapour_temperature": ("temperature", "K"),
    "vapour_pressure": ("p_sat", "Pa"),
    "latent_heat": ("latent_heat", "J/kg"),
    "surface_tension": ("sigma", "N/m"),
    "liquid_density": ("rho_l", "kg/m3"),
    "vapour_density": ("rho_v", "kg/m3"),
    "liquid_viscosity": ("mu_l", "Pa*s"),
    "vapour_viscosity": ("mu_v", "Pa*s"),
    "liquid_conductivity": ("k_l", "W/m/K"),
    "vapour_conductivity": ("k_v", "W/m/K"),
    "liquid_specific_heat": ("cp_l", "J/kg/K"),
    "vapour_specific_heat": ("cp_v", "J/kg/K"),
}
_GRAVITY = "gravity"


def names() -> dict[str, Name]:
    spelled = {name: unit for name, (_, unit) in _PROPERTIES.items()} | {_GRAVITY: "m/s2"}
    return {
        name: Name(FLUID + name, units.unit(unit).dimension, name == "vapour_temperature")
        for name, unit in spelled.items()
    }


def needs_a_fluid(key: str) -> bool:
    return key.startswith(FLUID) and key != FLUID + _GRAVITY


def values(fluid: Fluid | None, results: Mapping[str, float]) -> dict[str, float]:
    """By their keys. Outside its table, a fluid has none."""
    found, temperature = {FLUID + _GRAVITY: GRAVITY}, working_temperature(results)
    if fluid and fluid.coldest <= temperature <= fluid.hottest:
        state = fluid.at(temperature)
        found |= {FLUID + name: getattr(state, field) for name, (field, _) in _PROPERTIES.items()}
    return found
