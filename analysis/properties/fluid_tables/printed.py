"""Corrects the eight tables of Tanthapanichakoon (1983) that no property library has.

`as-printed.csv` holds them in SI, misprints and all.
"""

import csv
from pathlib import Path

import numpy as np

from analysis.units import GAS_CONSTANT

_COLUMNS = {
    "p_sat": "p_sat_Pa",
    "rho_l": "rho_l_kg_per_m3",
    "rho_v": "rho_v_kg_per_m3",
    "latent_heat": "h_fg_J_per_kg",
    "cp_v": "cp_v_J_per_kgK",
    "sigma": "sigma_N_per_m",
    "mu_l": "mu_l_Pa_s",
    "mu_v": "mu_v_Pa_s",
    "k_l": "k_l_W_per_mK",
}
_ORGANIC = ("flutec_pp2", "flutec_pp9", "thermex")
_COARSE_BELOW = 15e3  # Pa; pressures are printed to 1 kPa
_ROWS = 80


def corrected(name: str) -> tuple[list[dict[str, float]], str, float, float]:
    """Rows, source, molar mass and γ."""
    with Path(__file__).with_name("as-printed.csv").open(encoding="ascii") as file:
        rows = [row for row in csv.DictReader(file) if row["fluid"] == name]
    molar_mass = float(rows[0]["molar_mass_kg_per_mol"])
    t = np.array([float(row["t_degC"]) for row in rows]) + 273.15
    table = {key: np.array([float(row[head]) for row in rows]) for key, head in _COLUMNS.items()}
    source = "Tanthapanichakoon (1983); cold p_sat and rho_v from a fit and the gas law"
    if name == "caesium":
        table["rho_v"] *= 10
        source += "; rho_v is ten times the printed"
    if name in _ORGANIC:
        table["mu_v"] /= 10
        source += "; mu_v is a tenth of the printed"
    if name == "lithium":
        table["cp_v"][:] = 2.5 * GAS_CONSTANT / molar_mass
        source += "; cp_v is 5R/2M"
    coarse = table["p_sat"] < _COARSE_BELOW
    line = np.polyfit(1 / t[~coarse][:4], np.log(table["p_sat"][~coarse][:4]), 1)
    table["p_sat"][coarse] = np.exp(np.polyval(line, 1 / t[coarse]))
    table["rho_v"][coarse] = (table["p_sat"] * molar_mass / (GAS_CONSTANT * t))[coarse]

    fine = np.union1d(np.linspace(t[0], t[-1], _ROWS).round(2), t.round(2))
    columns = {"temperature": fine} | {
        key: np.exp(np.interp(-1 / fine, -1 / t, np.log(values)))
        if key in ("p_sat", "rho_v", "mu_l")
        else np.interp(fine, t, values)
        for key, values in table.items()
    }
    found = [{key: float(values[i]) for key, values in columns.items()} for i in range(fine.size)]
    return found, source, molar_mass, 4 / 3 if name in _ORGANIC else 5 / 3
