"""The workbench in Chromium: from an empty folder to a report, and what it says of the bench."""

import socket
import threading
import time
import zipfile
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import yaml
from pytest import approx

import rig
from harness.emulation import emulated, eventually
from harness.support import Rehearsal, write_sweep
from rig.acquisition.claims import Claim
from rig.config.bench import load_bench
from tests.rig.setup.driving import Visitor, ending_the_run_in, serving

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


def test_from_plugged_in_instruments_to_a_run_that_outlives_the_page_and_is_resumed(
    tmp_path, browser
):
    (tmp_path / "bench.yaml").write_text(PLUGGED_IN)
    (folder := tmp_path / "new").mkdir()
    (folder / "bench.yaml").write_text("emulated: {speed: 40}  # so its data is marked\n")
    (folder / "protocol.yaml").write_text("sweep: {}\nsteady: {rule: dwell, time: 4 min}\n")
    with emulated(tmp_path, speed=40) as bench, ending_the_run_in(folder):
        at = yaml.safe_load((tmp_path / "emulated.yaml").read_text())["instruments"]
        with serving(folder) as (url, server):
            v = Visitor(browser, url)
            v.go("Instruments")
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

            v.go("Sensors")
            v.await_text("°C", v.row("logger.101"))
            v.give_role("logger.101", "evaporator")
            v.give_role("logger.102", "condenser")
            v.give_role("supply.power", "heater_power")
            v.fill(*CHANNELS, "te1", position="40", accuracy="0.2 K")
            v.await_text("has no unit", v.at(*CHANNELS, "te1", "position"))
            v.fill(*CHANNELS, "te1", position="4 cm")
            v.await_text("te1, 40 mm", v.page.locator("#sketch"))

            v.go("Controls")
            v.press("Add the heater's power")
            v.fill("bench", "controls", "power", max="60 W")
            v.go("Start")
            v.await_text("nothing limits the heater")
            assert v.page.locator("#start").is_disabled()
            v.go("Controls")
            v.press("Add a limit on the evaporator")
            v.fill("bench", "limits", 0, above="100 degC")
            v.go("Protocol")
            v.fill("protocol", "sweep", power="10, 20 W")
            v.fill("protocol", average="20 s")
            v.await_text("2 points. Estimated time")

            v.go("Start")
            v.page.get_by_label("Tag 1", exact=True).fill("day")
            v.page.get_by_label("Value of tag 1").fill("3")
            v.press("Save and start")
            v.await_text("Trips if te1 is above 100 °C", v.page.locator("dialog"))
            assert (bench.state["heater_W"], list(folder.glob("run-*"))) == (0, [])
            v.press("Start the run")
            v.await_text("Now: power 10 W", v.page.frame_locator("#live"))
            v.page.frame_locator("#live").get_by_role("button", name="Pause after").click()
            assert v.errors == []
            for process in [*psutil.Process(server.pid).children(recursive=True), server]:
                process.kill()
            v.await_text("heatrig setup does not answer")
        with serving(folder) as (url, _):
            v = Visitor(browser, url)
            v.await_text("Going on: run-001.h5")
            v.go("Start")
            v.await_text("in use by the run run-001.h5", v.page.locator("#verdict h2"))
            assert v.page.locator("#start").is_disabled()
            v.go("Controls")
            v.fill("bench", "limits", 0, above="90 degC")
            assert "te1 above 100 °C" in v.page.locator(".notice").inner_text()
            v.press("■ Stop")
            v.press("Stop the run")
            v.go("Runs")
            v.await_text("No run is going on")
            assert bench.state["heater_W"] == 0
            v.page.get_by_role("link", name="run-001.h5").click()
            v.press("Resume")
            v.press("Resume the run")
            v.await_text("Completed", v.page.frame_locator("#live"))
            eventually(lambda: not (folder / "run-001.h5.journal").exists(), "the end")
            assert (bench.state["heater_W"], v.errors) == (0, [])
    run = rig.open_run(folder / "run-001.h5")
    assert (run.outcome, run.simulated, run.tags) == ("completed", True, {"day": 3})
    assert list(run.points.query("status == 'steady'").power_W) == approx([10, 20], rel=0.01)
    assert "# so its data is marked" in (folder / "bench.yaml").read_text(encoding="utf-8")


