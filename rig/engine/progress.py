"""What a run tells its viewers. They read it from their own thread, and can never hold it up."""

import math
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
    point_ends_at: float | None = None
    done: int = 0
    total: int = 0
    after_this: float | None = None
    """How long the steps after the current one should take."""
    news: SimpleQueue[tuple[int, Point] | Event] = field(default_factory=SimpleQueue)
    """Events, and points with their place in the plan."""

    @property
    def time_left(self) -> float | None:
        if self.after_this is None:
            return None
        return self.after_this + max((self.point_ends_at or self.time) - self.time, 0.0)
