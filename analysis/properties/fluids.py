"""Properties of working fluids and coolants on the saturation line."""

import math
from bisect import bisect_right
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from analysis.errors import InputError, normalise, suggest
from analysis.properties.fluid_tables import names
from analysis.units import GAS_CONSTANT, show


class OutOfRangeError(InputError):
    """A temperature at which a fluid's table has no liquid."""


class Saturated(NamedTuple):
    """A fluid at one temperature, in SI: `_l` is liquid and `_v` vapour. NaN is unknown."""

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
    k_v: float
    cp_v: float
    gas_constant: float
    gamma: float

    @property
    def merit(self) -> float:
        """ρ_l·σ·λ/μ_l in W/m², to which the capillary limit of a level pipe is proportional."""
        return self.rho_l * self.sigma * self.latent_heat / self.mu_l

    @property
    def vapour_prandtl(self) -> float:
        return self.cp_v * self.mu_v / self.k_v


PROPERTIES = Saturated._fields[1:-2]


class Fluid:
    """A saturation table. Logarithms are interpolated, since p, ρ_v and μ are near exponential."""

    def __init__(self, name: str, table: str) -> None:
        lines = table.splitlines()
        notes = dict(line[2:].split(": ", 1) for line in lines if line.startswith("#"))
        header, *body = (line.split(",") for line in lines[len(notes) :])
        records = [dict(zip(header, map(float, cells), strict=True)) for cells in body]
        rows = [[r.get(key, math.nan) for key in ("temperature", *PROPERTIES)] for r in records]
        self.columns = frozenset(header)
        self.name = name
        self.source = notes["source"]
        self._constants = (GAS_CONSTANT / float(notes["molar_mass"]), float(notes["gamma"]))
        self._temperatures = [row[0] for row in rows]
        self._logs = [[math.log(value) for value in row[1:]] for row in rows]
        # Propagating an uncertainty asks for the same few temperatures again and again.
        self.at = lru_cache(maxsize=64)(self._at)
        self.coldest, self.hottest = rows[0][0], rows[-1][0]

    def _at(self, temperature: float) -> Saturated:
        """
        >>> round(fluid("water").at(373.15).p_sat / 1000, 1)  # IAPWS-95: 101.418 kPa
        101.4
        """
        if not self.coldest <= temperature <= self.hottest:
            asked, low, high = (
                show(t, "temperature") for t in (temperature, self.coldest, self.hottest)
            )
            end = ", and no pipe works past a critical point" if temperature > self.hottest else ""
            raise OutOfRangeError(
                f"{self.name} has no properties at {asked}: its table runs from {low} to {high}"
                f"{end}; check the temperature's unit and the fluid"
            )
        known = self._temperatures
        i = bisect_right(known, temperature, 1, len(known) - 1)
        share = (temperature - known[i - 1]) / (known[i] - known[i - 1])
        pairs = zip(self._logs[i - 1], self._logs[i], strict=True)
        values = [math.exp(a + share * (b - a)) for a, b in pairs]
        return Saturated._make([temperature, *values, *self._constants])

    @property
    def is_water(self) -> bool:
        """Whether the fluid is water, by its molar mass, since a table of the user's has any
        name."""
        return abs(self._constants[0] / 461.5 - 1) < 0.005

    def nearest(self, temperature: float) -> Saturated:
        """The properties at the closest tabulated temperature: for estimates, never for results."""
        return self.at(min(max(temperature, self.coldest), self.hottest))


@cache
def fluid(name: str, table: str | None = None) -> Fluid:
    """A shipped fluid; one with its own table; or, with the `fluids` extra, any of CoolProp's."""
    if table:
        return Fluid(name, table)
    shipped = (*names.WORKING_FLUIDS, *names.GLYCOLS, "air")
    spellings = {stem.replace("_", ""): stem for stem in shipped} | names.ALSO_KNOWN_AS
    if stem := spellings.get(normalise(name).replace("_", "").rstrip("%")):
        return Fluid(stem, Path(names.__file__).with_name(f"{stem}.csv").read_text("ascii"))
    way_out = suggest(name, shipped)
    if not (find_spec("CoolProp") and find_spec("thermo")):
        raise InputError(
            f'"{name}" is not a shipped fluid; {way_out} (the "fluids" extra adds CoolProp\'s)'
        )
    from analysis.properties.fluid_tables import generate

    try:
        return Fluid(name, generate.table(name))
    except (ValueError, IndexError):
        raise InputError(f'neither heatrig nor CoolProp has data for "{name}"; {way_out}') from None
