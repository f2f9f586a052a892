"""The live page, in a real browser, against real processes."""

import signal
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect

import rig
from harness.emulation import Controller, emulated, eventually, watching
from harness.support import append, code_block, edit, write_sweep

expect.set_options(timeout=60_000)
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
HOSTILE = '<img src="x" onerror="window.pwned=1"> $$x$$'
SWEEP = """
steady: {tolerance: 3 K, minimum: 30 s}
average: 20 s
steps:
  - sweep: {tilt: 0 deg, power: [10 W, 20 W]}
  - operator: Top up the bath
  - {sweep: {tilt: 0 deg, power: 30 W}, steady: {minimum: 9 h, timeout: 10 h}}
"""


def visit(browser, url):
    """Also gathers the page's errors, and any request that is not for its own server."""
    page, slips = browser.new_page(), []
    origin = url.partition("/?")[0]
    page.on("pageerror", slips.append)
    page.on("request", lambda r: r.url.startswith((origin, "data:")) or slips.append(r.url))
    page.goto(url)
    return page, slips


def start(bench):
    controller = bench.start("run", "emulated.yaml", "sweep.yaml", "--out", "run.h5", "--live")
    eventually(lambda: controller.seen("live"), "the page's address")
    return controller, controller.seen("live")[0]["url"]


@contextmanager
def simulated(lab, bench, speed):
    arguments = ("run", bench, "sweep.yaml", "--sim", "--speed", speed, "--out", "run.h5", "--live")
    controller = Controller(lab, arguments)
    try:
        eventually(lambda: controller.seen("live"), "the page's address")
        yield controller, controller.seen("live")[0]["url"]
    finally:
        controller.end()


def test_watch_a_sweep_answer_its_prompt_and_stop_it(lab, browser):
    Path("sweep.yaml").write_text(SWEEP)
    with emulated(lab, speed=30) as bench:
        controller, url = start(bench)
        assert url.startswith("http://127.0.0.1:")
        page, slips = visit(browser, url)
        expect(page.locator("#simulated")).to_be_visible()
        expect(page.locator("#plan .steady")).to_have_count(2)
        expect(page.locator("#prompt")).to_contain_text("Top up the bath")
        assert "OPERATOR NEEDED" in page.title()
        page.click("#prompt button")
        expect(page.locator("#where")).to_contain_text("power 30 W")
        bench.await_heat(25)
        page.fill("#note input", HOSTILE)
        page.dblclick("#note button")
        expect(page.locator("#said")).to_contain_text("The note is stored")
        page.dblclick("#extend")
        expect(page.locator("#said")).to_contain_text("10 min more")
        expect(page.locator("#events")).to_contain_text(HOSTILE)
        expect(page.locator("#interlocks")).to_contain_text("above 120 °C")
        expect(page.locator("#heat canvas").first).to_be_visible()
        page.click("#stop")
        page.click("#really-stop")
        expect(page.locator("#condition")).to_contain_text("The heater is off")
        assert bench.state["heater_W"] == 0
        assert controller.wait() == 1
    assert (slips, page.evaluate("window.pwned")) == ([], None)
    events = rig.open_run("run.h5").events
    assert [text.split()[0] for text in events.text[events.kind == "action"]] == [
        "answer",
        "extend",
        "stop",
    ]
    assert (events.kind == "note").sum() == 1
    assert [path.name for path in lab.glob("run.h5*")] == ["run.h5"]


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="POSIX signals")
def test_a_frozen_viewer_delays_nothing_and_a_late_one_shows_a_dead_controller(lab, browser):
    write_sweep(lab, more="steady: {minimum: 9 h, timeout: 10 h}")
    with emulated(lab, speed=10) as bench:
        controller, url = start(bench)
        first, _ = visit(browser, url)
        bench.await_heat()
        (viewer,) = {c for c in controller.family if "rig.live.process" in c.cmdline()}
        viewer.suspend()
        saved = controller.saved
        expect(first.locator("#condition")).to_contain_text("has not heard")
        assert controller.saved > saved + 10
        with watching("run.h5") as (url, _):
            late, _ = visit(browser, url.partition("?")[0])
            expect(late.locator("#view-only")).to_be_visible()
            expect(late.locator("#accept")).to_be_disabled()
            controller.signal(signal.SIGKILL)
            expect(late.locator("#condition")).to_contain_text("STALE")
            expect(late.locator("#condition")).to_contain_text("watchdog: the heater is off")


def test_a_finished_run_that_tripped_on_a_phone(lab, browser, heatrig):
    write_sweep(lab, power="[10 W, 30 W]", more=f"name: '{HOSTILE}'")
    edit("bench.yaml", "120 degC", "45 degC")
    assert heatrig("run", "bench.yaml", "sweep.yaml", "--sim", "--out", "run.h5").status == 1
    with watching("run.h5") as (url, _):
        page, slips = visit(browser, url)
        page.set_viewport_size({"width": 375, "height": 700})
        expect(page.locator("#condition")).to_contain_text("TRIPPED")
        expect(page.locator("h1")).to_contain_text(HOSTILE)
        expect(page.locator("#plan .cell")).to_have_text(["✓ 10 W", "✖ 30 W"])
        expect(page.locator("#stop")).to_be_hidden()
        assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert slips == []


def test_a_heater_that_is_out_of_reach_is_an_alarm_until_its_supply_is_back(lab, browser):
    write_sweep(lab, more="steady: {minimum: 9 h, timeout: 10 h}")
    append(
        "bench.yaml",
        "simulation: {faults: [{kind: unplug, instrument: variac, at: 1 min, for: 3 min}]}",
    )
    with simulated(lab, "bench.yaml", speed=20) as (controller, url):
        page, slips = visit(browser, url)
        expect(page.locator("#condition.failed")).to_contain_text("ALARM THE HEATER IS ON")
        assert "ALARM" in page.title()
        expect(page.locator("#condition")).to_be_hidden()
        assert [len(controller.seen(kind)) for kind in ("alarm_on", "alarm_off")] == [1, 1]
    assert slips == []


def test_typing_stop_at_a_prompt_stops_and_done_ends_the_alarm(lab, browser):
    Path("hand.yaml").write_text(code_block("docs/bench.md", "# hand-bench.yaml"))
    write_sweep(lab)
    with simulated(lab, "hand.yaml", speed=20) as (controller, url):
        page, slips = visit(browser, url)
        page.set_viewport_size({"width": 360, "height": 640})
        for question in ("Read watts", "Set tilt", "Set the power"):
            expect(page.locator("#prompt")).to_contain_text(question)
            if question == "Set the power":
                expect(page.locator("#wattmeter")).to_be_in_viewport()
            page.keyboard.type("Stop" * (question == "Set the power") + "\n")  # it has the focus
        expect(page.locator("#prompt.alarm")).to_contain_text("TURN THE HEATER OFF NOW")
        page.click("#prompt button")
        expect(page.locator("#condition")).to_contain_text("it was turned off by hand")
        assert (controller.wait(), controller.seen("end")[0]["outcome"]) == (1, "stopped")
    assert slips == []
