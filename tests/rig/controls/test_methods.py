"""The regulators' parts by themselves, against closed forms."""

import math

import pytest
from pytest import approx

from rig.controls.backlash import Backlash
from rig.controls.lag import MeterLag
from rig.controls.pi import PIController


def test_a_steady_error_doubles_the_output_in_one_reset_time():
    pi = PIController(120.0, first_step=0.0)
    for time in range(121):
        pi.integrate(time, 0.2, 0.0, 1.0)
    assert pi.output(0.2) == approx(0.4)


def test_the_integral_does_not_wind_up_beyond_a_limit_but_comes_back_from_one():
    pi = PIController(120.0)
    for time in range(1000):
        pi.integrate(time, 2.0, 0.0, 1.0)
    assert pi.integral == 0
    for time in range(1000, 1060):
        pi.integrate(time, -1.0, 280.0, 330.0, bias=340.0)
    assert pi.integral == approx(-0.5)


def test_a_lag_whose_time_constant_is_the_reset_time_follows_as_one_faster_lag():
    """The controller's zero cancels the plant's pole, which leaves a lag of τ / loop gain."""
    pi, level = PIController(100.0, first_step=0.1), 0.0
    for tick in range(250):
        pi.integrate(tick / 10, p := 4 * (1 - level), -math.inf, math.inf)
        level += (pi.output(p) - level) * 0.1 / 100
    assert level == approx(1 - 1 / math.e, abs=0.005)


@pytest.mark.parametrize("play", [0.0, 0.01, 0.03])
def test_one_step_back_measures_the_backlash(play):
    backlash = Backlash(is_mechanical=True)
    assert backlash.probe(0.05, 400 * (0.05 - play) ** 2, 100.0) is None
    back = backlash.probe(0.10, 400 * (0.10 - play) ** 2, 100.0)
    backlash.probe(back, 400 * back**2, 100.0)
    assert backlash.play == approx(play, abs=1e-9)


def test_a_meter_that_averages_is_waited_for_until_it_has_settled():
    # From half the wait to its end, a lag of 4 s moves by a tenth of its step at 8·ln(9) s.
    meter = MeterLag(1.0, 0.01)
    meter.step(10.0, 0.2, 0.4)
    waits = (n / 2 for n in range(1, 200))
    waited = next(t for t in waits if meter.has_caught_up(t, 40 - 30 * math.exp(-t / 4)))
    assert waited == approx(8 * math.log(9), abs=1.0)
