"""Runs each instrument's exchanges in order, side by side with the other instruments'."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from rig.clock import RealClock, VirtualClock


class Job:
    """Work for an instrument's thread. Its result or error is there once it is `done`."""

    def __init__(self, action: Callable[[], Any]) -> None:
        self._action = action
        self.is_cancelled = False
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            if not self.is_cancelled:
                self.result = self._action()
        except Exception as error:
            self.error = error

    @property
    def done(self) -> bool:
        raise NotImplementedError

    def wait(self, seconds: float) -> bool:
        """Waits up to so long, and says whether the job is done."""
        raise NotImplementedError


class _ThreadJob(Job):
    def __init__(self, action: Callable[[], Any]) -> None:
        super().__init__(action)
        self.finished = threading.Event()

    @property
    def done(self) -> bool:
        return self.finished.is_set()

    def wait(self, seconds: float) -> bool:
        return self.finished.wait(max(seconds, 0.0))


class ThreadWorker:
    """A daemon, so that an exchange which never returns cannot keep the process alive."""

    def __init__(self, name: str) -> None:
        self.clock = RealClock()
        self._jobs: SimpleQueue[_ThreadJob | None] = SimpleQueue()
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def submit(self, action: Callable[[], Any]) -> Job:
        job = _ThreadJob(action)
        self._jobs.put(job)
        return job

    def close(self) -> None:
        self._jobs.put(None)

    def _serve(self) -> None:
        while job := self._jobs.get():
            job.run()
            job.finished.set()


class _VirtualJob(Job):
    ends_at: float
    bench_clock: VirtualClock

    @property
    def done(self) -> bool:
        return self.bench_clock.now() >= self.ends_at - 1e-9

    def wait(self, seconds: float) -> bool:
        self.bench_clock.sleep(min(seconds, self.ends_at - self.bench_clock.now()))
        return self.done


class VirtualWorker:
    """Stands for a thread in virtual time, and is its instrument's clock.

    A job runs at once, but its waits move only this clock. It counts as done when the bench's
    clock has caught up, so a slow instrument holds up no other, and a run stays repeatable.
    """

    def __init__(self, bench_clock: VirtualClock) -> None:
        self.clock, self._bench_clock = self, bench_clock
        self._ahead_at = bench_clock.now()

    def now(self) -> float:
        now = self._bench_clock.now()
        return now if now > self._ahead_at else self._ahead_at

    def sleep(self, seconds: float) -> None:
        self._ahead_at = self.now() + seconds

    def submit(self, action: Callable[[], Any]) -> Job:
        job = _VirtualJob(action)
        job.run()
        job.ends_at, job.bench_clock = self._ahead_at, self._bench_clock
        return job

    def close(self) -> None:
        pass


Worker = VirtualWorker | ThreadWorker
