"""Makes saturation tables from CoolProp, and from thermo where CoolProp has no transport data.

To rewrite the shipped tables: pip install ".[fluids]"; python -m analysis.fluid_tables.generate
"""

import math
from importlib.metadata import version
from pathlib import Path

SHIPPED = {
    "acetone": "Acetone",
    "ammonia": "Ammonia",
    "ethanol": "Ethanol",
    "heptane": "n-Heptane",
    "methanol": "Methanol",
    "nitrogen": "Nitrogen",
    "r134a": "R134a",
    "water": "Water",
}
COLUMNS = "temperature,p_sat,rho_l,rho_v,latent_heat,sigma,mu_l,mu_v,k_l,cp_l"
_ROWS = 160
_HEAT_CAPACITY_RATIO = {"Helium": 5 / 3, "Argon": 5 / 3, "Neon": 5 / 3} | dict.fromkeys(
    ("Nitrogen", "Oxygen", "Hydrogen"), 7 / 5
)


def table(name: str) -> str:
    """CSV text for a fluid that CoolProp knows; ValueError for any other."""
    from CoolProp import AbstractState
    from CoolProp.CoolProp import QT_INPUTS

    liquid, vapour = AbstractState("HEOS", name), AbstractState("HEOS", name)
    source = f"CoolProp {version('CoolProp')}"
    # Short of the critical point, where the properties change too fast to interpolate.
    low, high = liquid.Ttriple(), 0.97 * liquid.T_critical()
    lines, fallback = [], None
    for row in range(_ROWS):
        t = low + (high - low) * row / (_ROWS - 1)
        liquid.update(QT_INPUTS, 0, t)
        vapour.update(QT_INPUTS, 1, t)
        try:
            transport = (liquid.viscosity(), vapour.viscosity(), liquid.conductivity())
        except ValueError:
            from thermo import Chemical

            fallback = fallback or Chemical(liquid.fluid_param_string("CAS"))
            transport = (
                fallback.ViscosityLiquid.T_dependent_property(t),
                fallback.ViscosityGas.T_dependent_property(t),
                fallback.ThermalConductivityLiquid.T_dependent_property(t),
            )
        latent_heat = vapour.hmass() - liquid.hmass()
        state = (t, liquid.p(), liquid.rhomass(), vapour.rhomass(), latent_heat)
        values = (*state, liquid.surface_tension(), *transport, liquid.cpmass())
        if all(value and math.isfinite(value) and value > 0 for value in values):
            lines.append(",".join(f"{value:.6g}" for value in values))
    if fallback:
        source += f"; viscosity and conductivity from thermo {version('thermo')}"
    head = [
        f"# source: {source}",
        f"# molar_mass: {liquid.molar_mass():.6g}",
        f"# gamma: {_HEAT_CAPACITY_RATIO.get(liquid.name(), 4 / 3):.6g}",
        COLUMNS,
    ]
    return "\n".join([*head, *lines, ""])


if __name__ == "__main__":
    for file_stem, fluid in SHIPPED.items():
        Path(__file__).with_name(f"{file_stem}.csv").write_text(table(fluid), encoding="ascii")
