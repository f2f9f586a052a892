"""Calibration by comparison: fits each thermometer to a reference that hung in the same bath.

The correction, reference - reading, is a polynomial of the reading, by least squares. A corrected
reading then has the variance

    noise² · h + misfit² · (1 + h)

where h is the greatest leverage, `noise` the scatter of a point's mean, and `misfit` what the
residuals show beyond that, widened by Student's t. It is at least that of the logger's last digit.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from analysis.channels import Accuracy, Channel
from analysis.errors import FieldError, InputError, choose, counted
from analysis.run import Point, RunData, Series
from analysis.schema import ONE_OR_MORE, Duration, Section, one_of
from analysis.signals.steady import SteadySettings
from analysis.student import student_t
from analysis.uncertainty import RECTANGULAR, scatter_of_mean
from analysis.units import ZERO_CELSIUS

COMPARED = "compared"
"""Labels a point with the reference and its sensors, a line each."""
TERMS = {"offset": 1, "linear": 2, "quadratic": 3}
_TOLERANCE = 0.05  # K
_SAME_BATH = 1.0  # K; nearer temperatures count as one
_WORST_GAIN, _WORST_OFFSET = 0.1, 10.0  # and K; no thermometer that is in the bath is further off
_STANDS_OUT = 4.0  # times the error of any other point, for one to be a slip
_LAST_DIGITS = (1.0, 0.5, 0.25, 0.125, 0.1, 0.0625, 0.05, 0.01, 0.001)  # K


class CalibrationKeys(Section):
    reference: str
    sensors: Annotated[list[str], ONE_OR_MORE] = []
    fit: Annotated[str, one_of(TERMS, "fit")] = "linear"
    valid_for: Annotated[Duration, Field(le=100 * 366 * 86400)] | None = None
    certificate: Annotated[str, Field(max_length=200)] = ""

    def compared(self, thermometers: list[Channel]) -> list[str]:
        """The reference, and then the sensors."""
        known = {channel.name: channel for channel in thermometers}
        reference = choose(self.reference, known, "thermometer", "reference")
        if not known[reference].accuracy:
            raise FieldError(f"{reference} has no `accuracy`; state its certificate's", "reference")
        others = [name for name in known if name != reference]
        sensors = [choose(name, others, "other thermometer", "sensors") for name in self.sensors]
        if not others:
            raise FieldError("is the only thermometer; add those to calibrate", "reference")
        return [reference, *dict.fromkeys(sensors or others)]

    def need_temperatures(self, temperatures: list[float]) -> None:
        if (count := _distinct(temperatures)) < TERMS[self.fit]:
            raise InputError(
                f"{counted(count, 'temperature')} cannot fix a {self.fit} fit; take more, or "
                "choose a simpler `fit`"
            )


def thermometers_of(imported: Iterable[Channel]) -> list[Channel]:
    return [c for c in imported if c.kind == "temperature" and c.source != "constant"]


def with_tolerance(given: SteadySettings) -> SteadySettings:
    """A bath must be steadier than a pipe, unless the file says otherwise."""
    is_given = "tolerance" in given.model_fields_set
    return given if is_given else given.model_copy(update={"tolerance": _TOLERANCE})


def _distinct(temperatures: list[float] | Series) -> int:
    return int((np.diff(np.sort(temperatures), prepend=-math.inf) > _SAME_BATH).sum())


@dataclass(frozen=True)
class SensorFit:
    """Temperatures are in °C."""

    polynomial: list[float]
    reference: list[float]
    errors: list[float]
    """Reading less reference, at each point."""
    residuals: list[float]
    """The same, after the correction."""
    accuracy: float | None
    """The limit of its own error. None if no point was left over to check the fit."""

    @property
    def worst_residual(self) -> float:
        return max(map(abs, self.residuals))


def reference_accuracy(channel: Channel) -> Accuracy:
    own = channel.whole_accuracy or Accuracy()
    return Accuracy(own.absolute + channel.shared_error, own.relative)


def fit_sensor(
    run: RunData, points: list[Point], readings: Series, reference: Series, keys: CalibrationKeys
) -> SensorFit:
    """Raises InputError with the reason that it cannot be calibrated."""
    windows = []
    for rows in (run.rows(point.window) for point in points if point.window):
        x, y = (
            each[rows][np.isfinite(each[rows])] - ZERO_CELSIUS for each in (readings, reference)
        )
        windows += [(x, y, (readings - reference)[rows])] if x.size and y.size else []
    x, y = (np.array([window[i].mean() for window in windows]) for i in (0, 1))
    keys.need_temperatures(y.tolist())
    gain = float(np.polyfit(y, x, 1)[0]) if np.ptp(y) > 10 * _SAME_BATH else 1.0
    if abs(gain - 1) > _WORST_GAIN or np.abs(x - y).max() > _WORST_OFFSET:
        apart = np.abs(x - y - np.median(x - y))
        if x.size > 3 and np.sort(apart)[-2] < apart.max() / _STANDS_OUT:
            at = apart.argmax()
            raise InputError(f"it reads {x[at]:.4g} °C at {y[at]:.4g} °C; check or drop that point")
        raise InputError(
            "it does not follow the reference; check the type, wires and place of both"
        )
    powers = np.vander(x, terms := TERMS[keys.fit], increasing=True)
    weights = np.linalg.pinv(powers, rcond=1e-14)
    residuals = x + powers @ (found := weights @ (y - x)) - y
    polynomial = (np.pad(found, (0, max(2 - terms, 0))) + np.eye(max(terms, 2))[1]).tolist()
    accuracy = None
    if _distinct(y) > terms:
        leverage = float(np.diag(powers @ weights).max())
        variance = _variance(windows, residuals, len(x) - terms, leverage)
        accuracy = _rounded_up(max(math.sqrt(variance) / RECTANGULAR, *np.abs(residuals)))
    return SensorFit(polynomial, y.tolist(), (x - y).tolist(), residuals.tolist(), accuracy)


def _variance(
    windows: list[tuple[Series, Series, Series]], residuals: Series, freedom: int, leverage: float
) -> float:
    gaps = [gap[np.isfinite(gap)] for *_, gap in windows]
    noise = np.mean([scatter_of_mean(g - g.mean())[0] ** 2 if g.size else 0.0 for g in gaps])
    excess = max(float(residuals @ residuals) / freedom - noise, 0.0)
    misfit = excess * (student_t(freedom) / student_t(math.inf)) ** 2
    rounding = _last_digit([readings for readings, *_ in windows]) ** 2 / 12
    return float(noise * leverage + max(misfit, rounding) * (1 + leverage))


def _last_digit(windows: list[Series]) -> float:
    """The logger's step, unless noise has spread the readings over several."""
    every, spread = np.concatenate(windows), float(np.median([each.std() for each in windows]))
    scales = ((every, 1.0), (every + ZERO_CELSIUS, 1.0), (1.8 * every + 32, 1.8))  # °C, K and °F
    on_a_grid = (
        digit / per_kelvin
        for shown, per_kelvin in scales
        for digit in _LAST_DIGITS
        if np.allclose(shown / digit, np.round(shown / digit), 0, 1e-3)
    )
    step = max(on_a_grid, default=0.0)
    return max(step if spread < step / 2 else 0.0, _LAST_DIGITS[-1])


def _rounded_up(limit: float) -> float:
    digit = 10.0 ** (math.floor(math.log10(limit)) - 1)
    return float(f"{math.ceil(limit / digit) * digit:.2g}")
