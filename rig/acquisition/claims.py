"""One owner at a time for each instrument and each run. A claim ends with its process."""

import hashlib
import os
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from rig.config.bench import Bench
from rig.endings import Failed

WATCHDOG = "the watchdog"
_WATCHDOG_WORK = 30.0


class Busy(Failed):
    """Another process has the claim."""


def _folder() -> Path:
    folder = Path(tempfile.gettempdir()) / "heatrig-claims"
    with suppress(FileExistsError):
        folder.mkdir()
        folder.chmod(0o777)  # a bench is shared between the PC's users
    return folder


class Claim:
    """`names` maps each key to what a message calls it."""

    def __init__(self, names: dict[str, str], purpose: str) -> None:
        self._purpose = purpose
        self._paths = {
            _folder() / hashlib.sha256(os.fsencode(key)).hexdigest()[:24]: name
            for key, name in sorted(names.items())
        }
        self._held: dict[Path, FileLock] = {}

    @classmethod
    def of_bench(cls, bench: Bench, purpose: str) -> "Claim":
        return cls({i.port: f"{i.name} at {i.address}" for i, *_ in bench.lines}, purpose)

    @classmethod
    def of_run(cls, path: Path) -> "Claim":
        return cls({os.path.normcase(path.resolve()): str(path)}, "a run")

    def take(self, patience: float = 0.0) -> None:
        """Waits longer for a watchdog, which has the bench only while it makes it safe."""
        began = time.monotonic()
        for path, name in self._paths.items():
            lock = FileLock(path, mode=0o666, thread_local=False)
            while True:
                with suppress(Timeout):
                    lock.acquire(timeout=0.05)
                    break
                owner = _read(path.with_suffix(".owner")) or "another heatrig"
                if time.monotonic() - began >= (_WATCHDOG_WORK if WATCHDOG in owner else patience):
                    self.release()
                    raise Busy(f"{name} is in use by {owner}; wait for that to end, or stop it")
            self._held[path] = lock
            _remove(path.with_suffix(suffix) for suffix in (".stop", ".owner"))
            with suppress(OSError):
                owner = f"{self._purpose} (process {os.getpid()})"
                path.with_suffix(".owner").write_text(owner, encoding="utf-8")

    def release(self) -> None:
        while self._held:
            path, lock = self._held.popitem()
            _remove([path.with_suffix(".owner")])
            lock.release()

    def ask_owner_to_stop(self) -> None:
        """By a file, since Windows has no signal that a process can be asked with."""
        for path in self._paths:
            with suppress(OSError):
                path.with_suffix(".stop").touch()

    def is_asked_to_stop(self) -> bool:
        return any(path.with_suffix(".stop").exists() for path in self._held)

    def __enter__(self) -> Self:
        self.take()
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
