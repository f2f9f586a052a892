"""Runs an instrument's exchanges in order: on a thread of its own, or at once in virtual time."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any


class Job:
    """Its result or error is there once `done` is set."""

    __slots__ = ("_finished", "action", "done", "error", "is_cancelled", "result")

    def __init__(self, action: Callable[[], Any], finished: threading.Event | None = None) -> None:
        self.action, self._finished = action, finished
        self.done = self.is_cancelled = False
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            if not self.is_cancelled:
                self.result = self.action()
        except Exception as error:
            self.error = error
        self.done = True
        if self._finished:
            self._finished.set()

    def wait(self, seconds: float) -> bool:
        """Waits up to so much real time, and says whether the job is done."""
        return self.done or bool(self._finished and self._finished.wait(max(seconds, 0.0)))


class InlineWorker:
    def submit(self, action: Callable[[], Any]) -> Job:
        job = Job(action)
        job.run()
        return job

    def close(self) -> None:
        pass


class ThreadWorker:
    """A daemon, so that an exchange which never returns cannot keep the process alive."""

    def __init__(self, name: str) -> None:
        self._jobs: SimpleQueue[Job | None] = SimpleQueue()
        threading.Thread(target=self._serve, name=name, daemon=True).start()

    def submit(self, action: Callable[[], Any]) -> Job:
        job = Job(action, threading.Event())
        self._jobs.put(job)
        return job

    def close(self) -> None:
        self._jobs.put(None)

    def _serve(self) -> None:
        while job := self._jobs.get():
            job.run()


Worker = InlineWorker | ThreadWorker
