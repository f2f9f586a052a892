"""Orders to a run, and what it tells those who have gone home."""

import json
import os
import shlex
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from pytest import approx

import rig
from harness.emulation import Controller, emulated, eventually
from harness.support import Rehearsal, edit, write_sweep
from rig.people.console import OperatorConsole
from rig.people.orders import Order

pytestmark = pytest.mark.slow


def steered(lab, *orders, power="[20 W, 30 W]", protocol=None, **options):
    """Each order is a time, an action and maybe a text."""
    rehearsal = Rehearsal(
        "bench.yaml", protocol or write_sweep(lab, power, more=""), "run.h5", **options
    )
    for time, action, *text in orders:
        order = Order.checked(action, "".join(text), "a test")
        rehearsal.at(time, lambda order=order: rehearsal.session.steering.give(order))
    assert rehearsal.run().ending.outcome == "completed"
    return rehearsal, rig.open_run("run.h5")


def test_a_point_accepted_by_hand_is_marked_and_averages_no_ramp(lab, heatrig):
    _, run = steered(lab, (5, "accept"))
    first = run.points.iloc[0]
    assert list(run.points.accepted_by_hand) == [True, False]
    assert first.window_end_s < 300
    assert first.window_end_s - first.window_start_s >= 120
    assert any("point 1: accepted by hand" in warning for warning in run.warnings)
    assert "steady, by hand" in heatrig("analyze", "run.h5").out
    assert run.samples.power_W.loc[first.window_start_s : first.window_end_s].min() > 19.5


def test_skip_extend_and_note_are_recorded_and_replayed(lab, heatrig):
    orders = [(100, "skip"), (200, "extend", "1 h"), (300, "note", "pump\x1b[2J hums")]
    _, run = steered(lab, *orders, record=lab / "capture")
    assert list(run.points.status) == ["skipped", "steady"]
    assert 3800 < run.points.window_end_s[1] < 3800 + 1500
    told = run.events[run.events.kind.isin(["action", "note"])]
    assert list(told.text) == ["skip (from a test)", "extend 1 h (from a test)", "pump [2J hums"]
    replay = ["bench.yaml", "sweep.yaml", "--replay", "capture", "--out", "again.h5"]
    assert heatrig("run", *replay).status == 0
    assert rig.open_run("again.h5").points.heat_W[1] == run.points.heat_W[1]


def test_an_order_for_a_point_that_is_over_spares_the_next(lab):
    rehearsal = Rehearsal("bench.yaml", write_sweep(lab, "[20 W, 30 W]"), "run.h5")
    session = rehearsal.session
    steering, seen = session.steering, []
    rehearsal.at(100, lambda: seen.append(Order("skip", "", "a test", steering.step)))
    rehearsal.when(lambda: session.progress.done == 1, lambda: steering.give(seen[0])).run()
    assert list(rig.open_run("run.h5").points.status) == ["steady", "steady"]


def test_a_pause_turns_the_heater_off_and_then_restores_the_history(lab):
    rehearsal = Rehearsal("bench.yaml", write_sweep(lab, "[30 W, 20 W]"), "run.h5")
    session, waited = rehearsal.session, []
    session.hardware.console.idle = lambda: waited.append(rehearsal.sim.circuit.power)
    rehearsal.at(50, lambda: session.steering.give(Order("pause", "", "a test")))
    rehearsal.when(
        lambda: len(waited) > 300, lambda: session.steering.give(Order("continue", "", "a test"))
    )
    assert rehearsal.run().ending.outcome == "completed"
    assert max(waited[1:]) == 0
    run = rig.open_run("run.h5")
    assert list(run.points.power_W) == approx([30, 20], rel=0.01)
    kinds = list(run.events.kind)
    assert kinds.index("paused") < kinds.index("history")


def test_a_point_skipped_while_it_tilts_is_never_heated(lab):
    rehearsal = Rehearsal("bench.yaml", write_sweep(lab, "[40 W]", "[80 deg]"), "run.h5")
    session = rehearsal.session
    skip = Order("skip", "", "a test")
    rehearsal.when(
        lambda: session.progress.phase == "moving", lambda: session.steering.give(skip)
    ).run()
    run = rig.open_run("run.h5")
    assert (list(run.points.status), run.samples.set_power_W.max()) == (["skipped"], 0)


def test_a_skip_during_a_lead_in_skips_the_point(lab):
    rehearsal = Rehearsal("bench.yaml", write_sweep(lab, "[30 W, 20 W]"), "run.h5")
    progress, steering = rehearsal.session.progress, rehearsal.session.steering
    for is_due, action in (
        (lambda: progress.phase == "settling", "pause"),
        (lambda: progress.phase == "paused", "continue"),
        (lambda: progress.done == 1 and progress.phase == "settling", "skip"),
    ):
        rehearsal.when(is_due, lambda action=action: steering.give(Order(action, "", "a test")))
    rehearsal.run()
    assert list(rig.open_run("run.h5").points.status) == ["steady", "skipped"]


