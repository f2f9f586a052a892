"""A second copy of a journal, from which it is put back if its file is deleted or replaced.

A sync client swaps files for older copies, and people tidy folders. The copy has no name, so
neither can reach it, and it goes when the run does.
"""

import os
import shutil
import tempfile
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import IO, BinaryIO

from rig.paths import with_retries


class JournalLost(OSError):
    """The journal is gone. The text says where the rows are now, if they could be kept."""


class Spare:
    """`pending` may be added to from any thread. All else belongs to one."""

    def __init__(self, start: Path) -> None:
        self.pending: deque[bytes] = deque()
        self._start: BinaryIO | None = with_retries(lambda: start.open("rb"))
        self._start_size = start.stat().st_size
        self._copy: IO[bytes] | None = None
        with suppress(OSError):
            self._copy = tempfile.TemporaryFile()  # noqa: SIM115

    def catch_up(self) -> None:
        """A temporary folder that is full costs the spare, and not the run."""
        records = [self.pending.popleft() for _ in range(len(self.pending))]
        start, self._start = self._start, None
        try:
            while start and self._copy and (left := self._start_size - start.tell()):
                if not self._copy.write(start.read(min(left, 2**20))):
                    raise OSError
            if self._copy:
                self._copy.seek(0, os.SEEK_END)
                self._copy.writelines(records)
                self._copy.flush()
        except OSError:
            self.close()
        finally:
            if start:
                start.close()

    def copy_to(self, file: IO[bytes]) -> None:
        """Whatever that file still lacks."""
        self.catch_up()
        if not self._copy:
            raise OSError
        self._copy.seek(file.tell())
        shutil.copyfileobj(self._copy, file)
        file.flush()

    def differs_from(self, path: Path) -> bool:
        """Whether a finished journal has been overwritten in place."""
        self.catch_up()
        with suppress(OSError), path.open("rb") as file:
            if self._copy:
                self._copy.seek(0)
                while piece := self._copy.read(2**20):
                    if piece != file.read(len(piece)):
                        return True
        return False

    def rescue(self, path: Path) -> JournalLost:
        """Saves the rows elsewhere, for a journal that cannot be put back."""
        try:
            kept = Path(tempfile.mkdtemp(prefix="heatrig-rescued-")) / path.name
            with kept.open("wb") as file:
                self.copy_to(file)
        except OSError:
            return JournalLost(f"{path} was deleted or replaced, and its rows could not be kept")
        return JournalLost(
            f"{path} is gone, and cannot be written again. Every sample is in {kept}; move that "
            "to a safe folder"
        )

    def close(self) -> None:
        copy, self._copy = self._copy, None
        with suppress(OSError):
            if copy:
                copy.close()
