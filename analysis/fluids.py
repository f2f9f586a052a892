"""Properties of working fluids and coolants on the saturation line."""

import math
from bisect import bisect_right
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from analysis.errors import InputError, fold, suggest
from analysis.fluid_tables import generate
from analysis.units import show

GAS_CONSTANT = 8.314462618


class OutOfRangeError(InputError):
    """A temperature at which a fluid's table has no liquid."""


class Saturated(NamedTuple):
    """A fluid at one temperature, in SI: `_l` is the liquid and `_v` the vapour."""

    temperature: float
    p_sat: float
    rho_l: float
    rho_v: float
    latent_heat: float
    sigma: float
    mu_l: float
    mu_v: float
    k_l: float
    cp_l: float
    gas_constant: float
    gamma: float


class Fluid:
    """A saturation table. Logarithms are interpolated, since p, ρ_v and μ are near exponential."""

    def __init__(self, name: str, table: str) -> None:
        lines = table.splitlines()
        notes = dict(line[2:].split(": ", 1) for line in lines if line.startswith("#"))
        rows = [[float(cell) for cell in line.split(",")] for line in lines[len(notes) + 1 :]]
        self.name = name
        self.source = notes["source"]
        self._constants = (GAS_CONSTANT / float(notes["molar_mass"]), float(notes["gamma"]))
        self._temperatures = [row[0] for row in rows]
        self._logs = [[math.log(value) for value in row[1:]] for row in rows]
        self.coldest, self.hottest = rows[0][0], rows[-1][0]

    def at(self, temperature: float) -> Saturated:
        """
        >>> round(fluid("water").at(373.15).p_sat / 1000, 1)  # IAPWS-95: 101.418 kPa
        101.4
        """
        if not self.coldest <= temperature <= self.hottest:
            asked, low, high = (
                show(t, "temperature") for t in (temperature, self.coldest, self.hottest)
            )
            raise OutOfRangeError(
                f"{self.name} has no properties at {asked}: its table runs from {low} to {high}, "
                "near its critical point; check the temperature's unit and the fluid"
            )
        known = self._temperatures
        i = bisect_right(known, temperature, 1, len(known) - 1)
        share = (temperature - known[i - 1]) / (known[i] - known[i - 1])
        pairs = zip(self._logs[i - 1], self._logs[i], strict=True)
        values = [math.exp(a + share * (b - a)) for a, b in pairs]
        return Saturated._make([temperature, *values, *self._constants])

    def nearest(self, temperature: float) -> Saturated:
        """The properties at the closest tabulated temperature: for estimates, never for results."""
        return self.at(min(max(temperature, self.coldest), self.hottest))


@cache
def fluid(name: str) -> Fluid:
    """A shipped fluid or, with the `fluids` extra, any pure fluid of CoolProp's."""
    stem = fold(name).replace("_", "")
    if stem in generate.SHIPPED:
        path = Path(generate.__file__).with_name(f"{stem}.csv")
        return Fluid(stem, path.read_text(encoding="ascii"))
    way_out = suggest(name, generate.SHIPPED)
    if not (find_spec("CoolProp") and find_spec("thermo")):
        raise InputError(
            f'"{name}" is not a shipped fluid; {way_out} (the "fluids" extra adds CoolProp\'s)'
        )
    try:
        return Fluid(name, generate.table(name))
    except (ValueError, IndexError):
        raise InputError(f'neither heatrig nor CoolProp has data for "{name}"; {way_out}') from None