def test_accepting_under_a_thermostat_averages_no_overshoot(lab):
    Path("p.yaml").write_text("hold: {te_held: 57 degC, power: 350 W}\nsweep: {tilt: 90 deg}")
    rehearsal = Rehearsal("oscillating-bench.yaml", "p.yaml", "run.h5")
    rehearsal.at(60, lambda: rehearsal.session.steering.give(Order("accept", "", "a test"))).run()
    (point,) = rig.open_run("run.h5").points.itertuples()
    assert (point.accepted_by_hand, point.evaporator_degC) == (True, approx(57, abs=1))


def test_a_resumed_run_does_not_number_its_prompts_as_before():
    assert abs(OperatorConsole().asked - OperatorConsole().asked) >= 10**6


def test_a_hold_can_be_cut_short(lab):
    Path("p.yaml").write_text("steps:\n- {hold: {power: 10 W}, for: 5 h}\n- sweep: {power: 10 W}")
    _, run = steered(lab, (600, "skip"), protocol="p.yaml")
    assert list(run.points.status) == ["steady"]
    assert run.points.window_end_s[0] < 3600


@pytest.mark.skipif(os.name == "nt", reason="a pseudo-terminal")
def test_orders_from_the_runs_own_terminal_and_from_another(lab, heatrig):
    write_sweep(lab, "[10 W, 20 W]", more="steady: {minimum: 9 h, timeout: 10 h}")
    keys, terminal = os.openpty()
    flags = ["bench.yaml", "sweep.yaml", "--sim", "--speed", "100", "--out", "run.h5"]
    controller = Controller(lab, ["run", *flags], stdin=terminal)
    try:
        eventually(lambda: controller.saved > 40, "samples")
        os.write(keys, b"\nnonsense\nSkip\n")
        eventually(lambda: controller.seen("point"), "the skipped point")
        assert heatrig("steer", "run.h5", "note", "from", "afar").status == 0
        assert heatrig("steer", "run.h5", "answer", "42").status == 2
        os.write(keys, b"stop\n")
        assert controller.wait() == 1
    finally:
        controller.end()
        os.close(keys)
        os.close(terminal)
    run = rig.open_run("run.h5")
    assert (run.outcome, list(run.points.status)) == ("stopped", ["skipped"])
    assert "from afar" in list(run.events.text)
    assert "is not going on" in heatrig("steer", "run.h5", "stop").err


@pytest.fixture
def webhook():
    """Its address, and what it has been sent. It answers each with an error."""
    messages = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            messages.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_error(500)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/secret", messages
        server.shutdown()


def test_a_trip_and_the_end_are_told_and_a_failing_webhook_changes_nothing(lab, heatrig, webhook):
    url, messages = webhook
    Path("tell.py").write_text(
        "import os; print(os.environ['HEATRIG_EVENT'], file=open('told', 'a'))"
    )
    command = (
        f'"{sys.executable}" tell.py'
        if os.name == "nt"
        else shlex.join([sys.executable, "tell.py"])
    )
    flags = ["bench.yaml", write_sweep(lab), "--sim", "--webhook", url, "--notify", command]
    result = heatrig("run", *flags, "--out", "good.h5")
    assert (result.status, "--webhook failed" in result.err) == (0, True)
    assert b"secret" not in Path("good.h5").read_bytes()
    edit("bench.yaml", "120 degC", "30 degC")
    assert heatrig("run", *flags, "--out", "$(bad).h5").status == 1
    assert (
        [m["event"] for m in messages] == Path("told").read_text().split() == ["end", "trip", "end"]
    )
    assert messages[2]["text"].startswith("SIMULATED $(bad).h5: tripped")
    assert "the heater is off" in messages[2]["text"]


def test_a_prompt_is_told_and_so_is_the_controllers_death(lab, webhook):
    url, messages = webhook
    Path("p.yaml").write_text("steps:\n- operator: Refill\n- sweep: {power: 10 W}")
    with emulated(lab, speed=20) as bench:
        controller = bench.start(
            "run", "emulated.yaml", "p.yaml", "--out", "r.h5", "--live", "--webhook", url
        )
        eventually(lambda: messages, "the prompt")
        controller.process.kill()
        eventually(lambda: len(messages) > 1, "the watchdog's word")
    assert [message["event"] for message in messages] == ["prompt", "trip"]
    assert "Refill" in messages[0]["text"]
