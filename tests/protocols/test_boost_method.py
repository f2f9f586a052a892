"""The boost with no engine, on one lumped block whose outflow is known exactly."""

import math
from types import SimpleNamespace

from pytest import approx

from analysis.signals.estimate import BenchEstimate
from analysis.signals.response import ResponseEstimator
from protocols.boost import Boost, BoostTarget
from protocols.plan import Method
from protocols.power_limit import PowerLimit

CAPACITY, PIPE, TOTAL, SETPOINT, MOST = 1200.0, 0.2, 0.5, 40.0, 120.0
LAG = CAPACITY * TOTAL


def boosted(method):
    """Yields the time, the power and the heat through the pipe, every 2 s."""
    response = ResponseEstimator(MOST)
    view = SimpleNamespace(time=0.0, roles={}, margins=[], estimate=BenchEstimate((), response))
    boost = Boost(BoostTarget(SETPOINT, MOST, method), view, response, PowerLimit([], view))
    power = outflow = 0.0
    for view.time in range(0, 3000, 2):
        outflow += (power - outflow) * -math.expm1(-2 / LAG)
        view.roles = {"heater_power": power, "coolant_in": 293.0}
        view.roles |= {"evaporator": 293 + TOTAL * outflow}
        view.roles |= {"condenser": 293 + (TOTAL - PIPE) * outflow}
        response.add(view.time, view.roles, power)
        change = boost.update(method.steady.timeout, must_end=False)
        power = change.power if change and change.power is not None else power or SETPOINT
        yield view.time, power, outflow


def test_a_boost_charges_the_block_nearly_as_fast_as_can_be_and_never_overloads_the_pipe():
    trace = list(boosted(Method()))
    arrived = next(time for time, _, outflow in trace if outflow > 0.98 * SETPOINT)
    fastest, stepped = LAG * math.log(MOST / (MOST - SETPOINT)), LAG * math.log(50)
    assert fastest < arrived < 2.2 * fastest < stepped / 4
    assert max(outflow for *_, outflow in trace) < 1.02 * SETPOINT
    assert (max(power for _, power, _ in trace), trace[-1][1]) == (approx(MOST), SETPOINT)


def test_a_boost_ends_two_windows_before_the_users_timeout():
    trace = boosted(Method(steady={"timeout": "400 s"}))
    assert max(time for time, power, _ in trace if power > SETPOINT) == 400 - 2 * 120 - 2
