"""A release's captures replay for ever. Each zip also holds the run that was recorded."""

import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import rig
from drivers.catalog import DRIVERS
from drivers.grbl import GrblAxis
from drivers.modbus import ModbusDriver
from drivers.scanner import Scanner
from drivers.yokogawa_wt310 import YokogawaWT310
from drivers.zaber import Zaber
from harness.support import ROOT, Rehearsal, edit
from rig.config.bench import load_bench
from rig.testing import replay

pytestmark = pytest.mark.slow

STORED = ROOT / "tests" / "stored" / "captures"
NAMES = sorted(path.stem for path in STORED.glob("*.zip"))
INEXACT = ("1-threads", "1-repeat")
FILES = ("bench.yaml", "protocol.yaml", "capture.jsonl")


@pytest.fixture
def unpack(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: zipfile.ZipFile(STORED / f"{name}.zip").extractall()


@pytest.fixture(params=[1, 2])
def capture(request, unpack):
    """A capture of each format, of one bench."""
    unpack("1-keysight_e36312a")
    if request.param == 2:
        for name in ("run.h5", "capture.jsonl"):
            Path(name).unlink()
        Rehearsal(*FILES[:2], "run.h5", record=Path(FILES[2])).run()
    return request.param


def assert_as_recorded():
    again, recorded = replay(*FILES), rig.open_run("run.h5")
    assert (again.outcome, again.simulated) == (recorded.outcome, True)
    pd.testing.assert_frame_equal(again.samples, recorded.samples, rtol=1e-12)
    points = [
        run.points.drop(columns=["file", "reason", "started", "protocol"])
        for run in (again, recorded)
    ]
    pd.testing.assert_frame_equal(*points, rtol=1e-9)


@pytest.mark.parametrize("name", [name for name in NAMES if name not in INEXACT])
def test_it_gives_the_samples_and_points_of_its_run(unpack, name):
    unpack(name)
    assert_as_recorded()


def test_a_point_that_ends_just_after_a_correction_is_found_to_within_a_sample(unpack):
    """Its next command had to wait for the knob, so two samples fit. Threads made this one."""
    unpack("1-threads")
    again, recorded = replay(*FILES), rig.open_run("run.h5")
    readings = [run.samples.drop(columns="set_power_W") for run in (again, recorded)]
    pd.testing.assert_frame_equal(*readings, rtol=1e-12)
    assert (again.outcome, list(again.points.status)) == ("stopped", ["steady"] * 2)
    assert (again.samples.set_power_W != recorded.samples.set_power_W).sum() <= 1
    assert np.abs(again.points.window_end_s - recorded.points.window_end_s).max() < 2.1


def test_they_hold_every_driver_of_their_release(unpack):
    used = set()
    for name in NAMES:
        unpack(name)
        used |= {i.driver for i in load_bench(Path("bench.yaml")).instruments.values()}
    assert len(used) == 38


def test_the_engines_judgement_plays_no_part(capture, monkeypatch):
    monkeypatch.setattr("rig.engine.loop.ControlLoop.tick", None)
    monkeypatch.setattr("analysis.signals.steady.SteadyDetector.add", None)
    assert_as_recorded()


def learn(monkeypatch, driver, method, more):
    before = getattr(driver, method)
    monkeypatch.setattr(driver, method, lambda self, *a: (more(self), before(self, *a))[1])


def test_a_shipped_driver_may_have_learned_to_send_more(capture, monkeypatch):
    learn(monkeypatch, Scanner, "read", lambda self: self.set_up("TRIG:COUN 1"))
    learn(monkeypatch, DRIVERS["keysight_e36312a"], "move_to", lambda self: self.query("*IDN?"))
    assert_as_recorded()


def test_so_may_one_that_numbers_its_messages_or_keeps_a_position(unpack, monkeypatch):
    unpack("1-sweep")
    learn(monkeypatch, Zaber, "move_to", lambda self: self._ask("get limit.max"))
    learn(monkeypatch, Zaber, "prepare", lambda self: self._ask("get limit.min"))
    learn(monkeypatch, GrblAxis, "jog", lambda self: self.command("$G"))
    learn(monkeypatch, YokogawaWT310, "configure", lambda self: self.set_up(":RATE 250MS"))
    assert_as_recorded()


def test_a_reading_is_never_made_up(capture, monkeypatch):
    monkeypatch.setattr(
        Scanner, "fetch", lambda self, _: (self.query("READ?"), self.query(":READ?"))[1]
    )
    with pytest.raises(AssertionError, match=r"logger: |now: +nan"):
        replay(*FILES)


def test_a_reply_that_is_now_refused_fails(capture, monkeypatch):
    def fussy(self, *request):
        before(self, *request)
        raise rig.BadReplyError("a request", "too short")

    before = ModbusDriver.registers
    monkeypatch.setattr(ModbusDriver, "registers", fussy)
    with pytest.raises(AssertionError, match=r"(?s)line \d+ .* read differently.*too short"):
        replay(*FILES)


def test_a_reading_that_is_now_another_number_fails(capture, monkeypatch):
    meter = DRIVERS["eastron_sdm120"]
    before = meter.read
    monkeypatch.setattr(meter, "read", lambda self: [1.1 * value for value in before(self)])
    shown = {1: "asks for power 20 W, but on line", 2: "read differently"}
    with pytest.raises(AssertionError, match=shown[capture]):
        replay(*FILES)


@pytest.mark.parametrize(
    ("file", "old", "new", "shown"),
    [
        ("bench.yaml", "sensor: K", "sensor: J", r"(?s)line \d+.*sent: .*TC,J.*expected: .*TC,K"),
        (
            "bench.yaml",
            "current_limit: 3 A",
            "current_limit: 2 A",
            r"CURR 2.*\n.*CURR 3|limit: 3 A\n.*limit: 2 A",
        ),
        ("bench.yaml", "120 degC", "35 degC", "35 degC"),
        ("protocol.yaml", "[20 W, 10 W]", "[25 W, 10 W]", "25 W"),
        ("protocol.yaml", "[20 W, 10 W]", "[20.3 W, 10 W]", "20.3 W"),
        ("protocol.yaml", "[20 W, 10 W]", "[10 W]", "has power 19.99 W|20 W"),
        ("protocol.yaml", "average: 1 min", "average: 30 min", "its own"),
        ("protocol.yaml", "1 K}", "1 K, timeout: 20 s}", "its own"),
        ("protocol.yaml", "tilt: 30 deg", "tilt: 35 deg", "35 deg"),
        ("protocol.yaml", "  - sweep: {tilt: 30 deg, power: 12 W}\n", "", "its own"),
    ],
)
def test_changed_files_fail_and_show_the_difference(capture, file, old, new, shown):
    edit(file, old, new)
    with pytest.raises(AssertionError, match=shown):
        replay(*FILES)


@pytest.mark.parametrize("slip", [lambda values: values[:-1], lambda values: values[99]])
def test_a_driver_that_now_crashes_or_loses_a_value_fails(capture, monkeypatch, slip):
    before = Scanner.read
    monkeypatch.setattr(Scanner, "read", lambda self: slip(before(self)))
    with pytest.raises(AssertionError, match=r"logger: line \d+ .* read differently"):
        replay(*FILES)


@pytest.mark.parametrize("capture", [2], indirect=True)
def test_a_row_must_come_of_the_replies_and_none_may_be_missing(capture):
    lines = Path(FILES[2]).read_text().splitlines(keepends=True)
    row = next(index for index, line in enumerate(lines) if index > 300 and '"row":[' in line)
    Path(FILES[2]).write_text("".join(lines[:row] + lines[row + 1 :]))
    with pytest.raises(rig.InputError, match=f"capture.jsonl:{row + 1}: "):
        replay(*FILES)
    lines[row] = lines[row].replace('"row":[', '"row":[1')
    Path(FILES[2]).write_text("".join(lines))
    with pytest.raises(AssertionError, match=f"line {row + 1} .* read differently"):
        replay(*FILES)


def test_comments_and_addresses_may_change(capture):
    edit("bench.yaml", "instruments:", "# moved to the new PC\ninstruments:")
    edit("bench.yaml", "ASRL3", "ASRL9")
    assert_as_recorded()


OWN = """
from drivers.{module} import {name}

class Mine({name}):
    def {method}(self, *arguments):
        {more}
        return super().{method}(*arguments)
"""


@pytest.mark.parametrize("more", ["pass", "self.send('$G')"])
def test_a_users_own_driver_must_send_just_what_it_did(unpack, more):
    unpack("1-sweep")
    source = OWN.format(module="grbl_variac", name="GrblVariac", method="switch_on", more=more)
    Path("mine.py").write_text(source)
    edit("bench.yaml", "driver: grbl_variac", "driver: 'mine.py:Mine'")
    if more == "pass":
        assert_as_recorded()
        return
    with pytest.raises(AssertionError, match=r"(?s)variac: .*sent: .*expected: .*M8"):
        replay(*FILES)


def test_a_point_that_no_command_ends_is_marked_as_an_estimate(unpack):
    unpack("1-repeat")
    again, recorded = replay(*FILES), rig.open_run("run.h5")
    assert again.samples.equals(recorded.samples)
    assert list(again.points.window_end_s[1:]) == list(recorded.points.window_end_s[1:])
    assert list(again.points.heat_W) == pytest.approx(list(recorded.points.heat_W), rel=0.01)
    assert [w for w in again.warnings if "estimated" in w and "point 1 ended" in w]


@pytest.mark.parametrize("damage", ["{}", "[1]", '{"sample": "x"}', '{"link": "logger"}', "oops"])
def test_damage_is_refused_with_its_line(capture, heatrig, damage):
    lines = Path(FILES[2]).read_text().splitlines(keepends=True)
    Path(FILES[2]).write_text("".join([*lines[:200], damage + "\n", *lines[200:]]))
    result = heatrig("run", *FILES[:2], "--replay", FILES[2], "--out", "again.h5")
    assert (result.status, result.err[:19]) == (2, "capture.jsonl:201: ")
    assert not list(Path().glob("again*"))


def test_a_capture_that_a_kill_cut_short_gives_what_it_holds(capture):
    data = Path(FILES[2]).read_bytes()
    Path(FILES[2]).write_bytes(data[: int(0.8 * len(data))])
    again, recorded = replay(*FILES), rig.open_run("run.h5")
    held = (recorded.points.window_end_s < again.samples.index[-1]).sum()
    assert (again.outcome, len(again.points), 0 < held < 3) == ("stopped", held, True)
    assert again.samples.equals(recorded.samples.iloc[: len(again.samples)])
