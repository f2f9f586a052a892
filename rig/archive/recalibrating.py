"""Gives a recorded run's samples other calibrations than those that they were taken with."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from analysis.errors import choose, normalise
from analysis.results.own import CHANNEL, Formulas, channels_of
from analysis.run import RunData, Series
from rig.config.channel_entries import CalibrationEntry
from rig.config.channels import calibration_from
from rig.config.document import Document
from rig.config.zero import ZeroOffsets


def recalibrate(run: RunData, documents: Sequence[Document], formulas: Formulas) -> None:
    """Of several files that name a channel, the last counts."""
    recorded = {name: _of_formula(run, formulas, name) for name in formulas.channels}
    channels = {channel.name: channel for channel in run.header.channels}
    latest = {}
    for document in documents:
        for given in document.data:
            with document.at(given):
                latest[choose(given, channels, f"channel of {run.source}")] = document, given
    for name, (document, given) in latest.items():
        entry = document.data[given]
        new = calibration_from(
            document,
            document.validate(CalibrationEntry, entry or {}, given),
            channels[name].kind,
            given,
        )
        old, zero = _recorded(run, name, channels[name].kind)
        before = run.samples[name]
        run.samples[name] = _each(new, _undone(old, before - zero) if old else before - zero) + zero
        for product in (channel for channel in channels.values() if name in channel.factors):
            ratio = np.divide(
                run.samples[name], before, out=np.ones_like(before), where=before != 0
            )
            run.samples[product.name] = run.samples[product.name] * ratio
        run.warnings.append(
            f"{name} has the calibration of {Path(document.name).name}, not its recorded one"
        )
    for name, before in recorded.items():  # by the change, so that a calibration of its own stays
        run.samples[name] = run.samples[name] + _of_formula(run, formulas, name) - before


def _of_formula(run: RunData, formulas: Formulas, name: str) -> Series:
    formula = formulas.channels[name]
    constants = {constant.name.key: constant.value for constant in formulas.constants.values()}
    parts = {CHANNEL + part: run.samples[part].tolist() for part in channels_of(formula)}
    rows = zip(*parts.values(), strict=True)
    return np.array(
        [formula(constants | dict(zip(parts, row, strict=True))) for row in rows], float
    )


def _recorded(run: RunData, name: str, kind: str) -> tuple[Callable[[float], float] | None, float]:
    """The calibration and the zero that the samples already have."""
    texts = {
        key: Document(key, run.header.configs[key].text)
        for key in ("bench", "zero")
        if key in run.header.configs
    }
    offsets = texts["zero"].validate(ZeroOffsets).offsets if "zero" in texts else {}
    zero = next(
        (offset for key, offset in offsets.items() if normalise(key) == normalise(name)), 0.0
    )
    entry = texts["bench"].data if "bench" in texts else None
    for wanted in ("channels", name, "calibration"):
        entry = next(
            (value for key, value in (entry or {}).items() if normalise(key) == normalise(wanted)),
            None,
        )
    if entry is None:
        return None, zero
    return calibration_from(
        texts["bench"], texts["bench"].validate(CalibrationEntry, entry), kind
    ), zero


def _each(convert: Callable[[float], float], values: Series) -> Series:
    return np.array([convert(value) for value in values.tolist()], float)


def _undone(convert: Callable[[float], float], values: Series) -> Series:
    """Inverts a calibration by Newton's method, since it is smooth and close to doing nothing."""
    found, step = values.copy(), 1e-6 * float(np.fmax.reduce(np.abs(values), initial=1e-9))
    for _ in range(5):
        at = _each(convert, found)
        found -= (at - values) * step / (_each(convert, found + step) - at)
    return found
