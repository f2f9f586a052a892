"""Each of configs/benches, from `init` to its report."""

import csv
import math
from pathlib import Path

import pytest
from pytest import approx

import rig
from harness.support import Rehearsal, append, edit

pytestmark = pytest.mark.slow


@pytest.fixture
def example(tmp_path, heatrig, monkeypatch):
    def write(name, *changes):
        assert heatrig("init", tmp_path, "--example", name).status == 0
        monkeypatch.chdir(tmp_path)
        for old, new in changes:
            edit("protocol.yaml", old, new)

    return write


@pytest.fixture
def finished(heatrig):
    def run():
        test = Rehearsal("bench.yaml", "protocol.yaml", "run.h5").run()
        assert (test.ending.outcome, test.ending.problems) == ("completed", [])
        assert test.sim.heating.electric_power == 0
        result = heatrig("analyze", "run.h5", "--json", "--report", "report.html")
        return test.sim, result.json, Path("report.html").read_text(encoding="utf-8")

    return run


def means(point):
    return {name: channel["mean"] for name, channel in point["channels"].items()}


def test_a_hot_water_jacket(example, finished):
    example("hot-water", ("55 degC, ", ""), ("20 degC, 30 degC", "20 degC"))
    sim, found, report = finished()
    for point in found["points"]:
        at = means(point)
        heat_in = 0.004 * 4183 * (at["feed_in"] - at["feed_out"])
        assert point["heat_in_W"] == approx(heat_in, rel=0.002)
        assert point["balance"] == approx(point["heat_W"] / heat_in, rel=0.002)
        h = heat_in / (math.pi * 0.0127 * 0.09) / (at["feed_in"] - at["te"])
        assert point["results"]["h_evaporator"]["value"] == approx(h, rel=0.002)
        k = 0.2 / (point["resistance_K_per_W"] * math.pi * 0.0127**2 / 4)
        assert (point["k_eff_W_per_mK"], point["power_W"]) == (approx(k), None)
    assert (len(found["points"]), sim.emulators["hot_bath"].setpoint) == (2, approx(25))
    assert "Results against source" in report


def test_a_guard_heater_and_a_fan(example, finished):
    example("guard-heater", ("2 V, 3.5 V, 5 V", "2 V, 4 V"), ("15 W, ", ""))
    sim, found, report = finished()
    slow, fast = found["points"]
    assert [means(p)["leak"] for p in (slow, fast)] == approx([0, 0], abs=0.3)
    assert [means(p)["fan_volts"] for p in (slow, fast)] == approx([2, 4], abs=0.06)
    assert fast["results"]["to_air"]["value"] < slow["results"]["to_air"]["value"]
    assert sim.heating.circuits["fan"].voltage == approx(5, abs=0.1)
    assert "Results against fan" in report


def test_a_meter_bar(example, finished):
    example("meter-bar", ("10 W, 20 W, 30 W, ", ""))
    _, found, report = finished()
    (point,) = found["points"]
    heat = 390 * 400e-6 * (means(point)["bar_hot"] - means(point)["bar_cold"]) / 0.02
    assert point["results"]["bar_heat"]["value"] == approx(heat, rel=1e-4)
    assert (heat, point["resistance_K_per_W"]) == (approx(38, abs=2), None)
    assert "bar_heat, W" in report


def test_the_search_at_a_constant_vapour_temperature(example, finished):
    example("constant-vapour", ("from: 15 W", "from: 35 W"), ("4 W", "15 W"))
    sim, found, _ = finished()
    steady = [point for point in found["points"] if point["status"] == "steady"]
    assert [means(point)["ta"] for point in steady] == approx([50] * len(steady), abs=0.3)
    assert {point["status"] for point in found["points"]} == {"steady", "dry_out"}
    assert sim.emulators["bath"].setpoint == approx(20)


def test_three_pipes_in_a_life_test(example, finished):
    example("life-test", ("for: 1 d", "for: 1 h"), ("repeat: 4", "repeat: 3"))
    _, found, report = finished()
    for point in found["points"]:
        at = means(point)
        assert [at[f"p_{pipe}"] for pipe in "abc"] == approx([15] * 3, abs=0.2)
        assert point["results"]["r_c"]["value"] == approx((at["te_c"] - at["tc_c"]) / at["p_c"])
    assert ("against time" in report, "against heater power" in report) == (True, False)


