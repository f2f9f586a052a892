"""The setup page in Chromium, from an empty folder to a sweep that outlives it."""

import socket
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest
import yaml
from pytest import approx

import rig
from harness.emulation import emulated, eventually
from tests.rig.setup.driving import Visitor, serving

pytestmark = pytest.mark.slow

PLUGGED_IN = """instruments:
  logger: {driver: keysight_34970a, address: "TCPIP::logger::5025::SOCKET"}
  supply: {driver: rigol_dp832, address: COM4, full_scale: 30 V, current_limit: 3 A}
channels:
  te: {from: logger.101, sensor: K, role: evaporator}
  tc: {from: logger.102, sensor: K, role: condenser}
  watts: {from: supply.power, role: heater_power}
controls:
  power: {actuator: supply, max: 60 W}
limits: [{role: evaporator, above: 100 degC}]
"""
INSTRUMENTS, CHANNELS = ("bench", "instruments"), ("bench", "channels")


def add(visitor, name, driver, **fields):
    visitor.press("Add by its address")
    visitor.fill(*INSTRUMENTS, "instrument", driver=driver)
    visitor.fill(*INSTRUMENTS, name, **fields)
    return visitor.at(*INSTRUMENTS, name)


@contextmanager
def ending_the_run_in(folder):
    try:
        yield
    finally:
        for process in psutil.process_iter():
            with suppress(psutil.Error):
                if str((folder / "run-001.log").resolve()) in process.cmdline():
                    process.terminate()


def test_from_plugged_in_instruments_to_a_sweep_that_outlives_the_page(tmp_path, browser):
    (tmp_path / "bench.yaml").write_text(PLUGGED_IN)
    (folder := tmp_path / "new").mkdir()
    (folder / "bench.yaml").write_text("emulated: {speed: 40}  # so its data is marked\n")
    with emulated(tmp_path, speed=40) as bench, ending_the_run_in(folder):
        at = yaml.safe_load((tmp_path / "emulated.yaml").read_text())["instruments"]
        with serving(folder) as (url, server):
            v = Visitor(browser, url)
            logger = add(v, "logger", "keithley_daq6510", address=at["logger"]["address"])
            v.press("Connect", logger)
            v.await_text("use `driver: keysight_34970a`", logger)
            v.fill(*INSTRUMENTS, "logger", driver="keysight_34970a")
            v.press("Connect", logger)
            v.await_text("It answers: HEWLETT-PACKARD,34970A", logger)
            supply = add(v, "supply", "rigol_dp832", address=at["supply"]["address"])
            v.await_text("This is needed", v.at(*INSTRUMENTS, "supply", "full_scale"))
            v.fill(*INSTRUMENTS, "supply", full_scale="30 V", current_limit="3 A")
            v.press("Connect", supply)
            v.await_text("It answers: RIGOL", supply)

            v.press("2. Sensors")
            v.await_text("°C", v.row("logger.101"))
            assert float(v.row("logger.101").locator("output").inner_text()[:-3]) == approx(
                25, abs=2
            )
            v.give_role("logger.101", "evaporator")
            v.give_role("logger.102", "condenser")
            v.give_role("supply.power", "heater_power")
            v.fill(*CHANNELS, "te1", position="40", accuracy="0.2 K")
            v.await_text("has no unit", v.at(*CHANNELS, "te1", "position"))
            v.fill(*CHANNELS, "te1", position="4 cm")
            v.await_text("te1, 40 mm", v.page.locator("#sketch"))

            v.press("3. Controls")
            v.press("Add the heater's power")
            v.fill("bench", "controls", "power", max="60 W")
            v.press("6. Start")
            v.await_text("nothing limits the heater")
            assert v.page.locator("#start").is_disabled()
            v.press("3. Controls")
            v.press("Add a limit on the evaporator")
            v.fill("bench", "limits", 0, above="100 degC")
            v.press("5. Sweep")
            v.fill("protocol", "sweep", power="10 W, 20 W")
            v.fill("protocol", "steady", tolerance="1 K")
            v.await_text("2 points. Estimated time")

            v.press("6. Start")
            v.press("Save and start")
            v.press("Replace")
            v.await_text("Trips if te1 is above 100 degC", v.page.locator("dialog"))
            assert (bench.state["heater_W"], list(folder.glob("run-*"))) == (0, [])
            v.press("Start the run")
            v.page.locator("#watch").wait_for()
            live = browser.new_page()
            live.goto(v.page.locator("#watch").get_attribute("href"))
            assert v.errors == []
            v.page.close()
            for process in [*psutil.Process(server.pid).children(recursive=True), server]:
                process.kill()
        eventually(lambda: bench.state["heater_W"] > 15, "the second point")
        eventually(lambda: not (folder / "run-001.h5.journal").exists(), "the end")
        assert bench.state["heater_W"] == 0
    run = rig.open_run(folder / "run-001.h5")
    assert (run.outcome, run.simulated, list(run.points.status)) == (
        "completed",
        True,
        ["steady"] * 2,
    )
    assert list(run.points.power_W) == approx([10, 20], rel=0.01)
    assert "# so its data is marked" in (folder / "bench.yaml").read_text(encoding="utf-8")


