import math

import numpy as np
import pytest
from pytest import approx

from analysis.channels import Channel
from analysis.results.holds import holds
from analysis.run import Burst, Event, Header, RunData
from analysis.signals.spectrum import spectrum_in

TIME = np.arange(24_000) / 200


def spectrum_of(values):
    parts = np.split(values + np.random.default_rng(1).normal(0, 0.05, values.size), 60)
    return spectrum_in([Burst("p", 2.0 * n, 200, n > 0, v) for n, v in enumerate(parts)], (0, 120))


@pytest.mark.parametrize("hertz", [0.3, 2.7, 41.03])
def test_a_sine_is_found_under_a_larger_drift(hertz):
    found = spectrum_of(2 * np.sin(math.tau * hertz * TIME) + 20 * np.sin(TIME / 5))
    assert found.dominant == approx(hertz, abs=0.01)
    assert found.amplitudes[abs(found.frequencies - hertz).argmin()] == approx(2, rel=0.15)


@pytest.mark.parametrize("seed", range(10))
def test_noise_and_wander_have_no_dominant_frequency(seed):
    assert spectrum_of(np.random.default_rng(seed).normal(0, 1, TIME.size)).dominant is None
    assert (
        spectrum_of(np.random.default_rng(seed).normal(0, 1, TIME.size).cumsum()).dominant is None
    )


def hold_of(rise):
    time = np.arange(2000.0)
    header = Header("test", (Channel("te", "temperature", "evaporator"),))
    (hold,) = holds(
        RunData(header, time, {"te": 300 + rise(time)}, [], events=[Event(0, "hold", "")])
    )
    return hold


def test_a_hold_against_the_closed_forms():
    plain = hold_of(lambda t: 20 * (1 - np.exp(-t / 100)))
    assert (plain.start_up, plain.overshoot) == (approx(100 * math.log(20), abs=1), 0)
    ringing = hold_of(lambda t: 20 * (1 - np.exp(-t / 100) * (np.cos(t / 50) + np.sin(t / 50) / 2)))
    assert ringing.overshoot == approx(20 * math.exp(-math.pi / 2), abs=0.01)
    assert hold_of(lambda t: t / 100).start_up is None
