"""Other labs' files, read from HEATRIG_REAL_LOGS."""

import json
import os
from pathlib import Path

import h5py
import pytest
from pytest import approx

import rig

FOLDER = Path(os.environ.get("HEATRIG_REAL_LOGS", "absent")).resolve()
EXPECTED = json.loads((FOLDER / "expected.json").read_bytes()) if FOLDER.is_dir() else {"none": {}}


@pytest.mark.parametrize("name", EXPECTED)
def test_each_reads_to_its_figures(heatrig, real_logs, name):
    found, expected = heatrig("inspect", real_logs / name, "--json").json, EXPECTED[name]
    assert (found["rows"], found["duration_s"]) == (
        expected["rows"],
        approx(expected["duration_s"], rel=1e-4),
    )
    (channel,) = (c for c in found["channels"] if c["name"] == expected["channel"])
    for key in ("first", "last", "mean"):
        assert channel[key] == approx(expected[key], rel=1e-6, abs=1e-8)


@pytest.mark.slow
def test_two_loggers_join_without_bridging_their_gaps(lab, heatrig, real_logs):
    Path("map.yaml").write_text(
        "columns: {heater_power: power, evaporator: [TC-1, TC-2], condenser: [TC-6, TC-7]}\n"
        "units: {temperature: degC, power: W}\n"
    )
    files = [real_logs / f"pulsating-{part}.csv" for part in ("power", "temperatures")]
    assert heatrig("import", *files, "--map", "map.yaml", "--out", "run.h5").status == 0
    run = rig.open_run("run.h5")
    assert run.samples.power_W.mean() == approx(EXPECTED[files[0].name]["mean"], rel=0.02)
    assert (run.points.window_end_s - run.points.window_start_s).max() <= 120
    direct = heatrig("analyze", *files, "--map", "map.yaml", "--json").json["points"]
    assert [p["resistance_K_per_W"] for p in direct] == approx(list(run.points.resistance_K_per_W))


def test_chunks_join_in_the_order_of_their_time(lab, heatrig, real_logs):
    Path("map.yaml").write_text(
        "columns: {evaporator: Heat Pipe TC-08, condenser: Heat Pipe TC-03}\n"
        "constants: {heater_power: 500 W}\nunits: {temperature: degC}\n"
    )
    heatrig(
        "import",
        real_logs / "magnet-2.csv",
        real_logs / "magnet-1.csv",
        "--map",
        "map.yaml",
        "--out",
        "r.h5",
    )
    with h5py.File("r.h5") as file:
        assert (file["time"].size, file["time"][-1]) == (120, approx(119, abs=0.5))
        assert file["samples/Heat Pipe TC-08"][0] == approx(579.411826 + 273.15)


def test_a_guessed_map_shows_the_lab_sheet_as_still_rising(lab, heatrig, real_logs):
    sheet = real_logs / "pulsating-80W.xlsx"
    heatrig("inspect", sheet, "--write-map", "map.yaml")
    (point,) = heatrig("analyze", sheet, "--map", "map.yaml", "--json").json["points"]
    assert (point["status"], point["power_W"]) == ("unsettled", 80)
