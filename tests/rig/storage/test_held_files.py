"""Names as people type them, and files that a virus scanner holds."""

import os
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest

import rig
from harness.support import HEATRIG, edit, write_sweep
from rig import terminal
from rig.safety.bench_lock import battery_warnings

pytestmark = pytest.mark.windows
QUICK = "steady: {rule: dwell, time: 30 s}\naverage: 20 s"


def run(heatrig, lab, out):
    return heatrig("run", "bench.yaml", write_sweep(lab, more=QUICK), "--sim", "--out", out)


@pytest.mark.slow
def test_each_first_try_to_move_delete_or_reopen_a_file_is_refused(lab, heatrig, monkeypatch):
    tried = set()

    def held(function):
        def attempt(path, *rest, **options):
            key = (function, str(path), str(rest))
            if "run.h5" in Path(path).name and Path(path).exists() and key not in tried:
                tried.add(key)
                raise PermissionError(13, "The file is being used by another process")
            return function(path, *rest, **options)

        return attempt

    for name in ("open", "unlink", "rename", "replace"):
        monkeypatch.setattr(Path, name, held(getattr(Path, name)))
    monkeypatch.setattr(os, "link", held(os.link))
    assert run(heatrig, lab, "run.h5").status == 0
    assert ([path.name for path in lab.glob("run.h5*")], len(tried) > 5) == (["run.h5"], True)


@pytest.mark.skipif(os.name != "nt", reason="only Windows lets a reader hold a file")
def test_a_scanner_that_holds_each_new_file(lab, heatrig):
    seen, is_over = set(), threading.Event()

    def hold(path):
        with suppress(OSError), path.open("rb"):
            seen.add(path)
            time.sleep(0.3)

    def scan():
        while not is_over.wait(0.001):
            for path in {p for p in lab.glob("run.h5*") if p.is_file()} - seen:
                threading.Thread(target=hold, args=(path,)).start()

    (scanner := threading.Thread(target=scan)).start()
    status = run(heatrig, lab, "run.h5").status
    is_over.set()
    scanner.join()
    assert (status, [path.name for path in lab.glob("run.h5*")]) == (0, ["run.h5"])
    assert any(path.suffix == ".part" for path in seen)


def test_a_tilde_is_the_home_folder_and_the_hint_can_be_pasted(lab, heatrig, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(lab / "my home"))
    edit("bench.yaml", "120 degC", "26 degC")
    said, quote = run(heatrig, lab, "~/run.h5").err, "'\""[os.name == "nt"]
    assert f"heatrig resume {quote}{lab / 'my home' / 'run.h5'}{quote}\n" in said
    assert (rig.open_run("~/run.h5").outcome, (lab / "~").exists()) == ("tripped", False)


@pytest.mark.skipif(os.name != "nt", reason="other systems take these names")
@pytest.mark.parametrize(
    ("name", "cause"),
    [("aux.h5", "for a device"), ("COM3/a.h5", "for a device"), ("at 12:30.h5", "allows no :")],
)
def test_a_name_that_windows_does_not_take(lab, heatrig, name, cause):
    result = run(heatrig, lab, name)
    assert (result.status, cause in result.err) == (2, True)


@pytest.mark.slow
def test_a_closed_pipe_is_no_error_to_tell_of():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run(
        [*HEATRIG, "drivers"], stdin=subprocess.DEVNULL, stdout=writing, stderr=subprocess.PIPE
    )
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_piped_answers_in_any_usual_encoding(monkeypatch, encoding):
    data = "25 °C\r\n\r\nja".encode(encoding)
    monkeypatch.setattr(terminal, "_pieces", lambda: iter([data[:5], data[5:]]))
    assert list(terminal.input_lines()) == ["25 °C", "", "ja"]


@pytest.mark.parametrize(("is_plugged", "count"), [(False, 1), (True, 0), (None, 0)])
def test_a_laptop_on_its_battery_is_warned_of(monkeypatch, is_plugged, count):
    battery = type("Battery", (), {"power_plugged": is_plugged})
    monkeypatch.setattr("psutil.sensors_battery", lambda: battery)
    assert len(battery_warnings()) == count
