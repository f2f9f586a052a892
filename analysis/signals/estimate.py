"""All that a run has learned of its bench: each channel's noise, and each control's response.

The session makes one estimate, and gives it to whatever needs a threshold. It has three writers:
the sensor checks add each reading, the steady-state detector adds each finished point, and the
plan's preprocessor feeds `response` and adopts a boost's time constant. The engine, and whatever
estimates times, only read it.
"""

import math
from collections.abc import Iterable, Sequence
from statistics import fmean

import numpy as np

from analysis.channels import Channel, by_role
from analysis.run import Sample
from analysis.signals.lags import LEAST_RISE, SLIGHT_STEP, StepResponse
from analysis.signals.noise import UNSTATED_ERROR, Sensor
from analysis.signals.response import ResponseEstimator
from analysis.zones import HeatPath

Change = frozenset[str]
"""The controls that were set anew for a point."""
POWER: Change = frozenset({"power"})
_LEAST_RISE_IN_NOISE = 5  # noise floors; a smaller response gives no time constant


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
        self.responses: dict[Change, StepResponse] = {}
        """A pipe may follow its tilt far later than its heater, so each change has its own."""
        self.latest, self._is_first = StepResponse(), True
        """What the latest point showed."""
        self.swing = 0.0
        """How far Te - Tc strayed from its mean in the latest window."""
        self.response = response
        """The block's heat balance, which is learned only for a run that will boost."""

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

    def least_rise(self, change: Change, tolerance: float) -> float:
        """The least response that is timed. That to any control but the power may be slight."""
        if self._credited(change) != POWER:
            return SLIGHT_STEP * tolerance
        return max(_LEAST_RISE_IN_NOISE * self.noise_floor("evaporator"), LEAST_RISE)

    @property
    def time_constant(self) -> float:
        """That of the response to power; zero until it has shown."""
        return self.warming.time_constant

    def adopt_time_constant(self, time_constant: float) -> None:
        self.responses[POWER] = self.warming._replace(time_constant=time_constant)

    @property
    def warming(self) -> StepResponse:
        """The response to power, which any other change of temperature must follow too."""
        return self.responses.get(POWER, StepResponse())._replace(cycle=self.latest.cycle)

    def own_response(self, change: Change) -> StepResponse:
        """The slowest that these controls have shown, besides the power."""
        change = self._credited(change)
        parts = (r for part, r in self.responses.items() if part <= change and part != POWER)
        return StepResponse.slowest_of(parts)

    def has_timed(self, change: Change) -> bool:
        """Whether each of these controls has shown how soon the bench follows it."""
        change = self._credited(change)
        parts = (part for part, r in self.responses.items() if part <= change and r.time_constant)
        return change <= frozenset().union(*parts)

    def learn(self, change: Change, shown: StepResponse) -> None:
        """Takes a point that was steady or ran out of time."""
        change, self._is_first = self._credited(change), False
        known, self.latest = self.responses.get(change, StepResponse()), shown
        slowest = self.responses[change] = StepResponse.slowest_of([known, shown])
        if change == POWER:  # which changes with the power itself, so the latest tells most
            self.adopt_time_constant(shown.time_constant or slowest.time_constant)

    def learn_swing(self, window: Sequence[Sample]) -> None:
        path = HeatPath.of(role_means(window))
        differences = np.array([path.difference(sample.roles) for sample in window])
        self.swing = (
            float(np.nanmax(np.abs(differences - np.nanmean(differences))))
            if np.isfinite(differences).any()
            else 0.0
        )

    def _credited(self, change: Change) -> Change:
        """The first point sets every control, but what it shows is the bench warming up."""
        return POWER if self._is_first or not change else change

    def _known(self, roles: Iterable[str]) -> list[str]:
        return [role for role in roles if role in self.by_role]


def role_means(samples: Sequence[Sample]) -> dict[str, float]:
    roles = dict.fromkeys(role for sample in samples for role in sample.roles)
    return {role: fmean(s.roles[role] for s in samples if role in s.roles) for role in roles}
