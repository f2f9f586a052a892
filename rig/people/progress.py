"""What a run tells its viewers. They read it from their own thread, and can never hold it up."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from queue import SimpleQueue

from analysis.run import Event, Point


@dataclass
class Progress:
    rows: int = 0
    """How many samples would now survive a kill."""
    time: float = 0.0
    roles: dict[str, float] = field(default_factory=dict)
    phase: str = "connecting"
    setpoints: dict[str, float] = field(default_factory=dict)
    distance: float = math.inf
    """How far from steady the current point is, in K."""
    tolerance: float = 0.0
    point_ends_at: float | None = None
    done: int = 0
    total: int = 0
    statuses: Counter[str] = field(default_factory=Counter)
    """How many of the recorded points have each."""
    after_this: float | None = None
    """How long the steps after the current one should take."""
    plan: dict[str, object] | None = None
    """The setpoints and labels of the points `ahead`, which come `after` so many recorded ones."""
    margins: list[float] = field(default_factory=list)
    sensor_faults: dict[str, tuple[float, str]] = field(default_factory=dict)
    silent_instruments: dict[str, str] = field(default_factory=dict)
    fault_counts: Callable[[], dict[str, int]] = dict
    alarm: str = ""
    """While a heater is on against heatrig's will, or may be: what people are told."""
    ending: tuple[str, str] | None = None
    """The outcome and its reason, from before the bench is made safe."""
    news: SimpleQueue[tuple[int, Point] | Event | str] = field(default_factory=SimpleQueue)
    """Events, points with their place in the plan, and lines to show."""

    @property
    def time_left(self) -> float | None:
        if self.after_this is None:
            return None
        return self.after_this + max((self.point_ends_at or self.time) - self.time, 0.0)
