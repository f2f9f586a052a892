"""Standard input and error, as each system has them."""

import codecs
import os
import signal
import stat
import sys
import time
from collections.abc import Iterator
from itertools import chain


def is_typed_into() -> bool:
    if sys.platform == "win32":
        from rig.windows.console import is_console

        return is_console(0)
    return bool(sys.stdin and sys.stdin.isatty())


def input_lines() -> Iterator[str]:
    """The typed lines, not read through sys.stdin, whose lock would hold up Python's exit."""
    pieces = _pieces()
    first, rest = next(pieces, b""), b""
    pieces = chain([first], pieces)
    if first.startswith(codecs.BOM_UTF16_LE):  # as Windows PowerShell saves a file
        pieces = (text.encode() for text in codecs.iterdecode(pieces, "utf-16", "replace"))
    for piece in pieces:
        *lines, rest = (rest + piece).split(b"\n")
        yield from map(_text, lines)
    if rest.strip():
        yield _text(rest)


def _text(line: bytes) -> str:
    try:
        return line.decode("utf-8-sig").strip()
    except UnicodeDecodeError:  # as `echo` writes it in cmd
        return line.decode("oem" if sys.platform == "win32" else "cp1252", "replace").strip()


def _pieces() -> Iterator[bytes]:
    if sys.platform == "win32":
        from rig.windows import console

        yield from console.typed() if is_typed_into() else console.piped()
        return
    # Or reading would suspend a run that is in the background.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTTIN])
    while True:
        try:
            if not (data := os.read(0, 4096)):
                return
            yield data
        except OSError:
            if not os.isatty(0):
                return
            time.sleep(0.5)  # until it is in the foreground again


def take_input_pipe() -> int:
    """Moves it aside. On Windows, loading a DLL hangs while a thread waits on standard input."""
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    return pipe


def console_processes() -> list[int]:
    """The processes through which another can reach our Windows console, once we are gone."""
    if sys.platform == "win32":
        from rig.windows.console import neighbours

        return neighbours()
    return []


def say_last(text: str, processes: list[int]) -> None:
    """Prints a last line and lets go of a pipe, whose reader waits for that."""
    if sys.platform == "win32" and processes:
        from rig.windows.console import write_beside

        write_beside(processes, text)
        return
    os.write(2, text.encode(errors="replace"))
    if stat.S_ISFIFO(mode := os.fstat(2).st_mode) or stat.S_ISSOCK(mode):
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
