"""Says what `order: quickest` saves, or would save, on a bench whose response is known."""

from typing import NamedTuple

from analysis.units import show_duration
from protocols.plan import Measure, Setpoints, Step
from protocols.timing import DurationEstimator
from rig.config.bench import Bench
from rig.config.protocol import Protocol, reordered

WORTH_REPORTING = 0.9  # of the time; a smaller saving is within the estimate's error


class OrderComparison(NamedTuple):
    planned: list[Step]
    listed: list[Step]
    quickest: list[Step]

    @classmethod
    def of(cls, protocol: Protocol, bench: Bench) -> "OrderComparison | None":
        """None if the order would be the same."""
        listed, quickest = (reordered(protocol, bench, order) for order in ("listed", "quickest"))
        return cls(protocol.steps, listed, quickest) if _route(listed) != _route(quickest) else None

    def advice(self, timing: DurationEstimator, total: float) -> str:
        """A further line for an estimate of `total` seconds; none if the bench is not known."""
        if not timing.time_constant:
            return ""
        planned, listed, quickest = (sum(timing.times(steps, {})) for steps in self)
        if quickest > WORTH_REPORTING * listed:
            return "\n`order: quickest` saves little on this bench."
        if _route(self.planned) == _route(self.quickest):
            saved = show_duration(total * (listed / planned - 1))
            return f"\n`order: quickest` saves roughly {saved} over the listed order."
        saved = show_duration(total * (1 - quickest / planned))
        return f"\n`order: quickest` would save roughly {saved}."


def _route(steps: list[Step]) -> list[Setpoints]:
    return [step.setpoints for step in steps if isinstance(step, Measure)]
