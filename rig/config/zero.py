"""The file of offsets that a zero protocol writes, and that a bench file names under `zero`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np

from analysis.errors import InputError, choose
from analysis.results import zeroing
from analysis.run import RunData
from analysis.schema import Date, Section, quantity
from rig.config.channels import ChannelConfig
from rig.config.document import Document

_LARGEST = 2.0  # K; more is a fault, or a bench that was not at rest


class ZeroOffsets(Section):
    date: Date
    simulated: bool = False
    offsets: dict[str, Annotated[float, quantity("temperature difference")]]


def offsets_file(run: Path) -> Path:
    return run.with_name(f"{run.stem}-offsets.yaml")


def apply(document: Document, channels: dict[str, ChannelConfig]) -> ZeroOffsets:
    zero = document.validate(ZeroOffsets)
    temperatures = [
        name for name, config in channels.items() if config.channel.kind == "temperature"
    ]
    for given, offset in zero.offsets.items():
        with document.at("offsets", given):
            name = choose(given, temperatures, "temperature channel")
        channels[name] = replace(channels[name], zero=offset)
    return zero


def offsets_text(run: RunData, channels: dict[str, ChannelConfig]) -> str:
    """The file of a zero run's offsets, which replace any that were in force during it."""
    point = next(point for point in reversed(run.points) if "zero" in point.labels)
    if point.status != "steady" or not point.window:
        raise InputError(f"no offsets were written, since the bench did not settle: {point.reason}")
    windows = {name: values[run.rows(point.window)] for name, values in run.samples.items()}
    means = {
        name: float(np.nanmean(values)) - channels[name].zero
        if np.isfinite(values).any()
        else np.nan
        for name, values in windows.items()
    }
    if dead := [
        c.name
        for c in run.header.channels
        if c.kind == "temperature" and c.role and np.isnan(means[c.name])
    ]:
        raise InputError(
            f"no offsets were written, since {', '.join(dead)} had no reading; mend it"
        )
    offsets = zeroing.offsets(run.header.channels, means)
    if large := [name for name, offset in offsets.items() if abs(offset) > _LARGEST]:
        raise InputError(
            f"no offsets were written, since {', '.join(large)} would need over {_LARGEST:g} K; "
            "look for a fault with `heatrig check`"
        )
    lines = [
        "# Added to the readings. To use them, name this file in the bench file as `zero: FILE`.",
        f"date: {run.header.started_utc[:10]}",
        f"simulated: {str(run.header.simulated).lower()}",
        "offsets:",
        *(f'  "{name}": {offset:+.4f} K' for name, offset in offsets.items()),
    ]
    return "\n".join(lines) + "\n"
