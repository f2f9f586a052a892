"""Turns stop signals into a flag, so that nothing is interrupted half done."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext

from rig.endings import Stopped

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_FREEZING_SIGNALS = ("SIGTSTP", "SIGTTOU")


class StopRequest:
    def __init__(self) -> None:
        self.reason: str | None = None
        self.signal = self.count = 0
        self.finished = threading.Event()

    def make(self, reason: str, signal_number: int = 0) -> None:
        self.count += 1
        if self.reason is None:
            self.signal, self.reason = signal_number, reason

    def check(self) -> None:
        if self.reason is not None:
            raise Stopped(self.reason)


def _numbers(names: tuple[str, ...]) -> list[signal.Signals]:
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


@contextmanager
def handling_stop_signals(handle: Callable[[int], None], freezing: bool = False) -> Iterator[None]:
    """Hands stop signals on. With `freezing`, Ctrl-Z is ignored; it would suspend the guards."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = {
        number: signal.signal(number, lambda number, _frame: handle(number))
        for number in _numbers(_STOP_SIGNALS)
        # Under nohup a hang-up is ignored on purpose, so that the run outlives its terminal.
        if not (number.name == "SIGHUP" and signal.getsignal(number) is signal.SIG_IGN)
    }
    for number in _numbers(_FREEZING_SIGNALS) if freezing else ():
        previous[number] = signal.signal(number, signal.SIG_IGN)
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def signals_as(stop: StopRequest) -> Iterator[None]:
    """While this holds, a second Ctrl-C cannot cut the shutdown short either."""

    def handle(number: int) -> None:
        stop.make(f"received {signal.Signals(number).name}", number)

    with handling_stop_signals(handle, freezing=True), holding_the_pc(stop.make, stop.finished):
        yield


def serve_until_stopped(serve: Callable[[threading.Event], None]) -> int:
    """Returns the exit status."""
    closing, signals = threading.Event(), []

    def close(number: int) -> None:
        signals.append(number)
        closing.set()

    with handling_stop_signals(close):
        serve(closing)
    return 128 + signals[0]


def holding_the_pc(
    stop: Callable[[str, int], None], finished: threading.Event, is_last_resort: bool = False
) -> AbstractContextManager[None]:
    """Holds off Windows' sleep, and has its sign-out or shutdown call `stop` and wait."""
    if sys.platform == "win32":
        from rig.windows.session_end import holding_windows

        return holding_windows(stop, finished, is_last_resort)
    return nullcontext()
