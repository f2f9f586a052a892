"""Where time comes from. With a virtual clock, a night's run takes seconds."""

import math
import sys
import time

_NAP = 0.05

# Each of these ignores changes of the wall clock, and goes on counting while the PC sleeps.
if sys.platform == "linux":

    def elapsed() -> float:
        return time.clock_gettime(time.CLOCK_BOOTTIME)

elif sys.platform == "darwin":

    def elapsed() -> float:
        return time.clock_gettime(time.CLOCK_MONOTONIC)

else:
    elapsed = time.perf_counter


class RealClock:
    """`speed` is 1, except against a bench that is emulated at another."""

    def __init__(self, speed: float = 1.0) -> None:
        self.speed, self._origin = speed, elapsed()
        self.nap = _NAP * speed
        """The longest wait between two looks at a stop request, in this clock's time."""

    def now(self) -> float:
        return (elapsed() - self._origin) * self.speed

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0) / self.speed)


class VirtualClock:
    """Moves only when slept on. `pace` slows it down, and has no effect on what a run records."""

    speed = 1.0
    """The pace for timeouts, which is 1 since the instruments keep this clock's own time."""

    def __init__(self, pace: float | None = None, start: float = 0.0) -> None:
        self._now, self._pace = start, pace
        self._due = time.perf_counter()
        self.nap = _NAP * pace if pace else math.inf

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        if seconds <= 0:
            return
        self._now += seconds
        if self._pace:
            self._due = max(self._due + seconds / self._pace, time.perf_counter() - 1.0)
            time.sleep(max(self._due - time.perf_counter(), 0.0))


BenchClock = RealClock | VirtualClock
