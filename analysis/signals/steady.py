"""The steady-state rules, which see only the past. docs/protocols.md says how they compare."""

import math
from array import array
from collections.abc import Iterator, Mapping
from typing import Annotated, NamedTuple, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, model_validator

from analysis import units
from analysis.channels import by_role
from analysis.errors import FieldError
from analysis.run import RunData, Series
from analysis.schema import POSITIVE, Duration, Section, TemperatureGap, one_of
from analysis.signals import windows
from analysis.signals.forecast import FEWEST_SAMPLES, Forecast, forecast
from analysis.signals.picture import Picture, rise_time

FEWEST_AVERAGED = 3
_LOOK_AGAIN, _LOOK_AGAIN_WHILE_FAR = 1.025, 1.07  # times the time since the step
_FAR = 0.6  # the chance of being outside the tolerance
_CONFIRMING_LOOKS, _FULL_LOOK_EVERY = 2, 8
_MOST_RISK, _LEAST_RISK = 0.3, 1e-4
_MATURE_TIME, _MATURE_SAMPLES = 2500.0, 750
_MATURE_RISES, _MATURE_RISES_IF_KNOWN, _CYCLES_TO_WATCH = 40.0, 10.0, 3.0
_QUIET_WAIT, _SAMPLES_TO_WAIT = 600.0, 300
_WANDER_SHARE = 0.4  # of the tolerance, for one standard deviation
_SINK_DRIFT_SHARE = 0.1
_NEEDS = {
    "settling": (),
    "dwell": ("time",),
    "slope": ("slope", "window"),
    "range": ("range", "window"),
}
_Amount = TypeVar("_Amount", float, "_Look")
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

    @property
    def least_wait(self) -> float:
        return max(self.minimum or 0, self.time or 0, self.window or 0)

    def patience(self, average: float, interval: float) -> float:
        """The timeout, before the bench's own slowness is known."""
        needed = max(1.5 * (self.least_wait + 2 * average), _SAMPLES_TO_WAIT * interval)
        return self.timeout if "timeout" in self.model_fields_set else max(self.timeout, needed)

    @model_validator(mode="after")
    def _fits_its_rule(self) -> Self:
        for key in ("time", "slope", "range", "window"):
            if key in _NEEDS[self.rule] and getattr(self, key) is None:
                raise FieldError(f'the {self.rule} rule needs "{key}"; add it', "rule")
            if key not in _NEEDS[self.rule] and getattr(self, key) is not None:
                rule = next(rule for rule, keys in _NEEDS.items() if key in keys)
                raise FieldError(f"belongs to another rule; add `rule: {rule}`, or remove it", key)
        if "timeout" in self.model_fields_set and self.least_wait >= self.timeout:
            raise FieldError("comes before any point could be steady; raise it", "timeout")
        return self


def role_series(run: RunData, rows: slice) -> dict[str, Series]:
    """Row by row, of the sensors that work. One that drops out leaves a gap, not a step."""
    found = {}
    for role, names in by_role(run.header.channels).items():
        columns = [run.samples[name][rows] for name in names]
        working = [column for column in columns if np.isfinite(column).mean() > 0.5]
        found[role] = np.asarray(np.mean(working or columns, axis=0))
    return found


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
    elif "coolant_in" not in roles and "ambient" in roles:
        watched |= {_OVER_ROOM: roles["evaporator"] - roles["ambient"], _ALONE: roles["evaporator"]}
    elif "coolant_in" not in roles:
        watched[_WARMING] = roles["evaporator"]
    return watched


_WARMING, _OVER_ROOM, _ALONE = "Te (less any drift of the sink)", "Te - ambient", "Te itself"


def tolerance_of(name: str, values: Series, tolerance: float) -> float:
    """With no sink measured, Te may still move by a share of its rise, but not go on warming."""
    if name != _WARMING or not np.isfinite(values).any():
        return tolerance
    return max(tolerance, _SINK_DRIFT_SHARE * float(np.nanmax(values) - np.nanmin(values)))


def worst_of(amounts: Mapping[str, _Amount]) -> str:
    """The room may or may not be the sink, so it is enough that Te holds against it or alone."""
    names = set(amounts)
    if {_OVER_ROOM, _ALONE} <= names:
        names.remove(max((_OVER_ROOM, _ALONE), key=amounts.__getitem__))
    return max(sorted(names), key=amounts.__getitem__)


class _Look(NamedTuple):
    chance: float
    """Of the window's mean being further than the tolerance from the final value."""
    distance: float
    remark: str


