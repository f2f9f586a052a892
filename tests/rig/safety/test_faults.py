"""Faults injected from the bench file, in virtual time."""

import time

import numpy as np
import pytest
from pytest import approx

import rig
from drivers.emulators.cable import LINK_FAULTS
from drivers.grbl_variac import GrblVariac
from harness.support import Rehearsal, append, edit, write_sweep
from rig.storage import runfile


def with_faults(lab, *faults, **sweep):
    append("bench.yaml", f"simulation: {{faults: [{', '.join(faults)}]}}")
    return Rehearsal("bench.yaml", write_sweep(lab, **sweep), "run.h5")


def last_heated(test):
    return max(t.time for t in test.truth if t.power)


@pytest.mark.slow
@pytest.mark.parametrize("kind", LINK_FAULTS)
@pytest.mark.parametrize("instrument", ["logger", "wattmeter", "variac", "stage"])
def test_every_link_fault_is_ridden_out(lab, instrument, kind):
    fault = f"{{kind: {kind}, instrument: {instrument}, at: 200 s, for: 40 s}}"
    test = with_faults(lab, fault, tilt="[30 deg]").run()
    run = rig.open_run("run.h5")
    (point,) = run.points.itertuples()
    assert (test.ending.outcome, test.ending.problems, test.heater_is_off) == (
        "completed",
        [],
        True,
    )
    assert (point.status, point.tilt_deg) == ("steady", 30)
    assert point.resistance_K_per_W == approx(0.425, abs=0.035)
    assert max(t.power for t in test.truth) < 20.1
    assert np.diff(run.samples.index) == approx(2.0)
    assert run.samples.te1_degC.max() < 45
    if kind not in ("slow", "pieces") and (instrument, kind) != (
        "stage",
        "twice",
    ):  # it numbers its replies
        assert {"gap", "interrupted"} & set(run.events.kind)


@pytest.mark.slow
def test_the_heater_is_off_while_a_guard_is_blind_and_the_point_restarts(lab):
    test = with_faults(lab, "{kind: silence, instrument: logger, at: 200 s, for: 2 min}").run()
    assert not any(t.power for t in test.truth if 208 <= t.time <= 320)
    assert runfile.load(lab / "run.h5").points[0].began > 320


@pytest.mark.slow
def test_one_bad_reply_costs_a_row_or_two_and_not_the_point(lab):
    with_faults(lab, "{kind: garbage, instrument: logger, at: 200 s, for: 2 s}").run()
    run = rig.open_run("run.h5")
    assert run.samples.te1_degC.isna().sum() in (1, 2)
    assert "interrupted" not in set(run.events.kind)


def test_a_guard_that_stays_away_trips_after_backing_off(lab):
    test = with_faults(lab, "{kind: unplug, instrument: logger, at: 200 s}").run()
    assert (test.ending.outcome, last_heated(test) < 208) == ("tripped", True)
    assert test.ending.reason.code == "instrument_lost"
    assert test.session.hardware.stations["logger"].faults < 60


def test_a_hung_wattmeter_does_not_delay_a_trip(lab):
    edit("bench.yaml", "ASRL4::INSTR", "ASRL4::INSTR, timeout: 60 s")
    edit("bench.yaml", "for: 10 s", "for: 0 s")
    faults = [
        "{kind: silence, instrument: wattmeter, at: 199 s, for: 5 s}",
        "{kind: flow_loss, at: 201 s}",
    ]
    test = with_faults(lab, *faults).run()
    assert (test.ending.outcome, last_heated(test) <= 203) == ("tripped", True)


