"""What the engine can do: set, wait, average, record and ask. It knows no kind of specimen.

A `PlanPreprocessor` turns each step of a plan into these actions, and is sent what came of each.
"""

from collections.abc import Callable, Generator, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from analysis.errors import CodedError
from analysis.run import Labels, Point, Status
from analysis.signals.estimate import BenchEstimate
from analysis.signals.forecast import HiddenLag
from protocols.plan import Ask, Measure, Setpoints, Step


class BenchView(Protocol):
    """What may be seen of the bench, as of its latest sample."""

    estimate: BenchEstimate
    margins: list[float]
    """The margin to each of the bench's limits."""

    @property
    def time(self) -> float: ...

    @property
    def roles(self) -> Mapping[str, float]: ...

    @property
    def headroom(self) -> float:
        """How far the main zone is below the nearest of its own limits."""

    @property
    def power(self) -> float:
        """What the main pipe's heaters are set to; 0 on a bench with no `power` control."""

    @property
    def is_regulated(self) -> bool:
        """Every heater has reached its setpoint."""

    @property
    def wants_skip(self) -> bool: ...

    def position(self, control: str) -> float:
        """NaN on a bench that has no such control."""


class EarlyEnd(NamedTuple):
    status: Status
    reason: str


class PointMonitor:
    """Follows one point, and may end it."""

    def on_sample(self) -> EarlyEnd | None:
        return None

    def on_verdict(self, to_come: float) -> EarlyEnd | None:
        """`to_come` is how much further Te - Tc would surely have climbed, had there been time."""
        return None


class PowerChange(NamedTuple):
    power: float | None
    restarts_the_wait: bool


class PowerOverride:
    """May take the power away from its setpoint on the way to one point. This one never does."""

    is_active = False
    """The power is away from its setpoint, so that nothing can be judged yet."""
    hold = 0.0
    """How long the setpoint must be kept afterwards, at the least."""
    labels: Labels = {}
    remark = ""
    """Ends the reason of a steady point."""

    @property
    def hidden_lag(self) -> HiddenLag | None:
        """A slow tail that a plain step would have had the time to show."""
        return None

    def update(self, deadline: float, must_end: bool) -> PowerChange | None:
        """Called on every sample, with the time at which the point would be given up."""
        return None

    def finish(self) -> PowerChange | None:
        """The point is over."""
        return None


class Set(NamedTuple):
    """Heat is lowered before anything moves, and raised once all else has arrived.

    A stage, a bath or a fan that is not named goes to where it was last set."""

    setpoints: Setpoints
    is_temporary: bool = False
    """Nothing else is set, and the next `Set` undoes this one."""


class SwitchOff(NamedTuple):
    """Every heater. If urgent, one that is worked by hand sounds the alarm."""

    is_urgent: bool = False


class Wait(NamedTuple):
    """Is sent whether the condition came true in time."""

    phase: str
    timeout: float
    until: Callable[[], bool] = lambda: False
    is_steerable: bool = False
    """A person may extend it, or cut it short."""


class Average(NamedTuple):
    """Waits for steady state, then averages. Is sent the point."""

    step: Measure
    monitor: PointMonitor
    is_lead_in: bool = False
    override: PowerOverride = PowerOverride()


class Record(NamedTuple):
    point: Point


class Note(NamedTuple):
    kind: str
    text: str


Action = Set | SwitchOff | Wait | Average | Record | Ask | Note
Actions = Generator[Action, Any, None]


class GiveUp(CodedError):
    """The specimen is in no state to go on with."""


class PlanPreprocessor(Protocol):
    """What a specimen needs, around the steps of any plan."""

    def observe(self) -> None:
        """Called on every sample."""

    def begin(self, unheated: Mapping[str, float]) -> None:
        """Takes the roles' readings from before the run's first heating."""

    def note_break(self, was_blind: bool) -> None:
        """The heater has been off unplanned, with the bench out of sight or not."""

    def actions(self, step: Step, history: Sequence[Point]) -> Actions: ...
