"""A lab's own formulas: channels worked out from others, and further results of a point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from analysis import units
from analysis.channels import ROLE_KINDS, Channel
from analysis.formula import Formula, Name
from analysis.results import built_in, fluid_names
from analysis.run import Series

CHANNEL, CONSTANT, RESULT = "channel ", "constant ", "result "
"""Each begins the key of a value in a formula. What heatrig works out itself has no prefix."""
FORMULA = "= "
"""Begins the source of a channel that is a formula."""
RESERVED = (
    *("heat", "heat_in", "efficiency", "balance", "resistance"),
    *("mass_flow", "coolant_rise", "wall_difference"),
)
"""A lab's result may not have these names. It hides any that was built in later, and so keeps
working."""


@dataclass(frozen=True)
class Constant:
    name: Name
    value: float
    limit: float = 0.0
    """The limit of the constant's error."""


@dataclass(frozen=True)
class OwnResult:
    formula: Formula
    unit: str
    size: float
    zero: float


@dataclass
class Formulas:
    constants: dict[str, Constant] = field(default_factory=dict)
    channels: dict[str, Formula] = field(default_factory=dict)
    results: dict[str, OwnResult] = field(default_factory=dict)

    @property
    def _all(self) -> list[Formula]:
        return [*self.channels.values(), *(own.formula for own in self.results.values())]

    @property
    def used(self) -> set[str]:
        """The channels that any of them names."""
        return {name for formula in self._all for name in channels_of(formula)}

    @property
    def needs_a_fluid(self) -> bool:
        return any(fluid_names.needs_a_fluid(key) for each in self._all for key in each.keys)

    @property
    def warnings(self) -> list[str]:
        return [warning for formula in self._all for warning in formula.warnings]

    def work_out(self, values: Mapping[str, float]) -> dict[str, float]:
        """Each result that can be, by its key."""
        known = dict(values)
        for name, own in self.results.items():
            known[RESULT + name] = own.formula(known)
        return {k: v for k, v in known.items() if k.startswith(RESULT) and not math.isnan(v)}


def channels_of(formula: Formula) -> list[str]:
    return [key.removeprefix(CHANNEL) for key in formula.keys if key.startswith(CHANNEL)]


def over_samples(
    formula: Formula, samples: Mapping[str, Series], constants: Mapping[str, Constant]
) -> Series:
    """A channel's formula, worked out for each row."""
    known = {constant.name.key: constant.value for constant in constants.values()}
    parts = {CHANNEL + part: samples[part].tolist() for part in channels_of(formula)}
    rows = zip(*parts.values(), strict=True)
    return np.array([formula(known | dict(zip(parts, row, strict=True))) for row in rows], float)


def name_of(key: str, kind: str, has_no_role: bool = False) -> Name:
    return Name(key, units.dimension_of(kind), kind == "temperature", has_no_role=has_no_role)


def known_names(channels: list[Channel]) -> dict[str, Name]:
    """The fluid's properties, the roles that these channels have, and the built-in results."""
    kinds = {str(c.role): c.kind for c in reversed(channels) if c.role in ROLE_KINDS}
    found = fluid_names.names() | {role: name_of(role, kind) for role, kind in kinds.items()}
    return found | {
        column.name: Name(column.name, column.scale.dimension, bool(column.scale.zero))
        for column in built_in.NAMED
        if column.name not in ROLE_KINDS
    }
