"""The ways in which only Windows ends a run, and its console. test_processes.py has the rest."""

import os
import shutil
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path

import pytest

import rig
from harness import windows
from harness.emulation import PATIENCE, emulated
from harness.support import ROOT, write_sweep
from rig.examples_folder import EXAMPLES

pytestmark = [pytest.mark.windows, pytest.mark.skipif(os.name != "nt", reason="only on Windows")]
LAUNCHER = [str(Path(sysconfig.get_path("scripts")) / "heatrig.exe")]
SUSPENDED = 4


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab") / "Prüfstand 热管"
    shutil.copytree(EXAMPLES, folder)
    write_sweep(folder, more="steady: {minimum: 5 h, timeout: 6 h}")
    with emulated(folder, speed=2) as bench:
        yield bench


@pytest.fixture
def bench(served):
    yield served
    controller = served.controllers[-1]
    controller.end()


@pytest.mark.parametrize(
    ("name", "act", "status"),
    [
        ("SIGINT", windows.press_ctrl_c, 130),
        ("Ctrl-Break", lambda pid: windows.console_event(pid, windows.CTRL_BREAK), 149),
        ("console", lambda pid: windows.console_event(pid, windows.CTRL_CLOSE), 129),
        ("shutting down", windows.end_session, 129),
    ],
)
def test_an_ending_with_notice_saves_the_run(bench, name, act, status):
    controller = bench.run(f"{name}.h5", program=LAUNCHER)
    bench.await_heat()
    act(controller.python.pid)
    if name == "shutting down":  # which Windows may do as soon as it is answered
        assert (bench.state["heater_W"], (bench.folder / f"{name}.h5").exists()) == (0, True)
    assert (controller.wait(), bench.state["heater_W"]) == (status, 0)
    events = rig.open_run(bench.folder / f"{name}.h5").events
    assert (list(events.kind)[-2:], name in events.text.iloc[-1]) == (["safe", "stopped"], True)


@pytest.mark.parametrize(
    "limits", [0, windows.KILL_ON_CLOSE, windows.KILL_ON_CLOSE | windows.BREAKAWAY_OK]
)
def test_the_watchdog_outlives_the_launcher_and_any_job(bench, limits):
    controller = bench.run(f"{limits}.h5", program=LAUNCHER, flags=SUSPENDED * bool(limits))
    end = windows.into_a_job(controller.process.pid, limits) if limits else controller.process.kill
    bench.await_heat()
    assert controller.watchdogs() and not controller.seen("warning")
    end()
    bench.await_off()


def test_a_watchdog_that_cannot_leave_its_job_is_told_of_before_heating(bench):
    trapped = (
        "import sys; from rig.windows import jobs; jobs._parents_to_name = list; "
        "from rig.cli.main import main; sys.exit(main())"
    )
    controller = bench.run("tied.h5", program=[sys.executable, "-c", trapped], flags=SUSPENDED)
    close = windows.into_a_job(controller.process.pid, windows.KILL_ON_CLOSE)
    bench.await_heat()
    (warning,) = controller.seen("warning")
    assert ("LEAVE THE HEATER ON" in warning["text"], warning["time_s"] < 2) == (True, True)
    controller.python.kill()
    bench.await_off()
    close()


AT_THE_CONSOLE = """
import ctypes, os, signal, struct, sys, time
from rig.people.console import OperatorConsole

def type_in(text):
    for key in text:
        record = struct.pack("<HxxiHHHHI", 1, 1, 1, 13 * (key == "\\r"), 0, ord(key), 0)
        kernel.WriteConsoleInputW(console, record, 1, ctypes.byref(ctypes.c_ulong()))

kernel, operator, is_console = ctypes.windll.kernel32, OperatorConsole(), sys.argv[1] == "console"
if is_console:
    os.dup2(os.open("CONIN$", os.O_RDWR), 0)
    console = ctypes.c_void_p(__import__("msvcrt").get_osfhandle(0))
signal.signal(signal.SIGINT, lambda *_: None)
operator.typed.listen()
time.sleep(1)
import scipy.linalg
print("imported", flush=True)
if is_console:
    kernel.GenerateConsoleCtrlEvent(0, 0)
    time.sleep(1)
    type_in("Kühlwasser 25 °C\\r")
print(ascii(operator.answers.get(timeout=60)), operator.is_deserted)
"""


@pytest.mark.parametrize("kind", ["console", "pipe"])
def test_waiting_for_an_answer_blocks_no_import_outlasts_ctrl_c_and_keeps_the_text(kind):
    with subprocess.Popen(
        [sys.executable, "-c", AT_THE_CONSOLE, kind],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        creationflags=subprocess.CREATE_NO_WINDOW,
        cwd=ROOT,
    ) as child:
        (timer := threading.Timer(PATIENCE, child.kill)).start()
        assert child.stdout.readline().strip() == b"imported"
        child.stdin.write("Kühlwasser 25 °C\r\n".encode("oem"))
        child.stdin.flush()
        said = child.stdout.readline().decode().strip()
        timer.cancel()
    assert said == f"{'Kühlwasser 25 °C'!a} False"


def test_the_demo_finds_the_plants_wick_factor(tmp_path):
    command = [*LAUNCHER, "demo", "--out", str(tmp_path / "demo")]
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL, capture_output=True)
    run = rig.open_run(tmp_path / "demo" / "run.h5")
    assert (run.outcome, (tmp_path / "demo" / "report.html").exists()) == ("completed", True)
    assert run.fit["wick_factor"] == pytest.approx(1.2, abs=run.fit["wick_factor_u95"])
