"""Benches worked by hand."""

import os
import subprocess

import pytest
from pytest import approx

import rig
from harness.emulation import emulated, eventually
from harness.support import Rehearsal, append, edit, write_sweep
from rig.cli.keyboard import Keyboard
from rig.people.console import Prompt
from rig.storage import runfile

MANUAL = "bench-manual.yaml"


@pytest.mark.slow
def test_answers_are_recorded_and_a_bad_one_is_asked_again(lab):
    edit(MANUAL, '["0.181", "", ""]', '[lots, "10.9 L/h", "100", "10,5", "", "0.18"]')
    Rehearsal(MANUAL, write_sweep(lab, tilt="[10 deg]"), "run.h5").run()
    run = rig.open_run("run.h5")
    assert list(run.events.text[run.events.kind == "answer"]) == [
        "lots",
        "10.9 L/h",
        "100",
        "10,5",
        "",
        "0.18",
    ]
    assert (run.points.tilt_deg[0], run.points.coolant_flow_kg_per_s[0]) == approx(
        (10.5, 0.002991), rel=1e-3
    )
    assert run.samples.index.to_series().diff().max() == approx(2)


def test_a_trip_during_a_prompt_sounds_the_alarm_until_a_hand_turns_it_off(lab, heatrig):
    assert "CANNOT BE LEFT" in heatrig("check", MANUAL, "--sim").err
    edit(MANUAL, "120 degC", "25.6 degC")
    test = Rehearsal(MANUAL, write_sweep(lab, power="[50 W]"), "run.h5")
    console, asked = test.session.hardware.console, []
    post = console.post
    console.post = lambda prompt: (asked.append(prompt and prompt.text), post(prompt))
    test.run()
    assert (test.ending.outcome, test.ending.problems, test.heater_is_off) == ("tripped", [], True)
    assert [text[:13] for text in asked if text][-2:] == ["Set the power", "TURN THE HEAT"]


def test_a_temperature_limit_read_by_hand_guards_nothing(lab, heatrig):
    for name in ("logger.101", "logger.102"):
        edit(MANUAL, f"{name}, sensor: K", "hand")
    assert heatrig("check", MANUAL, "--sim").err.count("cannot guard a heater") == 1


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="pseudo-terminals")
def test_answers_piped_in_and_their_end(lab):
    edit(
        "bench.yaml",
        "channels:",
        "  hand: {driver: manual}\nchannels:\n  dial: {from: hand, unit: kPa}",
    )
    write_sweep(
        lab, power="[20 W, 25 W]", more="steady: {tolerance: 3 K, minimum: 30 s}\naverage: 20 s"
    )
    with emulated(lab, speed=40) as bench:
        controller = bench.run(stdin=subprocess.PIPE)
        eventually(lambda: controller.seen("prompt"), "the prompt")
        controller.process.stdin.write(b"101\r\n1 bar\n")
        controller.process.stdin.close()
        assert (controller.wait(), bench.state["heater_W"]) == (1, 0)
    run = rig.open_run("run.h5")
    assert list(run.samples.dial_kPa.dropna().unique()) == approx([101, 100])
    assert "needs an operator" in run.events.text.iloc[-1]


@pytest.mark.parametrize("yes", ["", "y", "Yes", "OK", "done."])
def test_only_a_plain_yes_goes_on(lab, yes):
    answers = ["no", "wait", "abort", "off", "yes but later", yes]
    append("bench.yaml", f"simulation: {{answers: {answers}}}")
    steps = "steps: [{operator: Is the water on}, {hold: {power: 20 W, tilt: 0 deg}, for: 1 min}]"
    (lab / "ask.yaml").write_text(f"type: sequence\n{steps}")
    test = Rehearsal("bench.yaml", "ask.yaml", "run.h5").run()
    events = runfile.load(lab / "run.h5").events
    given = [event for event in events if event.kind == "answer"]
    assert [event.text for event in given] == answers
    assert min(t.time for t in test.truth if t.power) > given[-1].time


