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
    done: int = 0
    total: int = 0
    ends_at: float | None = None
    """The run's time at which it should finish."""
    news: SimpleQueue[tuple[int, Point] | Event] = field(default_factory=SimpleQueue)
    """Events, and points with their place in the plan."""
