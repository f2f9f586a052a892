"""Steps, and the plans that yield them.

A plan is a generator: it yields a step and is sent the status of the point that came of it. Its
only input is that history, so replaying a run's statuses brings it back to where it was.
"""

from collections.abc import Generator, Iterable, Iterator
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


def conditions(setpoints: Setpoints) -> tuple[float, ...]:
    """Everything but the power."""
    return tuple(value for name, value in sorted(setpoints.items()) if name != "power")


class Cursor:
    """Walks a plan: `step` is what to do now, or None at the end.

    `history` is the statuses of the points that a run already holds. A point that tripped is
    tried once more, since the trip ended that run and may have been mended; twice is enough.
    """

    def __init__(self, plan: Plan, history: Iterable[Status] = ()) -> None:
        self._plan, self._has_tripped = plan, False
        self.step: Step | None = next(plan, None)
        self.done = 0
        for status in history:
            while isinstance(self.step, Rewet):
                self.advance(None)
            self.advance(status)

    def advance(self, status: Status | None) -> None:
        self._has_tripped = status == "tripped" and not self._has_tripped
        if self._has_tripped:
            return
        self.done += status is not None
        try:
            self.step = self._plan.send(status)
        except StopIteration:
            self.step = None


def rehearse(plan: Plan, history: Iterable[Status] = ()) -> Iterator[Measure]:
    """The points still to be measured after `history`, if they all turn out steady."""
    cursor = Cursor(plan, history)
    while (step := cursor.step) is not None:
        if isinstance(step, Measure):
            yield step
        cursor.advance("steady" if isinstance(step, Measure) else None)
