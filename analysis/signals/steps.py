"""Which of a log's stretches of constant power were meant as settings, and where each ends.

A stretch is a setting if the bench had time to answer it. Two neighbours are one setting if the
change between them is small beside the log's other steps, or came gradually, as the mains' does.
After a change of its numbers, run `benchmarks.real_data` and the tests of tests/rig/importing.
"""

from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.lags import rise_time

_LEAST_RISE = 1.0  # K; a step that warmed less gives no time constant
_LONG_STEP = 0.3  # of the longest step; shorter ones end before their time constant shows
_MOST_FITTED = 20  # steps; more would hardly change their median
_SHORTEST_SHARE = 0.05  # of the usual step's length; a shorter one was only passed through
_SURELY_MEANT = 4  # time constants, or shortest steps; one that lasts so long was meant
_DRIFT = 0.07  # of the power, by which the mains may move it
SAME_POWER = 0.015  # of the power; a smaller change is never a new setting
SAME_TILT = 0.007  # rad, or 0.4°
_LIKE_CHANGES = 0.2  # the share by which two changes in a row may differ, to be a staircase
_SLIGHT_PARTS = 4  # a change of under one such part of the usual one is the mains' jump
_JOINED_LENGTH = 1.5  # usual lengths, that two such stretches may last together
_BASELINE = (0.55, 0.85)  # of a step's rows: after its rise, and before any early change
_AHEAD_IN_NOISE = 4  # standard deviations by which Te must leave that baseline
_LEAST_AHEAD = 0.05  # K: the same, on a quiet logger


class Step(NamedTuple):
    first: int
    end: int
    power: float = 0.0
    tilt: float = 0.0
    part: int = 0
    """Which part it is in, of a log that has long gaps."""

    def length(self, time: Series) -> float:
        return float(time[self.end - 1] - time[self.first])


def response_time(time: Series, evaporator: Series, steps: list[Step]) -> float:
    """The median time constant of the longer steps; 0 if none of them warmed the evaporator."""
    longest = max((step.length(time) for step in steps), default=0.0)
    spans = [slice(s.first, s.end) for s in steps if s.length(time) >= _LONG_STEP * longest][
        :_MOST_FITTED
    ]
    found = [rise_time(time[rows], evaporator[rows], _LEAST_RISE) for rows in spans]
    return min(median(list(filter(None, found)) or [0.0]), longest / 2)


def settings_among(
    steps: list[Step], time: Series, power: Series, lag: float
) -> tuple[list[Step], list[Step]]:
    """The steps that were meant, and those that were only passed through."""
    if not steps:
        return [], []
    lengths = np.sort([step.length(time) for step in steps])
    usual = float(lengths[np.searchsorted(np.cumsum(lengths), lengths.sum() / 2)])
    least = max(lag, min(_SHORTEST_SHARE * usual, _SURELY_MEANT * lag or np.inf))
    long = [step for step in steps if step.length(time) >= least]
    changes = [abs(b.power - a.power) for a, b in pairwise(long)]
    large = [c for c, step in zip(changes, long, strict=False) if c > _DRIFT * step.power]
    # Two like changes in a row are a finer staircase.
    rises = [b.power - a.power for a, b in pairwise(long)]
    meant = {
        s
        for i, (a, b) in enumerate(pairwise(rises))
        if abs(a - b) < _LIKE_CHANGES * abs(a)
        for s in long[i + 1 : i + 3]
    }
    joined: list[Step] = []
    for step in steps:
        last = joined[-1] if joined else None
        stride = 0.0 if step in meant else median(large or [0.0])
        if last and _is_one_setting(last, step, time, power, least, usual, stride):
            joined[-1] = last._replace(end=step.end)
        elif step in long:
            joined.append(step)
    passing = [s for s in steps if not any(j.first <= s.first < j.end for j in joined)]
    return joined, passing


def _is_one_setting(
    last: Step, step: Step, time: Series, power: Series, least: float, usual: float, stride: float
) -> bool:
    """The mains may creep, or jump by a little beside the steps that were meant."""
    change = abs(step.power - float(np.nanmedian(power[max(last.end - 9, last.first) : last.end])))
    is_near = abs(step.power - last.power) <= _DRIFT * max(step.power, last.power)
    if not is_near or last.part != step.part or abs(last.tilt - step.tilt) > SAME_TILT:
        return False
    between = power[last.end - 1 : step.first + 1]
    is_left = not (abs(between - last.power) <= _DRIFT * last.power).all()
    if is_left and (
        time[step.first] - time[last.end - 1] > least or step.length(time) < _SURELY_MEANT * least
    ):
        return False
    around = power[max(last.end - 3, 0) : step.first + 3]
    is_gradual = around.size > 3 and abs(around[3:] - around[:-3]).max() < change / 2
    is_slight = (
        change < stride / _SLIGHT_PARTS
        and time[step.end - 1] - time[last.first] < _JOINED_LENGTH * usual
    )
    return bool(is_gradual or is_slight or change < SAME_POWER * last.power)


def before_the_next(step: Step, time: Series, evaporator: Series, power: Series) -> slice:
    """A power that is typed in, or a slow meter's, changes after the heat itself has."""
    rows, count = slice(step.first, step.end), step.end - step.first
    after = power[step.end : step.end + max(count // 4, 10)]
    t, y = time[rows], evaporator[rows]
    base = slice(*(int(share * count) for share in _BASELINE))
    if not after.size or np.count_nonzero(valid := np.isfinite(y[base])) < 8:
        return rows
    line = np.polynomial.Polynomial.fit(t[base][valid], y[base][valid], 1)
    ahead = np.sign(np.median(after[after.size // 2 :]) - step.power) * (y - line(t))
    noise = float(np.nanstd(ahead[base]))
    if not np.fmax.reduce(ahead[-2:]) > max(_AHEAD_IN_NOISE * noise, _LEAST_AHEAD):
        return rows
    end = count - 2
    while end > base.stop and not ahead[end - 1] <= noise:
        end -= 1
    return slice(step.first, step.first + end - max((count - end) // 2, 1))
