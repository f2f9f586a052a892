"""The spectrum of a channel that is sampled fast, by Welch's method.

The periodograms of overlapping, detrended, Hann-windowed segments are averaged. That assumes a
swing whose frequency holds through the window.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from analysis.run import Burst, Series

_LONGEST_SEGMENT = 20.0  # s, which resolves 0.05 Hz
_FEWEST = 64  # samples in a segment
_SEGMENTS = 4  # side by side in the longest stretch, so that the noise is averaged
_STANDS_OUT = 6.0  # times the median amplitude near it, which no peak of noise reaches
_RISES = 2.5  # times the lowest amplitude before it, which a drift's slope does not
_MOST_SHOWN = 500  # lines in a figure


class Spectrum(NamedTuple):
    frequencies: Series
    amplitudes: Series
    """The amplitude of a sine at each frequency."""
    sd: float

    @property
    def dominant(self) -> float | None:
        """The highest peak, or None if none stands out from the noise. A drift or a swing too
        slow to resolve slopes down from the first line, and is no peak."""
        lines = self.amplitudes
        rises = lines[2:-1] > _RISES * np.minimum.accumulate(lines[1:-2])
        is_peak = rises & (lines[2:-1] > lines[1:-2]) & (lines[2:-1] >= lines[3:])
        peak = 2 + int(np.where(is_peak, lines[2:-1], 0.0).argmax())
        if not (is_peak.any() and lines[peak] > _STANDS_OUT * np.median(lines[: 8 * peak + 32])):
            return None
        weights = self.amplitudes[peak - 1 : peak + 2] ** 2
        return float(np.average(self.frequencies[peak - 1 : peak + 2], weights=weights))

    def coarse(self) -> tuple[Series, Series]:
        """Fewer lines, ever further apart. Each is the highest of those that it stands for."""
        edges = np.unique(np.geomspace(1, self.amplitudes.size, _MOST_SHOWN).astype(int))
        pairs = pairwise(edges)
        kept = [start + int(self.amplitudes[start:end].argmax()) for start, end in pairs]
        return self.frequencies[kept], self.amplitudes[kept]


def spectrum_in(bursts: list[Burst], window: tuple[float, float]) -> Spectrum | None:
    """The spectrum of those stretches in the window that have no break."""
    stretches = _stretches([b for b in bursts if window[0] <= b.time <= window[1]])
    if not stretches or (longest := max(map(len, stretches))) < _FEWEST:
        return None
    from scipy.signal import detrend, welch

    rate = next(b.rate for b in bursts if window[0] <= b.time)
    size = int(min(max(longest // _SEGMENTS, _FEWEST), max(_LONGEST_SEGMENT * rate, _FEWEST)))
    used = [values for values in stretches if len(values) >= size]
    parts = [welch(v, rate, nperseg=size, detrend=detrend, scaling="spectrum") for v in used]
    power = np.average([part[1] for part in parts], axis=0, weights=list(map(len, used)))
    return Spectrum(parts[0][0], np.sqrt(2 * power), float(np.concatenate(stretches).std(ddof=1)))


def _stretches(bursts: list[Burst]) -> list[Series]:
    joined: list[list[Series]] = []
    for burst in bursts:
        if not (joined and burst.follows_on):
            joined.append([])
        joined[-1].append(burst.values)
    pieces = (np.concatenate(each).astype(float) for each in joined)
    cut = (part for v in pieces for part in np.split(v, np.flatnonzero(~np.isfinite(v))))
    return [sound for part in cut if (sound := part[np.isfinite(part)]).size]
