"""Standard input and the console, without the C library.

While that waits on standard input, loading a DLL such as scipy's can hang the whole process.
"""

import _winapi
import ctypes
import msvcrt
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from ctypes import wintypes

assert sys.platform == "win32"

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_PIECE, _POLL_EVERY = 4096, 0.05
_PIPE, _ABORTED = 3, 995


def is_console(descriptor: int) -> bool:
    """Unlike isatty, which says so of NUL too."""
    with suppress(OSError):
        handle = wintypes.HANDLE(msvcrt.get_osfhandle(descriptor))
        return bool(_kernel.GetConsoleMode(handle, ctypes.byref(wintypes.DWORD())))
    return False


def typed() -> Iterator[bytes]:
    """What is typed, in UTF-8. Ctrl-C ends a read with nothing, but does not end the input."""
    text, count = ctypes.create_unicode_buffer(_PIECE), wintypes.DWORD()
    with suppress(OSError):
        own = _winapi.CreateFile("CONIN$", 0xC0000000, 3, 0, _winapi.OPEN_EXISTING, 0, 0)
        while (
            _kernel.ReadConsoleW(wintypes.HANDLE(own), text, _PIECE, ctypes.byref(count), None)
            or ctypes.get_last_error() == _ABORTED
        ):
            yield ctypes.wstring_at(text, count.value).encode(errors="replace")
            count.value = 0
            time.sleep(_POLL_EVERY)


def piped() -> Iterator[bytes]:
    """A pipe is read only once there is something in it."""
    with suppress(OSError):
        handle = msvcrt.get_osfhandle(0)
        while True:
            if _winapi.GetFileType(handle) == _PIPE and not _winapi.PeekNamedPipe(handle, 0)[0]:
                time.sleep(_POLL_EVERY)
            elif data := os.read(0, _PIECE):
                yield data
            else:
                return


def neighbours() -> list[int]:
    """The processes that share the console on which standard error shows."""
    found = (wintypes.DWORD * 64)()
    count = _kernel.GetConsoleProcessList(found, len(found)) if is_console(2) else 0
    return list(found[:count]) if count <= len(found) else []


def write_beside(processes: Iterable[int], text: str) -> None:
    """On the console of the first that is still there. It is left again, or its end is ours."""
    _kernel.FreeConsole()
    if any(_kernel.AttachConsole(process) for process in processes):
        try:
            with open("CONOUT$", "w", encoding="utf-8") as screen:  # noqa: PTH123
                screen.write(text)
        finally:
            _kernel.FreeConsole()
