"""The steady-state rules, which see only the past. docs/protocols.md says how they compare."""

import math
from array import array
from collections.abc import Iterator, Mapping
from typing import Annotated, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, model_validator

from analysis import units
from analysis.errors import FieldError
from analysis.run import Series
from analysis.schema import POSITIVE, Duration, Section, TemperatureGap, one_of
from analysis.signals import forecast
from analysis.signals.forecast import Judgement

_LOOK_AGAIN, _LOOK_AGAIN_WHILE_FAR = 1.025, 1.07  # times the time since the step
_FAR = 3.0  # times the chance that is accepted
_CONFIRMING_LOOKS, _FULL_LOOK_EVERY = 3, 8
_QUIET_WAIT = 600.0
_SINK_DRIFT_SHARE = 0.1
_NEEDS = {
    "settling": (),
    "dwell": ("time",),
    "slope": ("slope", "window"),
    "range": ("range", "window"),
}
_Value = TypeVar("_Value", float, Series)
Rate = Annotated[
    float, BeforeValidator(lambda q: units.parse_rate(q, "temperature difference")), POSITIVE
]


class SteadySettings(Section):
    tolerance: TemperatureGap = 0.2
    timeout: Duration = 3600.0
    minimum: Duration | None = None
    watch: Annotated[str, one_of(["differences", "temperatures"], "choice")] = "differences"
    rule: Annotated[str, one_of(_NEEDS, "rule")] = "settling"
    time: Duration | None = None
    slope: Rate | None = None
    range: TemperatureGap | None = None
    window: Duration | None = None

    @model_validator(mode="after")
    def _fits_its_rule(self) -> Self:
        for key in ("time", "slope", "range", "window"):
            if key in _NEEDS[self.rule] and getattr(self, key) is None:
                raise FieldError(f'the {self.rule} rule needs "{key}"; add it', "rule")
            if key not in _NEEDS[self.rule] and getattr(self, key) is not None:
                rule = next(rule for rule, keys in _NEEDS.items() if key in keys)
                raise FieldError(f"belongs to another rule; add `rule: {rule}`, or remove it", key)
        if max(self.minimum or 0, self.time or 0, self.window or 0) >= self.timeout:
            raise FieldError("comes before any point could be steady; raise it", "timeout")
        return self


def signals(roles: Mapping[str, _Value], watch: str = "differences") -> dict[str, _Value]:
    """What must settle. A sink may drift while differences hold."""
    watched = {}
    for name, hot, cold in (
        ("Te - Tc", "evaporator", "condenser"),
        ("Te - coolant", "evaporator", "coolant_in"),
        ("coolant ΔT", "coolant_out", "coolant_in"),
        ("hot air's ΔT", "hot_in", "hot_out"),
        ("cold air's ΔT", "cold_out", "cold_in"),
    ):
        if hot in roles and cold in roles:
            watched[name] = roles[hot] - roles[cold]
    if watch == "temperatures":
        watched |= {"Te": roles["evaporator"], "Tc": roles["condenser"]}
    elif "coolant_in" not in roles:
        watched[_WARMING] = roles["evaporator"]
    return watched


_WARMING = "Te, less any drift of the sink"


def tolerance_of(name: str, values: Series, tolerance: float) -> float:
    """With no sink measured, Te may still move by a share of its rise, but not go on warming."""
    if name != _WARMING or not np.isfinite(values).any():
        return tolerance
    return max(tolerance, _SINK_DRIFT_SHARE * float(np.nanmax(values) - np.nanmin(values)))