def test_runs_are_found_amended_compared_and_downloaded(lab, browser, heatrig):
    write_sweep(lab, more="steady: {rule: dwell, time: 1 min}\naverage: 30 s")
    for day in (1, 2):
        Rehearsal(lab / "bench.yaml", lab / "sweep.yaml", lab / f"day{day}.h5", day).run()
        heatrig("amend", f"day{day}.h5", "--tag", f"day={day}", "--why", "it was forgotten")
    Path("paper.yaml").write_text("type: study\nname: The paper\nruns: [day*.h5]")
    with serving(lab, "--sim") as (url, _):
        v = Visitor(browser, url)
        report = v.page.frame_locator("#report")
        v.page.get_by_label("With the tag").select_option("day = 2")
        assert v.page.locator("#runs a").all_inner_texts() == ["day2.h5"]
        v.page.get_by_role("link", name="day2.h5").click()
        v.page.locator("summary", has_text="Amend").click()
        v.page.get_by_label("Add a note").fill("<b>wet</b>")
        v.page.get_by_label("Why").fill("a leak")
        v.page.get_by_role("button", name="Amend", exact=True).dblclick()
        v.await_text("<b>wet</b>", report)
        assert Path("day2.h5.amendments.yaml").read_text(encoding="utf-8").count("a leak") == 1
        with v.page.expect_download() as download:
            v.press("Download workbook")
        assert "xl/workbook.xml" in zipfile.ZipFile(download.value.path()).namelist()
        v.go("Runs")
        v.page.get_by_label("With the tag").select_option("")
        v.page.get_by_label("Pick all").check()
        v.press("Compare these 2")
        v.await_text("Runs: 2.", report)
        v.go("Runs")
        v.page.get_by_role("link", name="paper.yaml").click()
        v.await_text("The paper", report)
        assert v.errors == []


def test_a_zero_is_put_to_use_from_its_run(lab, browser, heatrig):
    assert heatrig("run", "bench.yaml", "zero.yaml", "--sim", "--out", "z.h5").status == 0
    with serving(lab, "--sim") as (url, _):
        v = Visitor(browser, url)
        v.page.get_by_role("link", name="z.h5").click()
        v.await_text("water_out", v.page.locator("pre"))
        v.press("Use this zero in bench.yaml")
        v.press("Save")
        assert v.errors == []
    assert yaml.safe_load(Path("bench.yaml").read_bytes())["zero"] == "z-offsets.yaml"


class Board:
    """Prints two temperatures to whoever connects."""

    def __init__(self):
        self.server, self.calls, self.line = (
            socket.create_server(("127.0.0.1", 0)),
            0,
            b"hot:21.0,cold:22.0\n",
        )
        self.address = f"socket://127.0.0.1:{self.server.getsockname()[1]}"
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self):
        while self.server.fileno() >= 0:
            with suppress(OSError), self.server.accept()[0] as client:
                self.calls, self.is_held = self.calls + 1, True
                while True:
                    client.sendall(self.line)
                    time.sleep(0.1)
            self.is_held = False


@pytest.fixture
def board():
    board = Board()
    with board.server:
        yield board


def test_a_port_is_open_only_while_the_page_says_so(tmp_path, browser, board):
    with serving(tmp_path) as (url, _):
        v = Visitor(browser, url)
        v.go("Instruments")
        card = add(v, "logger", "arduino")
        v.press("Connect", card)
        v.await_text("Mend the marked fields first", card)
        v.fill(*INSTRUMENTS, "logger", address="192.168.1.20")
        v.await_text("write socket://192.168.1.20:5025", card)
        v.fill(*INSTRUMENTS, "logger", address=board.address)
        assert board.calls == 0
        v.press("Connect", card)
        v.go("Sensors")
        v.await_text("22", v.row("logger.cold"))
        v.give_role("logger.cold", "condenser")
        v.fill(*CHANNELS, "tc1", unit="degC")
        v.await_text("22 °C", v.row("logger.cold"))
        board.line = b"hot:21.0,cold:29.0\n"
        assert v.page.wait_for_selector(".warmed").get_attribute("data-source") == "logger.cold"
        v.go("Instruments")
        v.press("Remove logger")
        eventually(lambda: not board.is_held, "the port's release")
        calls = board.calls
        v.press("Undo", v.page.locator("#removed"))
        v.await_text("Not connected", card)
        assert board.calls == calls
        v.press("Connect", card)
        v.await_text("It answers", card)
        assert (board.is_held, v.errors) == (True, [])
        v.page.close()
        eventually(lambda: not board.is_held, "the release of a closed page's port")


def test_a_tab_that_was_reloaded_with_an_old_address_says_so_and_recovers(lab, browser):
    with serving(lab, "--sim") as (url, _):
        v = Visitor(browser, url)
        v.page.goto(url.partition("token=")[0] + "token=old")
        v.await_text("open the address that it prints")
        v.page.goto(url)
        v.await_text("No run is going on")
        v.go("Protocol")
        v.fill("protocol", type="sequence")
        v.await_text("add a step", v.at("protocol", "steps"))
        assert v.errors == []


def test_each_instrument_is_shown_as_it_is_now(lab, browser):
    with serving(lab) as (url, _):
        with emulated(lab):
            v = Visitor(browser, url)
            v.go("Instruments")
            v.open_file("Bench", "emulated.yaml")
            meter = load_bench(lab / "emulated.yaml").instruments["wattmeter"]
            with Claim.of_instruments([meter], "another program"):
                for name in ("wattmeter", "stage"):
                    v.press("Connect", v.at(*INSTRUMENTS, name))
                v.await_text("in use by another program", v.at(*INSTRUMENTS, "wattmeter"))
                v.await_text("It answers", v.at(*INSTRUMENTS, "stage"))
        v.await_text("✖", v.at(*INSTRUMENTS, "stage"))
        assert v.errors == []
