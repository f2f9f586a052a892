import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from analysis.results.whole_run import analyze
from harness.support import append, edit
from tests.analysis.results.test_uncertainty import run_of

MAP = "rows: points\ncolumns: {tilt: Tilt, heater_power: P, evaporator: Te, condenser: Tc}\n"


def write_points(name, rows):
    lines = [f"{tilt},{power},{30 + r * power},30,{fluid}" for tilt, power, r, fluid in rows]
    Path(name).write_text("\n".join(["Tilt (deg),P (W),Te (C),Tc (C),fluid", *lines, ""]))


@pytest.mark.slow
def test_ragged_curves_are_compared_where_they_overlap(lab, heatrig):
    Path("m.yaml").write_text(MAP + "accuracy: {evaporator: 0.5 K, condenser: 0.5 K}")
    write_points("a.csv", [(0, 20.4, 0.5, "a"), (0, 41, 0.4, "a"), (0, 62, 0.3, "a")])
    write_points("b.csv", [(90, p, 0.7, "a") for p in (20, 45, 60, 70)] + [(-18, 5, 2, "a")])
    write_points("c.csv", [(30, 20, 0.51, "a"), (30, 60, 0.31, "a")])
    files = ["analyze", "[abc].csv", "--map", "m.yaml"]
    (group,) = heatrig(*files, "--json", "--figures", "f").json["specimens"]
    assert (group["best_tilt_deg"], group["as_good_tilts_deg"]) == (0, [0, 30])
    assert (group["compared_powers_W"], group["uncompared_tilts_deg"]) == ([20, 62], [-18])
    assert {path.stem for path in Path("f").iterdir()} == {"power", "tilt"}


def test_a_table_is_grouped_by_any_of_its_columns(lab, heatrig):
    Path("m.yaml").write_text(MAP)
    write_points(
        "a.csv",
        [
            (0, 20, 0.4, "water"),
            (90, 20, 0.8, "water"),
            (0, 20, 2, "ethanol"),
            (90, 20, 1, "ethanol"),
        ],
    )
    found = heatrig("analyze", "a.csv", "--map", "m.yaml", "--group-by", "Fluid", "--json").json
    assert [(g["setting"], g["best_tilt_deg"]) for g in found["specimens"]] == [
        ("fluid water", 0),
        ("fluid ethanol", 90),
    ]
    assert (
        "did you mean" in heatrig("analyze", "a.csv", "--map", "m.yaml", "--group-by", "fluids").err
    )


def test_unsettled_logs_are_drawn_and_told_what_they_lack(lab, heatrig):
    for name, power in (("a", 20), ("b", 40)):
        rows = [f"{t},{power},{30 + power * (1 - math.exp(-t / 400)):.3f},30" for t in range(600)]
        Path(f"{name}.csv").write_text("\n".join(["Time (s),P (W),Te (C),Tc (C)", *rows, ""]))
    Path("m.yaml").write_text("columns: {heater_power: P, evaporator: Te, condenser: Tc}")
    found = heatrig("analyze", "[ab].csv", "--map", "m.yaml", "--figures", "f", "--json").json
    assert (Path("f/power.png").exists(), "time constants" in found["points"][0]["reason"]) == (
        True,
        True,
    )
    assert "no point is steady" in " ".join(found["warnings"])


@pytest.mark.slow
def test_r_less_one_sensor_and_a_cold_far_end(lab, heatrig):
    Path("a.csv").write_text("P (W),A (C),B (C),C (C),D (C),E (C),Air (C)\n50,100,80,60,42,34,24\n")
    columns = "{heater_power: P, evaporator: [A, B, C], condenser: [D, E], ambient: Air}"
    Path("a.map.yaml").write_text(f"rows: points\ncolumns: {columns}")
    found = heatrig("analyze", "a.csv", "--json", "--report", "r.html").json
    (point,), warnings = found["points"], " ".join(found["warnings"])
    assert point["resistance_range_K_per_W"] == approx([(70 - 38) / 50, (90 - 38) / 50])
    assert (point["evaporator_spread_K"], point["condenser_spread_K"]) == approx((40, 8))
    assert ("evaporator's sensors disagree" in warnings, "far end is cold" in warnings) == (
        True,
        True,
    )
    report = Path("r.html").read_text(encoding="utf-8")
    assert ("Q is taken as the heater power P" in report, "G·cp" in report) == (True, False)


@pytest.mark.slow
def test_wander_is_in_the_interval_of_a_window():
    rng, held = np.random.default_rng(5), []
    for _ in range(200):  # flicker noise, of which the window is a twentieth
        spectrum = np.fft.rfft(rng.normal(0, 1, 1200)) / np.sqrt(np.arange(601) + 1e-9)
        spectrum[0] = 0
        run = run_of(te=333.15 + np.fft.irfft(spectrum)[:60])
        found = analyze(run, None).points[0].estimates["evaporator"]
        held.append(
            abs(found.value - 333.15) <= type(found)(0, {}, found.scatter, found.scatter_dof).u95
        )
    assert np.mean(held) > 0.7  # 0.5 by the scatter alone


