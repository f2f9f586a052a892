import numpy as np
import pytest
from pytest import approx

import rig
from harness.support import append, edit, rehearsal, statuses
from rig.storage import runfile


@pytest.mark.slow
def test_a_steady_point_is_within_the_tolerance_of_where_it_would_end(lab):
    rehearsal(lab, power="[30 W]", more="").run()
    patient = "steady: {minimum: 3 h, timeout: 4 h}"
    rehearsal(lab, out="long.h5", power="[30 W]", more=patient).run()
    quick, long = (rig.open_run(name).points.evaporator_degC[0] for name in ("run.h5", "long.h5"))
    assert quick == approx(long, abs=0.2)


@pytest.mark.slow
def test_sampling_is_continuous_and_does_not_drift(lab):
    rehearsal(lab, tilt="[0 deg, 45 deg]").run()
    time = runfile.load(lab / "run.h5").time
    assert time == approx(2.0 * np.arange(time.size), abs=1e-6)


def test_a_timeout_gives_unsettled(lab):
    rehearsal(lab, more="steady: {tolerance: 0.001 K, timeout: 6 min}").run()
    run = rig.open_run("run.h5")
    assert list(run.points.status) == ["unsettled"]
    assert run.fit["wick_factor"] is None


def test_a_limit_trips_the_heater(lab):
    edit("bench.yaml", "120 degC", "45 degC")
    done = rehearsal(lab, power="[30 W, 35 W]").run()
    assert (done.ending.outcome, done.heater_is_off) == ("tripped", True)
    assert done.ending.reason.code == "limit"
    assert statuses(lab) == ["tripped"]
    assert max(t.evaporator for t in done.truth) < 273.15 + 46


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_stalled_stage_ends_the_run(lab):
    test = rehearsal(lab, tilt="[0 deg, 90 deg]")
    test.when(
        lambda: test.sim.tilt > 0.5, lambda: setattr(test.sim.emulators["stage"], "fault", "FS")
    )
    assert test.run().cause == ("instrument_error", "stage")
    assert test.heater_is_off


def test_a_bug_still_turns_the_heater_off_and_keeps_the_samples(lab):
    test = rehearsal(lab).at(100, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        test.run()
    assert test.heater_is_off
    assert runfile.load(lab / "run.h5").time.size > 45


@pytest.mark.slow
def test_a_seed_repeats_and_another_differs(lab):
    for seed, out in ((1, "a.h5"), (1, "b.h5"), (2, "c.h5")):
        rehearsal(lab, seed, out).run()
    a, b, c = (rig.open_run(f"{name}.h5").samples for name in "abc")
    assert a.equals(b)
    assert not a.equals(c)


@pytest.mark.slow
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
