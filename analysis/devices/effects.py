"""What makes a wicked pipe's R depend on tilt and power. Each scales one of the wick's two."""

import math
from typing import Any, NamedTuple

import numpy as np

from analysis.devices.pipe import Pipe
from analysis.units import GAS_CONSTANT

NAMES = ("gas", "dry_out", "excess_liquid")
_MOST_BLOCKED, _MOST_OVERLOAD = 0.9, 50.0


class Exposure(NamedTuple):
    """How open one point is to each effect. The fields may also be arrays of many points."""

    evaporator: Any
    """The wick's resistance there, for a factor of 1."""
    condenser: Any
    blocked_per_mole: Any
    """The share of the condenser that gas fills, as a flat front (Marcus, 1972)."""
    load: Any
    """Q over the capillary limit at its tilt."""
    drained: Any
    """How far a puddle has run to the evaporator's end, from 0 to 1."""


def exposure(pipe: Pipe, t_condenser: float, heat: float, tilt: float, t_sink: float) -> Exposure:
    parts, lengths = pipe.at_heat(t_condenser, heat), pipe.lengths
    vapour = pipe.fluid.nearest(t_condenser + heat * parts.condenser)
    blocked = 0.0
    if t_sink < vapour.temperature:
        pressure = max(vapour.p_sat - pipe.fluid.nearest(t_sink).p_sat, 1e-9)
        room = math.pi * getattr(pipe, "r_vapour", pipe.r_inner) ** 2 * lengths.condenser
        blocked = GAS_CONSTANT * t_sink / (pressure * room)
    limit = pipe.limits(vapour.temperature, tilt)[pipe.main_limit]
    drained = lengths.evaporator * math.sin(tilt) / (2 * pipe.r_inner)
    return Exposure(
        parts.evaporator_inner / pipe.wick_factor,
        parts.condenser_inner / pipe.wick_factor,
        blocked,
        heat / max(limit, heat / _MOST_OVERLOAD, 1e-12),
        min(max(drained, 0.0), 1.0),
    )


class Effects(NamedTuple):
    gas: Any = 0.0
    """The amount of non-condensable gas, in moles."""
    dry_out: Any = 0.0
    """The evaporator's R grows with the load above 1, to this power."""
    excess_liquid: Any = 0.0
    """The share by which the evaporator's R grows once the puddle lies in it."""

    def of(self, at: Exposure) -> tuple[Any, Any]:
        """The evaporator's resistance and the condenser's, for a wick factor of 1."""
        dry = np.maximum(at.load, 1.0) ** self.dry_out
        blocked = np.minimum(self.gas * at.blocked_per_mole, _MOST_BLOCKED)
        flooded = 1 + self.excess_liquid * at.drained
        return at.evaporator * dry * flooded, at.condenser / (1 - blocked)
