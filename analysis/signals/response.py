"""Identifies how a bench answers its heater, from whatever power it is given.

The samples are averaged over short intervals, which feed the heat balance of balance.py. Only a
boost needs this, since it must see through a power that keeps changing. The numbers were tuned on
`benchmarks.boost`.
"""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from analysis.run import Series
from analysis.signals.balance import BlockSamples, HeatBalanceFilter, IntervalMean
from analysis.signals.lags import StepResponse
from analysis.zones import HeatPath

_USUAL_RISE = 80.0  # K at a bench's most power: the prior of its gain

# The intervals, which grow after a change of power, as the response slows.
_SHORTEST_INTERVAL = 4.0  # s
_LONGEST_INTERVAL = 40.0  # s
_INTERVALS_SINCE_A_CHANGE = 12
_KEPT_INTERVALS = 5000  # two days' worth
_POWER_CHANGE = 0.02  # of the power; less is the mains' wander
_POWER_FLOOR = 0.003  # of the most power; less is a meter's noise
_LONGEST_GAP = 120.0  # s without a reading, after which the block's state is not known
_GAP_IN_SAMPLES = 5  # the same, for a slow logger
_PACE_MEMORY = 10  # samples, over which the sample interval is averaged

_LEAST_NOISE = 0.004  # K; no thermometer's mean is better
_FIRST_NOISE = 0.01  # K², assumed for the first few samples
_NOISE_MEMORY = 40  # samples
_LATE = 0.03  # of the setpoint; a power that is further off has not arrived
_STILL_MOVING = 0.002  # of the setpoint in a sample; one that moves less is not on its way

_SURPRISING = 5.0  # σ of innovation; the bench has then changed, as when boiling starts
_LOOSER = 0.005  # the share by which the pipe may differ at a new power
_LOOSER_ELSEWHERE = 0.2  # the same, at a new tilt or after a surprise
_PROVEN_BY = 1.0  # K that Te must move before an earlier day's filter is trusted
_DISPROVEN_BY = 3.0  # log odds by which a fresh filter must then be better, to replace it

_CLEAR_MOVE = 1.0  # K of Te; a smaller step is lost in the drift
_CLEAR_SHARE = 0.3  # of the last point's move, which stands until this one has made so much
_READABLE = 0.5  # K that Te - Tc must move, for the outflow to be read from it
_TURN = 0.6  # K by which Te - Tc must turn back, for that to be no noise
_TURN_SHARE = 0.08  # of Te - Tc: the same, where that is more
_OSCILLATING = 3  # turns in one point; the start of boiling makes up to two
_MASS_BEYOND_PIPE = 2.5  # the whole time constant over the block's own
_MUCH_LEFT = 0.25  # of the step; a boost that left less has told nothing of the rest


class Trend(NamedTuple):
    """Where Te and Te - Tc stand, and how fast Te and Tc warm, give or take `error`."""

    evaporator: float
    difference: float
    warming: float
    cold_warming: float
    error: float


