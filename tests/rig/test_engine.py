import math
from statistics import fmean

import numpy as np
import pytest
from pytest import approx

import rig
from rig.storage import runfile
from tests.support import Rehearsal, append, edit, write_sweep


def rehearsal(lab, seed=0, out="run.h5", **sweep):
    return Rehearsal("bench.yaml", write_sweep(lab, **sweep), lab / out, seed)


def statuses(lab):
    return [point.status for point in runfile.load(lab / "run.h5").points]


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


def test_a_steady_point_is_within_the_tolerance_of_where_it_would_end(lab):
    rehearsal(lab, power="[30 W]", more="").run()
    patient = "steady: {minimum: 3 h, timeout: 4 h}"
    rehearsal(lab, out="long.h5", power="[30 W]", more=patient).run()
    quick, long = (rig.open_run(name).points.evaporator_degC[0] for name in ("run.h5", "long.h5"))
    assert quick == approx(long, abs=0.2)


def test_sampling_is_continuous_and_does_not_drift(lab):
    rehearsal(lab, tilt="[0 deg, 45 deg]").run()
    time = runfile.load(lab / "run.h5").time
    assert time == approx(2.0 * np.arange(time.size), abs=1e-6)


def test_a_timeout_gives_unsettled(lab):
    rehearsal(lab, more="steady: {tolerance: 0.001 K, timeout: 6 min}").run()
    run = rig.open_run("run.h5")
    assert list(run.points.status) == ["unsettled"]
    assert run.fit["wick_factor"] is None


@pytest.mark.parametrize(("tilt", "power"), [(-45, 10), (0, 60), (-20, 90), (-15, 22)])
def test_dry_out_at_the_very_first_point_is_caught_before_the_trip(lab, tilt, power):
    done = rehearsal(lab, tilt=f"[{tilt} deg, 90 deg]", power=f"[{power} W]").run()
    assert statuses(lab) == ["dry_out", "steady"]
    assert any(t.is_dry for t in done.truth)
    assert not done.truth[-1].is_dry


def test_the_heat_of_a_high_power_is_let_out_before_tilting_down(lab):
    done = rehearsal(lab, tilt="[90 deg, -20 deg]", power="[8 W, 80 W]").run()
    assert statuses(lab) == ["steady", "steady", "steady", "dry_out"]
    third_ends = runfile.load(lab / "run.h5").points[2].window[1]
    assert not any(t.is_dry for t in done.truth if t.time < third_ends)


def test_a_power_that_the_supply_cannot_give_is_not_clipped(lab):
    append("bench.yaml", "simulation: {heater_resistance: 200 ohm}")
    rehearsal(lab, power="[30 W, 10 W]").run()
    assert statuses(lab) == ["skipped", "steady"]
    assert "at most 17" in " ".join(rig.open_run("run.h5").warnings)


def test_a_limit_trips_the_heater(lab):
    edit("bench.yaml", "120 degC", "45 degC")
    done = rehearsal(lab, power="[30 W, 35 W]").run()
    assert (done.ending.outcome, done.heater_is_off) == ("tripped", True)
    assert "above 45 degC" in done.ending.reason
    assert statuses(lab) == ["tripped"]
    assert max(t.evaporator for t in done.truth) < 273.15 + 46


def test_loss_of_flow_trips_after_its_grace_time_and_a_blip_does_not(lab):
    test = rehearsal(lab)
    for time, flow in ((100, 0.0005), (106, 0.003), (200, 0.0005)):
        test.at(time, lambda flow=flow: setattr(test.sim.plant, "flow", flow))
    test.run()
    assert test.ending.outcome == "tripped"
    assert 210 <= max(t.time for t in test.truth if t.power) <= 214


def test_nothing_is_heated_without_flow(lab):
    append("bench.yaml", "simulation: {coolant_flow: 0 g/s}")
    done = rehearsal(lab).run()
    assert done.ending.outcome == "tripped"
    assert max(t.power for t in done.truth) == 0


def test_a_heater_that_takes_no_power_trips_before_the_variac_is_far_up(lab):
    append("bench.yaml", "simulation: {heater_resistance: 1e9 ohm}")
    test = rehearsal(lab)
    test.when(lambda: test.sim.circuit.voltage > 12, lambda: pytest.fail("turned up too far"))
    assert "the power stays at" in test.run().ending.reason


