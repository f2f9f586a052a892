"""The workbench's forms in Chromium, under real keys, reloads and a second tab."""

from pathlib import Path

import pytest
import yaml

from harness.support import edit
from tests.rig.setup.driving import Visitor, serving

pytestmark = pytest.mark.slow
INSTRUMENTS, CHANNELS = ("bench", "instruments"), ("bench", "channels")


@pytest.fixture
def v(lab, browser):
    with serving(lab, "--sim") as (url, _):
        visitor = Visitor(browser, url)
        yield visitor
        assert visitor.errors == []


def texts():
    return {path.name: path.read_text(encoding="utf-8") for path in Path().glob("*.yaml")}


def saved(v, name):
    v.press("Save")
    return yaml.safe_load(texts()[name])


def test_nothing_disturbs_typing_and_coming_back_loses_nothing(v):
    before = texts()
    v.go("Instruments")
    v.press("Add by its address")
    v.page.keyboard.type("keysight", delay=150)
    assert v.control(*INSTRUMENTS, "logger2", "driver").input_value() == "keysight_34970a"
    v.press("Remove logger2")
    v.fill(*INSTRUMENTS, "variac", driver="zaber")
    v.fill(*INSTRUMENTS, "variac", driver="grbl_variac", address="")
    v.fill(*INSTRUMENTS, "variac", address="COM5")
    v.press("Connect", v.at(*INSTRUMENTS, "logger"))
    v.go("Sensors")
    v.type(role := v.row("logger.115").get_by_label("Role"), "heater")
    assert (role.input_value(), v.at(*CHANNELS, "heater").count()) == ("heater", 1)
    v.press("Remove heater")
    v.button("Remove te1").dblclick()
    assert [v.at(*CHANNELS, name).count() for name in ("te1", "te2")] == [0, 1]
    v.press("Undo", v.page.locator("#removed"))
    v.go("Protocol")
    v.open_file("Protocol", "angle-sweep.yaml")
    v.type(tilts := v.control("protocol", "sweep", "tilt"), "0,45 deg")
    v.await_text("is 0,45 two values or one?")
    v.press("Save")
    v.await_text("mend the marked list first")
    v.type(tilts, "0, 10, 20, 45, 90, -10, -20 deg")
    for way in ("list", "range"):
        v.page.get_by_label("Power", exact=True).select_option(way)
        v.settle()
    v.press("Save")
    v.await_text("The files are up to date")
    assert texts() == before


def test_unsaved_work_a_hand_edit_and_a_second_tab_all_count(v, browser):
    before, other = texts()["bench.yaml"], Visitor(browser, v.page.url)
    for each in (v, other):
        each.go("Controls")
    v.fill("bench", name="<b>Rig</b> #2")
    edit("bench.yaml", "max: 100 W", "max: 80 W")
    v.reload()
    v.await_text("Not saved yet")
    shown = [
        v.control("bench", *at).input_value() for at in (["name"], ["controls", "power", "max"])
    ]
    assert shown == ["<b>Rig</b> #2", "80 W"]
    other.fill("bench", "limits", 0, above="95 degC")
    other.press("Save")
    v.press("Save")
    for old, new in (
        ("Tilting heat-pipe bench", '"<b>Rig</b> #2"'),
        ("max: 100 W", "max: 80 W"),
        ("120 degC", "95 degC"),
    ):
        before = before.replace(old, new, 1)
    assert texts()["bench.yaml"] == before
    v.fill("bench", "limits", 0, above="30 degC")
    edit("bench.yaml", "95 degC", "90 degC")
    v.press("Save")
    v.await_text("changed elsewhere too, at: limits.above", v.page.locator("dialog"))
    v.press("Replace")
    v.await_text("the old one is bench.yaml.1.bak")
    v.go("Start")
    v.await_text("The rehearsal ended early", v.page.locator("#verdict h2"))


def test_each_type_of_protocol_is_made_and_its_points_are_shown(v):
    def choose(kind, count):
        v.fill("protocol", type=kind)
        return lambda: v.await_text(count, v.page.locator("#estimate"))

    v.go("Protocol")
    v.open_file("Protocol", "New…")
    v.page.keyboard.type("mine\n")
    v.await_text("Protocol: mine.yaml")
    v.fill("protocol", "sweep", power="10 W, 20 W", tilt="0 deg, 30 deg")
    assert v.page.locator("#points td + td").all_inner_texts()[:2] == [
        "tilt 0°, power 10 W",
        "tilt 0°, power 20 W",
    ]
    v.press("Add a criterion")
    v.fill("protocol", "accept", 0, of="wall_difference", max="12 K")
    assert saved(v, "mine.yaml")["accept"] == [{"of": "wall_difference", "max": "12 K"}]
    v.press("Remove criterion 1")
    shows = choose("hysteresis", "5 points")
    v.fill("protocol", "cycle", power="10, 20, 30 W")
    shows()
    shows = choose("dry_out", "points")
    v.fill("protocol", "search", **{"from": "5 W", "to": "90 W", "resolution": "2 W"})
    shows()
    choose("commission", "1 point")()
    choose("zero", "1 point")()
    shows = choose("sequence", "1 point")
    v.press("Add a request to me")
    v.fill("protocol", "steps", 0, operator="Look at the clamp")
    v.press("Add a measurement")
    v.fill("protocol", "steps", 1, "sweep", power="15 W")
    v.press("Move step 2 up")
    shows()
    steps = [{"sweep": {"power": ["15 W"]}}, {"operator": "Look at the clamp"}]
    assert saved(v, "mine.yaml") == {"type": "sequence", "name": "Sequence", "steps": steps}
    v.go("Start")
    v.open_file("Bench", "calibration-bench.yaml")
    v.open_file("Protocol", "calibrate.yaml")
    v.go("Protocol")
    v.fill("protocol", "sweep", coolant_temperature="20, 40, 60 degC")
    v.await_text("3 points", v.page.locator("#estimate"))


def test_a_second_bench_has_its_own_pipe_and_fits_a_phone(tmp_path, browser):
    (tmp_path / "bench.yaml").write_text("specimen: specimen.yaml\ninstruments: {}\n")
    (tmp_path / "specimen.yaml").write_text(first := "name: First\ncontainer: {wall: 1 mm}\n")
    with serving(tmp_path, "--sim") as (url, _):
        v = Visitor(browser, url, size=(360, 700))
        v.go("Sensors")
        v.open_file("Bench", "New…")
        v.press("Make it")
        v.press("Add a gauge that I read and type in")
        v.press("Add a formula")
        v.page.keyboard.type("channel1 * 2")
        v.go("Pipe")
        v.press("Describe a new pipe")
        v.press("Make it")
        v.fill("specimen", name="Second")
        save = v.button("Save").bounding_box()
        assert save["x"] + save["width"] <= 360 >= v.page.evaluate("document.body.scrollWidth")
        v.press("Save")
        assert v.errors == []
    bench = yaml.safe_load((tmp_path / "bench-2.yaml").read_text())
    assert (bench["specimen"], bench["instruments"]) == (
        "specimen-2.yaml",
        {"you": {"driver": "manual"}},
    )
    assert bench["channels"]["channel2"] == {"formula": "channel1 * 2"}
    assert (tmp_path / "specimen.yaml").read_text() == first


def test_undo_does_not_go_back_past_a_limit_that_was_saved(v):
    v.go("Controls")
    v.fill("bench", "limits", 0, above="50 degC")
    v.press("Save")
    v.fill("bench", "limits", 0, above="130 degC")
    v.press("Undo")
    assert v.control("bench", "limits", 0, "above").input_value() == "50 degC"
