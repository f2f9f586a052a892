"""What each channel did in a window, whether or not it has a role."""

import math

import numpy as np

from analysis import units
from analysis.run import RunData, Series
from analysis.sheet import Record
from analysis.signals.spectrum import spectrum_in


def mean_and_sd(columns: Series) -> tuple[list[float], list[float]]:
    """The mean and sd of each row, without its gaps. NaN where there are too few readings."""
    valid = np.isfinite(columns)
    counts = valid.sum(axis=1).astype(float)
    means = np.where(valid, columns, 0.0).sum(axis=1) / np.where(counts, counts, math.nan)
    squares = (np.where(valid, columns - means[:, None], 0.0) ** 2).sum(axis=1)
    return means.tolist(), np.sqrt(squares / np.where(counts > 1, counts - 1, math.nan)).tolist()


def shown(mean: float, sd: float, kind: str) -> Record:
    scale = units.display_scale(kind)
    return {
        "mean": (mean - scale.zero) / scale.size if math.isfinite(mean) else None,
        "sd": sd / scale.size if math.isfinite(sd) else None,
        "unit": units.display_unit(kind),
    }


def channels_in(run: RunData, window: tuple[float, float] | None) -> Record:
    """A fast channel's sd is that of its own samples, and it has its spectrum too."""
    rows, channels = run.rows(window) if window else slice(0), run.header.channels
    columns = np.array([run.samples[channel.name][rows] for channel in channels])
    found = {}
    for channel, mean, sd in zip(channels, *mean_and_sd(columns), strict=True):
        fast = run.fast.get(channel.name)
        spectrum = spectrum_in(fast, window) if fast and window else None
        found[channel.name] = shown(mean, spectrum.sd if spectrum else sd, channel.kind)
        if spectrum:
            frequencies, amplitudes = spectrum.coarse()
            found[channel.name] |= {
                "dominant_Hz": spectrum.dominant,
                "spectrum": {
                    "frequency_Hz": frequencies.round(6).tolist(),
                    "amplitude": (amplitudes / units.display_scale(channel.kind).size).tolist(),
                },
            }
    return found
