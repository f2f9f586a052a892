"""Calibration in a bath: from a run, a log and a table, and what the intervals then show."""

import math
import re
from pathlib import Path
from random import Random

import numpy as np
import pytest
from GTC import ureal
from pytest import approx

import rig
from harness.support import append, edit, line_of, write_sweep
from rig.config.bench import load_bench

BATH = "calibration-bench.yaml", "calibrate.yaml"
TABLE_MAP = """rows: points
columns: {reference: Pt100, te: A, tc: B}
accuracy: {reference: 0.5 K}
calibrate: {reference: reference, valid_for: 30 days, certificate: "No. 7"}
"""


def read_as(true):
    return true + 1 + 0.01 * true, true - 2


def write_table(rows):
    Path("t.csv").write_text("\n".join(["Pt100 (degC),A (degC),B (degC)", *rows]))
    Path("t.map.yaml").write_text(TABLE_MAP)


def import_table(heatrig):
    return heatrig("import", "t.csv", "--map", "t.map.yaml", "--out", "t.h5")


@pytest.mark.slow
def test_poor_couples_come_within_a_twentieth_of_a_kelvin_and_again_next_year(lab, heatrig):
    assert heatrig("run", *BATH, "--sim", "--out", "bath.h5", "--seed", 3).status == 0
    first = heatrig("analyze", "bath.h5", "--json").json["calibration"]
    assert max(abs(each["polynomial"][1] - 1) for each in first.values()) > 0.002
    assert "after its correction" in Path("bath-calibration.html").read_text("utf-8")

    edit(
        "calibrate.yaml",
        "[20 degC, 35 degC, 50 degC, 65 degC, 80 degC]",
        "[27 degC, 44 degC, 72 degC]",
    )
    heatrig("run", *BATH, "--sim", "--out", "other.h5", "--seed", 3)
    raw, mended = (
        rig.open_run("other.h5", calibration=file).points
        for file in (None, "bath-calibration.yaml")
    )
    errors = [
        max((p[f"mean_{name}_degC"] - p.mean_reference_degC).abs().max() for name in first)
        for p in (raw, mended)
    ]
    assert errors[0] > 0.5 > 0.05 > errors[1]

    append(BATH[0], "calibration: bath-calibration.yaml")
    heatrig("run", *BATH, "--sim", "--out", "again.h5", "--seed", 3)
    again = heatrig("analyze", "again.h5", "--json").json["calibration"]
    assert again["te1"]["polynomial"] == approx(first["te1"]["polynomial"], abs=0.05)
    with pytest.raises(rig.InputError, match="is simulated"):
        load_bench(Path(BATH[0])).check_corrections(is_simulated=False)


def test_a_table_gives_the_line_that_made_it(lab, heatrig):
    write_table(f"{t},{read_as(t)[0]},{read_as(t)[1]}" for t in (10.013, 30.007, 50.021, 70.003))
    assert import_table(heatrig).status == 0
    found = heatrig("analyze", "t.csv", "--json").json["calibration"]
    assert found["te"]["polynomial"] == approx([-1 / 1.01, 1 / 1.01])
    assert found["tc"]["polynomial"] == approx([2, 1])
    assert (found["tc"]["residual_K"], found["tc"]["accuracy_K"]) == approx((0, 0.5), abs=1e-3)
    assert 'certificate: "No. 7"' in Path("t-calibration.yaml").read_text()


def test_the_accuracy_is_that_of_a_new_reading_and_holds_the_loggers_last_digit(lab, heatrig):
    """Residuals of ±0.1 K give s² = 0.04 / 2, a leverage of 0.7, and t = 4.303."""
    misses = zip((10, 30, 50, 70), (0.1, -0.1, -0.1, 0.1), strict=True)
    write_table(f"{t + miss},{t + 0.003},{t + 1}" for t, miss in misses)
    found = heatrig("analyze", "t.csv", "--json").json["calibration"]["te"]
    wanted = math.sqrt(3 * 0.02 * 1.7) * 4.303 / 1.96
    assert found["own_accuracy_K"] == approx(wanted, rel=0.02)
    write_table(f"{t},{t + 0.3:.1f},{t}" for t in (10.1, 30.2, 50.4, 70.5))
    found = heatrig("analyze", "t.csv", "--json").json["calibration"]["te"]
    assert found["own_accuracy_K"] == approx(0.1 / 2 * 1.7**0.5, rel=0.05)


