"""File names as people type them, and files that another program holds for a moment."""

import errno
import os
import re
import shlex
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from analysis.errors import InputError

T = TypeVar("T")
_TIMEOUT, _TRY_EVERY = 5.0, 0.05
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|conin\$|conout\$) *(\..*)?", re.IGNORECASE)


def typed(name: str | os.PathLike[str]) -> Path:
    """cmd and PowerShell leave ~ as it is, and so does any shell in `--out=~/run.h5`."""
    is_home = Path(name).parts[:1] == ("~",)
    return Path(name).expanduser() if is_home else Path(name)


def quoted(path: Path) -> str:
    """A path as it must stand in a command that is pasted into a terminal."""
    text = os.path.join(".", path) if str(path).startswith("-") else str(path)  # noqa: PTH118
    if sys.platform != "win32":
        return shlex.quote(text)
    return text if re.fullmatch(r"[\w.:\\-]+", text) else f'"{text}"'


def check_name(path: Path) -> None:
    """Windows would take it for a device, hide the data behind a colon, or drop the end."""
    if sys.platform != "win32":
        return
    for part in path.parts[bool(path.anchor) :]:
        if device := _DEVICE.fullmatch(part):
            cause = f"Windows keeps the name {device[1]} for a device"
        elif sign := re.search(r'[<>:"|?*]', part):
            cause = f"Windows allows no {sign[0]} in a name"
        elif part != ".." and part.endswith((".", " ")):
            cause = "on Windows a name cannot end in a full stop or a space"
        else:
            continue
        raise InputError(f"{path}: {cause}; choose another name")


def with_retries(action: Callable[[], T]) -> T:
    """A virus scanner or a sync client opens each new file, and nothing else can meanwhile."""
    deadline = time.monotonic() + _TIMEOUT
    while True:
        try:
            return action()
        except OSError as error:
            is_held = isinstance(error, PermissionError) or error.errno == errno.EBUSY
            if not is_held or time.monotonic() > deadline:
                raise
        time.sleep(_TRY_EVERY)


def relative(file: Path, folder: Path) -> str:
    """The way to a file from a folder, which survives their being moved together."""
    try:
        return Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return str(file.resolve())


def as_file_name(text: str) -> str:
    """A user's text as a name that any system takes, whatever its letter case.

    >>> as_file_name("SN 007/B"), as_file_name("con"), as_file_name("?")
    ('sn-007-b', 'con-', 'pipe')
    """
    name = "-".join(re.findall(r"\w+", text.casefold()))[:60].strip("-") or "pipe"
    return f"{name}-" if _DEVICE.fullmatch(name) else name
