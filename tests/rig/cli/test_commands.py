import json
import os
import re
import signal
import subprocess
import sys
from fnmatch import fnmatch
from pathlib import Path

import pytest
from pytest import approx

import rig
from harness.support import HEATRIG, edit, write_sweep
from rig.cli.parser import make_parser
from rig.examples_folder import EXAMPLES

pytestmark = pytest.mark.slow

RUN = ["run", "bench.yaml", "sweep.yaml", "--sim", "--out", "run.h5"]


def test_init_then_check(tmp_path, heatrig):
    assert heatrig("init", tmp_path).status == 0
    result = heatrig("check", tmp_path / "bench.yaml", tmp_path / "angle-sweep.yaml", "--sim")
    assert result.status == 0
    for shown in ("SIMULATED", "34970A", "water_out", "35 points", "Estimated time"):
        assert shown in result.out
    (tmp_path / "angle-sweep.yaml").unlink()
    assert heatrig("init", tmp_path).status == 2
    assert not (tmp_path / "angle-sweep.yaml").exists()


@pytest.mark.parametrize("command", [["check"], ["run", "--out", "run.h5"]])
def test_instruments_that_are_not_there(lab, heatrig, command):
    for old in ("ASRL3::INSTR", "ASRL4::INSTR", "COM5", "COM6"):
        edit("bench.yaml", old, (lab / f"absent-{old[:5]}").as_posix())
    result = heatrig(*command, "bench.yaml", write_sweep(lab))
    assert result.status == 1
    assert "logger at" in result.err
    assert "MAY STILL BE ON" not in result.err
    assert not list(lab.glob("run.h5*"))


def test_json_events_and_an_output_that_exists(lab, heatrig):
    write_sweep(lab)
    events = heatrig(*RUN, "--json").events
    saved = [event["rows"] for event in events if event["event"] == "saved"]
    assert saved[-1] == len(rig.open_run("run.h5").samples)
    (point,) = (event for event in events if event["event"] == "point")
    assert (point["status"], point["power_W"], point["tilt_deg"]) == ("steady", 20, 0)
    before = Path("run.h5").read_bytes()
    assert heatrig(*RUN).status == 2
    assert heatrig("analyze", "run.h5", "--csv", "run.h5").status == 2
    assert Path("run.h5").read_bytes() == before


def test_a_trip_is_status_1_and_still_gives_a_report(lab, heatrig):
    write_sweep(lab)
    edit("bench.yaml", "120 degC", "30 degC")
    assert heatrig(*RUN).status == 1
    result = heatrig("analyze", "run.h5", "--json", "--report", "r.html")
    assert result.json["points"][0]["status"] == "tripped"
    assert "above 30 degC" in Path("r.html").read_text(encoding="utf-8")


