"""Record and replay, and the page on writing a driver."""

import os
import runpy
import signal
import socket
import threading
from pathlib import Path

import pytest

import rig
from harness.emulation import emulated, eventually
from harness.support import Rehearsal, append, code_block, edit, write_sweep
from rig.testing import replay

pytestmark = pytest.mark.slow

PAGE = "docs/own-driver.md"


def assert_same(again, original):
    assert again.samples.equals(original.samples)
    assert again.points.drop(columns="file").equals(original.points.drop(columns="file"))
    assert again.simulated


@pytest.mark.parametrize(
    "bench", ["bench.yaml", "bench-ni.yaml", "bench-modbus.yaml", "bench-manual.yaml"]
)
def test_a_replay_reproduces_its_run_exactly(lab, heatrig, bench):
    sweep = write_sweep(lab, tilt="[-20 deg]", power="[8 W, 30 W]")
    Rehearsal(bench, sweep, "run.h5", record=lab / "capture.jsonl").run()
    assert (
        heatrig("run", bench, sweep, "--replay", "capture.jsonl", "--out", "again.h5").status == 0
    )
    assert_same(rig.open_run("again.h5"), rig.open_run("run.h5"))
    assert heatrig("resume", "again.h5").status == 2


@pytest.mark.skipif(os.name == "nt", reason="POSIX signals")
def test_so_it_does_for_threads_in_real_time_with_a_fault_and_a_stop(lab):
    Path("bench-modbus.yaml").replace("bench.yaml")
    append(
        "bench.yaml",
        "simulation: {faults: [{kind: garbage, instrument: water, at: 150 s, for: 9 s}]}",
    )
    write_sweep(
        lab, power="[20 W, 30 W]", more="steady: {tolerance: 9 K, minimum: 130 s}\naverage: 10 s"
    )
    with emulated(lab, speed=10) as bench:
        controller = bench.start(
            "run", "emulated.yaml", "sweep.yaml", "--out", "run.h5", "--record", "c.jsonl"
        )
        eventually(lambda: controller.seen("point"), "a point")
        controller.signal(signal.SIGINT)
        assert controller.wait() == 130
    assert controller.seen("link_lost")
    assert_same(replay("emulated.yaml", "sweep.yaml", "c.jsonl"), rig.open_run("run.h5"))


def test_a_difference_shows_what_was_sent_and_what_was_expected(lab, heatrig):
    Rehearsal("bench.yaml", write_sweep(lab), "run.h5", record=lab / "capture.jsonl").run()
    runpy.run_path(write(code_block(PAGE, "test_last_tuesdays_run")))["test_last_tuesdays_run"]()
    edit("bench.yaml", "108, sensor: T", "108, sensor: J")
    with pytest.raises(AssertionError, match=r"(?s)line \d+.*sent: .*TC,J.*expected: .*TC,K"):
        replay("bench.yaml", "sweep.yaml", "capture.jsonl")
    append("capture.jsonl", "{}")
    result = heatrig(
        "run", "bench.yaml", "sweep.yaml", "--replay", "capture.jsonl", "--out", "b.h5"
    )
    assert (result.status, result.err.startswith("capture.jsonl:")) == (2, True)


def write(text, name="snippet.py"):
    Path(name).write_text(text, encoding="utf-8")
    return name


@pytest.fixture
def temp4(lab, monkeypatch):
    write(code_block(PAGE, "class Temp4("), "temp4.py")
    monkeypatch.syspath_prepend(lab)
    edit("bench.yaml", "instruments:\n", "instruments:\n" + code_block(PAGE, "temp4.py:Temp4"))
    edit("bench.yaml", "logger.110, sensor: K", "thermometer.3")


def test_the_pages_driver_passes_its_test_and_is_stood_in_for(temp4, lab):
    assert len(Path("temp4.py").read_text().splitlines()) <= 42
    runpy.run_path(write(code_block(PAGE, "Transcript(")))["test_an_open_sensor_is_no_reading"]()
    run = rig.run_protocol("bench.yaml", write_sweep(lab), "run.h5", sim=True)
    assert run.samples.room_degC.mean() == pytest.approx(24, abs=0.5)


def serve_temp4(server):
    replies = {b"ID": b"TEMP4 v1.2", b"FILTER 2.0": b"OK", b"T": b"21.5,OPEN,70.1,19.8"}
    with server.accept()[0] as client:
        for line in client.makefile("rb"):
            client.sendall(replies[line.strip()] + b"\r\n")


@pytest.mark.skipif(os.name == "nt", reason="pseudo-terminals")
def test_the_pages_driver_on_a_real_link_by_entry_point(lab, heatrig, monkeypatch):
    write(code_block(PAGE, "class Temp4("), "temp4.py")
    (lab / "mine-1.dist-info").mkdir()
    write("Name: mine\nVersion: 1\n", "mine-1.dist-info/METADATA")
    write("[heatrig.drivers]\ntemp_four = temp4:Temp4\n", "mine-1.dist-info/entry_points.txt")
    monkeypatch.syspath_prepend(lab)
    with emulated(lab), socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve_temp4, args=(server,), daemon=True).start()
        address = f"socket://127.0.0.1:{server.getsockname()[1]}"
        entry = f"{{driver: temp_four, address: '{address}', filter_time: 2 s}}"
        edit("emulated.yaml", "instruments:\n", f"instruments:\n  mine: {entry}\n")
        edit("emulated.yaml", "channels:\n", "channels:\n  extra: {from: mine.3}\n")
        assert "70.1 degC" in heatrig("check", "emulated.yaml").out


def test_a_mistake_in_a_users_driver_is_one_message_with_its_line(temp4, heatrig):
    edit("temp4.py", "rig.Line(", "rig.Lime(")
    result = heatrig("check", "bench.yaml", "--sim")
    assert (result.status, result.err.count("\n")) == (2, 1)
    assert "Lime" in result.err
    assert "temp4.py, line 14" in result.err
