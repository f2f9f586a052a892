"""Steps, and the plans that yield them.

A plan is a generator: it yields a step and is sent the point that came of it, or None. Its only
input is that history, so replaying a run's points brings it back to where it was.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Annotated

from pydantic import BeforeValidator

from analysis.errors import normalise
from analysis.run import Labels, Point
from analysis.schema import Duration, Power, Section
from analysis.signals.dryout import DryOutSettings
from analysis.signals.steady import SteadySettings

Setpoints = dict[str, float]


class BoostSettings(Section):
    max: Power


def _unless_off(given: object) -> object:
    return None if given is False or normalise(given) in ("off", "no", "false") else given


class Method(Section):
    """How a point is taken. These keys are common to all protocols."""

    steady: SteadySettings = SteadySettings()
    average: Duration = 120.0
    dry_out: DryOutSettings = DryOutSettings()
    boost: Annotated[BoostSettings | None, BeforeValidator(_unless_off)] = None


@dataclass(frozen=True)
class Measure:
    """Move, regulate, wait for steady state, average and record."""

    setpoints: Setpoints
    method: Method
    labels: Labels = field(default_factory=dict)
    lead_in: tuple[Setpoints, ...] = ()
    """The setpoints to go through again after a break, so that the pipe has the same history."""
    follows_dry_out: bool = False
    """A dry-out does not cut the power, since the next step turns back from it."""
    starts_dry: bool = False
    refusal_to_accept: str = ""
    """What to tell a person who tries to accept this point by hand, if that is not allowed."""
    wants_results: bool = False
    """The plan may act on the point's Q, R and formulas, so they are worked out at once."""
    watched: tuple[str, ...] = ()
    """The channels that must settle, in place of the pipe's temperature differences."""


@dataclass(frozen=True)
class Skip:
    """Record a point as skipped."""

    setpoints: Setpoints
    reason: str
    labels: Labels = field(default_factory=dict)


@dataclass(frozen=True)
class Rewet:
    """Leave the heater off until the wick is wet again."""

    settings: DryOutSettings


@dataclass(frozen=True)
class Hold:
    """Stay at these setpoints for a time."""

    setpoints: Setpoints
    duration: float
    method: Method


@dataclass(frozen=True)
class Ask:
    """Wait for the operator to do something."""

    text: str
    keeps_power: bool = False
    choices: tuple[str, ...] = ()
    """With these, it is a question that may be left unanswered. A sound bench's comes first."""


@dataclass(frozen=True)
class Remark:
    """Write a note into the run."""

    text: str


Step = Measure | Skip | Rewet | Hold | Ask | Remark
Plan = Generator[Step, Point | None, None]
Planner = Callable[[], Plan]


@dataclass(frozen=True)
class Varying:
    """A planner whose plan may differ from one repeat to the next."""

    of_repeat: Callable[[int], Plan]

    def __call__(self) -> Plan:
        return self.of_repeat(0)


def conditions(setpoints: Setpoints) -> tuple[tuple[str, float], ...]:
    """Everything but the power."""
    return tuple(item for item in sorted(setpoints.items()) if item[0] != "power")


def measure(step: Measure) -> Generator[Step, Point | None, Point]:
    point = yield step
    assert point
    return point


class Cursor:
    """Walks a plan: `step` is what to do now, or None at the end.

    `history` is the points that a run already holds. Steps that record no point are done again if
    they came after the last one. A point that tripped is tried once more, since the trip ended
    that run and may have been mended; twice is enough.
    """

    def __init__(self, plan: Plan, history: Iterable[Point] = ()) -> None:
        self._plan, self._has_tripped = plan, False
        self.step: Step | None = next(plan, None)
        self.done = self.since_the_point = 0
        """How many points are done, and how many other steps since the last of them."""
        self.last_set: Setpoints = {}
        """What the steps that are done last set each control to."""
        for point in history:
            while isinstance(self.step, Rewet | Hold | Ask | Remark):
                self.advance(None)
            self.advance(point)

    def advance(self, point: Point | None) -> None:
        self._has_tripped = bool(point and point.status == "tripped") and not self._has_tripped
        if not self._has_tripped:
            self.done += point is not None
            self.since_the_point = 0 if point else self.since_the_point + 1
            self.send(point)

    def send(self, point: Point | None) -> None:
        if isinstance(self.step, Measure | Hold):
            self.last_set |= self.step.setpoints
        try:
            self.step = self._plan.send(point)
        except StopIteration:
            self.step = None


def rehearse(plan: Plan, history: Iterable[Point] = ()) -> Iterator[Step]:
    """The steps after `history`, if every point turns out steady. They have no readings."""
    cursor = Cursor(plan, history)
    while (step := cursor.step) is not None:
        yield step
        is_point = isinstance(step, Measure | Skip)
        cursor.advance(
            Point("steady", getattr(step, "setpoints", {}), 0.0, None) if is_point else None
        )
