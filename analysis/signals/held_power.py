"""What the power has left to move, where a thermostat holds a temperature.

The temperature rests long before the power does. A controller may ring, which the forecast's lags
cannot describe, so this assumes no shape: the power must have been level for the last third of its
time. If it still creeps, that is taken to go on fading as it has since the third before.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from analysis.run import Series

_SHARE_PER_KELVIN = 0.1  # of the tolerance: the usual one is 2 % of a power, as of a 10 K rise
_LEAST_LEVEL = 0.05  # of the most power, so that one near zero need not settle to nothing
_PARTS = 3  # of each third, whose means are free of a thermostat's fast cycles
_FEWEST_CYCLES = 8
_MOST_FADING = 0.8  # from one third to the next; a slower creep is taken to go on for four more


class PowerLeft(NamedTuple):
    creep: float
    """The watts that it is expected to move yet, with their sign."""
    moved: float
    """The range of its means in the last third."""
    level: float

    @property
    def error(self) -> float:
        return math.copysign(math.hypot(self.creep, self.moved / 2), self.creep)

    def complaint(self, tolerance: float) -> str | None:
        share = max(abs(self.creep), self.moved) / self.level
        is_settled = share <= _SHARE_PER_KELVIN * tolerance
        return None if is_settled else f"the power may still move by {100 * share:.1f} %"


def switchings(power: Series) -> NDArray[np.intp]:
    """The rows at which a thermostat switches it on; none, unless that happens again and again."""
    is_on = power > (most := np.fmax.reduce(power, initial=0.0)) / 2
    rows = np.flatnonzero(is_on[1:] & (power[:-1] < _LEAST_LEVEL * most)) + 1
    return rows if rows.size >= _FEWEST_CYCLES else rows[:0]


def whole_cycles(time: Series, power: Series, average: float) -> float:
    """How long to average. A power that is switched needs all the cycles of its last third."""
    late = time[switchings(power)]
    late = late[late >= time[-1] - (time[-1] - time[0]) / 3]
    return (
        max(float(time[-1] - time[time.searchsorted(late[0]) + 1]), average)
        if late.size > 1
        else average
    )


def power_left(power: Series) -> PowerLeft | None:
    """`power` is from the start of the hold. None if there is none, or too few readings."""
    power = power[np.isfinite(power)]
    if power.size < 3 * _PARTS or not power.any():
        return None
    edges = np.linspace(0, power.size, 3 * _PARTS + 1).round().astype(int)
    if (rows := switchings(power)).size:  # so that each part holds whole cycles
        nearest = rows[np.abs(rows - edges[:, None]).argmin(axis=1)]
        edges = np.where(np.abs(nearest - edges) < edges[1] / 2, nearest, edges)
    means = np.array([part.mean() for part in np.split(power, edges)[1:-1]])
    before, lately = (means[n * _PARTS - 1] - means[(n - 1) * _PARTS] for n in (2, 3))
    fading = min(abs(lately / before), _MOST_FADING) if before else _MOST_FADING
    is_one_way = abs(np.sign(np.diff(means[_PARTS:])).sum()) == 2 * _PARTS - 1
    # `lately` spans two of the last third's three parts. What rings or wanders may do so again.
    creep = lately * _PARTS / (_PARTS - 1) * (fading / (1 - fading) if is_one_way else 1.0)
    level = max(abs(means[-1]), _LEAST_LEVEL * float(np.abs(power).max()))
    return PowerLeft(float(creep), float(np.ptp(means[-_PARTS:])), float(level))
