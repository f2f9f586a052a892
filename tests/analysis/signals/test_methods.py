"""Each method by itself, on a curve whose answer is known in closed form."""

import math

import numpy as np
import pytest
from pytest import approx

from analysis.channels import Channel
from analysis.signals import windows
from analysis.signals.balance import HeatBalanceFilter, IntervalMean
from analysis.signals.dryout import DryOutDetector, Reference
from analysis.signals.estimate import BenchEstimate
from analysis.signals.forecast import HiddenLag, forecast, means_between
from analysis.signals.heated import HeatedSensor, ZoneState
from analysis.signals.lags import StepResponse, rise_time, step_response
from analysis.signals.least_response import LeastResponse
from analysis.signals.noise import Sensor
from analysis.signals.response import ResponseEstimator
from analysis.signals.rounding import staircase_in
from analysis.signals.steady import SteadyDetector, SteadySettings
from analysis.signals.watched import Signal
from analysis.zones import HeatPath, Sinks

ROOM = 293.15
# A block of 600 J/K, on a pipe of 0.2 K/W and a cold end of 0.3 K/W, has a lag of 300 s.
CAPACITY, PIPE, TOTAL, LAG = 600.0, 0.2, 0.5, 300.0


def rise(time, size, lag):
    return size * -np.expm1(-np.asarray(time) / lag)


def noise(count, sd):
    return np.random.default_rng(1).normal(0, sd, count)


def intervals_of(curve, power, until, length=10.0):
    """Exact means of Te over the sink, after one interval at rest."""
    yield 0.0, IntervalMean(length, 0.0, ROOM, 0.0, 0.0, 1e-4)
    for end in np.arange(length, until, length):
        mean = float(np.mean(curve(np.linspace(end - length, end, 21))))
        yield end, IntervalMean(length, power, ROOM + mean, mean * PIPE / TOTAL, mean, 1e-4)


def test_the_mean_of_a_line_is_its_middle_however_it_is_sampled():
    time = np.array([0.0, 1.0, 7.0, 10.0])
    assert means_between(np.array([0.0, 4.0, 10.0]), time, 3 * time) == approx([6.0, 21.0])


def test_three_means_give_a_lags_time_constant_before_it_has_ended():
    time = np.linspace(0, 600, 601)
    assert rise_time(time, rise(time, 20, LAG), 0.1) == approx(LAG, rel=1e-3)


def test_the_rise_time_of_a_finished_lag():
    time = np.linspace(0, 3000, 1501)
    assert rise_time(time, rise(time, 20, LAG) + noise(1501, 0.05), 1.0) == approx(LAG, rel=0.05)


@pytest.mark.parametrize("tail", [0.0, 4.0])
def test_a_forecast_finds_where_two_lags_end(tail):
    time = np.arange(0.0, 1500, 2)
    values = rise(time, 20, 150) + rise(time, tail, 700) + noise(time.size, 0.01)
    assert forecast(time, values, 0.2).left_from(0.0)[0] == approx(20 + tail, abs=0.05)


def test_a_forecast_knows_that_a_young_rise_is_far_from_its_end():
    time = np.arange(0.0, 200, 2)
    values = rise(time, 20, LAG) + noise(time.size, 0.01)
    assert forecast(time, values, 0.2).chance_beyond(values[-1], 0.2) > 0.99


def test_the_settling_rule_accepts_a_lag_soon_after_it_is_within_the_tolerance():
    time = np.arange(0.0, 6000, 2)
    values = rise(time, 20, LAG) + noise(time.size, 0.01)
    rows = next(SteadyDetector(SteadySettings(), 120).replay(time, {Signal("x"): values}))
    within = LAG * math.log(20 / 0.2)
    assert within < time[rows].mean() < 1.3 * within


def test_a_swing_cancels_in_a_window_of_whole_cycles():
    time = np.arange(0.0, 4000, 2)
    swing = windows.Swing.of(time, 2 * np.sin(math.tau * time / 400), 120)
    cycles = windows.whole_cycles([swing], 120, 0.2) / 400
    assert cycles == approx(max(round(cycles), 1), abs=0.04)
    # The mean of a sine over half a cycle has 2/π of its amplitude.
    assert swing.wander(200) == approx(2 * (2 / math.pi) / math.sqrt(2), rel=0.06)


