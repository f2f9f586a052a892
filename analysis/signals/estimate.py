"""What a run has learned of its bench: each channel's scale, and the response to power.

The steady rule, the sensor checks, dry-out and the waits all take their thresholds from here.
"""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from analysis.channels import Channel, by_role
from analysis.run import Sample, Series
from analysis.signals.forecast import means_between
from analysis.signals.response import ResponseEstimator
from analysis.zones import HeatPath

_MEMORY = 20  # samples
_UNSTATED_ERROR = 0.5  # K
_LEAST_REPEAT_CHANCE = 0.01  # a finer logger still repeats itself, as when it is asked too soon
_REPEATS_PER_STEP = 0.28  # 1/(2√π): the chance that two normal draws round alike, per step over σ
_COARSE, _COARSE_SHARE = 0.005, 5e-4  # K, or of the reading; finer steps always show some noise
_TIME_CONSTANTS_TO_WAIT, _LONGEST_WAIT = 12.0, 86400.0


class Sensor:
    """One channel's resolution and noise, as its readings show them."""

    def __init__(self, channel: Channel) -> None:
        self.channel, self.is_temperature = channel, channel.kind == "temperature"
        self.good, self.good_at = math.nan, math.inf
        self.begin(-math.inf, math.nan)

    def begin(self, time: float, first: float) -> None:
        """Forgets all that it has read before this."""
        self.began_at, self.first, self.last = time, first, math.nan
        self.changed_at = self.resolution = math.inf
        self.repeats, self.noise, self.has_jumped = 0, 0.0, False
        self.changes, self._level = 0, 0.0
        self.has_ended_a_rest = False
        self.forget_movement()

    def forget_movement(self) -> None:
        """What kept it moving may have gone, as a heater's electrical pickup does."""
        self.repeat_share, self._reversal_share = 0.3, 0.0
        self._step = self._step_before = 0.0

    def follow(self, time: float, value: float) -> None:
        step, self.last = value - self.last, value
        if step == 0:
            self.repeats += 1
            return
        self.changed_at = time
        if math.isnan(step):  # the first reading
            return
        self.changes += 1
        if self.repeats:
            # A meter with nothing to measure repeats zero, however noisy it is otherwise.
            kept = 1.0 if value == step else (1 - 1 / _MEMORY) ** self.repeats
            self.repeat_share, self.noise = 1 - (1 - self.repeat_share) * kept, self.noise * kept
            self.repeats, self.has_ended_a_rest = 0, True
        size = step if step > 0 else -step
        if 1e-9 < size < self.resolution:
            self.resolution = size
        # A ramp has no reversals, and the smaller of two opposed steps is about one σ of noise.
        if step * self._step < 0:
            self.noise += (1.6 * min(size, abs(self._step)) - self.noise) / _MEMORY
            self._reversal_share += (1 - self._reversal_share) / _MEMORY
        else:
            self.noise -= self.noise / _MEMORY
            self._reversal_share -= self._reversal_share / _MEMORY
        self.repeat_share -= self.repeat_share / _MEMORY
        self._level += (value - self._level) / _MEMORY
        self._step, self._step_before = step, self._step

    @property
    def is_noisy(self) -> bool:
        """Its own noise keeps it moving. A flow or a power has less of that at a lower level."""
        is_as_large = self.is_temperature or abs(self.last) > 0.6 * abs(self._level)
        return self.repeat_share < 0.15 and self._reversal_share > 0.3 and is_as_large

    @property
    def is_coarse(self) -> bool:
        """Its steps are so large that it may rest on one for long, though it is sound."""
        least = _COARSE if self.is_temperature else _COARSE_SHARE * abs(self.last)
        return self.resolution >= least

    @property
    def chance_of_rest(self) -> float:
        """That a sound sensor as noisy as this one repeats itself as often as it now has."""
        by_noise = _REPEATS_PER_STEP * self.resolution / self.noise if self.is_noisy else 0.0
        each = max(self.repeat_share, min(by_noise, 0.3), _LEAST_REPEAT_CHANCE)
        return float(each**self.repeats)

    @property
    def was_striding(self) -> bool:
        """It moved by many steps of its resolution at a time, so it cannot have come to rest."""
        stride = abs(self._step) + abs(self._step_before)
        return max(min(abs(self._step), stride / 4), stride / 20) >= 3 * self.resolution

    @property
    def noise_floor(self) -> float:
        """The least change that is surely one."""
        return max(4 * self.noise, self.resolution if self.resolution < math.inf else 0.0)

    @property
    def error(self) -> float:
        """The most that a temperature may be off by."""
        accuracy = self.channel.accuracy
        return accuracy.limit(self.good, "temperature") if accuracy else _UNSTATED_ERROR