def test_a_knob_left_turned_up_trips(lab):
    test = rehearsal(lab)
    test.sim.emulators["variac"].motor.move(-1, 200, math.inf)
    assert "turn it to zero by hand" in test.run().ending.reason
    assert test.heater_is_off


def test_a_stalled_stage_ends_the_run(lab):
    test = rehearsal(lab, tilt="[0 deg, 90 deg]")
    test.when(
        lambda: test.sim.tilt > 0.5, lambda: setattr(test.sim.emulators["stage"], "fault", "FS")
    )
    assert "stalled" in test.run().ending.reason
    assert test.heater_is_off


def test_a_bug_still_turns_the_heater_off_and_keeps_the_samples(lab):
    test = rehearsal(lab).at(100, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        test.run()
    assert test.heater_is_off
    assert runfile.load(lab / "run.h5").time.size > 45


def test_a_seed_repeats_and_another_differs(lab):
    for seed, out in ((1, "a.h5"), (1, "b.h5"), (2, "c.h5")):
        rehearsal(lab, seed, out).run()
    a, b, c = (rig.open_run(f"{name}.h5").samples for name in "abc")
    assert a.equals(b)
    assert not a.equals(c)


def test_another_bench_with_volts_and_amperes_a_constant_flow_and_no_stage(lab):
    (lab / "bench.yaml").write_text(
        """
instruments:
  daq: {driver: keysight_daq970a, address: "TCPIP::127.0.0.1::5025::SOCKET", shared_accuracy: 1 K}
  variac: {driver: grbl_variac, address: COM5, full_scale: 120 V, travel: 300 deg}
sample_interval: 5 s
channels:
  heat: {volts: v, amperes: i, role: heater_power}
  v: {from: daq.120, sensor: ac_volts, accuracy: 0.1 %}
  i: {from: daq.121, sensor: ac_amps, accuracy: 0.1 %}
  hot: {from: daq.101, sensor: N, role: evaporator}
  cold: {from: daq.102, sensor: N, role: condenser}
  in: {from: daq.103, sensor: T, role: coolant_in}
  out: {from: daq.104, sensor: T, role: coolant_out}
  flow: {value: 0.2 L/min, role: coolant_flow}
  tilt: {value: 30 deg, role: tilt}
controls:
  power: {actuator: variac, max: 80 W}
limits: [{channel: hot, above: 250 F}]
"""
    )
    (lab / "p.yaml").write_text("sweep: {power: 55 W}")
    (point,) = rig.run_protocol("bench.yaml", "p.yaml", "run.h5", sim=True).points.itertuples()
    assert (point.status, point.tilt_deg) == ("steady", 30)
    assert point.power_W == approx(55, rel=0.005)
    assert 0.9 < point.efficiency < 0.97


def test_dry_out_of_a_thick_pipe_whose_wall_keeps_the_condenser_warm(lab):
    for old, new in (("water", "ethanol"), ("8 mm, wall: 0.8", "12.7 mm, wall: 1.2"), ("3}", "6}")):
        edit("pipe-b.yaml", old, new)
    rehearsal(lab, power="[5 W, 10 W, 15 W]", more="steady: {timeout: 3 h}").run()
    assert statuses(lab) == ["steady", "dry_out", "skipped"]


def test_a_dry_pipe_that_its_losses_hold_steady_is_no_steady_point(lab):
    edit("bench.yaml", "specimen: pipe-b.yaml\n", "")
    more = "steady: {timeout: 3 h}"
    rehearsal(lab, tilt="[-45 deg, 0 deg, -90 deg]", power="[3 W]", more=more).run()
    assert statuses(lab)[1:] == ["steady", "dry_out"]
    assert "point 1: under half" in " ".join(rig.open_run("run.h5").warnings)


def test_a_well_cooled_pipe_that_is_worse_than_its_model_is_not_dry(lab):
    edit("bench.yaml", "flow: 3 g/s", "flow: 30 g/s")
    append("bench.yaml", "simulation: {jacket_contact: 0.03 K/W, wick_factor: 4}")
    rehearsal(lab, tilt="[90 deg]", power="[20 W, 40 W]").run()
    assert statuses(lab) == ["steady", "steady"]
