"""All that a run has learned of its bench: each channel's noise, and the response to power.

The session makes one estimate, and gives it to whatever needs a threshold. It has three writers:
the sensor checks add each reading, the steady-state detector adds each finished point, and the
plan's preprocessor feeds `response` and adopts a boost's time constant. The engine, and whatever
estimates times, only read it.
"""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from analysis.channels import Channel, by_role
from analysis.run import Sample, Series
from analysis.signals.noise import UNSTATED_ERROR, Sensor
from analysis.signals.response import ResponseEstimator
from analysis.signals.time_constants import rise_time
from analysis.zones import HeatPath

_TIME_CONSTANTS_TO_WAIT = 12.0  # a lag is then over, even from a step of 10^5 tolerances
_LONGEST_WAIT = 86400.0  # s; a day, for a time constant that is really a drift
_LEAST_RISE = 0.5  # K; a smaller response gives no time constant
_LEAST_RISE_IN_NOISE = 5  # noise floors: the same


class SlowResponse(NamedTuple):
    """What a point showed besides its rise, in seconds, or zero."""

    cycle: float
    tail: float


class BenchEstimate:
    def __init__(
        self, channels: Sequence[Channel], response: ResponseEstimator | None = None
    ) -> None:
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
        self.response = response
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
        return sum(fmean(each or [UNSTATED_ERROR]) for each in errors)

    def timeout_for(self, time_constant: float) -> float:
        """How long a point may take, given the time constant that it has shown itself."""
        slowest = max(self.time_constant or 0.0, time_constant)
        return min(_TIME_CONSTANTS_TO_WAIT * slowest, _LONGEST_WAIT)

    def learn(
        self, time: Series, signals: Iterable[Series], window: Sequence[Sample], shown: SlowResponse
    ) -> None:
        """Takes a point that was steady or ran out of time, with its signals since the step."""
        least = max(_LEAST_RISE_IN_NOISE * self.noise_floor("evaporator"), _LEAST_RISE)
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
