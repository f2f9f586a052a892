"""Puts a sweep's points in the order that should take least time.

A route is a nesting of the sweep's loops, in which each loop turns round where it ended. Of all
nestings, the one that costs least is taken, and the choice is made again as points are timed. Two
things come before time: what a person sets changes as seldom as it can, and a power is never tried
before the lower ones that might dry the wick. The numbers were tuned on `benchmarks.tilting`.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, permutations

from analysis.run import Point
from protocols.common import BenchCapabilities
from protocols.costs import ChangeCosts
from protocols.plan import Setpoints

_MOST_WEIGHED = 20_000  # points in all the routes of one choice, for which sampling waits 0.2 s
_FEWEST_NESTINGS = 2  # if not all are tried, the loops that are listed first stay outermost
_EVERY_POINT_UNTIL = 12  # points, after which the costs are known well...
_THEN_EVERY = 1.5  # ...and the route is chosen again whenever their count has grown so many times
_LONG_MOVE = 0.15  # of a change's cost, for each factor of e in the values that it passes


class _Carried:
    """The lowest tilt at which each power has left the wick wet, with all else the same."""

    def __init__(self, lowest: dict[object, float]) -> None:
        self.lowest = dict(lowest)

    def add(self, point: Setpoints) -> None:
        key = self._key(point)
        self.lowest[key] = min(self.lowest.get(key, math.inf), point.get("tilt", 0.0))

    def vouches_for(self, point: Setpoints) -> bool:
        """Gravity helps the wick more at any higher tilt."""
        return self.lowest.get(self._key(point), math.inf) <= point.get("tilt", 0.0)

    @staticmethod
    def _key(point: Setpoints) -> object:
        return tuple(item for item in sorted(point.items()) if item[0] != "tilt")


class QuickestOrder:
    def __init__(
        self,
        points: Sequence[Setpoints],
        loops: Sequence[Sequence[str]],
        bench: BenchCapabilities,
        chosen: dict[int, list[Setpoints]],
    ) -> None:
        """Each of the `loops` names the controls that move together in it.

        `chosen` keeps the route after each history, since a plan is replayed before every point."""
        self._chosen, self._history = chosen, 0
        values = {names[0]: sorted({point[names[0]] for point in points}) for names in loops}
        swept = {names[0]: set(names) for names in loops if values[names[0]][1:]}
        self._ranks = {loop: {v: rank for rank, v in enumerate(values[loop])} for loop in swept}
        self._heats = {loop for loop, names in swept.items() if names & set(bench.heaters)}
        self._can_dry_out = bench.can_dry_out
        slowest_first = sorted(swept, key=lambda loop: swept[loop].isdisjoint(bench.touching))
        self._by_hand = [loop for loop in slowest_first if swept[loop] & bench.by_hand]
        self._others = [loop for loop in swept if loop not in self._by_hand]
        self._start = points[0] | {loop: values[loop][0] for loop in self._heats}
        for loop in swept.keys() - self._heats:
            ends = values[loop][-1], values[loop][0]
            self._start[loop] = min(ends, key=lambda end: abs(end - points[0][loop]))
        self._costs, self._carried = ChangeCosts(bench.controls), _Carried({})
        self._count = self._next_choice = 0

    def learn(self, point: Point) -> None:
        self._costs.learn(point)
        self._count += point.window is not None  # one that is only rehearsed teaches nothing
        self._history = hash((self._history, point.status, point.began, point.window))
        if point.status == "steady":
            self._carried.add(point.setpoints)
        else:  # the route may have counted on its being carried
            self._next_choice = 0

    def arranged(self, left: list[Setpoints]) -> list[Setpoints]:
        """The points that are left, which were in the order last given, in the best order now."""
        if self._count < self._next_choice:
            return left
        is_early = self._count < _EVERY_POINT_UNTIL
        self._next_choice = self._count + 1 if is_early else math.ceil(_THEN_EVERY * self._count)
        if self._history not in self._chosen:
            self._chosen[self._history] = self._best_route(left)
        return list(self._chosen[self._history])

    def _best_route(self, left: list[Setpoints]) -> list[Setpoints]:
        here, most = self._costs.here or self._start, _MOST_WEIGHED // len(left)
        routes = (
            self._route(left, [*self._by_hand, *nesting], here, _Carried(self._carried.lowest))
            for nesting in islice(permutations(self._others), max(most, _FEWEST_NESTINGS))
        )
        return min(routes, key=lambda route: sum(self._times(here, route)))

    def _route(
        self, points: list[Setpoints], nesting: Sequence[str], here: Setpoints, carried: _Carried
    ) -> list[Setpoints]:
        if not nesting:
            carried.add(points[0])
            return points
        loop, groups = nesting[0], defaultdict(list)
        for point in points:
            groups[point[loop]].append(point)
        may_dry = loop in self._heats and self._can_dry_out
        must_rise = may_dry and not all(map(carried.vouches_for, points))
        route: list[Setpoints] = []
        for value in sorted(groups) if must_rise else _outwards_from(here[loop], groups):
            route += self._route(groups[value], nesting[1:], route[-1] if route else here, carried)
        return route

    def _times(self, here: Setpoints, route: Iterable[Setpoints]) -> Iterator[float]:
        for point in route:
            strides = (
                abs(r[point[loop]] - r.get(here[loop], -1)) for loop, r in self._ranks.items()
            )
            length = 1 + _LONG_MOVE * math.log(max([1, *strides]))
            yield length * self._costs.cost(here, point)
            here = point


def _outwards_from(here: float, values: Iterable[float]) -> list[float]:
    """This value first, then those on the way to the nearer end, and then the other side.

    >>> _outwards_from(30, [0, 10, 30, 40]), _outwards_from(0, [20, 10])
    ([30, 40, 10, 0], [10, 20])
    """
    ordered = sorted(values)
    below, above = [v for v in ordered[::-1] if v < here], [v for v in ordered if v > here]
    near, far = sorted((above, below), key=lambda side: abs(side[-1] - here) if side else 0.0)
    return [value for value in ordered if value == here] + near + far