def test_a_sensor_outside_the_bath_and_a_fit_that_nothing_checks_are_told_of(lab, heatrig):
    write_table(["10,10.5,22", "70,70.9,22.1"])
    told = import_table(heatrig).err
    assert "tc is not calibrated: it does not follow" in told
    assert "no temperature is left over to check the fit of te" in told
    assert "\n  accuracy" not in Path("t-calibration.yaml").read_text()


def test_a_log_is_cut_into_its_holds_and_a_dropped_point_can_be_left_out(lab, heatrig):
    noise, true, rows = Random(1), 20.0, []
    for time in range(0, 7200, 3):
        true += min((20 + 20 * (time // 1800) - true) * 0.03, 0.1)
        values = (each + noise.gauss(0, 0.01) for each in (true, *read_as(true)))
        rows.append(f"{time},{','.join(f'{value:.3f}' for value in values)}")
    Path("t.csv").write_text("\n".join(["Time (s),Pt100 (degC),A (degC),B (degC)", *rows]))
    Path("t.map.yaml").write_text(TABLE_MAP.replace("rows: points\n", ""))
    import_table(heatrig)
    found = heatrig("analyze", "t.h5", "--json").json["calibration"]["te"]
    assert found["reference_degC"] == approx([20, 40, 60, 80], abs=0.01)
    assert np.polyval(found["polynomial"][::-1], read_as(50)[0]) == approx(50, abs=0.005)
    heatrig("amend", "t.h5", "--drop-point", 4, "--why", "it boiled")
    assert heatrig("analyze", "t.h5", "--write-calibration", "new.yaml").status == 0
    assert "range: [20.00 degC, 60.00 degC]" in Path("new.yaml").read_text()


def test_the_references_error_cancels_in_a_difference_as_gtc_has_it(lab, heatrig):
    Path("p.csv").write_text("P (W),te (degC),tc (degC)\n40,59,41")
    columns = "{heater_power: P, evaporator: te, condenser: tc}"
    Path("p.map.yaml").write_text(
        f"rows: points\ncolumns: {columns}\naccuracy: {{evaporator: 2 K}}"
    )
    shared = "date: 2025-03-31, reference: {accuracy: 0.5 K + 0.1 %}"
    Path("c.yaml").write_text(
        f"te: {{offset: 1 K, accuracy: 0.03 K, {shared}}}\n"
        f"tc: {{offset: -1 K, accuracy: 0.04 K, {shared}}}\nspare: {{offset: 0 K, {shared}}}"
    )
    run = rig.open_run("p.csv", calibration="c.yaml")
    reference = ureal(0, 1 / math.sqrt(3))
    te, tc = (
        ureal(t, own / math.sqrt(3)) + (0.5 + 0.001 * t) * reference
        for t, own in ((60, 0.03), (40, 0.04))
    )
    (point,) = run.points.itertuples()
    assert (point.evaporator_degC, point.evaporator_degC_u95) == approx(
        (te.x, 1.96 * te.u), rel=1e-4
    )
    assert point.wall_difference_K_u95 == approx(1.96 * (te - tc).u, rel=1e-4)
    assert any("also calibrates spare" in warning for warning in run.warnings)


def test_one_that_is_overdue_or_out_of_range_is_warned_of_and_listed(lab, heatrig):
    record = "due: 2021-01-01, certificate: K<7>, range: [0 degC, 30 degC]"
    Path("c.yaml").write_text(f"TE1: {{offset: 0 K, {record}}}")
    append("bench.yaml", "calibration: c.yaml")
    files = ("bench.yaml", write_sweep(lab), "--sim")
    for told in (heatrig("check", *files).err, heatrig("run", *files, "--out", "r.h5").err):
        assert "te1 is overdue since 2021-01-01" in told
        assert "te1 went outside the range of its calibration" in told
    heatrig("analyze", "r.h5", "--report", "r.html")
    assert "<td>K&lt;7&gt;</td>" in Path("r.html").read_text("utf-8")


def test_a_zero_from_before_the_calibration_is_warned_of(lab, heatrig):
    Path("c.yaml").write_text("te1: {offset: 1 K, accuracy: 0.02 K}")
    Path("z.yaml").write_text("date: 2025-03-31\noffsets: {te1: 1 K}")
    append("bench.yaml", "calibration: c.yaml\nzero: z.yaml")
    assert "if that zero came first" in heatrig("check", "bench.yaml", "--sim").err


def test_a_bath_that_is_set_by_hand_may_go_from_ice_to_boiling(lab, heatrig):
    edit(BATH[0], "{driver: julabo, address: COM4}", "{driver: manual}")
    edit(BATH[0], "min: 15 degC, max: 85 degC, safe: 25 degC", "min: 0 degC, max: 100 degC")
    edit(BATH[0], "limits:\n  - {channel: reference, above: 90 degC}", "sample_interval: 5 s")
    edit(BATH[1], "[20 degC, 35 degC, 50 degC, 65 degC, 80 degC]", "[0 degC, 100 degC, 50 degC]")
    result = heatrig("run", *BATH, "--sim", "--out", "bath.h5", "--json")
    assert (result.status, list(result.events[-1]["calibration"])) == (0, ["te1", "te2", "tc1"])
    assert not [event for event in result.events if event.get("code") == "left_out"]


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        (1, "reference: reference", "reference: referense", 'did you mean "reference"'),
        (1, "[te1, te2, tc1]", "[te1, reference]", "not a known other thermometer"),
        (1, "[20 degC, 35 degC, 50 degC, 65 degC, 80 degC]", "20 degC", "cannot fix a linear fit"),
        (1, "fit: linear", "accept: {of: heat, min: 1 W}", "does not apply"),
        (0, "  - {channel: reference, above: 90 degC}", "", "nothing limits the bath"),
    ],
)
def test_a_mistake_is_told_with_its_line(lab, heatrig, file, old, new, cause):
    edit(BATH[file], old, new)
    result = heatrig("run", *BATH, "--sim", "--out", "bath.h5")
    assert (result.status, cause in result.err) == (2, True), result.err
    assert f"{BATH[file]}:{line_of(BATH[file], new or 'limits')}:" in result.err


def test_a_reference_may_be_read_by_hand(lab, heatrig):
    edit(BATH[0], "instruments:\n", "instruments:\n  eye: {driver: manual}\n")
    text = re.sub(
        r"reference: \{from: [\w.]+, sensor: \w+",
        "reference: {from: eye, unit: degC",
        Path(BATH[0]).read_text(),
    )
    Path(BATH[0]).write_text(text.replace("channel: reference", "channel: te1"))
    edit(BATH[1], "35 degC, 50 degC, 65 degC, 80 degC", "25 degC, 30 degC")
    result = heatrig("run", *BATH, "--sim", "--out", "bath.h5", "--json")
    assert (result.status, list(result.events[-1]["calibration"])) == (0, ["te1", "te2", "tc1"])


def test_whole_degrees_fahrenheit_are_no_better_than_their_last_digit(lab, heatrig):
    write_table(["20,69,69", "40,105,105", "60,141,141"])
    edit("t.csv", "A (degC)", "A (degF)")
    import_table(heatrig)
    found = heatrig("analyze", "t.h5", "--json").json["calibration"]["te"]
    assert found["own_accuracy_K"] > 0.5 / 1.8


def test_a_mistyped_point_is_named(lab, heatrig):
    write_table(["20,20.5,20", "40,40.6,40", "60,66.7,60", "80,80.8,80"])
    assert "K from its fit at 60.0 °C" in import_table(heatrig).err
