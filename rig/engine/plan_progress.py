"""Where a run stands in its plan, and how long the rest should take."""

from collections.abc import Iterable
from itertools import islice
from statistics import fmean

from analysis.errors import InputError
from analysis.run import Point
from protocols.plan import Cursor, Measure, Planner, Setpoints, Skip, Step, rehearse
from protocols.timing import DurationEstimator
from rig.endings import ScriptFailed
from rig.people.progress import Progress

_FORESEEN_STEPS, _SHOWN_POINTS = 20_000, 1000
_USUAL_POINT = 900.0
"""Seconds that a point is assumed to take until one has been timed."""


class PlanProgress:
    def __init__(
        self,
        plan: Planner,
        progress: Progress,
        done: Iterable[Point] = (),
        timing: DurationEstimator | None = None,
    ) -> None:
        self._timing = timing
        self._plan, self._progress, self.points = plan, progress, list(done)
        self._cursor = Cursor(plan(), self.points)
        self._timed: list[float] = []

    @property
    def step(self) -> Step | None:
        return self._cursor.step

    @property
    def last_set(self) -> Setpoints:
        return self._cursor.last_set

    def advance(self, point: Point | None, time: float) -> None:
        if point:
            self.points.append(point)
            if point.status != "skipped":
                self._timed.append(time - point.began)
            if self._timing:
                self._timing.learn(point, not point.is_accepted_by_hand)
        try:
            self._cursor.advance(point)
        except InputError as error:  # from a script, now that it has readings to act on
            raise ScriptFailed(str(error)) from None
        finally:
            self._progress.done = self._cursor.done

    def forecast(self, time: float) -> None:
        steps = list(islice(rehearse(self._plan(), self.points), _FORESEEN_STEPS))
        progress = self._progress
        ahead = [(s.setpoints, s.labels) for s in steps if isinstance(s, Measure | Skip)]
        progress.done, progress.total = self._cursor.done, self._cursor.done + len(ahead)
        progress.plan = {"after": len(self.points), "ahead": ahead[:_SHOWN_POINTS]}
        this, *rest = self._times(steps) or [0.0]
        progress.point_ends_at, progress.after_this = time + this, sum(rest)

    def _times(self, steps: list[Step]) -> list[float]:
        if self._timing and self._timing.time_constant:
            return list(self._timing.times(steps, self._progress.setpoints))
        each = fmean(self._timed or [_USUAL_POINT])
        return [each if isinstance(s, Measure) else getattr(s, "duration", 0.0) for s in steps]