class Rule:
    """Looks at signals from the step up to some moment. `reason` says what it made of them.

    `slowest` is the bench's longest time constant, where earlier points have shown it, and `ahead`
    how much later than the verdict the middle of the recorded mean will be.
    """

    def __init__(self, settings: SteadySettings, slowest: float | None = None, ahead: float = 0.0):
        self._settings, self._slowest, self._ahead = settings, slowest, ahead
        self._agreeing_looks = self._looks = 0
        self._laggard = ""
        self.worst = forecast.UNKNOWN
        self.reason = "too few readings to judge"

    @property
    def look_again(self) -> float:
        is_far = self._settings.rule == "settling" and self.worst.doubt > _FAR
        return _LOOK_AGAIN_WHILE_FAR if is_far else _LOOK_AGAIN

    def is_met(self, time: Series, series: Mapping[str, Series]) -> bool:
        # A dead sensor is the analysis's to report; waiting for it would only waste the night.
        alive = {name: s for name, s in series.items() if np.isfinite(s).any()} or series
        elapsed = float(time[-1] - time[0])
        if self._settings.rule != "settling":
            return elapsed >= (self._settings.minimum or 0) and self._is_flat(time, alive)
        self._agreeing_looks = self._agreeing_looks + 1 if self._has_settled(time, alive) else 0
        # With no step in sight yet, it may only be late in coming.
        has_moved = (
            any(np.nanmax(s) - np.nanmin(s) > 5 * self._settings.tolerance for s in alive.values())
            if self._agreeing_looks
            else False
        )
        least = self._settings.minimum or (
            0.0 if has_moved else min(self._slowest or _QUIET_WAIT, self._settings.timeout / 4)
        )
        return self._agreeing_looks >= _CONFIRMING_LOOKS and elapsed >= least

    def _has_settled(self, time: Series, series: Mapping[str, Series]) -> bool:
        # One signal in doubt decides it, so the last such is asked first. Now and then all are
        # asked, so that the distance shown is the furthest.
        judged: dict[str, Judgement] = {}
        self._looks += 1
        for name in sorted(series, key=lambda name: name != self._laggard):
            tolerance = tolerance_of(name, series[name], self._settings.tolerance)
            judged[name] = forecast.judge(time, series[name], tolerance, self._slowest, self._ahead)
            if judged[name].doubt >= 1 and self._looks % _FULL_LOOK_EVERY != 1:
                break
        name = self._laggard = max(judged, key=lambda n: (judged[n].doubt, judged[n].distance))
        self.worst = judged[name]
        if self.worst is not forecast.UNKNOWN:
            left = "settled, to about" if self.worst.doubt < 1 else "may still move by"
            self.reason = f"{name} {left} {self.worst.distance:.2f} K, after {_since(time)}"
        return self.worst.doubt < 1

    def _is_flat(self, time: Series, series: Mapping[str, Series]) -> bool:
        s = self._settings
        span, limit = s.window or s.time or 0.0, s.slope or s.range or math.inf
        if time[-1] - time[0] < span:
            return False
        if s.rule == "dwell":
            self.reason = f"dwelt for {units.show_duration(span)}"
            return True
        first, found = np.searchsorted(time, time[-1] - span), {}
        for name, values in series.items():
            valid = np.isfinite(values[first:])
            t, y = time[first:][valid], values[first:][valid]
            if t.size < 3 or t[-1] - t[0] < span / 2:
                return False
            found[name] = float(abs(np.polyfit(t - t[0], y, 1)[0]) if s.slope else np.ptp(y))
        name = max(found, key=found.__getitem__)
        amount = (
            f"slope of {3600 * found[name]:.2g} K/h" if s.slope else f"range of {found[name]:.2g} K"
        )
        self.reason = f"{name} has a {amount} over {units.show_duration(span)}"
        return found[name] < limit


def _since(time: Series) -> str:
    return units.show_duration(float(time[-1] - time[0]))


class Detector:
    """Follows named signals live, from the moment that the setpoints are reached."""

    def __init__(self, settings: SteadySettings, slowest: float | None = None, ahead: float = 0.0):
        self.rule = Rule(settings, slowest, ahead)
        self._is_plain = settings.rule != "settling"
        self._time = array("d")
        self._values: dict[str, array[float]] = {}
        self._next_look = 0.0

    def add(self, time: float, values: Mapping[str, float]) -> bool:
        """Takes a sample, and says whether every signal is now steady."""
        self._time.append(time)
        for name, value in values.items():
            self._values.setdefault(name, array("d")).append(value)
        elapsed = time - self._time[0]
        if elapsed < self._next_look or (
            len(self._time) < forecast.FEWEST_SAMPLES and not self._is_plain
        ):
            return False
        series = {name: np.array(values) for name, values in self._values.items()}
        is_met = self.rule.is_met(np.array(self._time), series)
        self._next_look = elapsed * (1.005 if self._is_plain else self.rule.look_again)
        return is_met


def replay(time: Series, series: Mapping[str, Series], rule: Rule) -> Iterator[int]:
    """The rows at which the live detector would have called a log steady."""
    end = forecast.FEWEST_SAMPLES
    while end <= time.size:
        if rule.is_met(time[:end], {name: values[:end] for name, values in series.items()}):
            yield end - 1
        due = int(np.searchsorted(time, time[0] + (time[end - 1] - time[0]) * rule.look_again)) + 1
        end = max(end + 1, min(due, time.size))
