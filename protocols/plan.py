"""Steps, and the plans that yield them.

A plan is a generator: it yields a step and is sent the status of the point that came of it. Its
only input is that history, so replaying a run's statuses brings it back to where it was.
"""

from collections.abc import Generator, Iterator
from dataclasses import dataclass

from analysis.run import Status

Setpoints = dict[str, float]


@dataclass(frozen=True)
class Measure:
    """Move, regulate, wait for steady state, average and record."""

    setpoints: Setpoints


@dataclass(frozen=True)
class Skip:
    """Record a point as skipped."""

    setpoints: Setpoints
    reason: str


@dataclass(frozen=True)
class Rewet:
    """Leave the heater off until the wick is wet again. Records no point."""


Step = Measure | Skip | Rewet
Plan = Generator[Step, Status | None, None]


class Cursor:
    """Walks a plan: `step` is what to do now, or None at the end."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.step: Step | None = next(plan, None)

    def advance(self, status: Status | None) -> None:
        try:
            self.step = self._plan.send(status)
        except StopIteration:
            self.step = None


def rehearse(plan: Plan, history: list[Status] | None = None) -> Iterator[Measure]:
    """The points still to be measured after `history`, if they all turn out steady."""
    cursor, known = Cursor(plan), iter(history or ())
    while (step := cursor.step) is not None:
        status = None if isinstance(step, Rewet) else next(known, None)
        if isinstance(step, Measure) and status is None:
            yield step
            status = "steady"
        cursor.advance(status)
