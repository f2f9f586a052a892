"""Turns stop signals into a flag, so that nothing is interrupted half done."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rig.engine.endings import Stopped

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


class StopRequest:
    def __init__(self) -> None:
        self.reason: str | None = None
        self.signal = 0

    def make(self, reason: str, signal_number: int = 0) -> None:
        if self.reason is None:
            self.signal, self.reason = signal_number, reason

    def check(self) -> None:
        if self.reason is not None:
            raise Stopped(self.reason)


@contextmanager
def signals_as(stop: StopRequest) -> Iterator[None]:
    """While this holds, a second Ctrl-C cannot cut the shutdown short either."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def handle(number: int, _frame: object) -> None:
        stop.make(f"received {signal.Signals(number).name}", number)

    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup a hang-up is ignored on purpose, so that the run outlives its terminal.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
        numbers.remove(signal.SIGHUP)
    previous = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
