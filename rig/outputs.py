"""Makes output files whole or not at all, and never over an existing one."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from analysis.errors import InputError


def check_new(path: Path) -> None:
    """Refuses early what would fail after the work is done. Makes the folder if need be."""
    try:
        if os.path.lexists(path):
            raise _exists(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        _draft_of(path).touch()
        _draft_of(path).unlink()
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}); choose another folder or name"
        ) from None


@contextmanager
def new_file(path: Path, replace: bool = False) -> Iterator[Path]:
    """Yields a draft to write, then puts it on the disk and moves it into place."""
    draft = _draft_of(path)
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if replace:
            draft.replace(path)
        else:
            _move_unless_taken(draft, path)
        _sync_folder(path.parent)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_new(path: Path, text: str, encoding: str = "utf-8") -> None:
    with new_file(path) as draft:
        draft.write_bytes(text.encode(encoding))


def remove_drafts(path: Path) -> None:
    """Those that a killed process left of this file, or of one named after it."""
    for draft in path.parent.glob(f"{glob.escape(path.name)}.*.part"):
        with suppress(OSError):
            draft.unlink()


def _draft_of(path: Path) -> Path:
    return path.with_name(f"{path.name}.{os.getpid()}.part")


def _exists(path: Path) -> InputError:
    return InputError(f"{path}: exists, and is never overwritten; choose another name, or move it")


def _move_unless_taken(draft: Path, path: Path) -> None:
    try:
        os.link(draft, path)  # unlike a rename on POSIX, this fails if the name is taken
    except OSError:  # taken, or a file system without links, such as FAT
        if os.path.lexists(path):
            raise _exists(path) from None
        draft.rename(path)


def _sync_folder(folder: Path) -> None:
    with suppress(OSError):  # Windows cannot open a folder, and has no need to
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
