"""Runs that only look like repeats, and runs that are drawn against their dates."""

from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import rig
from harness.support import edit, write_sweep

STUDY = "type: study\nruns: [runs]\ntables: {t: {columns: [power, resistance]}}\n"


@pytest.fixture
def run(lab):
    sweep = write_sweep(lab, "20 W", "45 deg", "steady: {rule: dwell, time: 1 min}\naverage: 20 s")
    Path("study.yaml").write_text(STUDY)
    return lambda name, **more: rig.run_protocol(
        "bench.yaml", sweep, f"runs/{name}.h5", sim=True, **more
    )


def test_pipes_of_one_name_with_different_wicks_are_not_averaged(run):
    run("a"), run("b")
    edit("pipe-b.yaml", "layers: 3", "layers: 4")
    run("c")
    study = rig.open_study("study.yaml")
    assert list(study.tables["t"].n) == [2, 1]
    assert any("c.h5 has another file" in warning for warning in study.warnings)


def test_a_simulated_run_is_not_averaged_with_a_real_one(run, heatrig):
    run("a")
    Path("runs/real.csv").write_text("P,Te,Tc\n20,50,40\n")
    Path("runs/real.map.yaml").write_text(
        "rows: points\nspecimen: ../pipe-b.yaml\nconstants: {tilt: 45 deg}\n"
        "columns: {heater_power: P, evaporator: Te, condenser: Tc}\n"
        "units: {power: W, temperature: degC}"
    )
    study = rig.open_study("study.yaml")
    assert list(study.tables["t"].n) == [1, 1]
    heatrig("analyze", "study.yaml", "--tables", "out")
    assert sorted(pd.read_csv("out/t.csv").simulated) == [False, True]
    assert any("both SIMULATED and real" in warning for warning in study.warnings)
    Path("study.yaml").write_text(STUDY + "where: {simulated: false}")
    assert list(rig.open_study("study.yaml").tables["t"].resistance_K_per_W) == [0.5]


@pytest.mark.slow
def test_dates_are_as_far_apart_as_their_days(run):
    for day in ("2025-01-01", "2025-01-11", "2025-03-02"):
        run(day, tags={"started": day})
    Path("study.yaml").write_text(STUDY + "figures: {drift: {x: started, y: resistance}}")
    (axes,) = rig.open_study("study.yaml").figures()["drift"].axes
    first, *later = axes.lines[0].get_xdata()
    assert [day - first for day in later] == approx([10, 60])
