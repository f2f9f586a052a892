"""Tells a power that follows a thermostat, or a ramp, from one that was set in steps.

A power that was set arrives abruptly, and then rests. Any other stretch in which it seems to rest
is a crest or a slice of a longer movement. After a change of these numbers, run `benchmarks.held`.
"""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from analysis.run import Series
from analysis.signals.held import holds_of
from analysis.signals.held_power import switchings
from analysis.signals.steps import Step
from analysis.signals.windows import valid_mean

_HELD_ROLES = ("evaporator", "heater", "adiabatic")  # what a thermostat may hold, likeliest first
_MOST_ROWS = 10_000  # that are searched for holds; a longer log is thinned
_PARTS = 10  # that a stretch is cut into, whose means are free of noise and of fast cycles
_MOVES = 0.02  # of a power; less is the mains' wander
_ABRUPT = 0.25  # of a step's length for the way there, and of its size for its own drift
_SHORTEST_SETTING = 120.0  # s; a thermostat's pulses are shorter
_MOSTLY = 0.75  # of a hold; if settings take so much of it, nothing held it
_OVERSHOOT, _OVERSHOOT_TIME = 50.0, 0.4  # tolerances from a hold, and of its length
_MOST_CRESTS = 8  # before a hold
_FINER = 3  # times, that a long hold is searched again for setpoints close together
_LONGEST_CYCLE = 600.0  # s; a heater that is switched more slowly is being stepped
_BLUR = 0.7  # cycles, as the deviation of a Gaussian mean, which leaves nothing of their swing
_SHORTEST_KICK = 60.0  # s; a mistyped power is put right sooner
_KICK_IN_NOISE = 1.5  # times the whole range of the power in a hold's later half
_ONE_WAY = 1.3  # times its whole change, that a ramp's noise makes it travel at the most
_TIME_TO_SHOW = 600.0  # s; a shorter step must show that its response has died away
_DIED_AWAY = 0.3  # of its mean rate since the step before; a ramp keeps all of that


def _means(values: Series) -> Series:
    return np.array([valid_mean(part) for part in np.array_split(values, _PARTS) if part.size])


def _span(values: Series) -> float:
    return float(np.fmax.reduce(values) - np.fmin.reduce(values)) if values.size else 0.0


