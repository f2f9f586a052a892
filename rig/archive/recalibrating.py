"""Gives a recorded run's samples other calibrations than those that they were taken with."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from analysis.calibration import outside, overdue
from analysis.channels import Accuracy, Channel
from analysis.errors import look_up
from analysis.results.own import Formulas, over_samples
from analysis.run import RunData, Series
from analysis.signals.windows import valid_mean
from rig.config import calibration
from rig.config.calibration import Calibration
from rig.config.channel_entries import CalibrationEntry
from rig.config.document import Document
from rig.config.zero import ZeroOffsets


def recalibrate(run: RunData, documents: Sequence[Document], formulas: Formulas) -> None:
    """Of several files that name a channel, the last counts."""
    recorded = {name: _of_formula(run, formulas, name) for name in formulas.channels}
    channels = {channel.name: channel for channel in run.header.channels}
    latest = {
        name: (document, new)
        for document in documents
        for name, new in calibration.in_file(
            document, channels, f"channel of {run.source}", run.warnings
        )
    }
    texts = RecordedCorrections(run)
    for name, (document, new) in latest.items():
        _replace(run, name, new, texts)
        old = replace(channels[name], accuracy=texts.stated_accuracy(channels[name]))
        channels[name] = new.applied_to(old)
        with document.at(name):
            calibration.refuse_simulated(() if run.header.simulated else [channels[name]])
        run.warnings.append(
            f"{name} has the calibration of {Path(document.name).name}, not its recorded one"
        )
        means = (valid_mean(run.samples[name][run.rows(p.window)]) for p in run.points if p.window)
        run.warnings += outside(channels[name], means)
    run.warnings += overdue((channels[name] for name in latest), run.header.day)
    run.header = replace(run.header, channels=tuple(channels.values()))
    for name, before in recorded.items():  # by the change, so that a calibration of its own stays
        run.samples[name] = run.samples[name] + _of_formula(run, formulas, name) - before


def _replace(run: RunData, name: str, new: Calibration, texts: "RecordedCorrections") -> None:
    """A comparison with a reference leaves nothing for a zero to correct."""
    before, zero = run.samples[name], 0.0 if new.record.reference else texts.zero(name)
    if (dropped := texts.zero(name)) and not zero:
        run.warnings.append(
            f"{name} loses its zero of {dropped:+.2f} K, which the calibration replaces"
        )
    run.samples[name] = _each(new.correct, texts.uncorrected(name)) + zero
    for product in (channel for channel in run.header.channels if name in channel.factors):
        ratio = np.divide(run.samples[name], before, out=np.ones_like(before), where=before != 0)
        run.samples[product.name] = run.samples[product.name] * ratio


def _of_formula(run: RunData, formulas: Formulas, name: str) -> Series:
    return over_samples(formulas.channels[name], run.samples, formulas.constants)


class RecordedCorrections:
    """The calibrations and the zero that a run's samples already have."""

    def __init__(self, run: RunData) -> None:
        self._run, configs = run, run.header.configs
        self._bench, self._file, zero = (
            Document(key, configs[key].text) if key in configs else None
            for key in ("bench", "calibration", "zero")
        )
        self._offsets = zero.validate(ZeroOffsets).offsets if zero else {}

    def zero(self, name: str) -> float:
        return look_up(self._offsets, name) or 0.0

    def _entry_of(self, name: str) -> object:
        return look_up(look_up(self._bench and self._bench.data, "channels"), name)

    def stated_accuracy(self, channel: Channel) -> Accuracy | None:
        """What it had before any calibration."""
        if not (channel.calibration and self._bench):
            return channel.accuracy
        stated = look_up(self._entry_of(channel.name), "accuracy")
        return Accuracy.parse(stated, channel.kind) if stated else None

    def uncorrected(self, name: str) -> Series:
        values = self._run.samples[name] - self.zero(name)
        in_file = look_up(self._file and self._file.data, name)
        entry = in_file or look_up(self._entry_of(name), "calibration")
        if not (entry and self._bench):
            return values
        kind = next(c.kind for c in self._run.header.channels if c.name == name)
        old = calibration.read(self._bench, self._bench.validate(CalibrationEntry, entry), kind)
        return _undone(old.correct, values)


def _each(convert: Callable[[float], float], values: Series) -> Series:
    return np.array([convert(value) for value in values.tolist()], float)


def _undone(convert: Callable[[float], float], values: Series) -> Series:
    """Inverts a calibration by Newton's method, since it is smooth and close to doing nothing."""
    found, step = values.copy(), 1e-6 * float(np.fmax.reduce(np.abs(values), initial=1e-9))
    for _ in range(5):
        at = _each(convert, found)
        found -= (at - values) * step / (_each(convert, found + step) - at)
    return found
