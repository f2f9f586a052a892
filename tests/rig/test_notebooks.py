"""What a notebook uses: `import heatrig`, dicts, campaigns, figures, and the example itself."""

import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

import heatrig
import rig
import rig.testing
from harness.support import ROOT, write_sweep, write_two_heaters
from rig.examples_folder import EXAMPLES

STORED = ROOT / "tests" / "stored" / "format-1.h5"


def loaded(name):
    return yaml.safe_load(Path(name).read_text(encoding="utf-8"))


def test_both_names_offer_the_same():
    for ours, theirs in ((heatrig, rig), (heatrig.testing, rig.testing)):
        assert ours.__all__ == theirs.__all__
        assert all(getattr(ours, name) is getattr(theirs, name) for name in theirs.__all__)


@pytest.mark.slow
def test_dicts_give_what_their_files_do(lab):
    from_files = heatrig.run_protocol("bench.yaml", write_sweep(lab), "a.h5", sim=True)
    bench = loaded("bench.yaml") | {"specimen": loaded("pipe-b.yaml")}
    sweep = loaded("sweep.yaml")
    sweep["sweep"]["power"] = np.array(["20 W"])
    from_dicts = heatrig.run_protocol(bench, sweep, "b.h5", sim=True)
    pd.testing.assert_frame_equal(
        *(r.points.drop(columns=["file", "started", "protocol"]) for r in (from_files, from_dicts))
    )
    assert from_dicts.points.model_resistance_K_per_W.notna().all()


@pytest.mark.slow
def test_a_run_from_dicts_resumes(lab):
    from rig.cli.main import main

    bench = loaded("bench.yaml") | {"specimen": loaded("pipe-b.yaml")}
    bench["simulation"] = {"faults": [{"kind": "flow_loss", "at": "1 min", "for": "20 s"}]}
    with pytest.raises(heatrig.RunError, match="tripped"):
        heatrig.run_protocol(bench, {"sweep": {"power": "10 W", "tilt": "0 deg"}}, "a.h5", sim=True)
    assert main(["resume", "a.h5"]) == 0
    assert heatrig.open_run("a.h5").points.status.iloc[-1] == "steady"


def test_a_mistake_in_a_dict_names_its_keys_and_no_line(lab):
    with pytest.raises(heatrig.InputError, match=r'^protocol dict: sweep.power: "10" has no unit'):
        heatrig.run_protocol("bench.yaml", {"sweep": {"power": [10]}}, "a.h5", sim=True)
    endless = {}
    endless["sweep"] = endless
    with pytest.raises(heatrig.InputError, match="levels"):
        heatrig.run_protocol("bench.yaml", endless, "a.h5", sim=True)
    assert not list(lab.glob("a.h5*"))


@pytest.mark.slow
def test_a_campaign_holds_its_runs_points_and_tells_of_a_bad_file(tmp_path):
    for name in ("a.h5", "b.h5"):
        shutil.copy(STORED, tmp_path / name)
    (tmp_path / "c.h5").write_bytes(b"broken")
    with pytest.warns(UserWarning, match="c.h5"):
        campaign = heatrig.open_campaign(tmp_path)
    alone = heatrig.open_run(STORED).points
    assert list(campaign.points.heat_W) == approx([*alone.heat_W] * 2, nan_ok=True)
    assert (list(campaign.specimens.runs), len(campaign.failures)) == ([2], 1)
    campaign.report(tmp_path / "report.html")
    assert campaign.figures(width="single")["power"].get_figwidth() == approx(90 / 25.4)


@pytest.mark.slow
@pytest.mark.parametrize(("width", "mm"), [("single", 90), ("Double", 190), ("85 mm", 85)])
def test_a_figure_for_a_journal(tmp_path, width, mm):
    run = heatrig.open_run(STORED)
    figures = run.figures(width=width)
    assert [text.get_text() for axes in figures["power"].axes for text in axes.texts] == [
        "(a)",
        "(b)",
        "(c)",
    ]
    steady = run.points[run.points.status == "steady"]
    drawn = figures["evaporator"].axes[0].lines[0].get_xydata()
    assert drawn == approx(steady[["power_W", "evaporator_degC"]].to_numpy())
    figures["power"].savefig(tmp_path / "power.pdf")
    pdf = (tmp_path / "power.pdf").read_bytes()
    assert (b"/FontFile2" in pdf, b"/Type3" in pdf) == (True, False)
    assert float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1]) == approx(mm / 25.4 * 72, abs=0.1)


def test_a_width_that_is_none_is_refused():
    with pytest.raises(heatrig.InputError, match="single, double"):
        heatrig.open_run(STORED).figures(width="3")


@pytest.mark.slow
def test_the_example_notebook_runs_and_shows_its_progress(tmp_path, monkeypatch):
    nbclient, nbformat = (pytest.importorskip(name) for name in ("nbclient", "nbformat"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    notebook = nbformat.read(EXAMPLES / "example.ipynb", 4)
    nbclient.NotebookClient(notebook, timeout=300).execute(cwd=str(tmp_path))
    outputs = [each.get("data", {}) for cell in notebook.cells for each in cell.get("outputs", [])]
    progress = outputs[0]["text/plain"]
    assert progress.startswith("SIMULATED")
    assert ("3/3  power 30 W: steady" in progress, "The heater is off" in progress) == (True, True)
    assert sum("image/png" in each for each in outputs) == 2


@pytest.mark.slow
def test_two_heaters_that_are_swept_together_make_one_curve(tmp_path):
    write_two_heaters(tmp_path)
    bench = loaded(tmp_path / "bench.yaml")
    del bench["instruments"]["bath"], bench["controls"]["sink"]
    sweep = {"sweep": {"power and second": ["5 W", "10 W"]}, "steady": {"tolerance": "1 K"}}
    run = heatrig.run_protocol(bench, sweep, tmp_path / "a.h5", sim=True)
    for figures in (run.figures(), heatrig.open_campaign(tmp_path / "a.h5").figures()):
        (curve,) = figures["power"].axes[0].containers
        assert list(curve.lines[0].get_xdata()) == approx([10, 20], rel=0.02)
