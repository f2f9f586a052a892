"""Starts a command and leaves, so that the command is no descendant of whoever started this.

    python intermediate.py CALLER STDIN STDOUT STDERR COMMAND...

The three streams are the caller's descriptors, or on Windows its handles. It runs as a script, with
the standard library alone.
"""

import os
import subprocess
import sys


def main(caller: str, *arguments: str) -> None:
    streams, command = [int(number) for number in arguments[:3]], arguments[3:]
    flags = 0
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        # Fetched, since a process inherits only from the parent that it was given.
        source = _winapi.OpenProcess(_winapi.PROCESS_DUP_HANDLE, False, int(caller))
        same = (_winapi.GetCurrentProcess(), 0, False, _winapi.DUPLICATE_SAME_ACCESS)
        handles = [_winapi.DuplicateHandle(source, handle, *same) for handle in streams]
        streams = [msvcrt.open_osfhandle(handle, os.O_BINARY) for handle in handles]
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    stdin, stdout, stderr = streams
    subprocess.Popen(command, stdin=stdin, stdout=stdout, stderr=stderr, creationflags=flags)
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])
