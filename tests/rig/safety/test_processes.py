"""Kills real processes, with pyvisa and pyserial in the path. benchmarks/ has the timings."""

import os
import signal
import subprocess
import sys
import time

import pytest

import rig
from harness.emulation import emulated, eventually
from harness.support import HEATRIG, append, edit, write_sweep, write_two_heaters

pytestmark = [pytest.mark.slow, pytest.mark.windows]
POSIX = pytest.mark.skipif(os.name == "nt", reason="POSIX signals; see test_windows.py")
QUICK = "steady: {tolerance: 3 K, minimum: 30 s}\naverage: 20 s"


@pytest.fixture
def bench(lab):
    write_sweep(lab, power="[20 W, 30 W]", more=QUICK)
    with emulated(lab, speed=40) as emulation:
        yield emulation


def kinds(path="run.h5"):
    return list(rig.open_run(path).events.kind)


def test_a_whole_run_through_the_real_libraries(bench, heatrig):
    assert heatrig("check", "emulated.yaml").status == 0
    assert bench.state["heater_W"] == 0
    controller = bench.run()
    bench.await_heat()
    assert controller.watchdogs()
    assert controller.wait() == 0
    run = rig.open_run("run.h5")
    assert (list(run.points.status), run.simulated) == (["steady"] * 2, True)
    assert "wattmeter reads 0.00 W" in run.events.text.iloc[-2]
    assert bench.state["heater_W"] == 0
    eventually(lambda: not controller.watchdogs(), "the watchdog go")


@POSIX
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
def test_a_stop_signal_even_when_repeated(bench, name):
    controller, number = bench.run(), getattr(signal, name)
    bench.await_heat()
    for _ in range(3):
        controller.signal(number)
        time.sleep(0.03)
    assert controller.wait() == 128 + number
    bench.await_off()
    assert kinds()[-2:] == ["safe", "stopped"]


@POSIX
@pytest.mark.parametrize("delay", [0.3, 1.0, 2.5])
def test_a_stop_during_start_up_never_heats(bench, delay):
    controller = bench.run()
    time.sleep(delay)
    controller.signal(signal.SIGTERM)
    assert controller.wait() in (143, -signal.SIGTERM)  # the latter before Python is up
    assert bench.state["evaporator_degC"] < 25.1


def test_a_closed_output_pipe(bench):
    controller = bench.run(read=False)
    bench.await_heat()
    controller.process.stdout.close()
    assert controller.wait() == 141
    bench.await_off()
    assert kinds()[-2:] == ["safe", "stopped"]


def test_after_a_kill_of_the_whole_tree_the_watchdog_cuts_the_heater_and_resume_finishes(bench):
    controller = bench.run()
    eventually(lambda: controller.seen("point"), "a point")
    bench.await_heat(25)
    for process in reversed(controller.family):
        process.kill()
    controller.wait()
    bench.await_off()
    assert len(rig.open_run("run.h5").samples) >= controller.saved
    assert bench.start("resume", "run.h5").wait() == 0
    run = rig.open_run("run.h5")
    assert list(run.points.set_power_W) == [20, 30]
    assert "watchdog: the heater is off" in " ".join(run.warnings)


def test_a_frozen_controller_is_ended_by_the_watchdog(bench):
    controller = bench.run()
    bench.await_heat()
    controller.python.suspend()
    bench.await_off()
    assert controller.wait() in (-9, 15)  # as psutil kills on POSIX, and on Windows


def test_the_watchdog_has_the_last_word_on_the_terminal(bench, lab):
    command = [*HEATRIG, "run", "emulated.yaml", "sweep.yaml", "--out", "run.h5"]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True
    ) as run:
        eventually(lambda: bench.state["heater_W"] > 1, "the heater on")
        run.kill()
        said = run.stderr.read().splitlines()
    assert "watchdog: the controller left" in said[-3]
    assert said[-1].startswith("The heater is off")


def test_slow_work_before_the_first_heating_is_no_hang(bench):
    slow = (
        "import sys, time; from rig.cli.main import main; from rig.engine.session import Session; "
        "opened = Session._open_log; "
        "Session._open_log = lambda *given: time.sleep(10) or opened(*given); sys.exit(main())"
    )
    arguments = ["run", "emulated.yaml", "sweep.yaml", "--out", "run.h5"]
    assert subprocess.run([sys.executable, "-c", slow, *arguments]).returncode == 0