def test_effects_are_found_in_points_made_by_the_published_forms(lab, heatrig):
    """The ratio between tilts, and the exponent of the load, are put in by hand."""
    Path("m.yaml").write_text(MAP + "specimen: pipe-b.yaml")
    plain = [(t, p, 0.4, "") for t in (0, 30, 90) for p in (8, 12, 16, 20)]
    write_points("a.csv", [(t, p, r * (1.5 if t else 1), "") for t, p, r, _ in plain])
    found = heatrig("analyze", "a.csv", "--map", "m.yaml", "--json").json
    fit, first = found["fit"], found["points"][0]
    assert fit["effects"] == {"excess_liquid": approx(0.5 * 200 / 110, rel=0.06)}
    assert fit["leave_one_out_error"] < 0.02 < 0.15 < fit["leave_one_out_errors"]["none"]
    edit("pipe-b.yaml", "wick_factor: 1", "effects: []")
    without = heatrig("analyze", "a.csv", "--map", "m.yaml", "--json").json
    assert without["points"][0]["model_heat_W"] == first["model_heat_W"]
    assert "its errors go with tilt" in " ".join(without["warnings"])


@pytest.mark.parametrize(("offset", "is_blamed"), [(0.35, False), (1.5, True)])
def test_an_offset_within_the_sensors_accuracy_is_not_blamed_on_the_model(
    lab, heatrig, offset, is_blamed
):
    Path("m.yaml").write_text(
        MAP + "specimen: pipe-b.yaml\naccuracy: {evaporator: 0.2 K, condenser: 0.2 K}"
    )
    edit("pipe-b.yaml", "wick_factor: 1", "effects: []")
    write_points("a.csv", [(90, p, 0.36 + offset / p, "") for p in (3, 4, 6, 10, 20, 30) * 3])
    warnings = heatrig("analyze", "a.csv", "--map", "m.yaml", "--json").json["warnings"]
    assert ("its errors go with power" in " ".join(warnings)) is is_blamed


@pytest.mark.slow
def test_no_effect_is_kept_that_predicts_worse_than_none(lab, heatrig):
    Path("m.yaml").write_text(MAP + "specimen: pipe-b.yaml")
    for seed in range(12):
        noise = np.random.default_rng(seed).lognormal(0, 0.15, 6)
        places = zip((0, 0, 0, 90, 90, 90), (10, 20, 40) * 2, noise, strict=True)
        write_points("a.csv", [(t, p, 0.4 * n * (1.2 if t else 1), "") for t, p, n in places])
        fit = heatrig("analyze", "a.csv", "--map", "m.yaml", "--json").json["fit"]
        assert fit["leave_one_out_error"] <= fit["leave_one_out_errors"]["none"] * 1.02


def test_the_measured_screen_pipe_with_water(lab, heatrig, real_logs):
    measured = real_logs.parent / "measured"
    head, *rows = (measured / "screen-pipe-tilt.csv").read_text().splitlines()
    Path("a.csv").write_text("\n".join([head, *(row for row in rows if ",water,8," in row), ""]))
    columns = "tilt: tilt_deg, heater_power: power_W, ambient: ambient_degC"
    columns += ", evaporator: evaporator_degC, condenser: condenser_degC"
    Path("a.map.yaml").write_text(f"rows: points\ncolumns: {{{columns}}}")
    found = heatrig("analyze", "a.csv", "--specimen", measured / "screen-pipe.yaml", "--json").json
    assert found["fit"]["leave_one_out_error"] < 0.2
    assert "does not describe this pipe" in " ".join(found["warnings"])


@pytest.mark.parametrize(("power", "published"), [("200 W", 0.0152), ("20 W", 0.029)])
def test_a_thermosyphons_evaporator_by_esdu(lab, heatrig, power, published):
    command = ["model", "thermosyphon.yaml", "--temperature", "60 degC", "--power", power, "--json"]
    found = heatrig(*command, "--tilt", "90 deg").json
    assert found["resistances_K_per_W"]["boiling"] == approx(published, rel=0.05)
    leaning = heatrig(*command, "--tilt", "5 deg").json["limits_W"]["flooding"]
    assert leaning < 0.6 * found["limits_W"]["flooding"]
    edit("thermosyphon.yaml", "water", "ethanol")
    append("thermosyphon.yaml", "model: {c_sf: 0.013}")
    assert "off ESDU's" in " ".join(heatrig(*command, "--tilt", "90 deg").json["warnings"])


@pytest.mark.parametrize(("rows", "effectiveness"), [(4, 0.304), (12, 0.463)])
def test_a_single_coil_loop_has_one_vapour_temperature(lab, heatrig, rows, effectiveness):
    edit("coil-loop.yaml", "rows: 4", f"rows: {rows}")
    streams = ["--temperature", "34 degC", "--cold-inlet", "20 degC", "--air-speed", "2 m/s"]
    found = heatrig("model", "coil-loop.yaml", *streams, "--json").json
    assert found["effectiveness"] == approx(effectiveness, rel=0.05)


def test_a_wide_gap_in_a_curve_is_not_bridged(lab, heatrig):
    Path("m.yaml").write_text(MAP + "specimen: pipe-b.yaml")
    write_points("a.csv", [(0, p, 2 * p**-0.5, "") for p in (10, 20, 40, 80)])
    write_points("b.csv", [(30, p, 1.9 * p**-0.5, "") for p in (10, 80)])
    found = heatrig("analyze", "[ab].csv", "--map", "m.yaml", "--json", "--report", "r.html").json
    assert found["specimens"][0]["as_good_tilts_deg"] == [30]
    assert "Q is taken as the heater power P" in Path("r.html").read_text(encoding="utf-8")


def test_an_effect_that_cannot_be_fitted_is_told_of(lab, heatrig):
    Path("a.map.yaml").write_text(MAP + "specimen: pipe-b.yaml")
    write_points("a.csv", [(0, p, 2 * p**-0.5, "") for p in range(8, 24, 2)])
    edit("pipe-b.yaml", "wick_factor: 1", "effects: [gas]")
    found = heatrig("analyze", "a.csv", "--json").json
    assert "gas cannot be fitted without" in " ".join(found["warnings"])
