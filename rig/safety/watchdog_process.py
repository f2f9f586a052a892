"""The watchdog: makes the bench safe when the controller is killed, or stops beating.

It reads beats on its standard input. The end of that input without a dismissal is a death.
"""

import json
import os
import sys
import threading
from contextlib import closing, suppress
from pathlib import Path
from queue import Empty, SimpleQueue

import psutil

from analysis.errors import InputError
from rig import terminal
from rig.acquisition import wiring
from rig.acquisition.claims import WATCHDOG, Claim
from rig.config.bench import Bench, instruments_of
from rig.config.document import Document
from rig.endings import Failed
from rig.people.alarms import ALARM_ON
from rig.people.notifying import Notifier, Recipients
from rig.safety.safe_state import make_safe
from rig.safety.watchdog import BEAT, DISMISS, READY
from rig.stopping import handling_stop_signals, holding_the_pc
from rig.storage import journal
from rig.workers import ThreadWorker

SILENCE = 8.0
PERSISTENCE = 600.0
_TURN = 0.25
_Known = dict[str, tuple[str, str]]


def _listen(pipe: int, heard: SimpleQueue[bytes]) -> None:
    rest = b""
    with suppress(OSError):
        while data := os.read(pipe, 4096):
            *lines, rest = (rest + data).split(b"\n")
            for line in lines:
                heard.put(line + b"\n")
    heard.put(b"")


def _greet(pid: int) -> psutil.Process | None:
    """Tells the controller that the watch has begun. None if it has gone already."""
    with suppress(OSError, psutil.Error):
        controller = psutil.Process(pid)
        os.write(sys.stdout.fileno(), READY)
        return controller
    return None


def _watch(
    controller: psutil.Process | None, heard: SimpleQueue[bytes], known: _Known
) -> str | None:
    """Returns what became of the controller, or None if it dismissed the watchdog."""
    # Turns are counted, not timed, so that a PC waking from sleep is not taken for a hang.
    silent_turns, is_armed = 0, False
    while silent_turns * _TURN < SILENCE:
        try:
            line = heard.get(timeout=_TURN)
        except Empty:
            silent_turns += is_armed
            continue
        if not line:
            return "the controller left without making the bench safe"
        if line == DISMISS:
            return None
        if line != BEAT:
            known |= json.loads(line)
            is_armed = True
        silent_turns = 0
    # A port has one owner, so the hung controller must go before it can be opened.
    with suppress(psutil.Error):
        if controller:
            controller.kill()
    return f"the controller hung for {SILENCE:g} s, and was ended"


class _Reporter:
    """On the controller's terminal, which may be blocked."""

    def __init__(self, processes: list[int]) -> None:
        self._worker, self._processes = ThreadWorker("voice"), processes

    def say(self, lines: list[str]) -> None:
        text = "\n".join(["", *lines, ""])
        self._worker.submit(lambda: terminal.say_last(text, self._processes)).wait(0.5)


def _rescue(
    bench: Bench, cause: str, known: _Known, path: Path, notifier: Notifier, reporter: _Reporter
) -> None:
    claim = Claim.of_bench(bench, WATCHDOG)
    with suppress(Failed, OSError):  # the heater matters more than the claim
        claim.take(timeout=1.0)
    hardware = wiring.on_ports(bench)
    for name, (identity, marks) in known.items():
        hardware.stations[name].identity, hardware.stations[name].marks = identity, marks

    def note(kind: str, text: str) -> None:
        with suppress(OSError, InputError):
            journal.add_note(path, kind, text)

    def alarm(text: str) -> None:
        notifier.send("alarm", f"{cause}; watchdog: {text}")
        reporter.say([f"heatrig's watchdog: {cause}. It goes on trying for 10 min.", text])
        note(ALARM_ON, text)

    # `heatrig safe` takes over from a watchdog that is getting nowhere.
    persistence = PERSISTENCE if hardware.heat_sources else 0.0
    state = make_safe(hardware, persistence, claim.is_asked_to_stop, alarm=alarm)
    hardware.disconnect()
    heater = state.problems[0] if state.heater else state.confirmation()
    told = f"{cause}; watchdog: {'; '.join([heater, *state.others])}"
    notifier.send("trip", told)
    reporter.say([f"heatrig's watchdog: {cause}.", *state.others, *state.account()])
    note(ALARM_ON if state.heater else "safe", told)
    note("warning", told)
    claim.release()


def main() -> None:
    # Whatever stops the controller by name would stop this too, just when it is needed.
    holding = holding_the_pc(lambda *_: None, threading.Event(), is_last_resort=True)
    with handling_stop_signals(lambda _number: None, freezing=True), holding:
        heard: SimpleQueue[bytes] = SimpleQueue()
        threading.Thread(
            target=_listen, args=(terminal.take_input_pipe(), heard), daemon=True
        ).start()
        try:
            order = json.loads(heard.get())
            document = Document("bench", order["bench"], Path(order["folder"]))
            bench = instruments_of(document).at(order["addresses"])
        except (ValueError, OSError):
            return  # the controller went before it could heat
        controller = _greet(order["pid"])
        known: _Known = {}
        # One that replaces another may find the controller gone, and the heater on.
        if (cause := _watch(controller, heard, known)) and (controller or known):
            path, to = Path(order["journal"]), Recipients(**order["recipients"])
            is_simulated = bool(bench.settings.emulated)
            with closing(Notifier(to, path.stem, is_simulated, lambda _text: None)) as notifier:
                _rescue(bench, cause, known, path, notifier, _Reporter(order["console"]))


if __name__ == "__main__":
    main()
