"""The setup page's server, without a browser."""

import json
import shutil
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest

import rig
from drivers.catalog import DRIVERS
from drivers.roles import Meter
from harness.emulation import emulated, eventually
from harness.support import edit, write_sweep
from rig.config.document import Document
from rig.config.instruments import read_instruments
from rig.examples_folder import EXAMPLES
from rig.live.access import Access
from rig.setup import inputs
from rig.setup.folder import Folder
from rig.setup.server import SetupServer
from rig.setup.session import SetupSession
from tests.rig.setup.driving import serving


def post(url, name, body, **headers):
    request = Request(f"{url.partition('?')[0]}{name}", json.dumps(body).encode(), headers)
    try:
        with build_opener(ProxyHandler({})).open(request) as reply:
            return reply.status
    except HTTPError as refusal:
        with refusal:
            return refusal.code


def choose_all(session, **names):
    visit = session.begin({"names": names})
    return session.check(visit | {"chosen": visit["draft"]["bench"]["instruments"]})


@pytest.mark.slow
def test_every_request_needs_the_token_and_our_own_page(tmp_path):
    with serving(tmp_path, "--sim") as (url, _):
        token = {"X-Token": url.partition("token=")[2]}
        for name in (
            "begin",
            "ports",
            "check",
            "live",
            "save",
            "start",
            "estimate",
            "warm",
            "stop",
            "make",
            "amend",
            "resume",
            "watch/a/action",
        ):
            assert post(url, name, {}) == 403
        assert post(url, "begin", {}, **token, Origin="http://elsewhere.example") == 403
        assert post(url, "begin", {}, **token) == 200
        assert post(url, "make", {"files": ["../x.h5"], "kind": "report"}, **token) == 400
        assert post(url, "save", {"draft": 3}, **token) == 400
        assert post(url, "begin", {"names": {"bench": "../b", "protocol": "p"}}, **token) == 400
    assert list(tmp_path.iterdir()) == []


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted(path.name for path in (EXAMPLES / "benches").iterdir()))
def test_each_example_opens_ready_is_read_and_needs_no_saving(tmp_path, example):
    shutil.copytree(EXAMPLES / "benches" / example, tmp_path, dirs_exist_ok=True)
    session = SetupSession(tmp_path, is_simulated=True)
    try:
        review = choose_all(session)
        assert (review["slips"], review["is_ready"]) == ([], True)
        offered = {i["source"] for offer in review["offers"].values() for i in offer["inputs"]}
        eventually(lambda: session.live({})["readings"].keys() >= offered, "every input", 30)
        assert session.save(session.begin({}))["said"] == ["The files are up to date."]
    finally:
        session.close()


def test_every_meter_with_fixed_inputs_offers_some():
    needed = {"full_scale": "30 V", "current_limit": "1 A"}
    for name, driver in DRIVERS.items():
        if issubclass(driver, Meter) and not name.startswith("generic"):
            settings = {
                k: v for k, v in needed.items() if k in driver.Settings.__dataclass_fields__
            }
            entry = {"driver": name, "address": "COM903", **settings}
            (instrument,) = read_instruments(Document("", "a: b"), {"it": entry}).values()
            assert inputs.usual_inputs(instrument, printed=["hot"]), name


def test_ports_are_listed_with_their_adapters(monkeypatch):
    facts = {"description": "USB Serial Port", "manufacturer": "FTDI", "serial_number": None}
    port = SimpleNamespace(device="COM7", name="COM7", **facts)
    # The whole module, since Wine cannot import the real one.
    listing = SimpleNamespace(comports=lambda: [port])
    monkeypatch.setitem(sys.modules, "serial.tools.list_ports", listing)
    assert inputs.ports(False) == [{"address": "COM7", "adapter": "USB Serial Port, FTDI"}]


def test_a_choice_does_not_carry_over_to_another_address(lab):
    session = SetupSession(lab, is_simulated=True)
    chosen = {"logger": {"driver": "keysight_34970a", "address": "COM903"}}
    assert session.check(session.begin({}) | {"chosen": chosen})["offers"] == {}
    session.close()


