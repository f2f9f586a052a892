"""What a change of each control has cost on this bench, by the points that a run has taken."""

import math
from collections import defaultdict
from collections.abc import Mapping

from analysis.run import Point
from analysis.signals.estimate import POWER, Change
from protocols.controls import Controls
from protocols.plan import Setpoints

_USUAL_POINT = 900.0  # s that a change of power is assumed to take until one has been timed
_FIRST_TIME = 0.8  # of a first change's time, since the steady rule is then at its most cautious
_LATEST_WEIGHT = 0.5  # of the latest time, against the mean of the earlier ones
# A control that has not been timed, as a multiple of the power's time:
_UNTIMED = 0.7
_UNTIMED_TEMPERATURE = 1.5  # since a bath must first get there itself
_WITH_POWER = 0.3  # of its time, for each factor of e in the power, which enlarges its effect
_OVERLAP = 0.2  # of the time of each other control, when several change at once


def changed(before: Mapping[str, float], after: Mapping[str, float]) -> Change:
    return frozenset(name for name, value in after.items() if before.get(name) != value)


class ChangeCosts:
    """It goes by the points alone, so that a resumed run learns the same again."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._counts: defaultdict[Change, int] = defaultdict(int)
        self._times: dict[Change, float] = {}
        self._first_power = 0.0
        self.here: Setpoints = {}
        """Where the bench stands."""

    def learn(self, point: Point) -> None:
        if point.status == "skipped" and not point.window:
            return
        change = changed(self.here, point.setpoints) if self.here else POWER
        self.here = point.setpoints
        if point.status not in ("steady", "unsettled"):
            self.here = point.setpoints | {"power": 0.0}
        elif point.window and not point.is_accepted_by_hand:
            self._first_power = self._first_power or point.setpoints.get("power", 0.0)
            time = (point.window[1] - point.began) / self._scale(change, point.setpoints)
            count = self._counts[change]
            weight = _LATEST_WEIGHT if count > 1 else 1.0
            mean = weight * time + (1 - weight) * self._times.get(change, 0.0)
            self._times[change] = mean if count else _FIRST_TIME * time
            self._counts[change] += 1

    def has_timed(self, change: Change) -> bool:
        return change in self._times

    def cost(self, before: Setpoints, after: Setpoints) -> float:
        """The seconds that a point should take, when it follows the other."""
        change = changed(before, after) if before else POWER
        if change in self._times or len(change) < 2:
            return self._cost(change, after)
        *others, most = sorted(self._cost(frozenset({name}), after) for name in change)
        return most + _OVERLAP * sum(others)

    def _cost(self, change: Change, at: Setpoints) -> float:
        guess = self._times.get(POWER, _USUAL_POINT)
        if change != POWER:
            is_temperature = any(self._controls[name].kind == "temperature" for name in change)
            guess *= _UNTIMED_TEMPERATURE if is_temperature else _UNTIMED
        return self._times.get(change, guess) * self._scale(change, at)

    def _scale(self, change: Change, at: Setpoints) -> float:
        if change & POWER or not self._first_power:
            return 1.0
        return 1 + _WITH_POWER * math.log(max(at.get("power", 0.0) / self._first_power, 1.0))