def test_a_channels_resolution_and_noise():
    sensor, found = Sensor(Channel("t", "temperature")), []
    for time, value in enumerate(np.round(300 + noise(4000, 0.05), 2)):
        sensor.follow(time, value)
        found.append(sensor.noise)
    assert (sensor.resolution, np.mean(found[100:])) == (approx(0.01), approx(0.05, rel=0.2))


def test_the_heat_balance_finds_a_blocks_capacity_and_outflow():
    (_, first), *rest = intervals_of(lambda t: rise(t, 40 * TOTAL, LAG), 40.0, 305)
    balance = HeatBalanceFilter(first, 1.0, has_difference=True)
    for _, mean in rest:
        balance.follow(mean)
    blocks = balance.drawn()
    assert np.median(blocks.outflow) == approx(rise(295, 40, LAG), rel=0.05)
    assert np.median(blocks.time_constant(TOTAL, PIPE)) == approx(LAG, rel=0.1)


def test_two_lags_are_told_apart():
    time = np.arange(0.0, 3000, 2)
    values = rise(time, 20, 100) + rise(time, 1, 1500) + noise(time.size, 0.01)
    shown = step_response(time, [values], 0.2, 120, 0.5)
    assert (shown.size, shown.tail) == (approx(21, rel=0.01), approx(1500, rel=0.2))
    assert 100 < shown.time_constant < (20 * 100 + 1500) / 21  # the fast lag, and their mean


def test_a_staircase_is_drawn_through_the_times_at_which_its_last_digit_changes():
    time = np.arange(0.0, 1200, 2)
    true = rise(time, 3, LAG)
    rounded = np.round(true, 1)
    within = (time > 10) & (time < LAG * math.log(3 / 0.15))  # until the last crossing but one
    assert np.abs(rounded - true)[within].max() > 0.049
    assert np.abs(staircase_in(time, rounded).curve - true)[within].max() < 0.015
    assert staircase_in(time, np.round(true + noise(time.size, 0.1), 1)) is None


@pytest.mark.parametrize("size", [6.0, 6.03, 6.06, 23.08])
def test_a_quiet_logger_of_tenths_is_steady_soon_after_its_curve_is(size):
    time = np.arange(0.0, 6000, 10)
    values = np.round(rise(time, size, LAG), 1)
    rows = next(SteadyDetector(SteadySettings(), 120).replay(time, {Signal("x"): values}))
    within = LAG * math.log(size / 0.2)
    assert within < time[rows].mean() < 1.75 * within


def test_a_response_is_learned_from_samples():
    response = ResponseEstimator(100.0)
    for time in np.arange(-20.0, 2400, 2):
        power, over = (40.0, float(rise(time, 40 * TOTAL, LAG))) if time > 0 else (0.0, 0.0)
        roles = {"evaporator": ROOM + over, "condenser": ROOM + over * (1 - PIPE / TOTAL)}
        response.add(time, roles | {"heater_power": power, "coolant_in": ROOM}, power)
    assert (response.block_lag, response.move[0]) == (approx(LAG, rel=0.1), approx(20, rel=0.03))
    response.end_point(StepResponse(size=20, time_constant=LAG))
    assert not response.is_mass_beyond_pipe
    response.end_point(StepResponse(size=20, time_constant=4 * LAG))
    assert response.is_mass_beyond_pipe


def test_a_slow_tail_is_allowed_for_behind_a_level_that_a_boost_reached():
    # The block's spare heat at first cancels the tail's slope: 2 K/1500 s against 0.4 K/300 s.
    time = np.arange(0.0, 200, 2)
    values = 20 + 0.4 * np.exp(-time / LAG) - 2 * np.exp(-time / 1500) + noise(time.size, 0.01)
    plain, wary = (forecast(time, values, 0.2, hidden) for hidden in ((), [HiddenLag(1500, 2.0)]))
    assert plain.chance_beyond(values[-1], 0.2) < 0.2 < wary.chance_beyond(values[-1], 0.2)


