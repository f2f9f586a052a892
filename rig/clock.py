"""Where time comes from. With a virtual clock, a night's run takes seconds."""

import time


class RealClock:
    def __init__(self) -> None:
        self._origin = time.perf_counter()

    def now(self) -> float:
        return time.perf_counter() - self._origin

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))

    def real(self, seconds: float) -> float:
        """How long so much of this clock's time takes on the wall."""
        return seconds


class VirtualClock:
    """Moves only when slept on. `speed` paces it, and has no effect on what a run records."""

    def __init__(self, speed: float | None = None) -> None:
        self._now, self._speed = 0.0, speed
        self._origin = time.perf_counter()

    def now(self) -> float:
        return self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)
        if self._speed:
            ahead = self._origin + self._now / self._speed - time.perf_counter()
            if ahead > 0:
                time.sleep(ahead)

    def real(self, seconds: float) -> float:
        return seconds / self._speed if self._speed else 0.0


BenchClock = RealClock | VirtualClock
