"""Analyses a run or a log of thermometers in a bath."""

import datetime
from contextlib import suppress

from analysis.errors import InputError, look_up, normalise
from analysis.results.calibration import BathCalibration
from analysis.results.comparison_fit import (
    COMPARED,
    CalibrationKeys,
    fit_sensor,
    reference_accuracy,
    thermometers_of,
)
from analysis.run import RunData
from rig.archive.recalibrating import RecordedCorrections
from rig.config.document import Document


def keys_of(run: RunData) -> CalibrationKeys | None:
    """Those of its protocol or its map, if it is a calibration."""
    for role in run.header.configs.keys() & {"protocol", "map"}:
        stored = run.header.configs[role]
        if stored.file_name.lower().endswith(".py"):
            continue
        document = Document(f"{run.source}/{stored.file_name}", stored.text)
        is_one = normalise(look_up(document.data, "type")) == "calibrate"
        if given := document.data if is_one else look_up(document.data, "calibrate"):
            own = {k: v for k, v in given.items() if normalise(k) in CalibrationKeys.model_fields}
            return document.validate(CalibrationKeys, own)
    return None


def calibration_of(run: RunData, keys: CalibrationKeys) -> BathCalibration | None:
    """It fits the readings as they were before any earlier calibration or zero.

    None for a run that has no point yet."""
    header, recorded = run.header, RecordedCorrections(run)
    channels = {channel.name: channel for channel in header.channels}
    if header.origin == "import":
        names = keys.compared(thermometers_of(header.channels))
    else:
        names = next((str(p.labels[COMPARED]).split("\n") for p in run.points), [])
    if not names:
        return None
    day = datetime.datetime.now().astimezone().date()
    with suppress(ValueError):
        day = datetime.date.fromisoformat(header.day)
    reference, *sensors = names
    accuracy = reference_accuracy(channels[reference])
    found = BathCalibration(keys, reference, accuracy, day, header.simulated)
    numbered = enumerate(run.points, start=1)
    points = [p for number, p in numbered if p.status == "steady" and number not in run.dropped]
    found.left_out = len(run.points) - len(points)
    truth = run.samples[reference] - recorded.zero(reference)
    for name in sensors:
        try:
            found.fits[name] = fit_sensor(run, points, recorded.uncorrected(name), truth, keys)
        except InputError as error:
            lost = f" ({found.left_out} of the points are unsettled or dropped)"
            found.refused[name] = f"{error}{lost if found.left_out else ''}"
    return found
