"""Things that real benches do, and that must cost neither the night nor a verdict."""

import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import rig
from harness.heaters import fit
from harness.support import (
    Rehearsal,
    append,
    edit,
    rehearsal,
    statuses,
    write_sweep,
    write_two_heaters,
)

pytestmark = pytest.mark.slow


def run(protocol, bench="bench.yaml"):
    Path("plan.yaml").write_text(protocol)
    test = Rehearsal(bench, "plan.yaml", "run.h5").run()
    assert (test.ending.outcome, test.ending.problems) == ("completed", []), test.ending.reason
    return rig.open_run("run.h5")


@pytest.mark.parametrize("supply", ["grbl_variac", "rigol_dp832"])
def test_a_power_is_held_on_a_metal_heater_whose_resistance_rises_by_a_third(lab, supply):
    fit(lab / "bench.yaml", supply)
    append("bench.yaml", "simulation: {heater_coefficient: 0.39 %, jacket_contact: 2 K/W}")
    points = run("sweep: {tilt: 90 deg, power: [30 W, 10 W]}").points
    assert (list(points.status), list(points.power_W)) == (
        ["steady"] * 2,
        approx([30, 10], rel=0.006),
    )


@pytest.mark.parametrize("at", [25, 200])
def test_a_power_is_held_while_the_mains_sag(lab, at):
    append("bench.yaml", f"simulation: {{faults: [{{kind: mains_sag, at: {at} s}}]}}")
    (point,) = run("sweep: {tilt: 30 deg, power: 30 W}").points.itertuples()
    assert (point.status, point.power_W) == ("steady", approx(30, rel=0.006))


def test_a_heater_that_is_regulated_on_a_sum_gives_the_rest(lab):
    write_two_heaters(lab)
    edit("bench.yaml", "feedback: p1, ", "")
    found = run("sweep: {power: 20 W, second: [15 W, 2 W, 30 W]}\nsteady: {tolerance: 1 K}")
    assert list(found.points.status) == ["steady", "steady", "skipped"]
    assert found.samples.p1_W[found.points.window_end_s[1]] == approx(18, abs=0.2)


def test_a_point_under_a_thermostat_is_no_reference_for_a_later_power(lab):
    held = "  held: {actuator: power, feedback: te1, min: 25 degC, max: 90 degC}\n  tilt:"
    edit("bench.yaml", "  tilt:", held)
    run("steps: [{sweep: {held: 30 degC, power: 60 W, tilt: 45 deg}}, {sweep: {power: 25 W}}]")
    assert statuses(lab) == ["steady", "steady"]


def test_a_second_heater_in_the_block_is_no_dry_out(lab):
    write_two_heaters(lab)
    edit("bench.yaml", "0.5 s", "2 s")
    run("sweep: {power: 5 W, second: [0 W, 25 W]}\nboost: {max: 40 W}")
    assert statuses(lab) == ["steady", "steady"]


def test_a_long_mean_of_many_sensors_becomes_steady(lab):
    sensors = [
        f"  t{n}: {{from: more{n // 20}.{101 + n % 20}, sensor: K, role: condenser}}"
        for n in range(80)
    ]
    loggers = [f"  more{n}: {{driver: keysight_34970a, address: COM{10 + n}}}" for n in range(4)]
    edit("bench.yaml", "instruments:\n", "\n".join(["instruments:", *loggers, ""]))
    edit("bench.yaml", "  te1:", "\n".join([*sensors, "  te1:"]))
    (point,) = run("sweep: {power: 20 W}\naverage: 10 min").points.itertuples()
    assert (point.status, point.window_end_s < 2400) == ("steady", True)


@pytest.mark.parametrize("channel", ["te1", "water_in"])
@pytest.mark.parametrize("first", [85.0, -127.0])
def test_a_power_on_value_costs_only_itself(lab, channel, first):
    edit("bench.yaml", "above: 120 degC}", "above: 80 degC, rate: 60 K/min}")
    test = rehearsal(lab)
    inputs, terminal = test.sim._inputs["logger"], {"te1": "101", "water_in": "108"}[channel]
    sound = inputs[terminal]
    inputs[terminal] = lambda: sound() if test.session.progress.rows else first + 273.15
    assert test.run().ending.outcome == "completed", test.ending.reason
    found = rig.open_run("run.h5")
    assert found.samples[f"{channel}_degC"].iloc[1:].between(20, 50).all()
    assert list(found.points.status) == ["steady"]


def test_a_limit_that_is_passed_from_the_start_trips_before_any_heat(lab):
    edit("bench.yaml", "120 degC", "20 degC")
    test = rehearsal(lab).run()
    assert (test.ending.outcome, max(t.power for t in test.truth)) == ("tripped", 0)


def test_a_coarse_sensor_may_fall_quiet_with_the_heater(lab):
    append("bench.yaml", "simulation: {noise: 0.002 K, pickup: 0.4 K, resolution: 0.1 K}")
    edit("bench.yaml", "limits:", "limits:\n  - {role: coolant_in, above: 50 degC}\n#")
    heat, rest = ("{hold: {power: 20 W}, for: 10 min}", "{hold: {}, for: 30 min}")
    found = run(f"steps: [{heat}, {rest}, {heat}, {rest}]")
    assert not [text for text in found.warnings if "frozen" in text]


