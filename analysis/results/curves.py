"""One specimen's R against power at each tilt, from points that need lie on no grid."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import fmean

from analysis.sheet import Record

_SAME_POWER, _REACH, _SAME_TILT, _WIDEST_GAP = 0.03, 0.05, 0.6, 2.6


@dataclass
class Cell:
    """The points at one tilt and power. Only running sums are kept."""

    count: int = 0
    """0 for one that is read off a curve."""
    power: float = 0.0
    resistance: float = 0.0
    heat: float = 0.0
    resistance_u95: float = 0.0
    heat_u95: float = 0.0
    squares: float = 0.0

    def add(self, point: Record, power: float) -> None:
        """Uncertainties are averaged, not shrunk, since repeats on one bench share its errors."""
        self.count += 1
        before, own = self.resistance, point["resistance_K_per_W"]
        self.power += (power - self.power) / self.count
        for name, key in (("resistance", "resistance_K_per_W"), ("heat", "heat_W")):
            for suffix in ("", "_u95"):
                mean = getattr(self, name + suffix)
                setattr(
                    self, name + suffix, mean + ((point[key + suffix] or 0.0) - mean) / self.count
                )
        self.squares += (own - before) * (own - self.resistance)


def _between(low: Cell, high: Cell, power: float) -> Cell:
    """R as a power of P. It is in doubt by twice as much as a straight line would differ."""
    share = (power - low.power) / (high.power - low.power)
    names = ("resistance", "resistance_u95", "heat", "heat_u95")
    line = replace(
        low, **{n: (1 - share) * getattr(low, n) + share * getattr(high, n) for n in names}
    )
    share = math.log(power / low.power) / math.log(high.power / low.power)
    curve = low.resistance * (high.resistance / low.resistance) ** share
    uncertainty = math.hypot(line.resistance_u95, 2 * (line.resistance - curve))
    return replace(line, power=power, resistance=curve, resistance_u95=uncertainty)


@dataclass
class Curves:
    by_tilt: dict[float | None, list[Cell]] = field(default_factory=dict)
    dried: set[float | None] = field(default_factory=set)
    """Tilts at which the wick dried out. Among equals, they are not the best."""

    def add(self, point: Record) -> None:
        if (tilt := point.get("set_tilt_deg")) is None and (read := point["tilt_deg"]) is not None:
            known = (t for t in self.by_tilt if t is not None and abs(t - read) <= _SAME_TILT)
            tilt = next(known, round(2 * read) / 2 + 0.0)
        power, asked = point["power_W"] or point["heat_W"], point.get("set_power_W") or 0.0
        # Under a thermostat, what was asked for is only a cap.
        is_as_asked = abs(asked - power) < _SAME_POWER * asked
        power, cells = asked if is_as_asked else power, self.by_tilt.setdefault(tilt, [])
        near = (1e-3 if is_as_asked else _SAME_POWER) * power
        if not (cell := next((c for c in cells if abs(c.power - power) <= near), None)):
            cells.append(cell := Cell())
        cell.add(point, power)
        cells.sort(key=lambda cell: cell.power)

    @property
    def tilts(self) -> list[float | None]:
        return sorted(self.by_tilt, key=lambda tilt: math.inf if tilt is None else tilt)

    def at(self, tilt: float | None, power: float) -> Cell | None:
        """Between two measured powers that are not far apart, or at one within a twentieth."""
        cells = self.by_tilt[tilt]
        nearest = min(cells, key=lambda cell: abs(cell.power - power))
        is_near = abs(nearest.power - power) <= _REACH * power
        for low, high in pairwise(cells):
            if 0 < low.power <= power <= high.power <= _WIDEST_GAP * low.power:
                return replace(_between(low, high, power), count=nearest.count if is_near else 0)
        return nearest if is_near else None

    @property
    def coverage(self) -> Counter[float]:
        """How many tilts reach each power that was measured."""
        powers = sorted({float(f"{c.power:.3g}") for cells in self.by_tilt.values() for c in cells})
        return Counter({p: sum(bool(self.at(t, p)) for t in self.by_tilt) for p in powers})

    @property
    def shared(self) -> list[float]:
        """The powers that the same tilts all reach, and as many tilts as can be."""
        if not (coverage := self.coverage):
            return []
        most = [power for power, count in coverage.items() if count == max(coverage.values())]
        tilts = [tilt for tilt in self.by_tilt if self.at(tilt, most[-1])]
        return [power for power in most if all(self.at(tilt, power) for tilt in tilts)]

    @property
    def ranking(self) -> list[tuple[float | None, float, float]]:
        """Each tilt that reaches the shared powers, with its mean R and u95 there; least first."""
        shared, found = self.shared, []
        for tilt in self.tilts if shared else ():
            if len(cells := [c for power in shared if (c := self.at(tilt, power))]) == len(shared):
                found.append(
                    (
                        tilt,
                        fmean(c.resistance for c in cells),
                        fmean(c.resistance_u95 for c in cells),
                    )
                )
        return sorted(found, key=lambda each: each[1])

    @property
    def repeatability(self) -> float | None:
        """The pooled relative standard deviation of R between repeats of a point."""
        cells = [cell for each in self.by_tilt.values() for cell in each]
        dof = sum(cell.count - 1 for cell in cells)
        squares = sum(cell.squares / cell.resistance**2 for cell in cells)
        return math.sqrt(max(squares, 0.0) / dof) if dof else None

    def record(self) -> Record:
        ranking, shared = self.ranking, self.shared
        _, least, u95 = ranking[0] if ranking else (None, 0.0, 0.0)
        again, compared = 2 * least * (self.repeatability or 0), {tilt for tilt, *_ in ranking}
        as_good = [t for t, r, u in ranking if r - least <= math.hypot(max(u, u95), again)]
        best = min(as_good, key=lambda tilt: tilt in self.dried, default=None)
        cell = self.at(best, shared[-1]) if shared else None
        return {
            "best_tilt_deg": best,
            "as_good_tilts_deg": sorted(tilt for tilt in as_good if tilt is not None),
            "uncompared_tilts_deg": [t for t in self.tilts if t is not None and t not in compared],
            "compared_powers_W": [shared[0], shared[-1]] if shared else None,
            "best_power_W": shared[-1] if shared else None,
            "best_resistance_K_per_W": cell and cell.resistance,
            "best_resistance_K_per_W_u95": cell and (cell.resistance_u95 or None),
            "repeatability": self.repeatability,
        }