@pytest.mark.parametrize(
    ("typed", "is_an_order"),
    [
        ("stop", True),
        ("Stop!", True),
        ("stop valve is open", False),
        ("skip it", False),
        ("top", False),
    ],
)
def test_an_answer_is_not_taken_for_an_order(lab, typed, is_an_order):
    session = Rehearsal(MANUAL, write_sweep(lab), "run.h5").session
    Keyboard(session, print)
    session.hardware.console.prompt = Prompt("Is the water on", "do")
    assert (
        session.hardware.console.typed.intercept(typed) == is_an_order == bool(session.stop.reason)
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "coolant", "hottest", "is_heated"),
    [
        ("", 25, 40, False),
        (", cool_to: 30 degC", 25, 30, False),
        ("", 50, 51, False),
        (", touches_specimen: false", 25, 55, True),
    ],
)
def test_a_fill_is_changed_only_on_a_cool_pipe(lab, keys, coolant, hottest, is_heated):
    edit("bench.yaml", "channels:", "  hand: {driver: manual}\nchannels:")
    fill = f"  fill: {{actuator: hand, min: 0 %, max: 100 %{keys}}}"
    edit("bench.yaml", "controls:", f"controls:\n{fill}")
    append("bench.yaml", f"simulation: {{coolant_inlet: {coolant} degC}}")
    sweep = write_sweep(lab, power="[35 W]\n  fill: [40 %, 60 %]", tilt="[45 deg]")
    test, seen = Rehearsal("bench.yaml", sweep, "run.h5"), []
    console = test.session.hardware.console
    test.when(
        lambda: console.prompt and "60" in console.prompt.text, lambda: seen.append(test.truth[-1])
    )
    assert test.run().ending.outcome == "completed"
    assert (bool(seen[0].power), seen[0].evaporator - 273.15) == (is_heated, approx(hottest, abs=3))
    assert ("STILL AT" in " ".join(rig.open_run("run.h5").warnings)) == (coolant == 50)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("answers", "complaint"),
    [
        ('["-0.18", "-0.18"]', "-0.18 L/min is below zero"),
        ('["0.18", "", "", "18"]', "18 L/min is far from the last reading, 0.18 L/min"),
        ('["0.18", "", "", "0"]', "0 L/min is far from the last reading"),
        ('["18", "", "", "18"]', "would carry 1"),
    ],
)
def test_a_typed_flow_that_is_not_believable_is_asked_again(lab, answers, complaint):
    edit(MANUAL, '["0.181", "", ""]', answers)
    Rehearsal(MANUAL, write_sweep(lab), "run.h5").run()
    run = rig.open_run("run.h5")
    assert complaint in " ".join(run.events.text[run.events.kind == "prompt"])
    assert (run.points.status[0], run.points.heat_W[0]) == ("steady", approx(19, abs=1.5))


def test_a_typed_room_that_is_unlike_any_is_asked_again(lab):
    edit(MANUAL, "channels:\n", "channels:\n  air: {from: hand, unit: degC, role: ambient}\n")
    edit(MANUAL, '["0.181", "", ""]', '["240"]')
    Rehearsal(MANUAL, write_sweep(lab), "run.h5").run()
    assert "240 degC is unlike any room" in " ".join(rig.open_run("run.h5").events.text)


def test_a_surprising_reading_that_is_typed_twice_is_taken(lab):
    edit(MANUAL, '["0.181", "", ""]', '["0.18", "", "", "0.02", "0.021"]')
    Rehearsal(MANUAL, write_sweep(lab), "run.h5").run()
    assert rig.open_run("run.h5").points.coolant_flow_kg_per_s[0] == approx(0.021 / 60, rel=0.01)


def test_a_call_to_turn_a_typed_heater_off_stands_while_the_logger_is_away(lab):
    edit(MANUAL, "from: wattmeter.power", "from: hand, unit: W")
    edit(MANUAL, '["0.181", "", ""]', "[]")
    append(MANUAL, "  faults: [{kind: unplug, instrument: logger, at: 200 s, for: 60 s}]")
    assert Rehearsal(MANUAL, write_sweep(lab), "run.h5").run().ending.outcome == "completed"
    events = rig.open_run("run.h5").events
    assert "TURN THE HEATER OFF NOW" in events.text[events.kind == "alarm"].iloc[0]
