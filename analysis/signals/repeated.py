"""Notices a fast channel whose converter is slower than its clock, and so repeats its values.

A quiet reading with few digits repeats too, but for a random number of samples each time. A slow
converter repeats for the same number each time, give or take one.
"""

import math
from collections.abc import Sequence

import numpy as np

from analysis.run import Burst

_LEAST_REPEATED = 0.1  # of the samples; less leaves a spectrum as it is
_FEWEST_STEPS = 3  # sizes of change; a square wave has two, and a slow drift only its last digit
_FEWEST_IRREGULAR = 7.0  # stretches of another length that chance would give, to tell it from that
_MOST_SAMPLES = 100_000  # looked at


def repeats_warning(bursts: Sequence[Burst]) -> str | None:
    """`bursts` are of one channel."""
    kept, count = [], 0
    for burst in bursts:
        kept.append(burst.values)
        if (count := count + burst.values.size) > _MOST_SAMPLES:
            break
    values = np.concatenate(kept) if kept else np.empty(0)
    values = values[np.isfinite(values)]
    changes = np.flatnonzero(np.diff(values))
    lengths, steps = np.diff(changes), np.diff(values)[changes]
    if not lengths.size or np.unique(np.round(steps / np.abs(steps).min())).size < _FEWEST_STEPS:
        return None
    mean = float(lengths.mean())
    usual, repeated = (math.floor(mean), math.floor(mean) + 1), 1 - 1 / mean
    by_chance = lengths.size * (1 - sum(repeated ** (n - 1) * (1 - repeated) for n in usual))
    irregular = int((~np.isin(lengths, usual)).sum())
    if repeated < _LEAST_REPEATED or by_chance < _FEWEST_IRREGULAR or irregular > by_chance / 4:
        return None
    name, rate = bursts[0].channel, bursts[0].rate
    return (
        f"{name} is sampled at {rate:g} Hz, but takes a new value at only {rate / mean:.2g} Hz, so "
        "its spectrum is false; lower its instrument's `rate` to that, or use a faster module"
    )