def test_the_least_response_is_half_the_gain_that_a_step_showed():
    least = LeastResponse(100.0)
    for time in np.arange(0.0, 3000, 2):
        least.add(time, 40.0, ROOM + float(rise(time, 40 * TOTAL, LAG)), ROOM)
    least.add(3000.0, 0.0, ROOM + 20, ROOM)
    assert (least.gain, least.lag) == (approx(TOTAL / 2, rel=0.01), approx(LAG, rel=0.1))


def seconds_until_a_fault(reading, sinks=lambda time: Sinks()):
    estimate = BenchEstimate([Channel("te", "temperature", "evaporator")])
    sensor = estimate.sensors["te"]
    sensor.begin(0.0, ROOM)
    check = HeatedSensor(sensor, 100.0, estimate, is_above_condenser=True)
    for time in range(3000):
        sensor.follow(time, reading(time))
        sensor.good = sensor.last
        if fault := check.fault_in(time, ZoneState(100.0, sinks(time))):
            return time, fault
    return None, ""


def test_a_sensor_that_never_moves_is_frozen_once_one_and_a_half_kelvin_are_due():
    # 10 K through lags of 700 s and 30 s: 10·(1 - (700·e^(-t/700) - 30·e^(-t/30))/670) = 1.5.
    time, fault = seconds_until_a_fault(lambda time: ROOM)
    assert (time, "frozen" in fault) == (approx(144, abs=3), True)
    assert seconds_until_a_fault(lambda time: round(ROOM + rise(time, 50, LAG), 1)) == (None, "")


def test_a_sensor_that_stays_far_under_its_condenser_has_fallen_off_after_twenty_seconds():
    def reading(time):
        return ROOM + 0.01 * (time % 2)

    time, fault = seconds_until_a_fault(reading, lambda time: Sinks(ROOM + 15, ROOM, ROOM))
    assert (time, "colder than the condenser" in fault) == (approx(20, abs=2), True)


def difference_when_called_dry(curve, followed, headroom=200.0, is_working=True):
    """The wet pipe needs 10 K at this power, so that `ratio` allows 15 K."""
    references = [Reference(40.0, 10.0, is_alike=True)]
    detector = DryOutDetector(1.5, 40.0, references, None, BenchEstimate(()), HeatPath())
    detector.is_working = is_working
    for time in np.arange(0.0, 1500):
        difference = 10 + float(curve(time))
        condenser = ROOM + followed * difference
        roles = {"evaporator": condenser + difference, "condenser": condenser}
        if detector.add(time, roles, math.nan, headroom - difference):
            return difference
    return None


def test_dry_out_needs_all_three_signs():
    def ramp(time):
        return min(0.05 * time, 60)

    assert difference_when_called_dry(ramp, followed=0.0) == approx(15, abs=0.3)
    assert difference_when_called_dry(lambda time: min(ramp(time), 4.9), followed=0.0) is None
    assert difference_when_called_dry(lambda time: rise(time, 10, 100), followed=0.0) is None
    assert difference_when_called_dry(ramp, followed=0.1) is None


def test_a_condenser_has_stalled_if_it_follows_under_three_hundredths_of_a_climb():
    found = [difference_when_called_dry(lambda t: 0.05 * t, share) for share in (0.029, 0.031)]
    assert found == [approx(15, abs=0.3), None]


def test_a_pipe_that_has_yet_to_start_may_overshoot_by_thirty_kelvin():
    found = difference_when_called_dry(lambda time: 0.05 * time, followed=0.0, is_working=False)
    assert found == approx(15 + 30, abs=0.3)


def test_in_the_last_quarter_of_the_way_to_the_limit_two_signs_are_enough():
    found = difference_when_called_dry(lambda time: 0.05 * time, followed=0.5, headroom=80.0)
    assert found == approx(60, abs=0.3)
