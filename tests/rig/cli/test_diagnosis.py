"""Codes for programs, and the log and the traceback for whoever looks for a fault."""

import json
import pickle
from pathlib import Path

import h5py
import pytest

import rig
from harness.support import ROOT, append, edit, write_sweep
from rig.cli import main as entry
from rig.diagnostics import keep_traceback
from rig.storage import runfile

RUN = ("run", "bench.yaml", "sweep.yaml", "--sim", "--out", "run.h5")


@pytest.mark.parametrize(
    ("old", "new", "code", "subject"),
    [
        ("sample_interval", "sampleinterval", "unknown_key", "sampleinterval"),
        ("role: ambient", "role: ambiant", "unknown_name", "ambiant"),
        ("120 degC", "120 W", "bad_unit", "W"),
        ("120 degC", "[120", "bad_yaml", "bench.yaml"),
        ("driver: keysight_34970a", "timeout: 2 s", "missing_key", "driver"),
    ],
)
def test_bad_input_has_a_code_and_a_subject(lab, heatrig, old, new, code, subject):
    write_sweep(lab)
    edit("bench.yaml", old, new)
    result = heatrig(*RUN, "--json")
    assert (result.status, result.json["code"], result.json["subject"]) == (2, code, subject)
    with pytest.raises(rig.InputError) as raised:
        rig.run_protocol("bench.yaml", "sweep.yaml", "run.h5", sim=True)
    copy = pickle.loads(pickle.dumps(raised.value))
    assert (copy.code, copy.subject, str(copy)) == (code, subject, result.json["text"])


@pytest.mark.slow
def test_a_trip_and_its_events_have_codes_in_json_in_python_and_in_the_file(lab, heatrig):
    write_sweep(lab)
    append("bench.yaml", "simulation: {faults: [{kind: open, channel: te2, at: 30 s}]}")
    *events, end = heatrig(*RUN, "--json").events
    assert (end["event"], end["code"], end["subject"]) == ("end", "guard_failed", "te2")
    assert ("left_out", "te2") in [(e.get("code"), e.get("subject")) for e in events]
    stored = rig.open_run("run.h5").events
    assert list(stored.code[stored.subject == "te2"]) == ["left_out", "guard_failed"]
    with pytest.raises(rig.RunError) as raised:
        rig.run_protocol("bench.yaml", "sweep.yaml", "again.h5", sim=True)
    assert (raised.value.code, raised.value.subject) == ("guard_failed", "te2")


def test_a_file_from_before_codes_gets_them_from_its_words(lab, heatrig):
    write_sweep(lab, more="steady: {rule: dwell, time: 1 min}")
    append("bench.yaml", "simulation: {faults: [{kind: open, channel: ta1}]}")
    heatrig(*RUN)
    with h5py.File("run.h5", "r+") as file:
        del file["events/code"], file["events/subject"], file["points/rule"]
    run = runfile.load(Path("run.h5"))
    assert (run.points[0].rule, "left_out" in [event.code for event in run.events]) == (
        "dwell",
        True,
    )
    released = runfile.load(ROOT / "tests" / "stored" / "format-1.h5")
    assert {point.rule for point in released.points if point.status == "steady"} == {"settling"}


@pytest.mark.slow
def test_verbose_logs_each_exchange_and_each_verdict_and_changes_nothing(lab, heatrig):
    write_sweep(lab)
    loud, quiet = heatrig(*RUN, "--verbose", "--json"), heatrig(*RUN[:-1], "quiet.h5")
    for told in ("heatrig.link: logger write '*IDN?", "logger read 'HEWLETT", "; chance "):
        assert (told in loud.err, told in quiet.err) == (True, False)
    assert loud.events[-1]["outcome"] == "completed"
    assert rig.open_run("run.h5").samples.equals(rig.open_run("quiet.h5").samples)


@pytest.mark.slow
def test_an_error_of_heatrigs_own_keeps_its_traceback_in_a_file(lab, heatrig, monkeypatch):
    write_sweep(lab)
    monkeypatch.setattr(entry, "keep_traceback", keep_traceback)
    monkeypatch.setattr("rig.engine.measuring.role_means", lambda _: {}["oops"])
    result = heatrig(*RUN, "--json")
    kept = Path(result.err.partition("The details are in ")[2].partition("; please")[0])
    assert (result.status, "Traceback" in result.err) == (1, False)
    assert "KeyError: 'oops'" in kept.read_text(encoding="utf-8")
    assert "The heater is off" in result.err
    assert json.loads(result.out.splitlines()[-1])["code"] == "unexpected"
