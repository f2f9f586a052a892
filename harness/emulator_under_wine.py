"""`heatrig emulate`, with a silent client giving way to one that waits.

Wine 8 leaves a killed process's socket open after about one kill in thirty, which Windows does
not. An emulated instrument serves one client at a time, and would keep the watchdog out.
"""

import select
import sys
import time

from drivers.emulators.ports import SocketPort
from rig.cli.main import main

SILENCE = 2.0


def noting_the_time(method):
    def noted(port):
        port.heard_at = time.monotonic()
        method(port)

    return noted


def tend(port, as_usual=SocketPort.tend):
    is_silent = port._client and time.monotonic() > port.heard_at + SILENCE
    if is_silent and select.select([port._server], [], [], 0)[0]:
        port._drop_client()
    return as_usual(port)


if __name__ == "__main__":
    SocketPort._accept = noting_the_time(SocketPort._accept)
    SocketPort._receive = noting_the_time(SocketPort._receive)
    SocketPort.tend = tend
    sys.exit(main())