class ResponseEstimator:
    def __init__(self, most_power: float) -> None:
        self._most_power = most_power
        self.intervals: deque[tuple[float, IntervalMean]] = deque(maxlen=_KEPT_INTERVALS)
        """The intervals since the point began, each with the time of its end."""
        self.updates, self.interval, self._noise = 0, 0.0, 0.0
        self._behind = self._stepped = 0.0
        self._balance: HeatBalanceFilter | None = None
        self._move = (1.0, 1.0)
        self.is_mass_beyond_pipe = False
        """Most of the mass is beyond the pipe, so that its heat cannot be hurried."""
        self.has_long_tail = False
        """A far slower lag follows the block's, and no boost shortens it."""
        self.is_oscillating = False
        """Te - Tc swings by itself, as in a geyser, so that it does not tell the heat carried."""
        self.points, self.turns, self._has_difference, self._widest = 0, 0, False, 0.0
        """How many points have begun; how often Te - Tc has turned back in this one."""
        self._heading = self._furthest = 0.0
        self.begin_again()

    def begin_again(self) -> None:
        """Forgets the readings, since those that follow are of another day."""
        self._time, self._samples, self._path = math.nan, 0, HeatPath()
        self.intervals.clear()
        self._fresh_filter: HeatBalanceFilter | None = None
        self._rows: list[tuple[float, ...]] = []
        self._recent: deque[tuple[float, ...]] = deque(maxlen=4)
        self._began = self._changed_at = self._power = self._set = self._miss = self._first = 0.0

    @property
    def heater_lag(self) -> float:
        """How late the power follows what it is set to, on average."""
        return self._behind / self._stepped if self._stepped else 0.0

    def add(self, time: float, roles: Mapping[str, float], setpoint: float) -> None:
        """`setpoint` is what the power has been set to since the sample before, or NaN."""
        hot, power = roles.get("evaporator", math.nan), roles.get("heater_power", math.nan)
        if not self._recent:  # a change of sensors later on would pass for a change of the bench
            self._first, self._path = hot, HeatPath.of(roles)
        path = self._path
        sink = roles.get(path.sink, math.nan) if path.sink else self._first
        row = (power, hot, path.difference(roles) if path.is_wall_to_wall else 0.0, hot - sink)
        if math.isnan(sum(row)):
            return
        passed, self._time = time - self._time, time
        if not passed <= max(_LONGEST_GAP, _GAP_IN_SAMPLES * self.interval or math.inf):
            self._initialise(row, path.is_wall_to_wall)
            return
        self.interval += (passed - self.interval) / _PACE_MEMORY if self.interval else passed
        self._time_the_heater(setpoint, power, passed)
        if abs(power - self._power) > _POWER_CHANGE * self._power + _POWER_FLOOR * self._most_power:
            self._power, self._changed_at = power, time
        # A power is set just after one sample and holds until the next; temperatures move on.
        halfway = ((now + was) / 2 for now, was in zip(row[1:], self._recent[-1][1:], strict=True))
        self._rows.append((power, *halfway))
        self._measure_noise(row)
        wanted = (time - self._changed_at) / _INTERVALS_SINCE_A_CHANGE
        wanted = min(max(wanted, _SHORTEST_INTERVAL), _LONGEST_INTERVAL)
        if time - self._began >= wanted - 0.1 * passed:  # the clock's jitter costs no sample
            self._update()

    def begin_point(self, is_elsewhere: bool) -> None:
        """`is_elsewhere` says that more than the power has changed."""
        self._move, self._widest = self.move, self._widest_so_far()
        self.points, self.turns, self._heading = self.points + 1, 0, 0.0
        if self.intervals:
            self._furthest = self.intervals[-1][1].difference
        while len(self.intervals) > 1:
            self.intervals.popleft()
        if self._balance:
            self._balance.loosen(_LOOSER_ELSEWHERE if is_elsewhere else _LOOSER)

    def end_point(self, shown: StepResponse) -> None:
        """Takes what a finished point showed at its setpoint, which tells where the mass is."""
        slow = _MASS_BEYOND_PIPE * self.block_lag
        if shown.size > _MUCH_LEFT * abs(self.move[0]):
            self.is_mass_beyond_pipe |= 0 < slow < shown.time_constant
        self.has_long_tail |= 0 < slow < shown.tail

    @property
    def block_lag(self) -> float:
        """The block's own time constant; zero until it is known."""
        blocks = self.blocks(0.0)
        return float(np.median(blocks.time_constant(*self.move))) if blocks else 0.0

    @property
    def can_be_steered(self) -> bool:
        """Whether a boost may go by it. A Te - Tc that grows only later may be a drying wick."""
        widest = self._widest if self.points > 1 else self._widest_so_far()
        is_readable = widest >= _READABLE or not self._has_difference
        return is_readable and not (self.is_oscillating or self.is_mass_beyond_pipe or self.turns)

    def blocks(self, span: float) -> BlockSamples | None:
        """The block, or None until it is known. An earlier day's must first prove true.

        The outflow is freed of the latest reading's noise, by a line over `span` seconds."""
        if not (self._balance and self.intervals) or self._fresh_filter:
            return None
        if blocks := self._balance.drawn():
            line, last = self.trend(span), self.intervals[-1][1]
            off = np.where(
                blocks.by_difference,
                line.difference - last.difference,
                line.evaporator - last.evaporator,
            )
            return blocks._replace(outflow=blocks.outflow + blocks.slope * off)
        return None

    @property
    def move(self) -> tuple[float, float]:
        """How far Te and Te - Tc have gone at this point; or at the last, until that shows."""
        if not self.intervals:
            return self._move
        first, last = self.intervals[0][1], self.intervals[-1][1]
        warming = last.evaporator - first.evaporator
        if abs(warming) < max(_CLEAR_MOVE, _CLEAR_SHARE * abs(self._move[0])):
            return self._move
        return warming, last.difference - first.difference

    def trend(self, span: float) -> Trend:
        """Fits straight lines through the last so many seconds."""
        rows: list[tuple[float, ...]] = []
        for end, mean in reversed(self.intervals):
            if len(rows) >= 3 and self._time - end >= span:
                break
            rows.append((end - mean.duration / 2, 1 / mean.noise, *mean[2:4]))
        if len(rows) < 3:
            return Trend(rows[0][2], rows[0][3], 0.0, 0.0, math.inf)
        time, weights, *signals = np.array(rows).T
        lever: Series = time - weights @ time / weights.sum()
        spread, means = float(weights @ lever**2), np.array(signals) @ weights / weights.sum()
        paces = (np.array(signals) - means[:, None]) @ (weights * lever) / spread
        hot, difference = (means + paces * lever[0]).tolist()
        return Trend(hot, difference, float(paces[0]), float(paces[0] - paces[1]), spread**-0.5)

    def _widest_so_far(self) -> float:
        moved = (
            abs(self.intervals[-1][1].difference - self._first_difference)
            if self.intervals
            else 0.0
        )
        return max(self._widest, moved)

    def _count_turns(self, now: IntervalMean) -> None:
        away = now.difference - self._furthest
        if away * self._heading > 0:
            self._furthest = now.difference
        elif abs(away) > max(_TURN, _TURN_SHARE * abs(self._furthest)):
            self.turns += bool(self._heading)
            self._heading, self._furthest = math.copysign(1.0, away), now.difference
            self.is_oscillating |= self.turns >= _OSCILLATING

    def _initialise(self, row: tuple[float, ...], has_difference: bool) -> None:
        """Starts the filters: at first, and after a time in which nothing was seen."""
        first = IntervalMean(0.0, row[0], row[1], row[2], row[3], 1.0)
        self._recent.clear()
        self._recent.append(row)
        self._rows, self._began, self._changed_at = [], self._time, self._time
        self.intervals.clear()
        self._first_wall, self._has_difference = first.evaporator, has_difference
        self._first_difference = self._furthest = first.difference
        fresh = HeatBalanceFilter(first, _USUAL_RISE / self._most_power, has_difference)
        if self._balance:
            self._balance.loosen(_LOOSER_ELSEWHERE, _LOOSER_ELSEWHERE)
            self._balance.start_from(first)
        self._balance, self._fresh_filter = (
            (self._balance, fresh) if self._balance else (fresh, None)
        )

    def _time_the_heater(self, setpoint: float, power: float, passed: float) -> None:
        if math.isnan(setpoint):
            return
        self._stepped, self._set = self._stepped + abs(setpoint - self._set), setpoint
        miss, before = abs(setpoint - power), self._miss
        # A supply that has given all it can, or mains that dip, are not late.
        if miss > _LATE * setpoint and abs(miss - before) > _STILL_MOVING * setpoint:
            self._behind += miss * passed
        self._miss = miss

    def _measure_noise(self, row: tuple[float, ...]) -> None:
        """Estimates Te's variance by third differences, whose weights' squares add up to 20."""
        self._recent.append(row)
        if len(self._recent) == 4:
            a, b, c, d = (each[1] for each in self._recent)
            self._samples = min(self._samples + 1, _NOISE_MEMORY)
            self._noise += ((d - a + 3 * (b - c)) ** 2 / 20 - self._noise) / self._samples

    def _update(self) -> None:
        assert self._balance
        power, hot, difference, over_sink = np.mean(self._rows, axis=0).tolist()
        noise = (
            self._noise / len(self._rows) + _LEAST_NOISE**2 if self._samples > 4 else _FIRST_NOISE
        )
        mean = IntervalMean(self._time - self._began, power, hot, difference, over_sink, noise)
        self.intervals.append((self._time, mean))
        self._rows, self._began, self.updates = [], self._time, self.updates + 1
        self._count_turns(mean)
        if self._balance.follow(mean) > _SURPRISING:  # such as the start of boiling
            self._balance.loosen(_LOOSER_ELSEWHERE)
        if fresh_filter := self._fresh_filter:
            fresh_filter.follow(mean)
            if abs(hot - self._first_wall) > _PROVEN_BY:
                is_changed = fresh_filter.evidence > self._balance.evidence + _DISPROVEN_BY
                self._balance = fresh_filter if is_changed else self._balance
                self._fresh_filter = None
                self.is_mass_beyond_pipe &= not is_changed
                self.has_long_tail &= not is_changed