class Board:
    """Prints two temperatures to whoever connects."""

    def __init__(self):
        self.server, self.calls, self.line = (
            socket.create_server(("127.0.0.1", 0)),
            0,
            b"21.0,22.0\n",
        )
        self.address = f"socket://127.0.0.1:{self.server.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        while self.server.fileno() >= 0:
            with suppress(OSError), self.server.accept()[0] as client:
                self.calls += 1
                while True:
                    client.sendall(self.line)
                    time.sleep(0.1)


@pytest.fixture
def board():
    board = Board()
    with board.server:
        yield board


def test_a_port_is_left_alone_until_connect_and_a_warmed_row_lights_up(tmp_path, browser, board):
    Path(tmp_path / "bench.yaml").write_text(
        f"instruments:\n  board: {{driver: arduino, address: '{board.address}'}}\n"
        "channels:\n  a: {from: board.1, unit: degC}\n  b: {from: board.2, unit: degC}\n"
    )
    with serving(tmp_path) as (url, _):
        v = Visitor(browser, url)
        for step in ("2. Sensors", "6. Start", "1. Instruments"):
            v.press(step)
        assert board.calls == 0
        v.press("Connect")
        v.press("2. Sensors")
        v.await_text("22 °C", v.row("board.2"))
        board.line = b"21.0,29.0\n"
        v.page.wait_for_selector(".warmed")
        assert v.page.locator(".warmed").get_attribute("data-source") == "board.2"
        assert (board.calls, v.errors) == (1, [])


def test_a_reopened_bench_keeps_all_but_what_was_changed(lab, browser):
    before = {path: path.read_text(encoding="utf-8") for path in lab.glob("*.yaml")}
    with serving(lab, "--sim") as (url, _):
        v = Visitor(browser, url)
        for step in range(6):
            v.page.locator("nav button").nth(step).click()
        v.press("3. Controls")
        v.fill("bench", name="<b>Rig</b> #2")
        v.press("Save")
        v.await_text("bench.yaml exists")
        v.press("Cancel")
        assert {path: path.read_text(encoding="utf-8") for path in before} == before
        v.press("Save")
        v.press("Replace")
        v.await_text("the old one is bench.yaml.1.bak")
        assert v.errors == []
    old = before[lab / "bench.yaml"]
    assert Path("bench.yaml.1.bak").read_text(encoding="utf-8") == old
    before[lab / "bench.yaml"] = old.replace("Tilting heat-pipe bench", '"<b>Rig</b> #2"')
    assert {path: path.read_text(encoding="utf-8") for path in before} == before


def test_a_plan_whose_rehearsal_trips_is_not_called_ready(lab, browser):
    with serving(lab, "--sim") as (url, _):
        v = Visitor(browser, url)
        v.press("3. Controls")
        v.fill("bench", "limits", 0, above="30 degC")
        v.press("6. Start")
        v.await_text("The rehearsal ended early", v.page.locator("#verdict h2"))
        assert v.errors == []


def test_trying_other_choices_and_coming_back_loses_nothing(lab, browser):
    with serving(lab, "--sim") as (url, _):
        v = Visitor(browser, url)
        v.fill(*INSTRUMENTS, "variac", driver="zaber")
        v.fill(*INSTRUMENTS, "variac", driver="grbl_variac", address="")
        v.fill(*INSTRUMENTS, "variac", address="COM5")
        v.press("2. Sensors")
        v.at(*CHANNELS, "room", "role").locator("select").focus()
        v.page.keyboard.type("c")
        v.settle()
        v.page.locator("[data-source='logger.110']").get_by_label("Role").select_option("ambient")
        v.settle()
        v.press("5. Sweep")
        for way in ("list", "range"):
            v.page.get_by_label("Power", exact=True).select_option(way)
            v.settle()
        v.press("Save")
        v.await_text("The files are up to date")
        assert v.errors == []
