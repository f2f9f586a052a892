import math
from pathlib import Path

import pytest
from pytest import approx

from rig.clock import VirtualClock
from rig.config.bench import load_bench
from rig.sim.bench import SimulatedBench


@pytest.fixture
def plant(lab):
    return SimulatedBench(load_bench(Path("bench.yaml")), VirtualClock(), 0).plant


def hold(plant, power, tilt=0, seconds=4000):
    for _ in range(seconds):
        plant.step(power, math.radians(tilt))
    return plant


def test_pipe_b_carries_39_watts_level_at_about_its_measured_temperatures(plant):
    hold(plant, 39)
    assert not plant.is_dry
    assert (plant.evaporator - 273.15, plant.condenser - 273.15) == approx((61.2, 44), abs=2.5)


def test_the_heat_that_the_coolant_lacks_goes_through_the_insulation(plant):
    hold(plant, 30)
    assert 30 - plant.heat == approx((plant.heater - 297.15) / 22, rel=1e-3)


def test_the_limit_depends_on_tilt(plant):
    assert not hold(plant, 50, tilt=20).is_dry
    assert hold(plant, 50, tilt=0, seconds=200).is_dry


def test_a_dry_wick_rewets_only_at_a_lower_power(plant):
    assert hold(plant, 60, seconds=300).is_dry
    assert hold(plant, 35).is_dry
    assert not hold(plant, 10).is_dry
    assert not hold(plant, 35).is_dry


def test_and_not_much_more(plant):
    hold(plant, 39)
    assert hold(plant, 47).is_dry
