"""What a release promises: its public surface stays, and its runs open."""

import argparse
import inspect
import json
import shutil
from pathlib import Path

import h5py
import pandas as pd
import pytest
import yaml
from pytest import approx

import rig
import rig.testing
from harness.support import ROOT
from rig import schemas
from rig.cli.parser import make_parser

STORED = ROOT / "tests" / "stored"


def signatures(function):
    """Also without its last optional keywords, since a call that was right stays right."""
    if not inspect.isfunction(function):
        yield ""
        return
    parameters = inspect.signature(function).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    yield str(inspect.Signature(plain))
    while plain and plain[-1].kind == plain[-1].KEYWORD_ONLY and plain[-1].default is None:
        plain.pop()
        yield str(inspect.Signature(plain))


def python_names():
    for module in (rig, rig.testing):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            yield from (path + each for each in signatures(thing))
            for key, member in vars(thing).items() if inspect.isclass(thing) else ():
                if not key.startswith("_"):
                    yield from (f"{path}.{key}{each}" for each in signatures(member))


def commands():
    (choices,) = (a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in choices.choices.items():
        for action in parser._actions[1:]:
            yield f"heatrig {name} {' '.join(action.option_strings) or action.metavar}"


def keys(path, schema):
    for option in schema.get("anyOf", []):
        yield from keys(path, option)
    for inner in (schema.get("items"), schema.get("additionalProperties")):
        yield from keys(path, inner) if isinstance(inner, dict) else ()
    for key, inner in schema.get("properties", {}).items():
        yield f"{path}.{key}"
        yield from keys(f"{path}.{key}", inner)
    yield from (f"{path}: {choice}" for choice in schema.get("enum", []))


def surface(analysis):
    found = {*python_names(), *commands()}
    for name, text in schemas.texts().items():
        found |= set(keys(name.removesuffix(".json"), json.loads(text)))
    for part, record in (
        ("", analysis),
        (".fit", analysis["fit"]),
        (".points", analysis["points"][0]),
    ):
        found |= {f"analyze{part}.{key}" for key in record}
    return found


@pytest.mark.slow
def test_the_public_surface_is_as_listed(heatrig):
    listed = set((ROOT / "tests" / "public_surface.txt").read_text(encoding="utf-8").splitlines())
    found = surface(heatrig("analyze", STORED / "format-1.h5", "--json").json)
    assert listed - found == set(), "these were promised"
    assert found - listed == set(), "these would be promised for good; list them if that is meant"


def test_a_stored_run_of_format_1_opens_whole():
    run = rig.open_run(STORED / "format-1.h5")
    assert (run.outcome, run.simulated) == ("completed", True)
    assert list(run.points.status) == ["steady", "steady", "dry_out", "skipped"]
    with h5py.File(STORED / "format-1.h5") as file:
        assert file.attrs["format_version"] == 1
        assert list(run.events.text) == list(file["events/text"].asstr())
        samples = pd.DataFrame({n: data[:] for n, data in file["samples"].items()}, file["time"][:])
        start, end = file["points/window"][1]
    assert len(run.samples) == len(samples)
    assert run.samples.te2_degC.to_numpy() == approx(samples.te2.to_numpy() - 273.15)
    mean = samples.loc[start:end].mean()
    heat = mean.flow * 4181 * (mean.water_out - mean.water_in)
    assert run.points.heat_W[1] == approx(heat, rel=0.001)
    assert run.fit["wick_factor"] == approx(1.2, abs=run.fit["wick_factor_u95"])


def test_a_stored_boosted_run_of_0_2_0_opens_whole():
    run = rig.open_run(STORED / "release-0.2.0.h5")
    assert (run.outcome, list(run.points.boosted)) == ("completed", [True, True])
    with h5py.File(STORED / "release-0.2.0.h5") as file:
        assert file.attrs["software"] == "heatrig 0.2.0"
        assert list(run.events.text) == list(file["events/text"].asstr())
        assert run.samples.power_W.to_numpy() == approx(file["samples/power"][:], nan_ok=True)
    assert list(run.points.power_W) == approx([20, 35], rel=0.01)


@pytest.mark.slow
def test_a_journal_of_0_2_0_that_ends_during_a_boost_goes_on(tmp_path, heatrig):
    shutil.copy(STORED / "killed-0.2.0.h5.journal", tmp_path)
    assert len(rig.open_run(tmp_path / "killed-0.2.0.h5").points) == 1
    assert heatrig("resume", tmp_path / "killed-0.2.0.h5").status == 0
    assert list(rig.open_run(tmp_path / "killed-0.2.0.h5").points.status) == ["steady"] * 2


@pytest.mark.parametrize("command", ["analyze", "resume"])
def test_a_stored_journal_of_format_1_opens_and_goes_on(tmp_path, heatrig, command):
    shutil.copy(STORED / "killed-1.h5.journal", tmp_path)
    assert heatrig(command, tmp_path / "killed-1.h5").status == 0
    run = rig.open_run(tmp_path / "killed-1.h5")
    assert (run.outcome, len(run.points)) == (
        ("completed", 4) if command == "resume" else ("unfinished", 1)
    )


@pytest.fixture
def of_0_3_0(tmp_path, monkeypatch):
    """A lab's folder as that release left it. Its capture is captures/2-calibrated.zip."""
    monkeypatch.chdir(shutil.copytree(STORED / "0.3.0", tmp_path / "lab"))


def test_an_amended_run_and_a_study_of_0_3_0_give_what_they_gave(of_0_3_0):
    run = rig.open_run("runs/water.h5")
    assert (list(run.points.status), run.tags["day"]) == (["steady", "excluded", "steady"], 2)
    assert list(rig.open_run("runs/water.h5", as_recorded=True).points.status) == ["steady"] * 3
    with h5py.File("runs/water.h5") as file:
        assert file.attrs["software"] == "heatrig 0.3.0"
        assert run.samples.te_degC.to_numpy() == approx(file["samples/te"][:] - 273.15)
    study, then = rig.open_study("study.yaml"), pd.read_csv("tables/all.csv")
    assert list(study.tables["all"].resistance_K_per_W) == approx(list(then.resistance_K_per_W))
    assert study.fits["flat"]["points"] == 5


def test_a_calibration_of_0_3_0_is_still_applied(of_0_3_0):
    offset, gain = yaml.safe_load(Path("bath-calibration.yaml").read_bytes())["te"]["polynomial"]
    protocol = {"sweep": {"power": "10 W"}, "steady": {"rule": "dwell", "time": "10 s"}}
    rig.run_protocol("bench.yaml", protocol, "new.h5", sim=True)
    with h5py.File("new.h5") as file:
        read, true = (file[f"{part}/te"][:] - 273.15 for part in ("raw", "samples"))
    assert true == approx(offset + gain * read)


@pytest.mark.slow
def test_a_journal_of_0_3_0_that_ends_in_the_quickest_order_goes_on(of_0_3_0, heatrig):
    assert len(rig.open_run("killed.h5").points) == 1
    assert heatrig("resume", "killed.h5").status == 0
    assert sorted(rig.open_run("killed.h5").points.set_power_W) == [10, 15, 20]