@pytest.mark.slow
def test_a_move_that_is_lost_is_sent_again_as_absolute(lab):
    test = with_faults(
        lab, "{kind: garbage, instrument: stage, at: 7 s, for: 2 s}", tilt="[80 deg]"
    ).run()
    assert np.degrees(max(t.tilt for t in test.truth)) == approx(80, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fault", "cause", "within"),
    [
        ("kind: open, channel: te2", "te2, which guards the heater, has no reading", 10),
        ("kind: open, channel: flow", "flow, which guards", 10),
        ("kind: frozen, channel: te2", "is frozen", 45),
        ("kind: frozen, channel: power", "is frozen", 45),
        ("kind: implausible, channel: te2", "implausibl", 10),
        ("kind: heater_open", "reads 0 W where about 20", 12),
        ("kind: flow_loss", "below 1 g/s", 14),
    ],
)
def test_what_trips(lab, fault, cause, within):
    test = with_faults(lab, f"{{{fault}, at: 300 s}}").run()
    assert (test.ending.outcome, test.heater_is_off) == ("tripped", True)
    assert cause in test.ending.reason
    assert test.truth[-1].time < 300 + within + 8  # parking the knob takes the rest
    assert max(t.power for t in test.truth) < 20.2


@pytest.mark.parametrize(("kind", "cause"), [("frozen", "is frozen"), ("reversed", "in reverse")])
def test_a_guard_that_is_wrong_from_the_start_trips(lab, kind, cause):
    assert cause in with_faults(lab, f"{{kind: {kind}, channel: te1}}").run().ending.reason


@pytest.mark.slow
def test_a_missed_reading_of_a_guard_does_not_trip(lab):
    test = with_faults(lab, "{kind: open, channel: power, at: 300 s, for: 2 s}").run()
    assert test.ending.outcome == "completed"


@pytest.mark.slow
def test_a_quiet_coarse_logger_is_not_taken_for_frozen(lab, monkeypatch):
    from drivers.emulators.scanners import Keysight34970AEmulator as Logger

    fine = Logger._measure
    monkeypatch.setattr(
        Logger, "_measure", lambda self, n: round(fine(self, n), 1 if n < 111 else 4)
    )
    append("bench.yaml", "simulation: {noise: 0.005 K}")
    sweep = write_sweep(lab, power="[10 W, 30 W]", more="steady: {minimum: 40 min}")
    assert Rehearsal("bench.yaml", sweep, "run.h5").run().ending.outcome == "completed"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["frozen", "implausible", "open"])
def test_a_faulty_coolant_sensor_stays_out_of_the_window(lab, kind):
    with_faults(lab, f"{{kind: {kind}, channel: water_out, at: 340 s, for: 3 min}}").run()
    (point,) = rig.open_run("run.h5").points.itertuples()
    assert (point.status, point.window_start_s > 520) == ("steady", True)


@pytest.mark.slow
def test_a_welded_contactor_is_made_safe_by_the_knob(lab):
    test = with_faults(lab, "{kind: contactor_welded, at: 100 s}").run()
    assert (test.ending.problems, test.heater_is_off) == ([], True)


@pytest.mark.slow
def test_power_with_the_heater_off_trips_and_raises_the_alarm(lab):
    test = with_faults(lab, "{kind: heater_stuck, at: 200 s}", power="[20 W, 0 W]").run()
    assert test.cause == ("stray_power", "power")
    assert "THE HEATER MAY STILL BE ON" in test.ending.problems[0]
    assert "safe" not in set(rig.open_run("run.h5").events.kind)


def test_a_dead_stage_does_not_keep_the_heater_on(lab):
    test = with_faults(lab, "{kind: unplug, instrument: stage, at: 200 s}")
    test.at(201, lambda: test.session.stop.make("test")).run()
    assert last_heated(test) <= 203
    assert "not confirmed at rest: stage" in test.ending.problems[0]


def test_a_stall(lab):
    test = with_faults(lab, "{kind: stall, instrument: stage, at: 8 s}", tilt="[80 deg]").run()
    assert test.cause == ("instrument_error", "stage")


@pytest.mark.slow
def test_a_limit_on_the_rate(lab):
    edit("bench.yaml", "above: 120 degC}", "above: 120 degC, rate: 12 K/min}")
    test = Rehearsal("bench.yaml", write_sweep(lab, power="[5 W, 60 W]"), "run.h5").run()
    assert "faster than 12 K/min" in test.ending.reason
    assert list(rig.open_run("run.h5").points.status) == ["steady", "tripped"]


