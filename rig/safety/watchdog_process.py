"""The watchdog: makes the bench safe when the controller is killed, or stops beating.

It reads beats on its standard input. The end of that input without a dismissal is a death.
"""

import json
import os
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue

import psutil

from analysis.errors import InputError
from rig.acquisition import wiring
from rig.acquisition.claims import WATCHDOG, Busy, Claim
from rig.config.bench import Bench, bench_from
from rig.config.document import Document
from rig.people.notifying import Notifier, Recipients
from rig.safety.safe_state import make_safe
from rig.safety.watchdog import DISMISS, READY
from rig.stopping import handling_stop_signals
from rig.storage import journal

SILENCE = 8.0
PERSISTENCE = 600.0
_TURN = 0.25


def _listen(heard: SimpleQueue[bytes]) -> None:
    with suppress(OSError):
        while data := os.read(sys.stdin.fileno(), 4096):
            heard.put(data)
    heard.put(b"")


def _watch(controller: psutil.Process) -> str | None:
    """Returns what became of the controller, or None if it dismissed the watchdog."""
    heard: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(heard,), daemon=True).start()
    # Turns are counted, not timed, so that a PC waking from sleep is not taken for a hang.
    silent_turns = 0
    while silent_turns * _TURN < SILENCE:
        try:
            data = heard.get(timeout=_TURN)
        except Empty:
            silent_turns += 1
            continue
        if not data:
            return "the controller left without making the bench safe"
        if DISMISS in data:
            return None
        silent_turns = 0
    # A port has one owner, so the hung controller must go before it can be opened.
    with suppress(psutil.Error):
        controller.kill()
    return f"the controller hung for {SILENCE:g} s, and was ended"


def _rescue(bench: Bench, cause: str, journal_path: Path) -> str:
    claim = Claim.of_bench(bench, WATCHDOG)
    with suppress(Busy, OSError):  # the heater matters more than the claim
        claim.take(patience=1.0)
    hardware = wiring.on_ports(bench)
    # `heatrig safe` takes over from a watchdog that is getting nowhere.
    state = make_safe(
        hardware, PERSISTENCE if hardware.supplies else 0.0, should_give_up=claim.is_asked_to_stop
    )
    hardware.disconnect()
    told = f"{cause}; watchdog: {' '.join(state.problems) or state.confirmation()}"
    with suppress(OSError, InputError):
        journal.add_note(journal_path, "warning", told)
    claim.release()
    return told


def main() -> None:
    # Whatever stops the controller by name would stop this too, just when it is needed.
    with handling_stop_signals(lambda _number: None, freezing=True):
        order = json.loads(sys.stdin.buffer.readline())
        document = Document("bench", order["bench"], Path(order["folder"]))
        bench = bench_from(document, {}).at(order["addresses"])
        controller = psutil.Process(order["pid"])
        os.write(sys.stdout.fileno(), READY)
        if cause := _watch(controller):
            path, to = Path(order["journal"]), Recipients(**order["recipients"])
            told = _rescue(bench, cause, path)
            notifier = Notifier(to, path.stem, bool(bench.settings.emulated), lambda _text: None)
            notifier.send("trip", told)
            notifier.close()


if __name__ == "__main__":
    main()
