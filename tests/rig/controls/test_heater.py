import math
from statistics import fmean

import pytest
from pytest import approx

import rig
from harness.heaters import fit
from harness.support import append, edit, rehearsal, statuses
from rig.storage import runfile


@pytest.mark.slow
@pytest.mark.parametrize(
    "plant", ["{}", "{backlash: 4 deg, mains_drift: 3 %}", "{heater_resistance: 3 ohm}"]
)
def test_power_is_held_to_half_a_per_cent_and_never_overshoots(lab, plant):
    append("bench.yaml", f"simulation: {plant}")
    edit("bench.yaml", "accuracy: 0.2 %", "accuracy: 0.001 %")
    done = rehearsal(lab, power="[2 W, 15 W, 60 W]", tilt="[90 deg]").run()
    run = runfile.load(lab / "run.h5")
    assert statuses(lab) == ["steady"] * 3
    for point in run.points:
        powers = [t.power for t in done.truth if point.began <= t.time <= point.window[1]]
        assert max(powers) < 1.005 * point.setpoints["power"]
        assert fmean(powers[-120:]) == approx(point.setpoints["power"], rel=0.005)
    assert done.heater_is_off


@pytest.mark.slow
def test_a_power_that_the_supply_cannot_give_is_not_clipped(lab):
    append("bench.yaml", "simulation: {heater_resistance: 200 ohm}")
    rehearsal(lab, power="[30 W, 10 W]").run()
    assert statuses(lab) == ["skipped", "steady"]
    assert "at most 17" in " ".join(rig.open_run("run.h5").warnings)


def test_a_heater_that_takes_no_power_trips_before_the_variac_is_far_up(lab):
    append("bench.yaml", "simulation: {heater_resistance: 1e9 ohm}")
    test = rehearsal(lab)
    test.when(lambda: test.sim.circuit.voltage > 12, lambda: pytest.fail("turned up too far"))
    assert test.run().cause == ("wrong_power", "power")


def test_a_knob_left_turned_up_trips(lab):
    test = rehearsal(lab)
    test.sim.emulators["variac"].motor.move(-1, 200, math.inf)
    assert test.run().cause == ("stray_power", "power")
    assert test.heater_is_off


def averaged(history, now, seconds):
    return fmean(history.get(round(now) - age, 0.0) for age in range(seconds))


METERS = {
    "a mean over 16 s": lambda history, now: averaged(history, now, 16),
    "a mean over a minute": lambda history, now: averaged(history, now, 60),
    "held for 10 s": lambda history, now: history.get(int(now // 10 * 10), 0.0),
    "8 s old": lambda history, now: history.get(round(now) - 8, 0.0),
    "eight updates, 2 s apart": lambda history, now: averaged(history, now // 2 * 2, 16),
}


@pytest.mark.slow
@pytest.mark.parametrize("supply", ["grbl_variac", "rigol_dp832"])
@pytest.mark.parametrize("meter", METERS)
def test_a_meter_that_lags_brings_no_overshoot(lab, meter, supply):
    fit(lab / "bench.yaml", supply)
    test = rehearsal(lab, power="[8 W, 30 W, 20 W]", tilt="[90 deg, 80 deg]")
    history, sense = {}, test.sim.emulators["wattmeter"].sense

    def lagging(name):
        if name != "power":
            return sense(name)
        history.update((round(t.time), t.power) for t in test.truth[-10:])
        return METERS[meter](history, test.sim.time)

    test.sim.emulators["wattmeter"].sense = lagging
    assert test.run().ending.outcome == "completed", test.ending.reason
    assert test.ending.problems == []
    first, second, *_ = runfile.load(lab / "run.h5").points
    assert statuses(lab) == ["steady"] * 6
    for point in (first, second):
        powers = [t.power for t in test.truth if point.began <= t.time <= point.window[1]]
        assert max(powers) < 1.03 * point.setpoints["power"]
