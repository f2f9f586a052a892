"""One owner on the PC for each instrument and each run. A claim ends with its process."""

import errno
import hashlib
import os
import re
import stat
import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from rig.config.bench import Bench
from rig.config.instruments import InstrumentConfig
from rig.endings import Failed

WATCHDOG = "the watchdog"
_WATCHDOG_WORK = 30.0


class Busy(Failed):
    """Another process has the claim."""

    code = "busy"


def _folder() -> Path:
    """The folder of claims; not the temporary one, of which each user may have their own."""
    shared = os.environ.get("PUBLIC", "C:/Users/Public") if sys.platform == "win32" else "/tmp"
    folder = Path(os.environ.get("HEATRIG_CLAIMS") or Path(shared) / "heatrig-claims")
    with suppress(OSError):  # taking a claim there then says what is wrong
        folder.mkdir(parents=True)
        folder.chmod(0o777)
    return folder


class Claim:
    """`names` maps each key to what a message calls it."""

    def __init__(self, names: dict[str, str], purpose: str) -> None:
        self._purpose = purpose
        self.run: Path | None = None
        """The run that it is taken for, which a page can then show."""
        self._paths = {
            _folder() / hashlib.sha256(os.fsencode(key)).hexdigest()[:24]: name
            for key, name in sorted(names.items())
        }
        self._held: dict[Path, FileLock] = {}
        self._old_stops: dict[Path, int | None] = {}

    @classmethod
    def of_bench(cls, bench: Bench, purpose: str) -> "Claim":
        return cls.of_instruments([first for first, *_ in bench.lines], purpose)

    @classmethod
    def of_instruments(cls, instruments: Iterable[InstrumentConfig], purpose: str) -> "Claim":
        return cls({_key_of(i.port): f"{i.name} at {i.address}" for i in instruments}, purpose)

    @classmethod
    def of_run(cls, path: Path) -> "Claim":
        return cls({os.path.normcase(path.resolve()): str(path)}, "a run")

    def take(self, timeout: float = 0.0) -> None:
        """Waits longer for a watchdog, which has the bench only while it makes it safe."""
        began = time.monotonic()
        for path, name in self._paths.items():
            lock = FileLock(path, mode=0o666, thread_local=False)
            while not self._acquire(lock, path):
                owner = _read(path.with_suffix(".owner")) or "another heatrig"
                if time.monotonic() - began >= (_WATCHDOG_WORK if WATCHDOG in owner else timeout):
                    self.release()
                    way_out = (
                        "`heatrig safe BENCH` takes over from it"
                        if WATCHDOG in owner
                        else "wait for that to end, or stop it"
                    )
                    raise Busy(f"{name} is in use by {owner}; {way_out}")
            self._held[path] = lock
            _remove([path.with_suffix(".stop")])
            self._old_stops[path] = _stamp(path.with_suffix(".stop"))
            _write(path.with_suffix(".owner"), f"{self._purpose} (process {os.getpid()})")
            if self.run:
                _write(path.with_suffix(".run"), str(self.run.absolute()))

    def _acquire(self, lock: FileLock, path: Path) -> bool:
        try:
            if path.parent.is_symlink():
                raise OSError(errno.ELOOP, "it is a link")
            if os.path.lexists(path) and not _is_plain(path):
                path.unlink()
            lock.acquire(timeout=0.05)
        except Timeout:
            return False
        except OSError as error:
            self.release()
            raise Failed(
                f"{path.parent}: cannot be used to note who has a bench ({error.strerror}); "
                "delete it, or name a folder that all users can write in HEATRIG_CLAIMS"
            ) from None
        return True

    def release(self) -> None:
        while self._held:
            path, lock = self._held.popitem()
            _remove([path.with_suffix(".owner"), path.with_suffix(".run")])
            lock.release()

    def others(self) -> dict[str, str]:
        """What each of its names is in use by. It takes no lock, so as to be in nobody's way."""
        import psutil

        owners = {name: _read(path.with_suffix(".owner")) for path, name in self._paths.items()}
        return {
            name: owner
            for name, owner in owners.items()
            if (found := re.search(r"(\d{1,9})\)$", owner)) and psutil.pid_exists(int(found[1]))
            if int(found[1]) != os.getpid()
        }

    def ask_owner_to_stop(self) -> None:
        """Asks by a file, since Windows has no signal that a process can be asked with."""
        for path in self._paths:
            _write(path.with_suffix(".stop"), "")

    def is_asked_to_stop(self) -> bool:
        stops = ((path, _stamp(path.with_suffix(".stop"))) for path in self._held)
        return any(stamp not in (None, self._old_stops[path]) for path, stamp in stops)

    def __enter__(self) -> Self:
        self.take()
        return self

    def __exit__(self, *_: object) -> None:
        self.release()


def claimed_runs() -> list[Path]:
    """The runs that have, or had when they were killed, any instrument of this PC."""
    return list(
        dict.fromkeys(Path(run) for each in _folder().glob("*.run") if (run := _read(each)))
    )


def _key_of(port: str) -> str:
    """A pseudo-terminal's name is given out again at once, while a watchdog may still claim it."""
    with suppress(OSError):
        if port.startswith("/dev/pts/"):
            return f"{port}, made at {Path(port).stat().st_ctime_ns}"
    return port


def _is_plain(path: Path) -> bool:
    """Any user may have put anything here, such as a link to a file of ours."""
    facts = path.lstat()
    return stat.S_ISREG(facts.st_mode) and facts.st_nlink == 1


def _stamp(path: Path) -> int | None:
    try:
        return path.lstat().st_mtime_ns
    except OSError:
        return None


def _read(path: Path) -> str:
    """The owner's name, for a message only. No process is ever ended on the word of a file."""
    with suppress(OSError):
        if _is_plain(path):
            with path.open(encoding="utf-8", errors="replace") as file:
                return "".join(filter(str.isprintable, file.read(1000)))
    return ""


def _write(path: Path, text: str) -> None:
    _remove([path])
    with suppress(OSError), path.open("x", encoding="utf-8", errors="replace") as file:
        file.write(text)
        path.chmod(0o644)


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()
