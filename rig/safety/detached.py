"""A process that outlives this one, its terminal, its process tree and its Windows job."""

import os
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

_START_TIME, _ROOM = 60.0, 2**20


class Detached:
    """`to_it` is its standard input, and `from_it` its output, which ends when it does."""

    def __init__(self, command: list[str]) -> None:
        self._command = command
        (self._its_input, ours), (theirs, self._its_output) = _large_pipe(), os.pipe()
        self.to_it, self.from_it = os.fdopen(ours, "wb", 0), os.fdopen(theirs, "rb", 0)
        self.is_tied = False
        """Whether the process could not leave a job, and may be ended with it."""

    def start(self) -> None:
        """Takes as long as Python does to start."""
        with ExitStack() as stack:
            streams = [self._its_input, self._its_output, _error_stream()]
            for stream in streams:
                stack.callback(os.close, stream)
            # Not a virtual environment's python.exe, which makes a job of its own.
            python = getattr(sys, "_base_executable", "") or sys.executable
            script = Path(__file__).with_name("intermediate.py")
            start = [python, "-I", "-S", str(script), str(os.getpid())]
            if sys.platform == "win32":
                import msvcrt

                from rig.windows.jobs import run_outside

                handles = (str(msvcrt.get_osfhandle(stream)) for stream in streams)
                self.is_tied = not run_outside([*start, *handles, *self._command], _START_TIME)
            else:
                subprocess.run(
                    [*start, *map(str, streams), *self._command],
                    stdin=subprocess.DEVNULL,
                    pass_fds=streams,
                    start_new_session=True,
                    timeout=_START_TIME,
                )


def _large_pipe() -> tuple[int, int]:
    """Windows' usual 4 kB would not hold all that it is told, if we die while it starts."""
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        reading, writing = _winapi.CreatePipe(None, _ROOM)
        flags = os.O_BINARY | os.O_NOINHERIT
        return msvcrt.open_osfhandle(reading, flags), msvcrt.open_osfhandle(writing, flags)
    return os.pipe()


def _error_stream() -> int:
    """Ours, so that it has the last word if we cannot. A Windows console cannot be handed on."""
    with suppress(OSError):
        if sys.__stderr__ and not (sys.platform == "win32" and os.isatty(2)):
            return os.dup(2)
    return os.open(os.devnull, os.O_WRONLY)
