"""Turns stop signals into a flag, so that nothing is interrupted half done."""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rig.endings import Stopped

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")
_FREEZING_SIGNALS = ("SIGTSTP", "SIGTTOU")
_HANG_UP = 1
_CONSOLE_CLOSES = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT, CTRL_SHUTDOWN_EVENT
_CONSOLE_GRACE = 4.5  # Windows ends the process after 5 s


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

    def on_console_event(self, event: int) -> bool:
        """Windows ends the process when this returns, so it waits for the run to end first."""
        if event not in _CONSOLE_CLOSES:
            return False
        self.make("its console was closed", _HANG_UP)
        self.finished.wait(_CONSOLE_GRACE)
        return True


def _numbers(names: tuple[str, ...]) -> list[signal.Signals]:
    return [getattr(signal, name) for name in names if hasattr(signal, name)]


@contextmanager
def handling_stop_signals(handle: Callable[[int], None], freezing: bool = False) -> Iterator[None]:
    """With `freezing`, Ctrl-Z is ignored too, since a suspended controller guards nothing."""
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

    try:
        with handling_stop_signals(handle, freezing=True), _windows_attention(stop):
            yield
    finally:
        stop.finished.set()


@contextmanager
def _windows_attention(stop: StopRequest) -> Iterator[None]:
    """Hears the console close, and keeps the PC from going to sleep by itself."""
    if sys.platform == "win32":
        import ctypes

        continuous, system_required = 0x80000000, 0x00000001
        kernel = ctypes.windll.kernel32
        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(stop.on_console_event)
        kernel.SetConsoleCtrlHandler(handler, True)
        kernel.SetThreadExecutionState(ctypes.c_uint(continuous | system_required))
        try:
            yield
        finally:
            stop.finished.set()  # removing a handler waits for it to return
            kernel.SetThreadExecutionState(ctypes.c_uint(continuous))
            kernel.SetConsoleCtrlHandler(handler, False)
    else:
        yield
