"""Where a run stands in its plan, and how long the rest should take."""

from collections.abc import Iterable
from itertools import islice
from statistics import fmean

from analysis.errors import InputError
from analysis.run import Point
from protocols.plan import Cursor, Hold, Measure, Planner, Skip, Step, rehearse
from rig.endings import ScriptFailed
from rig.people.progress import Progress

_FORESEEN_STEPS, _SHOWN_POINTS = 20_000, 1000
_USUAL_POINT = 900.0
"""Seconds that a point is assumed to take until one has been timed."""


class Itinerary:
    def __init__(self, plan: Planner, progress: Progress, done: Iterable[Point] = ()) -> None:
        self._plan, self._progress, self.points = plan, progress, list(done)
        self._cursor = Cursor(plan(), self.points)
        self._timed: list[float] = []

    @property
    def step(self) -> Step | None:
        return self._cursor.step

    def advance(self, point: Point | None, time: float) -> None:
        if point:
            self.points.append(point)
            self._timed += [time - point.began] * (point.status != "skipped")
        try:
            self._cursor.advance(point)
        except InputError as error:  # from a script, now that it has readings to act on
            raise ScriptFailed(str(error)) from None
        finally:
            self._progress.done = self._cursor.done

    def forecast(self, time: float) -> None:
        steps = list(islice(rehearse(self._plan(), self.points), _FORESEEN_STEPS))
        progress, each = self._progress, fmean(self._timed or [_USUAL_POINT])
        ahead = [(s.setpoints, s.labels) for s in steps if isinstance(s, Measure | Skip)]
        progress.done, progress.total = self._cursor.done, self._cursor.done + len(ahead)
        progress.plan = {"after": len(self.points), "ahead": ahead[:_SHOWN_POINTS]}
        progress.point_ends_at = time + each
        progress.after_this = each * sum(isinstance(step, Measure) for step in steps[1:])
        progress.after_this += sum(step.duration for step in steps[1:] if isinstance(step, Hold))
