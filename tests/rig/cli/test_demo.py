import csv
import re
import shutil

import h5py
import pytest
from pytest import approx

import rig

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("demo")]


def test_transport_rises_with_tilt_and_the_wick_dries_out_against_gravity(demo):
    points = rig.open_run(demo / "run.h5").points
    carried = points[points.status == "steady"].groupby("tilt_deg").heat_W.max()
    assert carried[-20] < carried[-10] < carried[0] < carried[20]
    assert list(points[points.tilt_deg == -20].status) == ["steady", "dry_out", *["skipped"] * 3]
    assert points[points.status != "steady"].heat_W.isna().all()


def test_the_fit_finds_the_hidden_wick_factor_and_the_model_stays_as_written(demo, heatrig):
    result = heatrig("analyze", demo / "run.h5", "--json").json
    assert result["fit"]["wick_factor"] == approx(1.2, abs=result["fit"]["wick_factor_u95"])
    assert result["points"][3]["model_resistance_K_per_W"] == approx(0.349, rel=0.01)
    assert result["simulated"] is True


def test_plain_h5py_reads_the_run(demo):
    with h5py.File(demo / "run.h5") as file:
        assert (file.attrs["format"], file.attrs["format_version"]) == ("heatrig-run", 1)
        assert file.attrs["simulated"]
        assert (file["raw/flow"].attrs["unit"], file["samples/flow"].attrs["unit"]) == ("V", "kg/s")
        assert file["samples/te1"].shape == file["time"].shape == file["setpoints/power"].shape
        assert file["points/window"].shape == (35, 2)
        assert "Pipe B" in file["config/specimen"].asstr()[()]
        assert "34970A" in file["instruments/logger"].attrs["identity"]


def test_results_are_recomputed_from_the_samples(demo, tmp_path):
    copy = shutil.copy(demo / "run.h5", tmp_path)
    before = rig.open_run(copy).points.heat_W[0]
    with h5py.File(copy, "r+") as file:
        file["samples/flow"][:] *= 2
    assert rig.open_run(copy).points.heat_W[0] == approx(2 * before)


def test_the_csv_and_the_report_are_marked_simulated_and_stand_alone(demo):
    with (demo / "points.csv").open(encoding="utf-8") as file:
        assert [row["simulated"] for row in csv.DictReader(file)] == ["True"] * 35
    page = (demo / "report.html").read_text(encoding="utf-8")
    assert "SIMULATED DATA" in page
    assert [link[:5] for link in re.findall(r'(?:src|href)="([^"]*)"', page)] == ["data:"] * 9


def test_dataframes(demo):
    run = rig.open_run(demo / "run.h5")
    assert run.samples.water_in_degC.mean() == approx(25, abs=0.06)
    assert run.samples.set_tilt_deg.max() == approx(90)
    assert list(run.events.kind[-2:]) == ["safe", "completed"]


def test_a_second_demo_does_not_overwrite_the_first(demo, heatrig):
    assert heatrig("demo", "--out", demo).status == 2
