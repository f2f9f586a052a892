"""Reads a user's own table of a fluid's properties, and puts it in the form of a shipped one."""

from pathlib import Path

import numpy as np

from analysis import units
from analysis.errors import InputError, normalise
from analysis.properties.fluids import PROPERTIES
from analysis.run import Series
from rig.tabular.reading import ReadingOptions, read_table
from rig.tabular.table import TableColumn

_OPTIONAL = ("cp_l", "k_v", "cp_v")
_KINDS = {"temperature": "temperature", "p_sat": "pressure"}
_SI = {
    "rho": "kg/m3",
    "latent": "j/kg",
    "sigma": "n/m",
    "mu": "pas",
    "k": "w/mk w/m/k",
    "cp": "j/kgk j/kg/k",
    "molar": "kg/mol",
}
_LIKELY = {
    "rho_l": (20, 2e4),
    "sigma": (0, 1),
    "mu_l": (1e-6, 0.05),
    "mu_v": (1e-7, 2e-4),
    "k_l": (0.005, 150),
    "k_v": (0.001, 1),
    "cp_l": (100, 1e5),
    "cp_v": (50, 1e5),
    "gamma": (1, 1.7),
}
_MOST_ROWS = 2000


def read_fluid_table(path: Path) -> str:
    table = read_table(path, ReadingOptions())
    given = {normalise(column.name): column for column in table.columns}
    needed = [key for key in ("temperature", *PROPERTIES, "molar_mass") if key not in _OPTIONAL]
    if missing := [key for key in needed if key not in given]:
        raise InputError(f"{path} has no column {', '.join(missing)}; add each, in SI")
    if not 2 <= len(table.lines) <= _MOST_ROWS or table.warnings:
        cause = table.warnings[0] if table.warnings else f"it needs 2 to {_MOST_ROWS} rows"
        raise InputError(f"{path}: {cause}; mend the table")
    found = {
        key: _in_si(path, key, given[key]) for key in (*needed, *_OPTIONAL, "gamma") if key in given
    }
    for key, values in found.items():
        if (bad := np.flatnonzero(~(values > 0))).size:
            raise table.error(int(bad[0]), f"{key} is not a number above zero; fill it in")
    order = np.argsort(found["temperature"])
    if (np.diff(found["temperature"][order]) <= 0).any() or (
        found["rho_v"] >= found["rho_l"]
    ).any():
        raise InputError(f"{path}: a temperature repeats, or rho_v is not below rho_l; mend it")
    molar_mass, gamma = found.pop("molar_mass")[0], found.pop("gamma", [4 / 3])[0]
    ideal = (
        found["p_sat"] * molar_mass / (found["rho_v"] * units.GAS_CONSTANT * found["temperature"])
    )
    if (bad := np.flatnonzero((ideal < 0.25) | (ideal > 1.5))).size:
        raise table.error(
            int(bad[0]),
            f"p_sat·molar_mass/(rho_v·R·T) is {ideal[bad[0]]:.3g}, far from 1; check that all "
            f"four are in SI",
        )
    for key, values in (found | {"gamma": np.array([gamma])}).items():
        low, high = _LIKELY.get(key, (0, np.inf))
        if (bad := np.flatnonzero((values < low) | (values > high))).size:
            cause = (
                f"{key} is outside {low:g} to {high:g}, as no fluid's is; check that it is in SI"
            )
            raise table.error(int(bad[0]), cause)
    if not 0.4 < (ratio := _clapeyron_ratio({k: v[order] for k, v in found.items()})) < 2.5:
        raise InputError(
            f"{path}: the slope of p_sat is {ratio:.3g} times what latent_heat implies; check that "
            "it is in J/kg"
        )
    head = [
        f"# source: the table in {path.name}",
        f"# molar_mass: {molar_mass}",
        f"# gamma: {gamma}",
    ]
    rows = [",".join(f"{values[row]:.8g}" for values in found.values()) for row in order]
    return "\n".join([*head, ",".join(found), *rows])


def _clapeyron_ratio(table: dict[str, Series]) -> float:
    t, p = table["temperature"], table["p_sat"]
    implied = table["latent_heat"] / (t * p * (1 / table["rho_v"] - 1 / table["rho_l"]))
    return float(np.median(np.gradient(np.log(p), t) / implied))


def _in_si(path: Path, key: str, column: TableColumn) -> Series:
    if column.unit and key in _KINDS:
        unit = units.unit(column.unit, _KINDS[key])
        return column.values * unit.size + unit.zero
    spelling = "".join(c for c in column.unit.casefold().replace("³", "3") if c not in " ·*^.-")
    if spelling and spelling not in _SI.get(key.partition("_")[0], "").split():
        raise InputError(f"{path}: {column} is not in SI; convert it")
    return column.values