@pytest.mark.parametrize(
    ("channels", "stand_in"),
    [
        (["water_in"], ""),
        (["water_in", "room"], ""),
        (["tc1", "tc2", "tc3"], "Te - adiabatic"),
        (["tc1", "tc2", "tc3", "ta1"], "Te - coolant, and shows only near"),
    ],
)
@pytest.mark.parametrize("at", ["0 s", "10 min"])
def test_dry_out_is_still_recognised_when_sensors_break(lab, channels, stand_in, at):
    faults = ", ".join(f"{{kind: open, channel: {name}, at: {at}}}" for name in channels)
    append("bench.yaml", f"simulation: {{faults: [{faults}]}}")
    found = run("sweep: {tilt: 0 deg, power: [20 W, 30 W, 55 W, 10 W]}")
    assert list(found.points.status) == ["steady", "steady", "dry_out", "steady"]
    told = [text for text in found.warnings if "dry-out is judged by" in text]
    assert len(told) == bool(stand_in)
    assert all(stand_in in text for text in told)


def test_with_no_coolant_sensor_left_te_must_still_settle(lab):
    plant = (
        "jacket_capacity: 600 J/K, coolant_flow: 0.3 g/s, faults: [{kind: open, channel: water_in}]"
    )
    edit("bench.yaml", "below: 1 g/s", "below: 0.1 g/s")
    append("bench.yaml", f"simulation: {{{plant}}}")
    Path("plan.yaml").write_text("steps: [{sweep: {power: 20 W}}, {hold: {power: 20 W}, for: 2 h}]")
    test = Rehearsal("bench.yaml", "plan.yaml", "run.h5").run()
    end = rig.open_run("run.h5").points.window_end_s[0]
    assert test.truth[round(end)].evaporator == approx(test.truth[-30].evaporator, abs=0.25)


def test_a_limit_on_the_coolant_changes_no_verdict_and_no_boost(lab):
    append("bench.yaml", "  - {role: coolant_out, above: 32 degC}")
    run("hold: {tilt: 0 deg}\ncycle: {power: [10 W, 20 W, 50 W]}")
    assert statuses(lab) == ["steady", "steady", "dry_out", "steady", "steady"]
    Path("run.h5").unlink()
    append("bench.yaml", "simulation: {heater_capacity: 900 J/K}")
    assert list(run("sweep: {tilt: 45 deg, power: 30 W}\nboost: {max: 90 W}").points.boosted) == [
        True
    ]


def test_a_boost_needs_no_role_on_the_power(lab):
    edit("bench.yaml", "role: heater_power, ", "")
    append("bench.yaml", "simulation: {heater_capacity: 900 J/K}")
    (point,) = run("sweep: {tilt: 45 deg, power: 30 W}\nboost: {max: 90 W}").points.itertuples()
    assert (point.status, point.boosted) == ("steady", True)


def test_a_step_that_names_no_tilt_is_measured_where_the_stage_was_last_set(lab):
    found = run("steps: [{sweep: {tilt: -10 deg, power: 10 W}}, {sweep: {power: [40 W, 15 W]}}]")
    assert list(found.points.status) == ["steady", "dry_out", "steady"]
    assert list(found.points.tilt_deg) == approx([-10] * 3, abs=0.05)


@pytest.mark.parametrize("is_resumed", [False, True])
def test_and_so_it_is_after_homing_again(lab, heatrig, is_resumed):
    append(
        "bench.yaml",
        "simulation: {faults: [{kind: reset, instrument: stage, at: 3 min, for: 5 s}]}",
    )
    Path("plan.yaml").write_text(
        "steps: [{hold: {tilt: 30 deg}, for: 1 min}, {sweep: {power: [9 W, 10 W]}}]"
    )
    test = Rehearsal("bench.yaml", "plan.yaml", "run.h5")
    test.when(
        lambda: is_resumed and test.session.progress.done, lambda: test.session.stop.make("x")
    )
    test.run()
    assert heatrig("resume", "run.h5").status == 0
    assert list(rig.open_run("run.h5").points.tilt_deg) == approx([30, 30], abs=0.05)


def test_a_stage_that_no_step_sets_goes_back_after_rewetting(lab):
    edit("bench.yaml", "microstep: 0.000234375 deg", "microstep: 0.000234375 deg, level_at: 10 deg")
    found = run("sweep: {power: [45 W, 10 W]}")
    assert list(found.points.status) == ["dry_out", "steady"]
    assert list(found.points.tilt_deg) == approx([-10, -10], abs=0.05)
    assert np.nanmax(found.samples.tilt_deg) == approx(0, abs=math.degrees(1e-3))


def test_check_is_not_ready_after_a_rehearsal_that_trips(lab, heatrig):
    edit("bench.yaml", "120 degC", "35 degC")
    result = heatrig("check", "bench.yaml", write_sweep(lab), "--sim")
    assert (result.status, "Ready" in result.out, "above 35 degC" in result.out) == (1, False, True)
