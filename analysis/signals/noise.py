"""One channel's resolution and noise, estimated from its readings as they come.

The resolution is the smallest step seen. The noise σ is an exponential moving average of the
smaller of two opposed steps, which a ramp does not have. A sound sensor repeats a reading with a
chance of about resolution / (2√π σ), so n repeats in a row have that chance to the power n. That
assumes normal noise that is independent from sample to sample. After a change of its numbers, run
`benchmarks.guards` and `faults`.
"""

import math

from analysis.channels import Channel

UNSTATED_ERROR = 0.5  # K, for a thermometer with no `accuracy`: a class 1 type T thermocouple's
_MEMORY = 20  # samples of each moving average; noise changes with the heater's pickup
_NOISE_PER_STEP = 1.6  # σ over the smaller of two opposed steps, counting those that are none
_NOISE_FLOOR = 4  # σ that a change must pass, to be no noise
_REPEATS_PER_STEP = 0.28  # 1/(2√π): the chance that two normal draws round alike, per step over σ
_LEAST_REPEAT_CHANCE = 0.01  # a finer logger still repeats itself, as when it is asked too soon
_USUAL_REPEAT_CHANCE = 0.3  # assumed until the readings show otherwise
_NOISY_REPEATS = 0.15  # of the readings; a channel that repeats more may rest by itself
_NOISY_REVERSALS = 0.3  # of the steps; noise alone reverses 2 in 3, and a ramp none
_SAME_LEVEL = 0.6  # of its recent level; a flow or a power below that has less noise
_COARSE = 0.005  # K; finer steps always show some noise
_COARSE_SHARE = 5e-4  # of the reading: the same, for other kinds of quantity
_SPIKE = 4  # the last step counts for at most one such part of the last two, as it may be a spike
_SMALL_STEP = 20  # and for at least one such part, as it may be small by chance
_STRIDE = 3  # steps of resolution in one sample, from which nothing sound stops dead


class Sensor:
    """One channel's resolution and noise, as its readings show them."""

    def __init__(self, channel: Channel) -> None:
        self.channel, self.is_temperature = channel, channel.kind == "temperature"
        self.good, self.good_at = math.nan, math.inf
        self.begin(-math.inf, math.nan)

    def begin(self, time: float, first: float) -> None:
        """Forgets all earlier readings."""
        self.began_at, self.first, self.last = time, first, math.nan
        self.changed_at = self.resolution = math.inf
        self.repeats, self.noise, self.has_jumped = 0, 0.0, False
        self.changes, self._level = 0, 0.0
        self.has_ended_a_rest = False
        self.forget_movement()

    def forget_movement(self) -> None:
        """What kept the reading moving may have gone, as a heater's electrical pickup does."""
        self.repeat_share, self._reversal_share = _USUAL_REPEAT_CHANCE, 0.0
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
            self.noise += (_NOISE_PER_STEP * min(size, abs(self._step)) - self.noise) / _MEMORY
            self._reversal_share += (1 - self._reversal_share) / _MEMORY
        else:
            self.noise -= self.noise / _MEMORY
            self._reversal_share -= self._reversal_share / _MEMORY
        self.repeat_share -= self.repeat_share / _MEMORY
        self._level += (value - self._level) / _MEMORY
        self._step, self._step_before = step, self._step

    @property
    def is_noisy(self) -> bool:
        """Whether the channel's own noise keeps its reading moving."""
        is_as_large = self.is_temperature or abs(self.last) > _SAME_LEVEL * abs(self._level)
        is_moving = self.repeat_share < _NOISY_REPEATS and self._reversal_share > _NOISY_REVERSALS
        return is_moving and is_as_large

    @property
    def is_coarse(self) -> bool:
        """Whether the steps are so large that a sound reading may rest on one for long."""
        least = _COARSE if self.is_temperature else _COARSE_SHARE * abs(self.last)
        return self.resolution >= least

    @property
    def chance_of_rest(self) -> float:
        """The chance that a sound sensor with this noise repeats itself as often as this has."""
        by_noise = _REPEATS_PER_STEP * self.resolution / self.noise if self.is_noisy else 0.0
        each = max(self.repeat_share, min(by_noise, _USUAL_REPEAT_CHANCE), _LEAST_REPEAT_CHANCE)
        return float(each**self.repeats)

    @property
    def was_moving_fast(self) -> bool:
        """Whether the reading moved so fast that it cannot have come to rest since."""
        stride = abs(self._step) + abs(self._step_before)
        return (
            max(min(abs(self._step), stride / _SPIKE), stride / _SMALL_STEP)
            >= _STRIDE * self.resolution
        )

    @property
    def noise_floor(self) -> float:
        """The least change that is surely one."""
        return max(
            _NOISE_FLOOR * self.noise, self.resolution if self.resolution < math.inf else 0.0
        )

    @property
    def error(self) -> float:
        """The most that a temperature may be off by."""
        accuracy = self.channel.accuracy
        return accuracy.limit(self.good, "temperature") if accuracy else UNSTATED_ERROR
