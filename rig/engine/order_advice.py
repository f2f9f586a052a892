"""Says what `order: quickest` saves, or would save, on a bench whose response is known."""

from typing import NamedTuple

from analysis.units import show_duration
from protocols.plan import Measure, Setpoints
from protocols.timing import DurationEstimator
from rig.config.bench import Bench
from rig.config.protocol import Protocol, reordered

WORTH_REPORTING = 0.9  # of the time; a smaller saving is within the estimate's error


class OrderComparison(NamedTuple):
    planned: Protocol
    listed: Protocol
    quickest: Protocol

    @classmethod
    def of(cls, protocol: Protocol, bench: Bench) -> "OrderComparison | None":
        """None if the order would be the same."""
        listed, quickest = (reordered(protocol, bench, order) for order in ("listed", "quickest"))
        return cls(protocol, listed, quickest) if _route(listed) != _route(quickest) else None

    @property
    def is_planned(self) -> bool:
        return _route(self.planned) == _route(self.quickest)

    def advice(self, timing: DurationEstimator, total: float) -> str:
        """A further line for an estimate of `total` seconds; none if the bench is not known."""
        if not timing.time_constant:
            return ""
        planned, listed, quickest = (sum(timing.times(each.steps, {})) for each in self)
        other = total * (listed if self.is_planned else quickest) / planned
        return self.saving(*((other, total) if self.is_planned else (total, other)))

    def saving(self, slower: float, quickest: float) -> str:
        if quickest > WORTH_REPORTING * slower:
            return "\n`order: quickest` saves little on this bench."
        saved = show_duration(slower - quickest)
        if self.is_planned:
            return f"\n`order: quickest` saves roughly {saved} over the listed order."
        return f"\n`order: quickest` would save roughly {saved}."


def _route(protocol: Protocol) -> list[Setpoints]:
    return [step.setpoints for step in protocol.steps if isinstance(step, Measure)]
