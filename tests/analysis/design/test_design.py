"""`heatrig design` against worked examples of Chi, Tanthapanichakoon and a conduction course."""

import json
from pathlib import Path

import pytest
from pytest import approx

import rig
from harness.support import edit, write_sweep

KCAL_PER_HOUR = 1.163


@pytest.mark.slow
def test_chis_duty_gives_a_copper_and_water_pipe_that_the_model_accepts(lab, heatrig):
    flags = ["--write-specimen", "new.yaml", "--report", "r.html", "--json"]
    found = heatrig("design", "design-pipe.yaml", *flags).json
    assert found["fluid"] == found["ranking"][0]["fluid"] == "water"
    assert found["flat_cap_mm"] / 19.05 == approx(0.08, rel=0.015)
    assert 19.05 / (19.05 - 2 * found["wall_mm"]) == approx(1.053, abs=0.004)
    assert "methanol" in found["refused"]
    conditions = ["--temperature", "478 K", "--tilt", "-3.583 deg", "--json"]
    assert min(heatrig("model", "new.yaml", *conditions).json["limits_W"].values()) >= 1.5 * 29.3
    edit("bench.yaml", "pipe-b.yaml", "new.yaml")
    run = rig.run_protocol("bench.yaml", write_sweep(lab, "[10 W]"), "run.h5", sim=True)
    assert list(run.points.status) == ["steady"]


@pytest.mark.slow
def test_sizing_the_air_preheater_and_rating_it_again(lab, heatrig):
    found = heatrig("design", "design-exchanger.yaml", "--json", "--report", "r.html").json
    expected = {
        "K_W_per_m2K": 49.35 * KCAL_PER_HOUR,
        "heat_W": 58050 * KCAL_PER_HOUR,
        "hot_outlet_degC": 142.3,
        "cold_effectiveness": 0.375,
        "inner_area_m2": 10.85,
        "pipes": 52.0,
    }
    assert {key: found[key] for key in expected} == approx(expected, rel=0.002)
    edit("design-exchanger.yaml", "  outlet: 85 degC\n", "")
    edit("design-exchanger.yaml", "pipes:\n", "pipes:\n  count: 52\n")
    rated = heatrig("design", "design-exchanger.yaml", "--json").json
    assert rated["cold_outlet_degC"] == approx(85, abs=0.05)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("design-pipe.yaml", "29.3 W", "50 kW", "no pipe carries this"),
        ("design-pipe.yaml", "478 K", "1500 K", "melts"),
        ("design-exchanger.yaml", "outlet: 85", "outlet: 190", "no exchanger reaches"),
        ("design-insulation.yaml", "length: 1 m", "area: 1 m2", "if round"),
    ],
)
def test_an_impossible_design_is_refused_with_its_line(lab, heatrig, file, old, new, cause):
    edit(file, old, new)
    result = heatrig("design", file)
    assert result.status == 2
    assert result.err.startswith(f"{file}:")
    assert cause in result.err


def test_the_lagged_steel_pipe(lab, heatrig):
    (wall,) = heatrig("design", "design-insulation.yaml", "--json").json["walls"]
    found = (wall["inner_U_W_per_m2K"], wall["outer_U_W_per_m2K"], wall["loss_W"])
    assert found == approx((2.477, 0.9007, 28.01), rel=5e-4)


def layers(*pairs):
    return [{"thickness": f"{cm} cm", "conductivity": f"{k} W/m/K"} for cm, k in pairs]


BRICK = {"area": "1 m2", "layers": layers((10, 0.72), (7, 0.035), (1, 0.109))}
PIPE = {"inner_diameter": "5 cm", "length": "1 m", "outer_film": "3 W/m2K"}


@pytest.mark.parametrize(
    ("walls", "inside", "loss"),
    [
        ([BRICK], 57, 16.59),
        ([BRICK, BRICK], 57, 2 * 16.59),
        ([PIPE | {"layers": layers((1.27, 0.113))}], 200, 90.64),
        ([PIPE | {"layers": layers((3.3, 0.113))}], 200, 85.71),
    ],
)
def test_worked_conduction_problems(lab, heatrig, walls, inside, loss):
    keys = {"type": "insulation", "inside": f"{inside} C", "outside": "20 C", "walls": walls}
    keys["heater"] = {"power": "125.66 W", "length": "0.5 m", "conductivity": "2 W/m/K"}
    Path("d.yaml").write_text(json.dumps(keys))
    found = heatrig("design", "d.yaml", "--json").json
    assert (found["loss_W"], found["core_degC"]) == approx((loss, inside + 10), rel=5e-4)
    assert found["walls"][0]["critical_radius_mm"] == (
        None if inside == 57 else approx(37.7, abs=0.05)
    )
