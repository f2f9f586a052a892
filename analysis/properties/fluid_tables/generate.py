"""Makes property tables from CoolProp, and from thermo where CoolProp's transport data fall short.

To rewrite the shipped tables, with the `fluids` extra:
python -m analysis.properties.fluid_tables.generate
"""

import math
from collections.abc import Iterable
from importlib.metadata import version
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from analysis.properties.fluid_tables import names, printed

Row = dict[str, float]
_ROWS = 160
_HEAT_CAPACITY_RATIO = {"Helium": 5 / 3, "Argon": 5 / 3, "Neon": 5 / 3} | dict.fromkeys(
    ("Nitrogen", "Oxygen", "Hydrogen"), 7 / 5
)
_LOW_IN_VISCOSITY = ("R22", "n-Pentane")  # by over 20 % at 50 °C, against two other references
_TRANSPORT = {
    "mu_l": "ViscosityLiquid",
    "mu_v": "ViscosityGas",
    "k_l": "ThermalConductivityLiquid",
    "k_v": "ThermalConductivityGas",
}
_R401A = {"R22": 0.53, "R152A": 0.13, "R124": 0.34}


def _text(rows: Iterable[Row], source: str, molar_mass: float, gamma: float = 4 / 3) -> str:
    whole = [row for row in rows if all(value > 0 for value in row.values())]
    head = [f"# source: {source}", f"# molar_mass: {molar_mass:.6g}", f"# gamma: {gamma:.6g}"]
    lines = [",".join(f"{value:.6g}" for value in row.values()) for row in whole]
    return "\n".join([*head, ",".join(whole[0]), *lines, ""])


def _coolprop() -> str:
    return f"CoolProp {version('CoolProp')}"


class _Saturation:
    def __init__(self, name: str) -> None:
        from CoolProp import AbstractState

        self.liquid, self.vapour = AbstractState("HEOS", name), AbstractState("HEOS", name)
        self.borrowed: set[str] = set()
        self._chemical: Any = None

    def equilibrium(self, t: float) -> Row:
        from CoolProp.CoolProp import QT_INPUTS

        liquid, vapour = self.liquid, self.vapour
        liquid.update(QT_INPUTS, 0, t)
        vapour.update(QT_INPUTS, 1, t)
        return {
            "temperature": t,
            "p_sat": liquid.p(),
            "rho_l": liquid.rhomass(),
            "rho_v": vapour.rhomass(),
            "latent_heat": vapour.hmass() - liquid.hmass(),
            "cp_l": liquid.cpmass(),
            "cp_v": vapour.cpmass(),
        }

    def row(self, t: float) -> Row:
        row = self.equilibrium(t) | {"sigma": self.liquid.surface_tension()}
        for key in _TRANSPORT:
            phase = self.liquid if key.endswith("l") else self.vapour
            try:
                row[key] = phase.viscosity() if key.startswith("mu") else phase.conductivity()
            except ValueError:
                row[key] = self._borrow(key, t)
        if self.liquid.name() in _LOW_IN_VISCOSITY:
            row["mu_l"] = self._borrow("mu_l", t)
        return row

    def _borrow(self, key: str, t: float) -> float:
        from thermo import Chemical

        self._chemical = self._chemical or Chemical(self.liquid.fluid_param_string("CAS"))
        self.borrowed.add(key)
        return float(getattr(self._chemical, _TRANSPORT[key]).T_dependent_property(t) or math.nan)


def table(name: str) -> str:
    """CSV text for a fluid that CoolProp knows; ValueError for any other."""
    fluid = _Saturation(name)
    # Short of the critical point, where the properties change too fast to interpolate.
    span = np.linspace(fluid.liquid.Ttriple(), 0.97 * fluid.liquid.T_critical(), _ROWS)
    rows, source = [fluid.row(t) for t in span.tolist()], _coolprop()
    if fluid.borrowed:
        borrowed = ", ".join(sorted(fluid.borrowed))
        source += f"; {borrowed} in part or whole from thermo {version('thermo')}"
    gamma = _HEAT_CAPACITY_RATIO.get(fluid.liquid.name(), 4 / 3)
    return _text(rows, source, fluid.liquid.molar_mass(), gamma)


def _r401a() -> str:
    """Liquid at its bubble point and vapour at its dew point, at one temperature."""
    from CoolProp.CoolProp import apply_simple_mixing_rule

    parts = {name: _Saturation(name) for name in _R401A}
    for pair in combinations(parts.values(), 2):
        try:
            one, other = (part.liquid.fluid_param_string("CAS") for part in pair)
            apply_simple_mixing_rule(one, other, "Lorentz-Berthelot")
        except ValueError:  # the pair has measured parameters
            continue
    blend = _Saturation("&".join(_R401A))
    for phase in (blend.liquid, blend.vapour):
        phase.set_mass_fractions(list(_R401A.values()))
    moles, rows = blend.liquid.get_mole_fractions(), []
    for t in np.arange(233.15, 353.2, 2.0).tolist():
        pure = [part.row(t) for part in parts.values()]
        mixed = {
            key: float(np.dot(moles, [row[key] for row in pure])) for key in ("sigma", *_TRANSPORT)
        }
        rows.append(blend.equilibrium(t) | mixed)
    source = (
        f"ESTIMATED for R22/R152a/R124 53/13/34: {_coolprop()} with Lorentz-Berthelot mixing; "
        "sigma, mu and k are means by mole"
    )
    return _text(rows, source, blend.liquid.molar_mass())


def _single_phase(name: str, suffix: str, span: Iterable[float], molar_mass: float) -> str:
    from CoolProp.CoolProp import PropsSI

    outputs = {"rho": "D", "mu": "V", "k": "L", "cp": "C"}
    rows = [
        {"temperature": t}
        | {key + suffix: PropsSI(code, "T", t, "P", 101325, name) for key, code in outputs.items()}
        for t in span
    ]
    return _text(rows, f"{_coolprop()}, {name} at 1 atm", molar_mass, 7 / 5)


def _all() -> dict[str, str]:
    from CoolProp.CoolProp import PropsSI

    tables = {stem: table(name) for stem, name in names.FROM_COOLPROP.items()}
    tables |= {"r401a": _r401a(), "air": _single_phase("Air", "_v", range(200, 801, 10), 0.028965)}
    for stem, name in names.GLYCOLS.items():
        coldest = math.ceil(PropsSI("T_freeze", name)) + 1
        span = np.linspace(coldest, 373.0, 30).tolist()
        tables[stem] = _single_phase(name, "_l", span, math.nan)
    return tables | {stem: _text(*printed.corrected(stem)) for stem in names.PRINTED}


if __name__ == "__main__":
    for file_stem, text in _all().items():
        Path(__file__).with_name(f"{file_stem}.csv").write_text(text, encoding="ascii")