def test_a_watchdog_that_dies_is_replaced(bench, lab):
    write_sweep(lab, more="steady: {minimum: 3 h}")  # which outlasts a slow start of the next
    controller = bench.run()
    bench.await_heat()
    controller.watchdogs()[-1].kill()
    eventually(lambda: controller.seen("warning"), "the warning")
    eventually(lambda: any(w.num_threads() > 1 for w in controller.watchdogs()), "another at work")
    time.sleep(2)
    controller.python.kill()
    bench.await_off()


def test_safe_by_hand_after_both_processes_died(bench, heatrig, lab):
    controller = bench.run()
    bench.await_heat()
    controller.end()
    eventually(lambda: not controller.watchdogs(), "the watchdog go")
    assert bench.state["heater_W"] > 0
    (lab / "pipe-b.yaml").unlink()
    assert heatrig("safe", "emulated.yaml").status == 0
    bench.await_off()


@pytest.mark.parametrize("who", ["watchdog", "safe"])
def test_two_heaters_and_a_bath_are_made_safe(lab, heatrig, who):
    write_two_heaters(lab)
    with emulated(lab, speed=5) as bench:
        controller = bench.run()
        eventually(lambda: min(bench.state["supplies_W"].values()) > 0, "both heaters on")
        assert bench.state["bath_setpoints_degC"] == {"bath": 25.5}
        if who == "safe":
            controller.end()
            assert heatrig("safe", "emulated.yaml").status == 0
        else:
            controller.python.kill()
        bench.await_safe(bath=22)


def test_safe_works_with_a_mistake_elsewhere_in_the_file(bench, heatrig):
    controller = bench.run()
    bench.await_heat()
    edit("emulated.yaml", "accuracy: 0.2 K", "accuracy: 0.2")
    result = heatrig("safe", "emulated.yaml")
    assert (result.status, "variac was switched off" in result.err) == (2, True)
    assert (controller.wait(), bench.state["heater_W"]) == (1, 0)


def test_a_bench_has_one_owner_and_safe_takes_it_over(bench, heatrig, lab):
    write_sweep(lab, more="steady: {minimum: 5 h, timeout: 6 h}")
    controller = bench.run()
    bench.await_heat()
    for command in (
        ["run", "emulated.yaml", "sweep.yaml", "--out", "second.h5"],
        ["check", "emulated.yaml"],
        ["resume", "run.h5"],
    ):
        result = heatrig(*command)
        assert result.status == 1
        assert f"(process {controller.python.pid})" in result.err
    assert heatrig("analyze", "run.h5").status == 0
    assert bench.state["heater_W"] > 0
    (lab / "temp").mkdir()
    own = dict.fromkeys(("TEMP", "TMP", "TMPDIR"), str(lab / "temp"))  # as another user has
    assert subprocess.run([*HEATRIG, "safe", "emulated.yaml"], env=os.environ | own).returncode == 0
    assert (bench.state["heater_W"], controller.wait()) == (0, 1)


@pytest.mark.parametrize("instrument", ["logger", "variac"])
def test_unplugging_a_socket_and_a_serial_port(lab, instrument):
    fault = f"{{kind: unplug, instrument: {instrument}, at: 5 min, for: 1 min}}"
    append("bench.yaml", f"simulation: {{faults: [{fault}]}}")
    write_sweep(lab, more="steady: {tolerance: 3 K, minimum: 5 min}\naverage: 20 s")
    with emulated(lab, speed=12 if os.name == "nt" else 30) as bench:
        assert bench.run().wait() == 0
    assert {"link_lost", "gap", "interrupted"} <= set(kinds())
    assert list(rig.open_run("run.h5").points.status) == ["steady"]


@pytest.mark.skipif(os.name == "nt", reason="Windows has no limit on a file's size to set")
@pytest.mark.parametrize("room", [40_000, 90_000])
def test_a_disk_that_fills_during_the_run_or_the_last_write(lab, room):
    import resource

    write_sweep(lab, more=QUICK if room > 50_000 else "")
    command = [*HEATRIG, "run", "bench.yaml", "sweep.yaml", "--sim", "--out", "run.h5"]
    result = subprocess.run(
        command,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
    )
    assert (result.returncode, "Traceback" in result.stderr) == (1, False)
    assert "Every sample is in run.h5.journal" in result.stderr
    assert len(rig.open_run("run.h5").samples) > 30
    assert subprocess.run([*HEATRIG, "resume", "run.h5"], capture_output=True).returncode == 0
    assert [path.name for path in lab.glob("run.h5*")] == ["run.h5"]
