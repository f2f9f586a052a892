"""The page of `run --live`, as a process that the run starts and never waits on while it heats."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from analysis.errors import InputError
from rig import terminal
from rig.stopping import handling_stop_signals

URL_LEAD = "Live page: "
"""Begins the line that gives the address, which the workbench reads from a run's output."""
_DISMISS = b"D"
_START_TIME, _END_TIME = 60.0, 6.0
_AFTER_A_DEATH = 20.0  # long enough to show what the watchdog did


@contextmanager
def live_page(run: Path, host: str, port: int) -> Iterator[str]:
    """Yields the page's address."""
    command = [sys.executable, "-P", "-m", __name__, str(run.resolve()), host, str(port)]
    process = subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    assert process.stdin and process.stdout
    try:
        overdue = threading.Timer(_START_TIME, process.kill)
        overdue.daemon = True
        overdue.start()
        with process.stdout:
            reply = json.loads(process.stdout.readline() or "{}")
        overdue.cancel()
        if "url" not in reply:
            raise InputError(reply.get("error", "--live: the page did not start; leave it out"))
        yield reply["url"]
    finally:
        with suppress(OSError), process.stdin:
            process.stdin.write(_DISMISS)
        try:
            process.wait(_END_TIME)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def lower_priority() -> None:
    """Lowers this process's priority, to leave the controller its share of a PC with few cores."""
    import psutil

    with suppress(psutil.Error):
        if sys.platform == "win32":
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            os.nice(5)


def _await_dismissal(pipe: int, closing: threading.Event) -> None:
    if os.read(pipe, 1) != _DISMISS:
        time.sleep(_AFTER_A_DEATH)
    closing.set()


def _main(run: str, host: str, port: str) -> None:
    from rig.live.access import Access

    try:
        access = Access(host, int(port))
    except InputError as error:
        print(json.dumps({"error": str(error)}), flush=True)
        return
    from rig.live.server import LiveServer

    server, closing = LiveServer(Path(run), access), threading.Event()
    lower_priority()
    print(json.dumps({"url": access.url}), flush=True)
    pipe = terminal.take_input_pipe()
    threading.Thread(target=_await_dismissal, args=(pipe, closing), daemon=True).start()
    server.serve(closing)


if __name__ == "__main__":
    with handling_stop_signals(lambda _number: None):  # it outlasts a Ctrl-C, to show the end
        _main(*sys.argv[1:])
