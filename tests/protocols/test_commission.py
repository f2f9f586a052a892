"""Commissioning, on the foreign plant and on the example bench."""

import json
from pathlib import Path

import pytest

import rig.testing
from harness import miswiring
from harness.foreign_plant import Scenario, session_of
from harness.support import Rehearsal, append, edit
from rig.clock import VirtualClock


def findings_of(heatrig, *changes):
    for line in changes:
        append("bench.yaml", line)
    result = heatrig("run", "bench.yaml", "commission.yaml", "--sim", "--out", "c.h5", "--json")
    found = heatrig("analyze", "c.h5", "--json").json
    assert (result.status, result.events[-1]["findings"]) == (
        bool(found["findings"]),
        found["findings"],
    )
    return [(each["kind"], *each["channels"]) for each in found["findings"]]


def commissioned(folder, mistake, plant=None):
    plant, clock = plant or Scenario(), VirtualClock()
    miswiring.write_files(plant, folder)
    bench = miswiring.MiswiredBench(plant, 0, clock.now, mistake)
    return session_of(bench, clock, folder).run(), bench


@pytest.mark.parametrize("mistake", [(), *miswiring.MISTAKES[:-1]], ids=" ".join)
def test_each_mistake_is_named_alone_and_heats_little(tmp_path, mistake):
    ending, bench = commissioned(tmp_path, mistake)
    found = ending.found.only.job.record["findings"]
    named = [{f["kind"], *f["channels"]} - {"supply_own_power"} for f in found]
    assert named == [set(mistake)] * bool(mistake)
    assert (bench.is_on, max(state.evaporator for state in bench.trace) < 55) == (False, True)


def test_heat_that_leaks_away_is_found(tmp_path):
    """Two thirds go to the room: 0.3 K/W, beside 0.63 K/W to the coolant."""
    ending, _ = commissioned(tmp_path, (), Scenario(loss=0.3))
    (finding,) = ending.found.only.job.record["findings"]
    assert (finding["kind"], "took 32 %" in finding["text"]) == ("heat_lost", True), finding


def test_a_dead_pipe_with_its_guard_on_the_wrong_end_stays_cool(tmp_path):
    dead = Scenario(block=15, evaporator=5, pipe=30, loss=100)
    ending, bench = commissioned(tmp_path, ("swapped", "te", "tc"), dead)
    assert max(state.evaporator for state in bench.trace) < 65
    assert ending.found.only.job.record["findings"]


@pytest.mark.slow
def test_a_sound_bench_gives_a_run_to_learn_from_and_a_capture(lab, heatrig):
    assert findings_of(heatrig) == []
    learn = ("--sim", "--learn-from", "c.h5")
    assert "whose time constant" in heatrig("check", "bench.yaml", "acceptance.yaml", *learn).out
    again = rig.testing.replay("bench.yaml", "commission.yaml", "c-capture.jsonl")
    assert again.samples.equals(rig.open_run("c.h5").samples)
    assert list(again.points.status) == ["excluded"]
    heatrig("analyze", "c.h5", "--report", "c.html")
    assert "It took at most 2 s to switch the heater off" in Path("c.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("fault", "finding"),
    [
        ("{kind: reversed, channel: tc2}", ("reversed", "tc2")),
        ("{kind: detached, channel: te3}", ("unresponsive", "te3")),
        ("{kind: open, channel: ta1}", ("unresponsive", "ta1")),
        ("{kind: heater_open}", ("power_disagrees", "power")),
    ],
)
def test_a_simulated_fault_is_named(lab, heatrig, fault, finding):
    assert findings_of(heatrig, f"simulation: {{faults: [{fault}]}}") == [finding]


def test_positions_that_do_not_fit_the_temperatures_are_named(lab, heatrig):
    edit("bench.yaml", "position: 140 mm", "position: 260 mm")
    assert findings_of(heatrig) == [("out_of_order", "tc2", "ta1")]


@pytest.mark.parametrize(
    ("answers", "findings", "tilt"),
    [
        (["what?", "The EVAPORATOR."], [("reversed", "tilt")], 0),
        (["n"], [("unresponsive", "tilt")], 0),
        ([""], [], 45),
    ],
)
def test_a_stage_that_turns_wrongly_goes_no_further(lab, heatrig, answers, findings, tilt):
    append("commission.yaml", "hold: {tilt: 45 deg}")
    assert findings_of(heatrig, f"simulation: {{answers: {json.dumps(answers)}}}") == findings
    assert list(rig.open_run("c.h5").points.set_tilt_deg) == [tilt]


def test_each_heater_is_pulsed_alone(lab):
    done = Rehearsal("benches/guard-heater/bench.yaml", "commission.yaml", "c.h5").run()
    record, run = done.ending.found.only.job.record, done.ending.found.only.run
    first, second = (run.setpoints[heater.name] > 0 for heater in done.session.bench.heaters)
    assert (first.any(), second.any(), (first & second).any()) == (True, True, False)
    assert record["findings"] == []


def test_it_is_no_step_and_is_never_resumed(lab, heatrig):
    Path("both.yaml").write_text("steps: [{protocol: commission.yaml}]")
    assert "cannot be a step" in heatrig("check", "bench.yaml", "both.yaml", "--sim").err
    run = Rehearsal("bench.yaml", "commission.yaml", "c.h5")
    run.at(60, lambda: run.session.stop.make("a test")).run()
    assert "start a new one" in heatrig("resume", "c.h5").err
    assert heatrig("analyze", "c.h5", "--json").json["findings"][0]["kind"] == "stopped"


def test_a_pulse_too_weak_to_test_anything_is_no_clean_bill(lab, heatrig):
    Path("commission.yaml").write_text("type: commission\npower: 0.2 W")
    assert findings_of(heatrig) == [("unresponsive", "power")]


def test_a_thermometer_with_no_role_is_listed_with_what_it_did(lab, heatrig):
    edit("bench.yaml", "role: adiabatic, ", "")
    append("bench.yaml", "simulation: {places: {ta1: evaporator}}")
    assert findings_of(heatrig) == []
    unchecked = heatrig("analyze", "c.h5", "--json").json["not_checked"]
    assert any(text.startswith("ta1: the heater moved it by +") for text in unchecked)
