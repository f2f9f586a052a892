"""One heater's pulse in a commissioning, and how each thermometer answered it."""

from functools import cached_property

import numpy as np

from analysis.results.wiring import PulsedHeater, Wiring
from analysis.run import RunData, Series
from analysis.signals.pulse_response import Answer, PulseFit
from analysis.signals.windows import valid_mean

SURE = 4.0  # standard errors; a bench has dozens of sensors, and each is asked several things
_BEFORE, _AFTER = 110.0, 240.0  # s of rest that are fitted with it
_COARSE = 0.25  # of a logger's step: how far a reading that rests may be from the truth


def as_read(run: RunData, name: str) -> Series:
    """With the readings that the run did not believe, which are the telling ones here."""
    values, raw = run.samples[name], run.raw.get(name)
    if raw is None or not (known := np.isfinite(values + raw)).any():
        return values
    x, y = raw[known], values[known]
    slope = float(np.polyfit(x - x[0], y, 1)[0]) if np.ptp(x) > 1e-9 * abs(x[0]) else 0.0
    return np.where(known, values, y[-1] + slope * (raw - x[-1]))


class HeaterPulse:
    def __init__(self, run: RunData, wiring: Wiring, heater: PulsedHeater, on: slice) -> None:
        self.run, self.wiring, self.heater, self.on = run, wiring, heater, on
        others = [run.setpoints[each.name] > 0 for each in wiring.heaters]
        heated = np.flatnonzero(np.any(others, axis=0))
        rows = run.rows((run.time[on.start] - _BEFORE, run.time[on.stop - 1] + _AFTER))
        first = max([rows.start, *(heated[heated < on.start][-1:] + 1).tolist()])
        self.rows = rows = slice(first, min([rows.stop, *heated[heated >= on.stop][:1].tolist()]))
        own = slice(on.start - first, on.stop - first)
        self.late = slice(on.stop - max((on.stop - on.start) // 3, 1), on.stop)
        self.powers = {
            name: valid_mean(as_read(run, name)[self.late]) for name in heater.wattmeters
        }
        """What each of its meters read, late in the pulse."""
        self._fit = PulseFit(run.time[rows], self._drive(own), own)
        self.series = {name: as_read(run, name)[rows] for name in wiring.roles}
        self._least_errors = self._of_rounding()

    @classmethod
    def of(cls, run: RunData, wiring: Wiring, heater: PulsedHeater) -> "HeaterPulse | None":
        """Its last, since a lost link starts it again."""
        is_on = run.setpoints[heater.name] > 0
        edges = np.flatnonzero(np.diff(is_on, prepend=False, append=False)).tolist()
        return cls(run, wiring, heater, slice(*edges[-2:])) if edges else None

    @property
    def duration(self) -> float:
        return float(self.run.time[self.on.stop - 1] - self.run.time[self.on.start])

    def _drive(self, on: slice) -> Series:
        for name, level in self.powers.items():
            if level > self.heater.no_power / 4:
                power, time = as_read(self.run, name)[self.rows], self.run.time[self.rows]
                known = np.isfinite(power)
                return np.asarray(np.interp(time, time[known], power[known]) / level)
        drive = np.zeros(self.rows.stop - self.rows.start)
        drive[on] = 1.0
        return drive

    def _of_rounding(self) -> dict[str, float]:
        """A reading that never changes is taken to have the coarsest step of the others."""
        steps = {
            name: float(np.min(jumps[jumps > 1e-6], initial=np.inf))
            for name, values in self.series.items()
            if (jumps := np.abs(np.diff(values[np.isfinite(values)]))).size
        }
        coarsest = max((step for step in steps.values() if step < np.inf), default=0.0)
        return {name: _COARSE * min(step, coarsest) for name, step in steps.items()}

    @cached_property
    def answers(self) -> dict[str, Answer]:
        """Of the thermometers that had readings."""
        found = {
            name: self._fit.answer(values, self._least_errors.get(name, 0.0))
            for name, values in self.series.items()
        }
        return {name: answer for name, answer in found.items() if answer}

    def between(self, weights: dict[str, float]) -> Answer | None:
        """Of a weighted sum, in which what the thermometers share cancels."""
        values = sum(weight * self.series[name] for name, weight in weights.items())
        least = np.hypot.reduce([w * self._least_errors.get(n, 0.0) for n, w in weights.items()])
        return self._fit.answer(np.asarray(values), abs(float(least)))

    def before(self, name: str) -> tuple[float, float]:
        """A thermometer's level just before the pulse, and its slope."""
        values, time = self.series[name][: self._fit.on.start], self.run.time[self.rows]
        rows = np.flatnonzero(np.isfinite(values))
        rows = rows[rows.size // 2 :] if rows.size > 6 else rows
        slope, level = np.polyfit(time[rows] - time[rows[-1]], values[rows], 1)
        return float(level), float(slope)