def test_a_start_up(example, finished):
    example("start-up", *[("30 min", "20 min")] * 3)
    _, found, report = finished()
    first, cooling, _ = found["holds"]
    te = rig.open_run("run.h5").samples.body_degC.loc[: first["end_s"]]
    assert first["overshoot_K"] == approx(te.max() - te.iloc[-1], abs=0.2)
    assert te.idxmax() < first["start_up_s"] < 600
    assert (cooling["start_up_s"], "start-up took" in report) == (None, True)


def test_a_pulsating_pipe_and_its_fast_samples(example, finished, heatrig):
    example("pulsating", ("60 W, 120 W, 200 W", "64 W"))
    _, found, report = finished()
    pressure = found["points"][0]["channels"]["pressure"]
    assert pressure["dominant_Hz"] == approx(2, abs=0.02)  # the plant's is a quarter of √P
    assert "The spectrum of pressure" in report
    samples = rig.open_run("run.h5").samples
    assert samples.room_degC.count() == approx(len(samples) / 5, rel=0.05)
    assert heatrig("export", "run.h5", "--fast", "pressure", "--csv", "fast.csv").status == 0
    rows = Path("fast.csv").read_text().splitlines()
    assert len(rows) == approx(200 * samples.index[-1], rel=0.01)


def test_a_trip_sends_every_control_to_its_safe_state(example):
    example("hot-water")
    edit("bench.yaml", "above: 100 degC", "above: 30 degC")
    test = Rehearsal("bench.yaml", "protocol.yaml", "run.h5").run()
    assert (test.ending.outcome, test.sim.emulators["hot_bath"].setpoint) == ("tripped", approx(25))


def test_a_hot_bath_with_no_safe_value_is_warned_of(example, heatrig):
    example("hot-water")
    edit("bench.yaml", ", safe: 25 degC", "")
    said = heatrig("check", "bench.yaml", "--sim")
    assert "source may be left at 90 degC" in said.out + said.err


def test_the_last_lines_name_heat_that_is_left_on(example, heatrig):
    example("hot-water", ("45 degC, 55 degC, ", ""), ("20 degC, 30 degC", "20 degC"))
    edit("bench.yaml", "\nchannels:", "\n  me: {driver: manual}\nchannels:")
    edit("bench.yaml", ", safe: 25 degC}", "}\n  tape: {actuator: me, max: 50 W}")
    said = heatrig("run", "bench.yaml", "protocol.yaml", "--sim", "--out", "run.h5")
    for line in ("By hand, set tape to 0 W", "hot_bath, which runs on at 65 degC, and MAY GO ON"):
        assert line in said.out + said.err


def test_a_script_sees_every_channel(example, heatrig):
    example("meter-bar")
    Path("plan.py").write_text(
        "import rig\ndef plan():\n    point = yield rig.measure(power='10 W')\n"
        "    yield rig.measure(power=f\"{point.channels['air']['mean']} W\")\n"
    )
    points = rig.run_protocol("bench.yaml", "plan.py", "run.h5", sim=True).points
    assert points.set_power_W[1] == approx(24, abs=0.4)  # the room's temperature


def test_log_heats_nothing_and_export_writes_every_sample(example, heatrig):
    example("guard-heater")
    append("bench.yaml", "sample_interval: 1 s")
    assert heatrig("log", "bench.yaml", "--sim", "--for", "2 min", "--out", "log.h5").status == 0
    assert heatrig("export", "log.h5", "--csv", "log.csv", "--xlsx", "log.xlsx").status == 0
    rows = list(csv.DictReader(Path("log.csv").read_text(encoding="utf-8-sig").splitlines()))
    assert len(rows) == len(rig.open_run("log.h5").samples) == approx(120, abs=3)
    assert {float(row["power_W"]) + float(row["fan_volts_V"]) for row in rows} == {0}
    assert float(rows[-1]["room_degC"]) == approx(24, abs=0.6)
    assert heatrig("export", "log.h5", "--csv", "log.csv").status == 2


@pytest.mark.parametrize(("charge", "grams"), [("2 mL", 1.996), ("50 % of the evaporator", 1.445)])
def test_a_charge_by_volume_or_by_share(lab, charge, grams):
    from rig.config.specimen import load_specimen

    edit("pipe-b.yaml", "1.47 g", charge)  # a bore of 6.4 mm, and water at 998.2 kg/m³
    assert load_specimen(Path("pipe-b.yaml")).charge == approx(grams / 1000, rel=1e-3)
