"""Does to a process what Windows would. Only the last name is of use elsewhere."""

import ctypes
import subprocess
import sys

import psutil

KILL_ON_CLOSE, BREAKAWAY_OK = 0x2000, 0x800
CTRL_BREAK, CTRL_CLOSE = 1, 2
_SEND_CTRL_C = (
    "import ctypes, sys; k = ctypes.windll.kernel32; k.FreeConsole();"
    "assert k.AttachConsole(int(sys.argv[1]));"
    "h = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_ulong)(lambda e: 1);"
    "k.SetConsoleCtrlHandler(h, 1); assert k.GenerateConsoleCtrlEvent(0, 0)"
)
Handle = ctypes.c_void_p

if sys.platform == "win32":
    kernel, user = ctypes.WinDLL("kernel32"), ctypes.WinDLL("user32")
    kernel.CreateJobObjectW.restype = kernel.OpenProcess.restype = Handle
    kernel.CreateRemoteThread.restype = user.FindWindowExW.restype = Handle


def _handle(pid):
    return Handle(kernel.OpenProcess(0x1FFFFF, False, pid))


def press_ctrl_c(pid):
    command = [sys.executable, "-c", _SEND_CTRL_C, str(pid)]
    subprocess.run(command, check=True, stdin=subprocess.DEVNULL, capture_output=True)


def console_event(pid, number):
    """As Windows delivers it, by a new thread in CtrlRoutine. Wine 8 sends only Ctrl-C."""
    routine = ctypes.cast(ctypes.WinDLL("kernelbase").CtrlRoutine, Handle)
    thread = kernel.CreateRemoteThread(_handle(pid), None, 0, routine, Handle(number), 0, None)
    assert thread
    kernel.WaitForSingleObject(Handle(thread), 5000)


def into_a_job(pid, limits):
    """For a process that was started suspended. Returns what closes the job."""
    job, information = Handle(kernel.CreateJobObjectW(None, None)), (ctypes.c_uint32 * 36)()
    information[4] = limits
    assert kernel.SetInformationJobObject(job, 9, information, 144)
    assert kernel.AssignProcessToJobObject(job, _handle(pid))
    psutil.Process(pid).resume()
    return lambda: kernel.CloseHandle(job)


def end_session(pid):
    """Asks and then tells each of its windows, as a shutdown does before it ends a process."""
    windows, window, owner = [], None, ctypes.c_ulong()
    while window := user.FindWindowExW(None, Handle(window), None, None):
        user.GetWindowThreadProcessId(Handle(window), ctypes.byref(owner))
        windows += [Handle(window)] * (owner.value == pid)
    assert windows
    for message, is_ending in ((0x11, 0), (0x16, 1)):
        for window in windows:
            user.SendMessageW(window, message, is_ending, 0)


IS_WINE = sys.platform == "win32" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version")
