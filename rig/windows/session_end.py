"""Hears sign-out, shutdown and a closing console, and keeps the PC from sleeping by itself.

Once user32 is loaded, the first two reach no console handler, but only a window.
"""

import ctypes
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ctypes import wintypes

assert sys.platform == "win32"

REASON = "heatrig is running a heater, and will switch it off first."
_CONSOLE_CLOSES = (2, 5, 6)  # CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT, CTRL_SHUTDOWN_EVENT
_CTRL_BREAK, _SIGBREAK, _HANG_UP = 1, 21, 1
_CONSOLE_GRACE = 4.5  # Windows ends the process after 5 s
_SESSION_GRACE = 120.0
_DESTROY, _CLOSE, _QUERY_END_SESSION, _END_SESSION = 0x02, 0x10, 0x11, 0x16
_CONTINUOUS, _SYSTEM_REQUIRED = 0x80000000, 0x00000001
_FIRST_TO_HEAR, _LAST_TO_HEAR = 0x3FF, 0x100

_MESSAGE = (wintypes.HWND, wintypes.UINT, wintypes.WPARAM, wintypes.LPARAM)
_Procedure = ctypes.WINFUNCTYPE(wintypes.LPARAM, *_MESSAGE)
_kernel, _user = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32")
_user.DefWindowProcW.argtypes = _user.PostMessageW.argtypes = _MESSAGE
_user.DefWindowProcW.restype, _user.CreateWindowExW.restype = wintypes.LPARAM, wintypes.HWND


class _WindowClass(ctypes.Structure):
    _fields_ = (
        ("style", wintypes.UINT),
        ("procedure", _Procedure),
        ("extra_bytes", ctypes.c_int * 2),
        ("handles", wintypes.HANDLE * 4),
        ("menu", wintypes.LPCWSTR),
        ("name", wintypes.LPCWSTR),
    )


class _Window(threading.Thread):
    """Never shown. It must be top-level, since no other kind is told."""

    def __init__(self, stop: Callable[[str, int], None], finished: threading.Event) -> None:
        super().__init__(daemon=True)
        self._ask_to_stop, self._finished = stop, finished
        self._window: wintypes.HWND | None = None
        self.is_open = threading.Event()

    def run(self) -> None:
        kind = _WindowClass(procedure=_Procedure(self._hear), name=f"heatrig {id(self)}")
        _user.RegisterClassW(ctypes.byref(kind))
        window = _user.CreateWindowExW(0, kind.name, "heatrig", *[0] * 5, None, None, None, None)
        self._window = wintypes.HWND(window)
        _user.ShutdownBlockReasonCreate(self._window, REASON)
        self.is_open.set()
        message = wintypes.MSG()
        while window and _user.GetMessageW(ctypes.byref(message), None, 0, 0) > 0:
            _user.DispatchMessageW(ctypes.byref(message))
        _user.UnregisterClassW(kind.name, None)

    def close(self) -> None:
        if self._window:
            _user.PostMessageW(self._window, _CLOSE, 0, 0)
            self.join(1.0)

    def _hear(self, window: int, message: int, first: int, second: int) -> int:
        is_ending = message == _END_SESSION and bool(first)
        if message == _QUERY_END_SESSION or is_ending:
            self._ask_to_stop("Windows is signing out or shutting down", _HANG_UP)
            # The process may be ended as soon as the second of them is answered.
            self._finished.wait(_SESSION_GRACE if is_ending else 0.0)
            return int(not is_ending)
        if message == _DESTROY:
            _user.ShutdownBlockReasonDestroy(self._window)
            _user.PostQuitMessage(0)
        return int(_user.DefWindowProcW(window, message, first, second))


@contextmanager
def holding_windows(
    stop: Callable[[str, int], None], finished: threading.Event, is_last_resort: bool = False
) -> Iterator[None]:
    """`stop` gets a reason and a signal's number. Windows then waits until `finished` is set."""

    def on_console_event(event: int) -> bool:
        if event == _CTRL_BREAK:
            stop("received Ctrl-Break", _SIGBREAK)
        elif event in _CONSOLE_CLOSES:
            stop("its console was closed", _HANG_UP)
            finished.wait(_CONSOLE_GRACE)
        return event in (_CTRL_BREAK, *_CONSOLE_CLOSES)

    handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(on_console_event)
    _kernel.SetConsoleCtrlHandler(handler, True)
    _kernel.SetProcessShutdownParameters(_LAST_TO_HEAR if is_last_resort else _FIRST_TO_HEAR, 0)
    before = _kernel.SetThreadExecutionState(ctypes.c_uint(_CONTINUOUS | _SYSTEM_REQUIRED))
    (window := _Window(stop, finished)).start()
    window.is_open.wait(10.0)
    try:
        yield
    finally:
        finished.set()  # removing a handler waits for it to return
        window.close()
        _kernel.SetThreadExecutionState(ctypes.c_uint(_CONTINUOUS | before))
        _kernel.SetConsoleCtrlHandler(handler, False)