@pytest.mark.skipif(os.name == "nt", reason="POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_leaves_a_run_that_opens(lab, name):
    write_sweep(lab)
    command = [*HEATRIG, *RUN, "--speed", "100", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        events = map(json.loads, process.stdout)
        saved = next(e["rows"] for e in events if e.get("rows", 0) > 20)
        process.send_signal(number := getattr(signal, name))
        status = process.wait(30)
    run = rig.open_run("run.h5")
    assert len(run.samples) >= saved
    assert (status, run.outcome) == (
        (-9, "unfinished") if number == 9 else (128 + number, "stopped")
    )


def test_model(lab, heatrig):
    result = heatrig("model", "pipe-b.yaml", "--temperature", "122 F", "--tilt", "-10deg", "--json")
    assert result.json["limits_W"]["capillary"] == approx(18.1, rel=0.01)
    assert result.json["governing_limit"] == "capillary"
    assert heatrig("model", "pipe-b.yaml", "--temperature", "50").err.startswith("--temperature")
    assert heatrig("model", "pipe-b.yaml", "--temperature", "500 C").status == 2


def test_names_stay_text_in_the_page_the_figures_and_the_csv(lab, heatrig):
    edit("pipe-b.yaml", "name: Pipe B", r"name: <script>alert(1)</script> $\bad$")
    Path("pipe-b-measured.csv").rename("=cmd.csv")
    arguments = ["=cmd.csv", "--map", "pipe-b-map.yaml", "--csv", "p.csv", "--report", "r.html"]
    assert heatrig("analyze", *arguments).status == 0
    assert "<script" not in Path("r.html").read_text(encoding="utf-8")
    assert ",'=cmd.csv," in Path("p.csv").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["analysis", "drivers", "protocols"])
@pytest.mark.parametrize(
    "how",
    [
        ["{}.py"],
        ["-c", "import {0}; assert {0}.mine() == 1"],
        ["-c", "import heatrig; from {} import mine; assert mine() == 1"],
        ["-m", "heatrig", "check", "bench.yaml", "--sim"],
    ],
    ids=["run", "imported", "imported after", "beside the command"],
)
def test_a_users_script_may_have_the_name_of_a_package(lab, name, how):
    script = "import heatrig\nheatrig.measure, heatrig.Driver\nprint('ran')\ndef mine(): return 1"
    Path(f"{name}.py").write_text(script)
    command = [sys.executable, *(word.format(name) for word in how)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout.count("ran\n")) == (0, "-m" not in how), done.stderr


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("check angle-sweep.yaml bench.yaml --sim", "a protocol file, where a bench"),
        ("check bench.yaml pipe-b.yaml --sim", "a specimen file, where a protocol"),
        ("model bench.yaml --temperature 50C", "a bench file, where a specimen"),
        ("design pipe-b.yaml", "a specimen file, where a design"),
    ],
)
def test_a_file_of_another_kind_is_named_as_such(lab, heatrig, command, message):
    result = heatrig(*command.split())
    assert (result.status, message in result.err) == (2, True)


def test_a_script_that_crashes_in_rehearsal_is_not_ready(lab, heatrig):
    script = (lab / "until-hot.py").read_text(encoding="utf-8")
    (lab / "crash.py").write_text(
        f"{script}\n\nsound = plan\n\ndef plan():\n    point = yield next(sound())\n"
        "    if point.evaporator_degC > 30:\n        raise KeyError('typo')\n",
        encoding="utf-8",
    )
    result = heatrig("check", "bench.yaml", "crash.py", "--sim")
    assert (result.status, "Not ready" in result.out, "KeyError" in result.err) == (1, True, True)


def test_the_help_and_the_guide_to_the_examples_leave_nothing_out(tmp_path, heatrig):
    shown = re.findall(r"\w+", make_parser().format_help())
    assert set(make_parser()._subparsers._group_actions[0].choices) <= set(shown)
    heatrig("init", tmp_path)
    guide, *others = sorted(path.name for path in tmp_path.iterdir())
    named = re.findall(r"[\w*-]+(?:\.\w+)?", (tmp_path / guide).read_text(encoding="utf-8"))
    others += [path.name for each in ("benches", "studies") for path in (EXAMPLES / each).iterdir()]
    assert [name for name in others if not any(fnmatch(name, each) for each in named)] == []


def test_the_first_example_is_three_files_that_work(tmp_path, heatrig):
    heatrig("init", tmp_path, "--example", "sweep")
    assert len(list(tmp_path.iterdir())) == 3
    assert heatrig("check", tmp_path / "bench.yaml", "--sim").status == 0


@pytest.mark.slow
def test_a_tilt_by_hand_that_no_step_asks_for_is_warned_of(lab, heatrig):
    for hold, is_warned in (("{}", True), ("{tilt: 45 deg}", False)):
        (lab / "p.yaml").write_text(f"hold: {hold}\nsweep: {{power: 10 W}}")
        said = heatrig("check", "bench-manual.yaml", "p.yaml", "--sim")
        assert ("gives no tilt" in said.out + said.err) == is_warned