class Detector:
    """Follows named signals from the moment that the setpoints are reached.

    It judges the window that has just ended, and never one to come."""

    def __init__(
        self, settings: SteadySettings, average: float, picture: Picture | None = None
    ) -> None:
        self._settings, self._average = settings, average
        self._time_constant = picture and picture.time_constant
        self._least_wait = _CYCLES_TO_WATCH * picture.cycle if picture else 0.0
        self.cycle = 0.0
        """How long a slow swing takes, if there is one."""
        self._time = array("d")
        self._values: dict[str, array[float]] = {}
        self._next_look, self._looks, self._agreeing_looks, self._laggard = 0.0, 0, 0, ""
        self._is_flat = False
        self.not_before = -math.inf
        """No window begins earlier."""
        self.reason, self.distance = "too few readings to judge", math.inf
        self.is_near = False
        """The samples now being taken may well be averaged."""

    def add(self, time: float, values: Mapping[str, float]) -> float | None:
        """Takes a sample. If a steady window ends with it, returns the time at which that began."""
        self._time.append(time)
        for name, value in values.items():
            self._values.setdefault(name, array("d")).append(value)
        return self._look(*self.seen()) if time >= self._next_look else None

    def seen(self) -> tuple[Series, dict[str, Series]]:
        return np.array(self._time), {name: np.array(v) for name, v in self._values.items()}

    def replay(self, time: Series, series: Mapping[str, Series]) -> Iterator[slice]:
        """The rows of each window of a log that `add` would have called steady."""
        end = 1
        while end <= time.size:
            start = self._look(time[:end], {name: values[:end] for name, values in series.items()})
            if start is not None:
                yield slice(int(np.searchsorted(time, start)), end)
            end = max(end + 1, min(int(np.searchsorted(time, self._next_look)) + 1, time.size))

    def _look(self, time: Series, series: Mapping[str, Series]) -> float | None:
        # A dead sensor is the analysis's to report; waiting for it would only waste the night.
        alive = {
            name: s for name, s in series.items() if np.isfinite(s[s.size // 2 :]).any()
        } or series
        began, elapsed = float(time[0]), float(time[-1] - time[0])
        earliest = max(self.not_before, began + (self._settings.minimum or 0.0))
        if self._settings.rule == "settling":
            length = self._settled_for(time, alive)
            pace = _LOOK_AGAIN if self.is_near else _LOOK_AGAIN_WHILE_FAR
        else:
            if not self._is_flat and time[-1] >= earliest and self._meets_plain_rule(time, alive):
                self._is_flat = self.is_near = True
                self.not_before = max(self.not_before, float(time[-1]) + 1e-6)
            length, pace = self._average if self._is_flat else None, 1.005
        self._next_look = began + elapsed * pace
        if length is None:
            return None
        start = float(time[_first_of_window(time, length)])
        if start < max(earliest, self.not_before) or time[-1] - start < length - 1e-6:
            self._next_look = min(self._next_look, max(earliest, self.not_before) + length - 1e-6)
            return None
        self._next_look = min(self._next_look, float(time[-1]) + self._average / 10)
        return start

    def _settled_for(self, time: Series, series: Mapping[str, Series]) -> float | None:
        """The length of the window, if it is steady."""
        if time.size < FEWEST_SAMPLES:
            return None
        tolerance, elapsed = self._settings.tolerance, float(time[-1] - time[0])
        allowed = {name: tolerance_of(name, values, tolerance) for name, values in series.items()}
        # One signal that is far off decides it, so the last such is asked first. Now and then all
        # are asked, so that the distance shown is the furthest.
        ends, looks = {}, {}
        self._looks += 1
        for name in sorted(series, key=lambda name: name != self._laggard):
            if (end := forecast(time, series[name], allowed[name])) is None:
                return None
            ends[name] = end
            means = [
                _mean(time, series[name], span)
                for span in (self._average, elapsed / 8, elapsed / 3)
            ]
            chance = min(end.chance_beyond(mean, allowed[name]) for mean in means)
            looks[name] = _Look(chance, sum(map(abs, end.left_from(means[0]))), "may still move by")
            if (
                chance > _FAR
                and name not in (_OVER_ROOM, _ALONE)
                and self._looks % _FULL_LOOK_EVERY != 1
            ):
                break
        length, self.is_near = self._average, looks[worst_of(looks)].chance <= _FAR
        if self.is_near:
            swings = {name: windows.Swing.of(time, v, length) for name, v in series.items()}
            length = windows.whole_cycles(
                (swings[n] for n in swings if n != _OVER_ROOM), length, tolerance
            )
            self.cycle = max(
                swing.slow_cycle(self._average, tolerance) for swing in swings.values()
            )
            looks = {
                n: _judge(time, series[n], ends[n], swings[n], length, allowed[n]) for n in series
            }
            if _ALONE in looks and _may_be_a_crest(time, series[_ALONE], tolerance):
                looks[_ALONE] = looks[_ALONE]._replace(chance=1.0)
        name = self._laggard = worst_of(looks)
        if not self.is_near and elapsed > self._settings.timeout / 2:
            swing = windows.Swing.of(time, series[name], length)
            looks[name] = _wandering(swing, elapsed / 4, allowed[name]) or looks[name]
        chance, self.distance, remark = looks[name]
        is_steady = self.is_near and chance < self._accepted_risk(time, series)
        self._agreeing_looks = self._agreeing_looks + 1 if is_steady else 0
        if is_steady:
            left = ends[name].left_from(_mean(time, series[name], length))[0]
            remark, self.distance = "settled, to about", abs(left)
        self.reason = f"{name} {remark} {self.distance:.2f} K, after {units.show_duration(elapsed)}"
        if is_steady and length > self._average:
            self.reason += f"; averaged over {units.show_duration(length)}, for whole cycles"
        if self._agreeing_looks < _CONFIRMING_LOOKS or elapsed < self._least_wait:
            return None
        # With no step in sight yet, it may only be late in coming.
        has_moved = any(np.nanmax(s) - np.nanmin(s) > 5 * tolerance for s in series.values())
        quiet_wait = min(self._time_constant or _QUIET_WAIT, self._settings.timeout / 4)
        return length if has_moved or self._settings.minimum or elapsed >= quiet_wait else None

    def _accepted_risk(self, time: Series, series: Mapping[str, Series]) -> float:
        """No data rules out a small, slow tail behind a fast rise.

        So the risk starts tiny, while waiting is cheap, and grows as more of the response is seen.
        """
        elapsed, least = float(time[-1] - time[0]), 5 * self._settings.tolerance
        rise = max(filter(None, (rise_time(time, s, least) for s in series.values())), default=0.0)
        mature = max(_MATURE_TIME, _MATURE_SAMPLES * elapsed / time.size)
        if self._time_constant:
            mature = min(mature, _MATURE_RISES_IF_KNOWN * max(self._time_constant, rise))
        elif rise:
            mature = min(mature, _MATURE_RISES * rise)
        return max(_MOST_RISK * min(elapsed / mature, 1.0) ** 2, _LEAST_RISK)

    def _meets_plain_rule(self, time: Series, series: Mapping[str, Series]) -> bool:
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


def _judge(
    time: Series, values: Series, end: Forecast, swing: windows.Swing, length: float, allowed: float
) -> _Look:
    if (drift := windows.drift(values[_first_of_window(time, length) :], swing, length)) > allowed:
        return _Look(1.0, drift, "drifts within the window by")
    left, spread = end.left_from(mean := _mean(time, values, length))
    chance = end.chance_beyond(mean, allowed)
    settling = _Look(chance, abs(left) + spread, "may still move by")
    return _wandering(swing, length, allowed) or settling


def _wandering(swing: windows.Swing, length: float, allowed: float) -> _Look | None:
    remark = "wanders by more than the tolerance allows, so raise that; its means vary by"
    wander = swing.wander(length)
    return _Look(1.0, 2 * wander, remark) if wander > _WANDER_SHARE * allowed else None


def _may_be_a_crest(time: Series, values: Series, tolerance: float) -> bool:
    """A room that cools can hide the end of a rise."""
    rise = rise_time(time, values, 5 * tolerance)
    step = float(np.nanmax(values) - np.nanmin(values))
    return bool(rise and step * math.exp((time[0] - time[-1]) / rise) > tolerance / 2)


def _first_of_window(time: Series, length: float) -> int:
    first = int(np.searchsorted(time, time[-1] - length + 1e-6, "right")) - 1
    return max(min(first, time.size - FEWEST_AVERAGED), 0)


def _mean(time: Series, values: Series, length: float) -> float:
    window = values[_first_of_window(time, length) :]
    valid = window[np.isfinite(window)]
    return float(valid.mean()) if valid.size else math.inf
