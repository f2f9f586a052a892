"""Starts a process outside this one's job, since closing a job can end all that are in it."""

import _winapi
import ctypes
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from ctypes import wintypes

import psutil

assert sys.platform == "win32"

_kernel = ctypes.WinDLL("kernel32", use_last_error=True)
_SUSPENDED, _EXTENDED = 0x4, 0x80000
_PARENT_ATTRIBUTE, _CREATE_AND_QUERY = 0x20000, 0x0080 | 0x0400
_FLAGS = _SUSPENDED | subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP


class _StartUp(ctypes.Structure):
    """STARTUPINFOEXW, of which only the first and the last field are set."""

    _fields_ = (
        ("size", wintypes.DWORD),
        ("texts", wintypes.LPWSTR * 3),
        ("numbers", wintypes.DWORD * 8),
        ("words", wintypes.WORD * 2),
        ("handles", wintypes.HANDLE * 4),
        ("attributes", ctypes.c_void_p),
    )


class _Started(ctypes.Structure):
    _fields_ = (
        ("process", wintypes.HANDLE),
        ("thread", wintypes.HANDLE),
        ("ids", wintypes.DWORD * 2),
    )


def run_outside(command: list[str], timeout: float) -> bool:
    """Waits for the command to end, and says whether it was outside every job."""
    for flags, parent in _ways_out():
        with suppress(OSError):
            started = _create(command, flags, parent)
            if is_free := not _is_in_a_job(started.process):
                _finish(started, timeout)
                return is_free
            _winapi.TerminateProcess(started.process, 1)
            _finish(started, timeout)
    _finish(_create(command, 0, None), timeout)
    return False


def _ways_out() -> Iterator[tuple[int, int | None]]:
    """Ways to leave a job. If none may break away, a process takes a named parent's job."""
    yield subprocess.CREATE_BREAKAWAY_FROM_JOB, None
    own = psutil.Process()
    for candidate in _parents_to_name():
        try:
            if psutil.Process(candidate).username() != own.username():  # it takes its rights too
                continue
            handle = _winapi.OpenProcess(_CREATE_AND_QUERY, False, candidate)
        except (OSError, psutil.Error):
            continue
        try:
            if not _is_in_a_job(handle):
                yield 0, handle
        finally:
            _winapi.CloseHandle(handle)


def _parents_to_name() -> list[int]:
    """The processes that started this one, nearest first, and then the desktop."""
    line, desktop, user = [os.getpid()], wintypes.DWORD(), ctypes.WinDLL("user32")
    with suppress(OSError, psutil.Error):
        while (parent := psutil.Process(line[-1]).ppid()) not in line:
            line.append(parent)
    user.GetWindowThreadProcessId(user.GetShellWindow(), ctypes.byref(desktop))
    return [process for process in (*line[1:], desktop.value) if process]


def _is_in_a_job(process: int) -> bool:
    answer = wintypes.BOOL(True)
    _kernel.IsProcessInJob(wintypes.HANDLE(process), None, ctypes.byref(answer))
    return bool(answer.value)


def _create(command: list[str], flags: int, parent: int | None) -> _Started:
    start_up, started = _StartUp(size=ctypes.sizeof(_StartUp)), _Started()
    attributes, handle = ctypes.create_string_buffer(256), wintypes.HANDLE(parent)
    size = ctypes.c_size_t(len(attributes))
    _kernel.InitializeProcThreadAttributeList(attributes, 1, 0, ctypes.byref(size))
    if parent:
        key, length = ctypes.c_size_t(_PARENT_ATTRIBUTE), ctypes.c_size_t(ctypes.sizeof(handle))
        _kernel.UpdateProcThreadAttribute(
            attributes, 0, key, ctypes.byref(handle), length, None, None
        )
    start_up.attributes = ctypes.addressof(attributes)
    line = ctypes.create_unicode_buffer(subprocess.list2cmdline(command))
    ends = (None, None, ctypes.byref(start_up), ctypes.byref(started))
    is_made = _kernel.CreateProcessW(None, line, None, None, 0, flags | _FLAGS | _EXTENDED, *ends)
    error = ctypes.get_last_error()
    _kernel.DeleteProcThreadAttributeList(attributes)
    if not is_made:
        raise ctypes.WinError(error)
    return started


def _finish(started: _Started, timeout: float) -> None:
    _kernel.ResumeThread(wintypes.HANDLE(started.thread))
    _winapi.WaitForSingleObject(started.process, round(1000 * timeout))
    _winapi.CloseHandle(started.thread)
    _winapi.CloseHandle(started.process)