def test_a_limit_that_was_changed_elsewhere_is_shown_before_a_start(lab):
    session = SetupSession(lab, is_simulated=True)
    older = session.begin({})
    edit("bench.yaml", "120 degC", "150 degC")
    with pytest.raises(rig.InputError, match="changed elsewhere"):
        session.start(older)
    assert "Trips if te1 is above 150 °C" in session.check(older)["summary"]


def test_windows_line_ends_stay(tmp_path):
    (tmp_path / "protocol.yaml").write_bytes(b"# mine\r\nsweep: {power: 1 W}\r\n")
    opened, draft = (folder := Folder(tmp_path)).open()
    folder.save(opened, draft | {"protocol": {"sweep": {"power": "2 W"}}}, may_replace=False)
    assert (tmp_path / "protocol.yaml").read_bytes() == b"# mine\r\nsweep: {power: 2 W}\r\n"


@pytest.mark.slow
def test_a_run_that_was_started_elsewhere_is_seen_and_stopped(lab, tmp_path_factory):
    write_sweep(lab)
    with emulated(lab) as bench:
        run = bench.run(out := tmp_path_factory.mktemp("elsewhere") / "far.h5")
        bench.await_heat()
        session = SetupSession(lab, is_simulated=False)
        (seen,) = (each for each in session.live({})["going_on"] if each["file"] == str(out))
        session.stop(seen)
        bench.await_off()
        assert run.process.wait(60) != 0


@pytest.mark.slow
def test_connecting_again_at_once_does_not_find_the_port_in_use(lab):
    with emulated(lab):
        session = SetupSession(lab, is_simulated=False)
        visit = session.begin({"names": {"bench": "emulated", "protocol": "sweep"}})
        try:
            for _ in range(3):
                session.check(
                    visit | {"chosen": visit["draft"]["bench"]["instruments"], "again": 1}
                )
                time.sleep(0.5)
            eventually(lambda: len(session.live({})["instruments"]) == 4, "the answers")
            assert [i["fault"] for i in session.live({})["instruments"].values()] == [None] * 4
        finally:
            session.close()


@pytest.mark.slow
def test_reading_moves_nothing_and_gives_way_to_safe(lab, heatrig):
    write_sweep(lab)
    with emulated(lab) as bench:
        before, session = bench.state["tilt_deg"], SetupSession(lab, is_simulated=False)
        try:
            choose_all(session, bench="emulated", protocol="sweep")
            eventually(lambda: "logger.101" in session.live({})["readings"], "a reading")
            assert all(i["identity"] for i in session.live({})["instruments"].values())
            assert (bench.state["heater_W"], bench.state["tilt_deg"]) == (0, before)
            assert heatrig("safe", "emulated.yaml").status == 0
            assert "taken it over" in session.live({})["instruments"]["variac"]["fault"]
        finally:
            session.close()


@pytest.mark.slow
@pytest.mark.windows
def test_start_runs_the_saved_files_in_a_process_of_its_own(lab):
    write_sweep(lab, more="steady: {rule: dwell, time: 1 min}\naverage: 30 s")
    session = SetupSession(lab, is_simulated=True)
    session.start(session.begin({"names": {"bench": "bench", "protocol": "sweep"}}))
    eventually(lambda: not session.live({})["run"]["is_running"], "the end")
    assert "Run completed: the plan is done." in session.live({})["run"]["lines"]
    assert rig.open_run(Path("simulated-001.h5")).simulated


def test_an_error_of_the_servers_own_is_not_blamed_on_the_page(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(inputs, "ports", lambda _: {}["oops"])
    access, closing = Access("127.0.0.1", 0), threading.Event()
    server = SetupServer(SetupSession(tmp_path, True), access)
    (thread := threading.Thread(target=server.serve, args=(closing,))).start()
    try:
        assert post(access.url, "ports", {}, **{"X-Token": access.token}) == 500
    finally:
        closing.set()
        thread.join()
    assert "KeyError: 'oops'). The details are in" in capsys.readouterr().err
