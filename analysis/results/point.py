"""One point, analysed."""

import math
from dataclasses import dataclass, field

from analysis.devices.base import values, working_temperature
from analysis.run import Point, RunData
from analysis.uncertainty import Estimate


@dataclass(frozen=True)
class Prediction:
    heat: float
    """The model's Q at the measured Te - Tc."""
    evaporator: float
    """The model's Te at the measured Q and Tc."""
    resistance: float


@dataclass
class PointResult:
    number: int
    run: RunData
    point: Point
    estimates: dict[str, Estimate]
    channels: dict[str, Estimate]
    model: Prediction | None = None
    fitted: Prediction | None = None
    left_out: Prediction | None = None
    limits: dict[str, float] = field(default_factory=dict)

    def value(self, name: str) -> float:
        return self.estimates[name].value if name in self.estimates else math.nan

    @property
    def tilt(self) -> float:
        """The tilt as measured, or else as planned. NaN if the run has none."""
        return self._measured_or_planned("tilt", "tilt")

    @property
    def power(self) -> float:
        return self._measured_or_planned("heater_power", "power")

    @property
    def vapour_temperature(self) -> float:
        return working_temperature(values(self.estimates))

    def _measured_or_planned(self, role: str, control: str) -> float:
        if role in self.estimates:
            return self.value(role)
        return self.point.setpoints.get(control, math.nan)