@pytest.mark.slow
def test_a_pc_that_slept_records_the_gap_and_restarts_the_point(lab):
    with_faults(lab, "{kind: sleep, at: 320 s, for: 10 min}").run()
    run = rig.open_run("run.h5")
    assert "the PC slept" in " ".join(run.events.text)
    assert run.points.window_start_s[0] > 920


def test_a_full_disk_ends_the_run_safely(lab):
    test = with_faults(lab, "{kind: disk_full, at: 200 s}").run()
    assert (test.ending.reason.code == "cannot_write", test.heater_is_off) == (True, True)
    assert len(rig.open_run("run.h5").samples) >= 100


def test_a_change_of_the_wall_clock_does_not_move_the_runs_clock(monkeypatch):
    from rig.clock import RealClock

    clock = RealClock()
    monkeypatch.setattr(time, "time", lambda: 0.0)
    assert 0 <= clock.now() < 3600


@pytest.mark.slow
@pytest.mark.parametrize(
    "phase",
    [
        "homing",
        "moving",
        "regulating",
        "settling",
        "averaging",
        "cooling before tilting",
        "re-wetting",
    ],
)
def test_a_stop_in_every_phase(lab, phase):
    sweep = write_sweep(lab, tilt="[45 deg, -20 deg]", power="[10 W, 30 W]")
    test = Rehearsal("bench.yaml", sweep, "run.h5")
    session = test.session
    test.when(lambda: session.progress.phase == phase, lambda: session.stop.make("test")).run()
    assert (test.ending.outcome, test.ending.problems, test.heater_is_off) == ("stopped", [], True)
    assert test.sim.emulators["stage"].motor.arrival <= test.sim.catch_up()


@pytest.mark.slow
def test_a_supply_with_a_watchdog_is_armed_before_it_heats(lab, monkeypatch):
    test, armed = Rehearsal("bench.yaml", write_sweep(lab), "run.h5"), []
    monkeypatch.setattr(
        GrblVariac,
        "arm_watchdog",
        lambda _, s: armed.append((s, test.sim.circuit.power)),
        raising=False,
    )
    test.run()
    assert armed == [(10, 0)]


@pytest.mark.parametrize("kind", ["contactor_welded", "heater_stuck"])
def test_a_heater_that_will_not_go_off_while_a_guard_is_blind(lab, kind):
    blind = "{kind: silence, instrument: logger, at: 5 min, for: 8 min}"
    test = with_faults(lab, f"{{kind: {kind}, at: 2 min}}", blind).run()
    assert test.ending.outcome == "tripped"
    assert test.truth[-1].time < 340
    assert kind == "heater_stuck" or test.sim.circuit.power == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("bench", "fault"),
    [
        ("bench-modbus.yaml", "kind: frozen, channel: tc1, at: 1 min"),
        ("bench.yaml", "kind: reversed, channel: tc1"),
    ],
)
def test_a_bad_condenser_sensor_is_left_out(lab, bench, fault):
    append(bench, f"simulation: {{faults: [{{{fault}}}]}}")
    run = rig.run_protocol(bench, write_sweep(lab, power="[30 W]"), "run.h5", sim=True)
    assert run.points.resistance_K_per_W[0] == approx(0.44, abs=0.03)
    assert "tc1" in " ".join(run.warnings)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fault",
    ["silence, instrument: thermocouples, for: 30 s", "unplug, instrument: variac, for: 9 s"],
)
def test_an_ni_bench_rides_out_the_loss_of_its_cold_junction_or_its_variac(lab, fault):
    extra = (
        "  block: {from: thermocouples.ai7, sensor: T}\n  te3: {from: transducers.ai3, "
        "sensor: millivolts, thermocouple: {type: K, cold_junction: block}, role: evaporator}\n"
    )
    edit("bench-ni.yaml", "channels:\n", "channels:\n" + extra)
    append("bench-ni.yaml", f"simulation: {{faults: [{{kind: {fault}, at: 5 min}}]}}")
    run = rig.run_protocol("bench-ni.yaml", write_sweep(lab), "run.h5", sim=True)
    assert "interrupted" in set(run.events.kind)