def power_moves(power: Series) -> bool:
    """Whether it still does, once the first fifth of a stretch is over."""
    means = _means(power)[_PARTS // 5 :]
    return bool(means.size and _span(means) > _MOVES * abs(means[-1]))


def follows_a_thermostat(roles: Mapping[str, Series], tolerance: float) -> bool:
    """Whether the power is switched, or moves in a stretch in which a temperature does not."""
    if "heater_power" not in roles:
        return False
    later = (_means(roles[role])[_PARTS // 2 :] for role in _HELD_ROLES if role in roles)
    is_held = any(_span(means) < 2 * tolerance for means in later)
    power = roles["heater_power"]
    return bool(switchings(power).size) or (is_held and power_moves(power))


def held_stretches(
    time: Series, roles: Mapping[str, Series], part: slice, steps: list[Step], tolerance: float
) -> list[Step]:
    """Each with its approach. `steps` are where the power rests; in `part`, the tilt does."""
    power, found = roles["heater_power"], list[Step]()
    is_set, owner = np.zeros(time.size, bool), np.full(time.size, -1)
    for number, step in enumerate(steps):
        owner[step.first : step.end] = number
        is_set[step.first : step.end] = _was_set(step, time, power, part.start)
    cycle = _cycle_of(time[part], power[part])
    for role in (role for role in _HELD_ROLES if role in roles):
        start = part.start
        for first, end in _holds(time, _over_cycles(roles[role], cycle), part, tolerance):
            counts = np.bincount(owner[first:end] + 1, minlength=2)
            is_stepped = max(counts[1:].max(), is_set[first:end].sum()) > _MOSTLY * (end - first)
            if is_stepped and steps:
                lead = slice(start, max(steps[counts[1:].argmax()].first, start))
                is_stepped = is_set[lead].any() or not _is_a_kick(time, power, lead)
            is_new = not any(first < each.end and each.first < end for each in found)
            if is_new and not is_stepped and (stop := _before_the_kick(power, first, end, cycle)):
                start = max([start, *(each.end for each in found if each.end <= first)])
                found.append(Step(start, stop, valid_mean(power[(first + stop) // 2 : stop])))
            start = end
    return found


def _cycle_of(time: Series, power: Series) -> int:
    """The rows in a cycle of a thermostat that switches; 0 if there is none."""
    if not (rows := switchings(power)).size or np.median(np.diff(time[rows])) > _LONGEST_CYCLE:
        return 0
    return int(np.percentile(np.diff(rows), 75))


def _over_cycles(values: Series, cycle: int) -> Series:
    from scipy.ndimage import gaussian_filter1d

    if not (cycle and (valid := np.isfinite(values)).any()):
        return values
    filled = np.interp(np.arange(values.size), np.flatnonzero(valid), values[valid])
    return np.asarray(gaussian_filter1d(filled, _BLUR * cycle, mode="reflect"))


def _is_a_kick(time: Series, power: Series, lead: slice) -> bool:
    """Whether the power went past its level and came back, as a controller's does."""
    if lead.stop - lead.start < _PARTS or time[lead.stop] - time[lead.start] < _SHORTEST_KICK:
        return False
    means = np.r_[
        power[lead.start - 1] if lead.start else 0.0, _means(power[lead]), power[lead.stop]
    ]
    detour = np.abs(np.diff(means)).sum() - abs(means[-1] - means[0])
    return bool(detour > 4 * _MOVES * power[lead.stop])


def _before_the_kick(power: Series, first: int, end: int, cycle: int) -> int:
    """The next setpoint shows in the power before it does in the temperature."""
    if cycle and (rows := switchings(power[first:end])).size:
        return first + int(rows[-1]) + 1
    usual, late = power[(first + end) // 2 : end - (end - first) // _PARTS], (end - first) // _PARTS
    level = valid_mean(usual)
    allowed = max(_KICK_IN_NOISE * _span(usual), _MOVES * abs(level))
    away = np.flatnonzero(np.abs(power[end - late : end] - level) > allowed)
    return end - late + int(away[0]) if away.size else end


def _was_set(step: Step, time: Series, power: Series, start: int) -> bool:
    length = step.length(time)
    earlier = int(np.searchsorted(time, time[step.first] - _ABRUPT * length))
    if length < _SHORTEST_SETTING or earlier <= start:
        return length >= _SHORTEST_SETTING
    before = power[max(2 * earlier - step.first, start) : earlier + 1]
    own, last = _means(power[step.first : step.end]), _means(before)
    size = abs(step.power - valid_mean(before))
    jumps = np.abs(np.diff(_means(power[earlier : 2 * step.first - earlier])))
    return max(_span(own), _span(last)) < _ABRUPT * size or _span(own) < _ABRUPT * _span(jumps)


def _holds(
    time: Series, values: Series, part: slice, tolerance: float
) -> Iterator[tuple[int, int]]:
    """Without the pieces of a slow ramp, or the crest of an overshoot."""
    stride = math.ceil((part.stop - part.start) / _MOST_ROWS) or 1

    def within(rows: slice, tolerance: float) -> list[tuple[int, int]]:
        thinned = slice(rows.start, rows.stop, stride)
        return [
            (rows.start + stride * each.start, min(rows.start + stride * each.stop, rows.stop))
            for each in holds_of(time[thinned], values[thinned], tolerance, approach=0.0)
        ]

    holds: list[tuple[int, int]] = []
    for first, end in within(part, tolerance):  # which may be several, a kelvin or so apart
        finer = [
            (a, b)
            for a, b in within(slice(first, end), tolerance / _FINER)
            if time[b - 1] - time[a] > 2 * _TIME_TO_SHOW
            if _span(_means(values[a:b])[_PARTS // 2 :]) < tolerance / 2
        ]
        levels = [_means(values[a:b])[-2] for a, b in finer]
        are_apart = finer[1:] and (np.abs(np.diff(levels)) > 2 * tolerance).all()
        holds += finer if are_apart else [(first, end)]
    for number, (first, end) in enumerate(holds):
        means = _means(values[first:end])
        is_a_crest = any(
            end - first < _OVERSHOOT_TIME * (b - a)
            and abs(means[-1] - _means(values[a:b])[-1]) < _OVERSHOOT * tolerance
            for a, b in holds[number + 1 : number + _MOST_CRESTS]
        )
        is_one_way = np.abs(np.diff(means)).sum() < _ONE_WAY * abs(means[-1] - means[0])
        is_a_ramp = is_one_way and abs(means[-2:].mean() - means[-5:-3].mean()) > tolerance
        if not (is_a_ramp or is_a_crest):
            yield first, end


def is_a_slice(time: Series, evaporator: Series, rows: slice, tolerance: float) -> bool:
    """Whether a short step is only a piece of a longer rise or fall."""
    t, own = time[rows], evaporator[rows]
    if (length := float(t[-1] - t[0])) >= _TIME_TO_SHOW:
        return False
    since = max(t[-1] - _TIME_TO_SHOW, time[0])
    around = evaporator[slice(*np.searchsorted(time, [since, since + _TIME_TO_SHOW]))]
    late = np.flatnonzero(np.isfinite(own) & (t > t[0] + length / 3))
    if late.size < 4 or not _span(_means(around)) > 2 * tolerance:
        return False
    (slope, _), covariance = np.polyfit(t[late] - t[0], own[late], 1, cov=True)
    edge = max(own.size // _PARTS, 1)
    before = evaporator[max(rows.start - edge, 0) : max(rows.start, edge)]
    allowed = _DIED_AWAY * abs(valid_mean(own[-edge:]) - valid_mean(before)) / length
    return bool(
        abs(slope) + 2 * math.sqrt(covariance[0, 0]) > max(allowed, tolerance / _TIME_TO_SHOW)
    )
