"""Benches worked by hand."""

import os
import subprocess

import pytest
from pytest import approx

import rig
from tests.emulation import emulated, eventually
from tests.support import Rehearsal, edit, write_sweep

MANUAL = "bench-manual.yaml"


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
    desk, asked = test.session.hardware.desk, []
    post = desk.post
    desk.post = lambda prompt: (asked.append(prompt and prompt.text), post(prompt))
    test.run()
    assert (test.ending.outcome, test.ending.problems, test.heater_is_off) == ("tripped", [], True)
    assert [text[:13] for text in asked if text][-2:] == ["Set the power", "TURN THE HEAT"]


def test_a_temperature_limit_read_by_hand_guards_nothing(lab, heatrig):
    for name in ("logger.101", "logger.102"):
        edit(MANUAL, f"{name}, sensor: K", "hand")
    assert "nothing limits" in heatrig("check", MANUAL, "--sim").err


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
