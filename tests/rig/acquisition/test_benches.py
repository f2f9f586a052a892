"""The example benches, and commissioning."""

import os
from pathlib import Path

import pytest
from pytest import approx

import rig
from harness.emulation import emulated
from harness.support import Rehearsal, append, code_block, edit, line_of, write_sweep

MANUAL = "bench-manual.yaml"


@pytest.mark.slow
@pytest.mark.parametrize("bench", ["bench-ni.yaml", "bench-modbus.yaml", MANUAL])
def test_the_angle_sweep_runs_on_each_example_bench(lab, heatrig, bench):
    edit("angle-sweep.yaml", "0 deg, 10 deg, 20 deg, 45 deg, 90 deg, -10 deg", "0 deg, 90 deg")
    assert heatrig("check", bench, "--sim").status == 0
    run = rig.run_protocol(bench, "angle-sweep.yaml", "run.h5", sim=True)
    assert run.points.status.value_counts().to_dict() == {"steady": 10, "skipped": 3, "dry_out": 2}
    assert run.fit["wick_factor"] == approx(1.2, abs=run.fit["wick_factor_u95"])


@pytest.mark.slow
def test_millivolts_with_a_cold_junction_channel(lab):
    edit("bench.yaml", "101, sensor: K,", "101, thermocouple: {type: N, cold_junction: room},")
    append("bench.yaml", "simulation: {sensor_errors: false}")
    run = rig.run_protocol("bench.yaml", write_sweep(lab), "run.h5", sim=True)
    assert run.samples.te1_degC.iloc[0] == approx(25, abs=0.1)
    assert run.points.evaporator_degC_u95[0] > 0.2  # the junction's 0.5 K is in it


@pytest.mark.slow
def test_a_zero_takes_out_the_mismatch_of_the_coolant_sensors(lab, heatrig):
    edit("bench.yaml", "coolant_in, accuracy: 0.05 K", "coolant_in, accuracy: 0.5 K")
    sweep = write_sweep(lab, power="[40 W]", tilt="[45 deg]")

    def error(out):
        test = Rehearsal("bench.yaml", sweep, out).run()
        return abs(rig.open_run(out).points.heat_W[0] / test.truth[-20].heat - 1)

    assert error("before.h5") > 0.05
    for name in ("zero", "again"):  # a second zero, taken over the first, gives the same
        assert heatrig("run", "bench.yaml", "zero.yaml", "--sim", "--out", f"{name}.h5").status == 0
        assert rig.open_run(f"{name}.h5").samples.power_W.max() == 0
        append("bench.yaml", "zero: zero-offsets.yaml") if name == "zero" else None
    edit("bench.yaml", "zero-offsets", "again-offsets")
    assert error("after.h5") < 0.015  # the flow meter alone may be 1 % off
    refused = heatrig("run", "bench.yaml", sweep, "--out", "real.h5")
    assert (refused.status, "offsets are simulated" in refused.err) == (2, True)


@pytest.mark.parametrize(
    ("kind", "flag"), [("open", "te2 has no reading"), ("reversed", "te2 reads 33")]
)
def test_check_flags_a_bad_thermocouple(lab, heatrig, kind, flag):
    append(
        "bench.yaml",
        f"simulation: {{coolant_inlet: 15 degC, faults: [{{kind: {kind}, channel: te2}}]}}",
    )
    err = heatrig("check", "bench.yaml", "--sim").err
    assert flag in err
    assert ("looks reversed" in err, err.count("\n")) == (kind == "reversed", 1)


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="pseudo-terminals")
@pytest.mark.parametrize(
    ("old", "new", "verdict"),
    [
        (
            "driver: keithley_2700",
            "driver: keithley_2700\n    baud: 9600",
            "BAUD RATE: it answers at 4800",
        ),
        ("/tty0", "/tty9", "WRONG PORT"),
        (
            "driver: gwinstek_gpm8213",
            "driver: yokogawa_wt310\n    terminator: crlf",
            "driver: gwinstek_gpm8213",
        ),
    ],
)
def test_check_tells_the_causes_apart(lab, heatrig, old, new, verdict):
    edit("bench.yaml", "keysight_34970a, address: ASRL3::INSTR", "keithley_2700, address: COM3")
    edit("bench.yaml", "yokogawa_wt310", "gwinstek_gpm8213")
    with emulated(lab):
        edit("emulated.yaml", old, new)
        result = heatrig("check", "emulated.yaml")
    assert (result.status, result.err.count("\n")) == (1, 1)
    assert verdict in result.err


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="pseudo-terminals")
@pytest.mark.parametrize("bench", ["bench-ni.yaml", "bench-modbus.yaml"])
def test_check_on_the_other_benches_over_real_ports(lab, heatrig, bench):
    Path(bench).replace("bench.yaml")
    with emulated(lab):
        assert heatrig("check", "emulated.yaml").status == 0


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [
        ("unit: 3", "unit: 2 ", "same unit"),
        ("unit: 1, baud: 9600", "unit: 1, baud: 2400", "give all on it the same"),
        ("wall.ch1, unit: degC,", "wall.ch1, ", "does not say its unit"),
        ("wall.ch2", "wall.ch9", "use one of ch1"),
        ("register: 2, type: float32", "register: 2, type: float", 'did you mean "float32"'),
        ("water.ch1, unit: ohm", "water.ch1, unit: mV", "converts a"),
    ],
)
def test_mistakes_in_declared_instruments(lab, heatrig, old, new, remedy):
    edit("bench-modbus.yaml", old, new)
    result = heatrig("check", "bench-modbus.yaml", "--sim")
    assert result.err.startswith(f"bench-modbus.yaml:{line_of('bench-modbus.yaml', new)}:")
    assert remedy in result.err


def test_a_declared_command_is_one_line(lab, heatrig):
    declared = code_block("docs/declared.md", "generic_scpi").replace("192.168.1.20", "127.0.0.1")
    edit("bench.yaml", "instruments:\n", "instruments:\n" + declared)
    edit("bench.yaml", "wattmeter.power,", "analyser.watts, unit: W,")
    assert heatrig("check", "bench.yaml", "--sim").status == 0
    edit("bench.yaml", "NUMBER 3", r"NUMBER 3\n*RST")
    assert "one line" in heatrig("check", "bench.yaml", "--sim").err


def test_drivers_lists_settings_and_evidence(heatrig):
    (zaber,) = heatrig("drivers", "zaber", "--json").json["drivers"]
    assert (zaber["settings"]["microstep"], zaber["settings"]["level_at"]) == ("required", "0 deg")
    assert heatrig("drivers").out.count("Checked against") == 38
