"""The results that any pipe has. A line here adds one to every table, formula and script."""

import math
from collections.abc import Mapping

from analysis.columns import Column


def _per_heat(results: Mapping[str, float], hot: str, cold: str) -> float:
    return (results[hot] - results[cold]) / results["heat"] if results["heat"] > 0 else math.nan


def _share_of(results: Mapping[str, float], supplied: str) -> float:
    """Only a calorimeter gives a Q that differs from what was supplied by more than a guess."""
    is_known = "mass_flow" in results and results[supplied] > 0
    return results["heat"] / results[supplied] if is_known else math.nan


HEAT = Column("heat", "Q", "W", 1)
RESISTANCE = Column("resistance", "R", "K/W", 3, lambda r: _per_heat(r, "evaporator", "condenser"))
EVAPORATOR = Column("evaporator", "Te", "degC", 1)
EFFICIENCY = Column("efficiency", "Q/P", "1", 3, lambda r: _share_of(r, "heater_power"))
BALANCE = Column("balance", "Q/Q in", "1", 3, lambda r: _share_of(r, "heat_in"))

COMMON = (
    HEAT,
    EFFICIENCY,
    EVAPORATOR,
    Column("adiabatic", "Ta", "degC", 1),
    Column("condenser", "Tc", "degC", 1),
    Column("wall_difference", "Te - Tc", "K", 2, lambda r: r["evaporator"] - r["condenser"]),
    Column("coolant_rise", "Coolant ΔT", "K", 2),
    Column("mass_flow", "G", "kg/s", 5, stem="coolant_flow"),
    RESISTANCE,
    Column(
        "evaporator_resistance",
        "R evaporator",
        "K/W",
        formula=lambda r: _per_heat(r, "evaporator", "adiabatic"),
    ),
    Column(
        "condenser_resistance",
        "R condenser",
        "K/W",
        formula=lambda r: _per_heat(r, "adiabatic", "condenser"),
    ),
    Column("coefficient", "U", "W/m2K", 0, stem="U"),
)
OF_A_HOT_STREAM = (Column("heat_in", "Q in", "W", 1), BALANCE)
OF_INSULATION = (
    Column("loss", "Loss", "W", 2),
    Column("predicted_loss", "Predicted loss", "W", 2, is_measured=False),
)
NAMED = (*COMMON, *OF_A_HOT_STREAM)
"""Those that a formula or a script may name."""


def work_out(results: dict[str, float]) -> None:
    """Adds each result that has a formula, as far as the others allow."""
    for column in NAMED:
        try:
            if column.formula and not math.isnan(value := column.formula(results)):
                results[column.name] = value
        except (KeyError, ZeroDivisionError):
            continue
