import math
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from harness.support import append, edit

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


@pytest.mark.slow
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


def test_a_guessed_unit_is_never_written_as_a_fact(lab, heatrig):
    write_log([(600, 20, 0)])
    edit("log.csv", "P (W),Tilt (deg),Te (C),Tc (C)", "Power mW,Tilt (deg),Te,Tc")
    heatrig("inspect", "log.csv", "--write-map", "log.map.yaml")
    assert "has no unit" in heatrig("analyze", "log.csv").err
    append("log.map.yaml", "units: {temperature: degF, power: W}")
    found = heatrig("analyze", "log.csv", "--json").json
    assert found["points"][0]["resistance_K_per_W"] == approx(10 / 1.8 / 0.02, rel=0.01)
    assert "is in mW by its header" in " ".join(found["warnings"])
    append("log.map.yaml", "column_units: {heater_power: W}")
    assert heatrig("analyze", "log.csv", "--json").json["points"][0]["power_W"] == approx(20, 0.01)


@pytest.mark.slow
def test_a_column_with_no_role_is_named(lab, heatrig):
    write_log([(600, 20, 0)])
    edit("map.yaml", "tilt: Tilt, ", "")
    assert 'not used: "Tilt (deg)"' in " ".join(heatrig(*LOG).json["warnings"])
    append("map.yaml", "unused: [tilt]")
    assert "not used" not in " ".join(heatrig(*LOG).json["warnings"])


def test_inspect_takes_the_maps_word_on_time(lab, heatrig):
    write_log([(600, 20, 0)], "Counter")
    Path("map.yaml").write_text("columns: {time: 1}\nunits: {time: min}")
    found = heatrig("inspect", "log.csv", "--map", "map.yaml", "--json").json
    assert found["duration_s"] == 599 * 60


def steps_found(heatrig):
    return [(p["status"], round(p["power_W"])) for p in heatrig(*LOG).json["points"]]


def test_a_passing_power_is_no_point_and_a_drifting_one_is_one(lab, heatrig):
    drift = [(20, 40 + n / 5, 0) for n in range(10)]
    write_log(
        [(600, 20, 0), (14, 4, 0), (300, 40, 0), *drift, (400, 42, 0), (20, 6, 0), (600, 60, 0)]
    )
    assert steps_found(heatrig) == [("steady", 20), ("steady", 42), ("steady", 60)]
    assert "2 steps, too short" in " ".join(heatrig(*LOG).json["warnings"])


@pytest.mark.slow
def test_small_steps_that_were_meant_stay_apart(lab, heatrig):
    write_log([(600, power, 0) for power in (20, 40, 60, 62, 64)])
    assert [power for _, power in steps_found(heatrig)] == [20, 40, 60, 62, 64]


def test_a_window_ends_before_a_rise_whose_power_is_logged_late(lab, heatrig):
    write_log([(600, 20, 0), (600, 40, 0)])
    lines = [line.split(",") for line in Path("log.csv").read_text().splitlines()]
    for cells in lines[601:630]:
        cells[1] = "20.00"
    Path("log.csv").write_text("\n".join(map(",".join, lines)))
    first = heatrig(*LOG).json["points"][0]
    assert (first["status"], first["resistance_K_per_W"]) == ("steady", approx(0.5, abs=0.002))


def test_a_short_flat_step_is_steady_and_a_rising_one_is_not(lab, heatrig):
    write_log([(240, 20, 0), (240, 40, 0), (120, 80, 0)])
    assert steps_found(heatrig) == [("steady", 20), ("steady", 40), ("unsettled", 80)]


def test_steps_can_be_listed_with_their_powers(lab, heatrig):
    write_log([(600, 20, 0), (600, 40, 0)])
    assert "- {from: 600 s, to: 1199 s}" in heatrig("inspect", "log.csv", "--map", "map.yaml").out
    edit("map.yaml", "heater_power: P, ", "")
    append("map.yaml", "steps: [{from: 10 min, to: 19 min, heater_power: 50 W}]")
    (point,) = heatrig(*LOG).json["points"]
    assert (point["window_end_s"], point["resistance_K_per_W"]) == (1140, approx(0.4, abs=0.002))


@pytest.mark.slow
@pytest.mark.parametrize("how", ["files: all.csv", 'from_name: "at_{tilt: deg}_{fill: %}*"'])
def test_each_file_of_a_campaign_gets_its_constants(lab, heatrig, how):
    write_log([(600, 20, 0)])
    edit("map.yaml", "tilt: Tilt, ", "")
    append("map.yaml", how)
    for name in ("at_-18_40.csv", "at_7p5_60 again.csv", "at_other.csv"):
        Path(name).write_text(Path("log.csv").read_text())
    Path("all.csv").write_text(
        "File;Tilt (°);Fill\nat_-18_40;-18;40 %\nAT_7p5_60 again.csv;7,5;60 %\n", "cp1252"
    )
    found = heatrig("analyze", "at_*.csv", "--map", "map.yaml", "--json").json
    assert [(p["tilt_deg"], p["set_fill_percent"]) for p in found["points"]] == [
        (-18, 40),
        (7.5, 60),
    ]
    assert "at_other.csv" in found["failures"][0]
    assert heatrig("import", "at_-18_40.csv", "--map", "map.yaml", "--out", "a.h5").status == 0
    assert heatrig("analyze", "a.h5", "--json").json["points"][0]["set_fill_percent"] == 40


@pytest.mark.slow
def test_a_finer_staircase_at_the_end_stays_apart(lab, heatrig):
    write_log([(600, 20, 0), (600, 60, 0), (600, 100, 0), (300, 105, 0), (300, 110, 0)])
    assert [power for _, power in steps_found(heatrig)] == [20, 60, 100, 105, 110]


def test_a_lone_spike_is_left_out_and_a_power_noted_once_is_carried_on(lab, heatrig):
    write_log([(600, 20, 0), (600, 40, 0)])
    lines = [line.split(",") for line in Path("log.csv").read_text().splitlines()]
    for number, cells in enumerate(lines[1:]):
        cells[1] = cells[1] * (number % 600 == 0)
    lines[590][3], lines[1190][4] = "85.0", "-127"
    Path("log.csv").write_text("\n".join(map(",".join, lines)))
    found = heatrig(*LOG).json
    assert [p["resistance_K_per_W"] for p in found["points"]] == approx([0.5] * 2, abs=0.003)
    assert all(said in " ".join(found["warnings"]) for said in ("spikes", "-127", "carried on"))