class SlowResponse(NamedTuple):
    """What a point showed besides its rise, in seconds, or zero."""

    cycle: float
    tail: float


class BenchEstimate:
    def __init__(self, channels: Sequence[Channel]) -> None:
        self.sensors = {channel.name: Sensor(channel) for channel in channels}
        self.by_role: dict[str, list[Sensor]] = {}
        """A formula stands for a role only if no thermometer does, since it hides their scale."""
        for role, names in by_role(channels).items():
            sensors = [self.sensors[name] for name in names]
            self.by_role[role] = [s for s in sensors if s.channel.raw_kind] or sensors
        self.time_constant: float | None = None
        self.cycle = 0.0
        """The period of a slow swing at the latest point, if it had one."""
        self.tail = 0.0
        """The slowest lag that any point has shown, such as that of the insulation."""
        self.swing = 0.0
        """How far Te - Tc strayed from its mean in the latest window."""
        self.response: ResponseEstimator | None = None
        """The whole response, which is learned only for a run that will use it."""

    def noise_floor(self, *roles: str) -> float:
        return math.hypot(
            *(fmean(s.noise_floor for s in self.by_role[r]) for r in self._known(roles))
        )

    def error(self, *roles: str) -> float:
        """The most that the sensors' offsets can add to a difference of these roles."""
        errors = (
            [e for s in self.by_role[r] if not math.isnan(e := s.error)] for r in self._known(roles)
        )
        return sum(fmean(each or [_UNSTATED_ERROR]) for each in errors)

    def timeout_for(self, time_constant: float) -> float:
        """How long a point may take, given the time constant that it has shown itself."""
        slowest = max(self.time_constant or 0.0, time_constant)
        return min(_TIME_CONSTANTS_TO_WAIT * slowest, _LONGEST_WAIT)

    def learn(
        self, time: Series, signals: Iterable[Series], window: Sequence[Sample], shown: SlowResponse
    ) -> None:
        """From a point that was steady or ran out of time: its signals since the step."""
        least = max(5 * self.noise_floor("evaporator"), 0.5)
        rises = [rise for values in signals if (rise := rise_time(time, values, least))]
        self.time_constant = max(rises, default=self.time_constant)
        self.cycle, self.tail = shown.cycle, max(self.tail, shown.tail)
        path = HeatPath.of(role_means(window))
        differences = np.array([path.difference(sample.roles) for sample in window])
        self.swing = (
            float(np.nanmax(np.abs(differences - np.nanmean(differences))))
            if np.isfinite(differences).any()
            else 0.0
        )

    def _known(self, roles: Iterable[str]) -> list[str]:
        return [role for role in roles if role in self.by_role]


def role_means(samples: Sequence[Sample]) -> dict[str, float]:
    roles = dict.fromkeys(role for sample in samples for role in sample.roles)
    return {role: fmean(s.roles[role] for s in samples if role in s.roles) for role in roles}


def decay_time(time: Series, values: Series, least: float) -> float | None:
    """The time constant of a lag through the means of three thirds, if each moves by `least`."""
    valid = np.isfinite(values)
    if np.count_nonzero(valid) < 6:
        return None
    time, values = time[valid], values[valid]
    earlier, later = np.diff(means_between(np.linspace(time[0], time[-1], 4), time, values))
    if abs(earlier) <= least or not 0 < later / earlier < 0.92:
        return None
    return float(time[-1] - time[0]) / 3 / math.log(earlier / later)


def rise_time(time: Series, values: Series, least: float) -> float | None:
    """The time constant of the bulk of a response, whether or not that has ended."""
    valid = np.isfinite(values)
    if np.count_nonzero(valid) < 6:
        return None
    time, values = time[valid], values[valid]
    # By the area above the curve, which swings and noise hardly change.
    means = means_between(np.linspace(time[0], time[-1], 9), time, values)
    if abs(step := means[-2:].mean() - values[0]) <= least:
        return None
    by_area = float(time[-1] - time[0]) * float(np.mean(means[-2:].mean() - means)) / step
    crossing = float(time[((values - values[0]) / step >= 0.63).argmax()] - time[0])
    rough = max(min(by_area, 2 * crossing), crossing)
    bulk = (time >= time[0] + 0.3 * rough) & (time <= time[0] + 3 * rough)
    found = decay_time(time[bulk], values[bulk], least / 10)
    return float(min(max(found or rough, rough), 3 * rough)) or None
