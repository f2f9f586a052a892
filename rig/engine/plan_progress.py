"""Where a run stands in its plan, and how long the rest should take."""

from collections.abc import Iterable
from itertools import islice

from analysis.errors import InputError
from analysis.run import Point
from analysis.signals.lags import StepResponse
from protocols.costs import ChangeCosts
from protocols.plan import Cursor, Hold, Measure, Planner, Setpoints, Skip, Step, rehearse
from protocols.timing import DurationEstimator
from rig.endings import ScriptFailed
from rig.people.progress import Progress

_FORESEEN_STEPS, _SHOWN_POINTS = 20_000, 1000


class PlanProgress:
    def __init__(
        self,
        plan: Planner,
        progress: Progress,
        *,
        costs: ChangeCosts,
        done: Iterable[Point] = (),
        timing: DurationEstimator | None = None,
    ) -> None:
        self._costs, self._timing = costs, timing
        self._plan, self._progress, self.points = plan, progress, list(done)
        self._cursor = Cursor(plan(), self.points)
        for point in self.points:
            costs.learn(point)
            progress.statuses[point.status] += 1

    @property
    def step(self) -> Step | None:
        return self._cursor.step

    @property
    def last_set(self) -> Setpoints:
        return self._cursor.last_set

    def advance(self, point: Point | None = None, shown: StepResponse | None = None) -> None:
        """The step is done. `shown` is what its point showed of the bench."""
        if point:
            self.points.append(point)
            self._progress.statuses[point.status] += 1
            self._costs.learn(point)
        if point and shown and self._timing:
            self._timing.learn(point, shown, not point.is_accepted_by_hand)
        try:
            self._cursor.advance(point)
        except InputError as error:  # from a script, now that it has readings to act on
            raise ScriptFailed(str(error)) from None
        finally:
            self._progress.done = self._cursor.done

    def forecast(self, time: float) -> None:
        done = self._cursor.since_the_point  # a rehearsal goes on from the last point
        steps = list(islice(rehearse(self._plan(), self.points), done, _FORESEEN_STEPS))
        progress = self._progress
        ahead = [(s.setpoints, s.labels) for s in steps if isinstance(s, Measure | Skip)]
        progress.done, progress.total = self._cursor.done, self._cursor.done + len(ahead)
        progress.plan = {"after": len(self.points), "ahead": ahead[:_SHOWN_POINTS]}
        this, *rest = self._times(steps) or [0.0]
        progress.point_ends_at, progress.after_this = time + this, sum(rest)

    def _times(self, steps: list[Step]) -> list[float]:
        if self._timing and self._timing.time_constant:
            return list(self._timing.times(steps, self._progress.setpoints))
        times, here = [], self._costs.here
        for step in steps:
            if isinstance(step, Measure):
                times.append(self._costs.cost(here, step.setpoints))
                here = step.setpoints
            else:
                times.append(step.duration if isinstance(step, Hold) else 0.0)
        return times
