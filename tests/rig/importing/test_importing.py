import math
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from tests.support import append, edit

POINTS = ["analyze", "pipe-b-measured.csv", "--map", "pipe-b-map.yaml", "--json"]
LOG = ["analyze", "log.csv", "--map", "map.yaml", "--json"]


@pytest.mark.parametrize(
    ("thin_wall", "heats", "evaporators", "factor"),
    [
        ("false", [37.34, 49.24], [53.23, 57.62], 1.168),
        ("true", [39.87, 52.58], [52.52, 56.76], 1.248),
    ],
)
def test_pipe_b_gives_the_published_figures(lab, heatrig, thin_wall, heats, evaporators, factor):
    edit("pipe-b.yaml", "thin_wall: false", f"thin_wall: {thin_wall}")
    result = heatrig(*POINTS).json
    first, second = result["points"]
    assert [p["model_heat_W"] for p in (first, second)] == approx(heats, rel=0.002)
    assert [p["model_evaporator_degC"] for p in (first, second)] == approx(evaporators, rel=0.002)
    assert first["wick_factor"] == approx(factor, rel=0.002)
    assert (second["left_out_heat_W"], second["left_out_evaporator_degC"]) == approx(
        (42.2, 59.9), rel=0.002
    )
    assert first["U_W_per_m2K"] == approx(32 / 13.1 / (math.pi * 0.004**2))
    assert first["resistance_K_per_W_u95"] is None
    assert "above the predicted capillary limit" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda t: t.replace("degC", "°C"), "cp1252"),
        (lambda t: t.replace("degC", "°C").replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (lambda t: t.replace(",", ";").replace(".", ","), "utf-8-sig"),
        (lambda t: "Pipe B, level\n\n" + t.replace("\n", "\n,,,\n"), "utf-8"),
        (lambda t: t.upper(), "utf-8"),
        (lambda t: t.replace("55.1", '"55,1"').replace("61.2", '"61,2"'), "utf-8"),
        (lambda t: "Tilt,Power,Te,Tc\ndeg,W,C,C\n" + t.split("\n", 1)[1], "utf-8"),
    ],
)
def test_a_file_as_people_save_it_gives_the_same_result(lab, heatrig, change, encoding):
    path = Path("pipe-b-measured.csv")
    path.write_bytes(change(path.read_text()).encode(encoding))
    found = [point["resistance_K_per_W"] for point in heatrig(*POINTS).json["points"]]
    assert found == approx([13.1 / 32, 17.2 / 39])


@pytest.mark.parametrize(
    ("old", "new", "remedy"),
    [("Te (degC)", "Te", "units: {temperature: degC}"), ("Te (", "Tee (", 'did you mean "Tee"')],
)
def test_a_column_that_does_not_fit_the_map(lab, heatrig, old, new, remedy):
    edit("pipe-b-measured.csv", old, new)
    result = heatrig(*POINTS)
    assert result.status == 2
    assert result.err.startswith("pipe-b-map.yaml:")
    assert remedy in result.err


def write_log(steps, header="Time (s)", stamp=str):
    """A first-order pipe of 0.5 K/W and 40 s; `steps` are (seconds, power, tilt)."""
    rng, gap, lines = np.random.default_rng(0), 0.0, [f"{header},P (W),Tilt (deg),Te (C),Tc (C)"]
    for seconds, power, tilt in steps:
        for _ in range(seconds):
            gap += (0.5 * power - gap) / 40
            p, te, tc = rng.normal([power, 30 + gap, 30], 0.03)
            lines.append(f"{stamp(len(lines))},{p:.2f},{tilt},{te:.2f},{tc:.2f}")
    Path("log.csv").write_text("\n".join(lines))
    Path("map.yaml").write_text(
        "columns: {heater_power: P, tilt: Tilt, evaporator: Te, condenser: Tc}\n"
    )


def test_samples_are_split_at_changes_of_power_and_tilt(lab, heatrig):
    write_log([(200, 0, 0), (600, 20, 0), (600, 40, 0), (600, 40, 30), (60, 80, 30), (200, 0, 30)])
    points = heatrig(*LOG).json["points"]
    found = [(p["status"], round(p["power_W"]), p["tilt_deg"]) for p in points]
    assert found == [
        ("steady", 20, 0),
        ("steady", 40, 0),
        ("steady", 40, 30),
        ("unsettled", 80, 30),
    ]
    assert [p["resistance_K_per_W"] for p in points[:3]] == approx([0.5] * 3, abs=0.002)


@pytest.mark.parametrize(
    "layout", ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%H:%M:%S"]
)
def test_time_stamps_that_pass_midnight(lab, heatrig, layout):
    start = datetime(2025, 3, 4, 23, 55, tzinfo=UTC)
    write_log(
        [(600, 20, 0)], "Stamp", lambda row: (start + timedelta(seconds=row)).strftime(layout)
    )
    assert heatrig(*LOG).json["points"][0]["window_end_s"] == 599


def test_a_map_gives_constants_and_accuracies(lab, heatrig):
    write_log([(600, 20, 0)])
    edit("map.yaml", "heater_power: P, ", "")
    append("map.yaml", "constants: {heater_power: 25 W}\naccuracy: {heater_power: 2 %}")
    (point,) = heatrig(*LOG).json["points"]
    assert (point["heat_W"], point["heat_W_u95"]) == approx(
        (25, 1.96 * 0.5 / math.sqrt(3)), rel=1e-3
    )


def test_the_oscillating_pipe_in_orbit(lab, heatrig, real_logs):
    result = heatrig("analyze", real_logs / "asets-ohp1.csv", "--map", "asets-map.yaml", "--json")
    (point,) = result.json["points"]
    assert point["status"] == "steady"
    assert point["resistance_K_per_W"] == approx(0.1441, abs=0.0045)  # as its source reports


def test_the_staircase(lab, heatrig, real_logs):
    result = heatrig(
        "analyze", real_logs / "staircase.txt", "--map", "staircase-map.yaml", "--json"
    )
    found = [point["resistance_K_per_W"] for point in result.json["points"]]
    assert found == approx([0.967, 0.855, 0.831, 0.797, 0.749], rel=0.01)
    assert "names may not match" in result.json["warnings"][0]


def test_a_summary_row_is_no_point_and_a_blank_tilt_is_not_level(lab, heatrig):
    append("pipe-b-measured.csv", ",15,40,33\nmean,35.5,58.15,43")
    points = heatrig(*POINTS).json["points"]
    assert [p["capillary_limit_W"] is None for p in points] == [False, False, True]
