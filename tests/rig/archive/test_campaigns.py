import hashlib
import shutil
import zipfile
from pathlib import Path

import h5py
import numpy as np
import pytest
from pytest import approx

import rig
from harness.support import append, edit, write_sweep
from harness.windows import IS_WINE

MAP = "columns: {heater_power: P, evaporator: Te, condenser: Tc}\n"


def table(name, header, *columns):
    np.savetxt(name, np.column_stack(columns), "%.3f", ",", header=header, comments="")


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0.05, 0.3, 0.8])
def test_steps_are_found_despite_noise_and_ramps(lab, heatrig, noise):
    time, random = np.arange(6000.0), np.random.default_rng(0)
    power = np.interp(time, [0, 1500, 1800, 3300, 3310, 4800, 6000], [20, 20, 40, 40, 44, 44, 90])
    table(
        "log.csv",
        "Time (s),P (W),Te (C),Tc (C)",
        time,
        power + random.normal(0, noise, 6000),
        30 + power / 2,
        30 + 0 * time,
    )
    Path("log.map.yaml").write_text(MAP)
    points = heatrig("analyze", "log.csv", "--json").json["points"]
    assert [p["power_W"] for p in points] == approx([20, 40, 44], abs=0.6)


def test_a_second_logger_is_aligned_on_time_and_its_gap_is_not_bridged(lab, heatrig):
    start, time = 1.7e9, np.arange(3000.0)
    table("t.csv", "Unix time,Te (C),Tc (C)", start + time, 40 + 0 * time, 30 + 0 * time)
    kept = time[(time % 3 == 0) & ((time < 1000) | (time > 2000))]
    table("p.csv", "Unix time,P (W)", start + 0.4 + kept, 20 + 0 * kept)
    Path("map.yaml").write_text(MAP)
    assert heatrig("import", "?.csv", "--map", "map.yaml", "--out", "run.h5").status == 0
    run = rig.open_run("run.h5")
    assert run.samples.P_W.loc[1010:1990].isna().all()
    assert list(run.points.resistance_K_per_W) == [0.5, 0.5]
    with h5py.File("run.h5") as file:
        assert hashlib.sha256(Path("p.csv").read_bytes()).hexdigest() in file.attrs["sources"]


def test_a_table_of_points_imports_with_its_specimen(lab, heatrig):
    heatrig("import", "pipe-b-measured.csv", "--map", "pipe-b-map.yaml", "--out", "run.h5")
    assert list(rig.open_run("run.h5").points.model_heat_W) == approx([37.34, 49.24], rel=1e-3)


@pytest.mark.slow
def test_a_run_is_analysed_again_and_its_file_is_untouched(lab, heatrig):
    edit(
        "bench.yaml",
        "position: 20 mm",
        "position: 20 mm, calibration: {polynomial: [3, 1], unit: K}",
    )
    before = rig.run_protocol("bench.yaml", write_sweep(lab), "run.h5", sim=True).points.iloc[0]
    stored = Path("run.h5").read_bytes()
    Path("c.yaml").write_text("te1: {offset: -0.6 K}")

    def again(*flags):
        return heatrig("analyze", "run.h5", "--json", *flags).json["points"][0]

    assert again("--calibration", "c.yaml")["evaporator_degC"] == approx(
        before.evaporator_degC - 1.2
    )
    assert again("--exclude", "TE1")["evaporator_degC"] == approx(
        before.evaporator_degC - 1, abs=0.15
    )
    assert again("--average", "30 s")["window_start_s"] == before.window_end_s - 30
    assert Path("run.h5").read_bytes() == stored


@pytest.fixture
def campaign(lab):
    """Two specimens, the first run on three benches; and one bad file."""
    append("bench.yaml", "simulation: {wick_factor: 1.2}")
    sweep = write_sweep(lab, tilt="[-15 deg, 30 deg]", power="[10 W, 35 W]")
    for seed in range(3):
        rig.run_protocol("bench.yaml", sweep, f"runs/a/{seed}.h5", sim=True, seed=seed)
    edit("pipe-b.yaml", "name: Pipe B", "name: =Pipe C")
    edit("pipe-b.yaml", "1.47 g", "2 g")
    edit("bench.yaml", "wick_factor: 1.2", "wick_factor: 1.6")
    rig.run_protocol("bench.yaml", sweep, "runs/b.h5", sim=True)
    Path("runs/bad.h5").write_text("not a run")


@pytest.mark.slow
def test_a_campaign_compares_specimens_and_goes_on_past_a_bad_file(campaign, heatrig):
    outputs = [
        "--csv",
        "p.csv",
        "--xlsx",
        "p.xlsx",
        "--report",
        "r.html",
        "--figures",
        "f",
        "--format",
        "pdf",
    ]
    result = heatrig("analyze", "runs", "--json", *outputs)
    assert (result.status, "bad.h5" in result.json["failures"][0], len(result.json["points"])) == (
        1,
        True,
        16,
    )
    b, c = result.json["specimens"]
    assert (b["wick_factor"], c["wick_factor"]) == approx((1.2, 1.6), rel=0.05)
    assert (b["runs"], b["best_tilt_deg"], 0 < b["repeatability"] < 0.1, c["repeatability"]) == (
        3,
        30,
        True,
        None,
    )
    assert {path.stem.partition("-")[0] for path in Path("f").iterdir()} == {
        "fill",
        "power",
        "tilt",
    }
    assert ",'=Pipe C," in Path("p.csv").read_text(encoding="utf-8")
    sheet = zipfile.ZipFile("p.xlsx").read("xl/worksheets/sheet1.xml")
    assert (b"=Pipe C" in sheet, b"<f>" in sheet) == (True, False)


@pytest.mark.slow
def test_cores_and_a_cluster_give_the_same_as_one_process(campaign, heatrig):
    from distributed import LocalCluster

    shutil.copy("runs/b.h5", "runs/a/3.h5")
    alone = heatrig("analyze", "runs/**/[0-9].h5", "--json", "--jobs", "1").json
    assert heatrig("analyze", "runs/a", "--json", "--jobs", "2").json == alone
    if IS_WINE:
        pytest.skip("a Dask cluster never starts under Wine")
    with LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        assert (
            heatrig("analyze", "runs/a", "--json", "--scheduler", cluster.scheduler_address).json
            == alone
        )
