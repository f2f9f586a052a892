"""Makes output files whole or not at all, and over an existing one only when asked."""

import glob
import itertools
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from analysis.errors import InputError
from rig.paths import check_name, with_retries

_DRAFTS = itertools.count()


def check_new(path: Path) -> None:
    """Refuses early what would fail after the work is done. Makes the folder if need be."""
    check_name(path)
    try:
        if os.path.lexists(path):
            raise _exists(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        (trial := _draft_of(path)).touch()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose another folder or name"
        ) from None
    remove(trial)


@contextmanager
def new_file(path: Path, replace: bool = False) -> Iterator[Path]:
    """Yields a draft to write, then puts it on the disk and moves it into place."""
    draft = _draft_of(path)
    try:
        yield draft
        with with_retries(lambda: draft.open("rb+")) as file:
            os.fsync(file.fileno())
        with_retries(lambda: draft.replace(path) if replace else _move_unless_taken(draft, path))
        _sync_folder(path.parent)
    finally:
        remove(draft)


def remove(path: Path) -> None:
    """Removes a file if it can. What is left over does no harm."""
    with suppress(OSError):
        with_retries(path.unlink)


def write_new(path: Path, text: str, encoding: str = "utf-8", replace: bool = False) -> None:
    with new_file(path, replace) as draft:
        draft.write_bytes(text.encode(encoding))


def remove_drafts(path: Path) -> None:
    """Removes the drafts that a killed process left of this file, or of one named after it."""
    for draft in path.parent.glob(f"{glob.escape(path.name)}.*.part"):
        remove(draft)


def _draft_of(path: Path) -> Path:
    """A new name each time, since a deleted file's stays taken while another program holds it."""
    return path.with_name(f"{path.name}.{os.getpid()}-{next(_DRAFTS)}.part")


def _exists(path: Path) -> InputError:
    return InputError(f"{path}: exists, and is never overwritten; choose another name, or move it")


def _move_unless_taken(draft: Path, path: Path) -> Path:
    try:
        os.link(draft, path)  # unlike a rename on POSIX, this fails if the name is taken
    except OSError:  # taken, or a file system without links, such as FAT
        if os.path.lexists(path):
            raise _exists(path) from None
        draft.rename(path)
    return path


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and has no need to
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
