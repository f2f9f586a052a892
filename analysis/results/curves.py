"""One specimen's R against power at each tilt, from points that need lie on no grid."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import pairwise
from statistics import fmean, variance
from typing import NamedTuple

from analysis.results.built_in import EVAPORATOR, HEAT, RESISTANCE
from analysis.results.disagreement import Disagreement, disagreements
from analysis.results.factors import HELD, POWER, TILT
from analysis.results.table import RUN, Row, by_run, mean_of, mean_row
from analysis.sheet import Record

_R, _KEYS = RESISTANCE.key, (RESISTANCE.key, HEAT.key, "power_W")
_REACH = 0.05  # of the power; a point so near stands for it
_WIDEST_GAP = 2.6  # times; two powers that are further apart tell too little of those between
_SAME_TE = 1.5  # K; a log whose Te stays so close...
_OTHER_POWER = 1.15  # ...while its power differs by this factor was under a thermostat
_FEWEST_PAIRED = 3  # runs; with two, Student's t would hide all but the grossest difference
Tilt = float | None


class Cell(NamedTuple):
    """The repeats at one tilt and power; none, if it is read off a curve."""

    power: float
    rows: Sequence[Row]
    mean: Record

    @property
    def resistance(self) -> float:
        return float(self.mean[_R])


def _between(low: Cell, high: Cell, power: float) -> Record:
    """R as a power of P. It is in doubt by twice as much as a straight line would differ."""
    share = (power - low.power) / (high.power - low.power)
    line = {
        k: (1 - share) * (v or 0.0) + share * (high.mean[k] or 0.0) for k, v in low.mean.items()
    }
    share = math.log(power / low.power) / math.log(high.power / low.power)
    curve = low.resistance * (high.resistance / low.resistance) ** share
    return line | {_R: curve, f"{_R}_u95": math.hypot(line[f"{_R}_u95"], 2 * (line[_R] - curve))}


def is_held(rows: Sequence[Row]) -> bool:
    """Whether a temperature was set, so that each tilt has a power of its own."""
    if any(row.get(HELD) for row in rows):
        return True
    if not rows or any(row.get(POWER.set_key) or not row.get("power_W") for row in rows):
        return False
    powers, hot = ([row.get(key, math.inf) for row in rows] for key in ("power_W", EVAPORATOR.key))
    is_level = max(hot) - min(hot) <= _SAME_TE and max(powers) > _OTHER_POWER * min(powers)
    return is_level and len(TILT.split(rows)) > 1


def has_resistance(row: Row) -> bool:
    return (row.get(_R) or 0.0) > 0


class Curves:
    def __init__(self, rows: Sequence[Row], held: bool | None = None) -> None:
        self._rows = rows = list(filter(has_resistance, rows))
        self.is_held = is_held(rows) if held is None else held
        self.by_tilt: dict[Tilt, list[Cell]] = {}
        for tilt, members in TILT.split(rows).items():
            levels = {0.0: members} if self.is_held else POWER.split(members)
            self.by_tilt[tilt if isinstance(tilt, float) else None] = [
                Cell(float(power or 0.0), each, mean_row(each, _KEYS))
                for power, each in levels.items()
            ]

    @property
    def cells(self) -> list[Cell]:
        return [cell for cells in self.by_tilt.values() for cell in cells]

    def at(self, tilt: Tilt, power: float) -> Cell | None:
        """Between two measured powers that are not far apart, or at one within a twentieth."""
        if not (cells := self.by_tilt.get(tilt)):
            return None
        nearest = min(cells, key=lambda cell: abs(cell.power - power))
        is_near = abs(nearest.power - power) <= _REACH * power
        for low, high in pairwise(cells if nearest.power != power else ()):
            if 0 < low.power <= power <= high.power <= _WIDEST_GAP * low.power:
                return Cell(power, nearest.rows if is_near else (), _between(low, high, power))
        return nearest if is_near else None

    @cached_property
    def coverage(self) -> Counter[float]:
        """How many tilts reach each power that was measured."""
        powers = sorted({cell.power for cell in self.cells})
        return Counter({p: sum(bool(self.at(t, p)) for t in self.by_tilt) for p in powers})

    @cached_property
    def shared(self) -> list[float]:
        """The powers that the same tilts all reach, and as many tilts as can be."""
        if not (coverage := self.coverage):
            return []
        most = [power for power, count in coverage.items() if count == max(coverage.values())]
        tilts = [tilt for tilt in self.by_tilt if self.at(tilt, most[-1])]
        return [power for power in most if all(self.at(tilt, power) for tilt in tilts)]

    def _mean_resistance(self, tilt: Tilt) -> float | None:
        cells = [cell for power in self.shared if (cell := self.at(tilt, power))]
        return fmean(c.resistance for c in cells) if 0 < len(cells) == len(self.shared) else None

    @cached_property
    def repeatability(self) -> float | None:
        """The pooled relative standard deviation of R between repeats of a point."""
        repeats = [[row[_R] for row in cell.rows] for cell in self.cells if cell.rows[1:]]
        squares = sum((len(r) - 1) * variance(r) / fmean(r) ** 2 for r in repeats)
        return math.sqrt(squares / sum(len(r) - 1 for r in repeats)) if repeats else None

    @cached_property
    def disagreeing(self) -> list[Disagreement]:
        return disagreements([cell.rows for cell in self.cells], _R)

    @cached_property
    def agreed(self) -> "Curves":
        """Without the repeats that disagree, as far as each tilt keeps a point."""
        apart = {id(each.row) for each in self.disagreeing}
        rows: list[Row] = []
        for cells in self.by_tilt.values() if apart else ():
            own = [row for cell in cells for row in cell.rows]
            rows += [row for row in own if id(row) not in apart] or own
        return Curves(rows, self.is_held) if apart else self

    @cached_property
    def ranking(self) -> dict[Tilt, float]:
        """Each tilt that reaches the shared powers, with its mean R there; least first."""
        found = {t: mean for t in self.by_tilt if (mean := self._mean_resistance(t))}
        return dict(sorted(found.items(), key=lambda each: each[1]))

    @cached_property
    def _of_each_run(self) -> list["Curves"]:
        return [Curves(rows, self.is_held) for rows in by_run(self._rows).values()]

    def is_worse(self, tilt: Tilt, best: Tilt) -> bool:
        """Runs that hold both tilts are compared within each, so that their days cancel."""
        shared, least = self.shared, self.ranking[best]
        cells = [cell for t in (tilt, best) for power in shared if (cell := self.at(t, power))]
        own = fmean(
            row.get(f"{_R}_u95") or 0.0 for cell in cells for row in cell.rows or [cell.mean]
        )
        gaps = [
            {RUN: index, "gap": least * (one.resistance / other.resistance - 1)}
            for index, run in enumerate(self._of_each_run)
            for power in shared
            if (one := run.at(tilt, power)) and (other := run.at(best, power))
        ]
        gap, scatter = self.ranking[tilt] - least, 2 * least * (self.repeatability or 0.0)
        if len(by_run(gaps)) >= _FEWEST_PAIRED and (paired := mean_of(gaps, "gap")):
            gap, scatter = paired[0], paired[1] or 0.0
        return gap > math.hypot(own, scatter)

    def record(self, dried: Collection[object] = ()) -> Record:
        """Among equals, a tilt at which the wick `dried` out is not the best."""
        agreed = self.agreed
        ranking, shared = list(agreed.ranking), agreed.shared
        as_good = ranking[:1] + [t for t in ranking[1:] if not agreed.is_worse(t, ranking[0])]
        best = min(as_good, key=lambda tilt: tilt in dried, default=None)
        cell = (self.at(best, shared[-1]) or agreed.at(best, shared[-1])) if shared else None
        power = cell and (cell.mean["power_W"] if self.is_held else shared[-1])
        return {
            "best_tilt_deg": best,
            "as_good_tilts_deg": sorted(tilt for tilt in as_good if tilt is not None),
            "uncompared_tilts_deg": [t for t in self.by_tilt if t is not None and t not in ranking],
            "compared_powers_W": [shared[0], shared[-1]] if shared and not self.is_held else None,
            "best_power_W": power,
            "best_resistance_K_per_W": cell and cell.resistance,
            "best_resistance_K_per_W_u95": cell and (cell.mean[f"{_R}_u95"] or None),
            "repeatability": self.repeatability,
            "disagreeing": [each.record() for each in self.disagreeing],
        }
