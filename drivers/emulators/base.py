"""What all emulators share."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from random import Random
from typing import Any, ClassVar

from drivers.roles import Input

Now = Callable[[], float]
Sense = Callable[[str], float]
"""What is wired to an input, in SI or the instrument's own unit; NaN for an open circuit."""


class Emulator:
    """Splits incoming bytes into lines, and queues replies with the time at which each is due."""

    line_ends: ClassVar[bytes] = b"\n"
    reply_end: ClassVar[bytes] = b"\r\n"
    prints_unasked: ClassVar[bool] = False
    reply_pause = 0.0
    """A read that comes sooner than this after the write gets nothing, as on a Siglent's USB."""

    def __init__(self, now: Now, sense: Sense = lambda _: math.nan, settings: Any = None) -> None:
        """`settings` are its driver's, and stand for how the real one would have been set up."""
        self.now, self.sense, self.settings = now, sense, settings
        self.outbox: deque[tuple[float, bytes]] = deque()
        self.ripple: Callable[[str, list[float]], list[float]] = lambda _, at: [1.0] * len(at)
        """What an input is multiplied by at these times, which only a fast instrument sees."""
        self._partial = b""
        self._to_newline = bytes.maketrans(self.line_ends, b"\n" * len(self.line_ends))

    @staticmethod
    def can_stand_for(settings: Any) -> bool:
        return True

    def output_at(self, time: float) -> float:
        """What an actuator truly does: a supply's level, a stage's tilt, a bath's temperature."""
        raise NotImplementedError

    def is_on_at(self, time: float) -> bool:
        """Whether a supply's output, or its contactor, is on."""
        raise NotImplementedError

    def switch_off_from_outside(self) -> None:
        """Somebody presses a supply's key, or its protection trips."""
        self._is_on = False

    def wire(self, inputs: Sequence[Input]) -> None:
        """Tells it which sensors are on its inputs."""

    def leave_used(self, random: Random) -> None:
        """Takes on settings that its last user may have left."""

    def connect(self) -> None:
        """The computer has opened the port."""

    def speak_unasked(self) -> float:
        """Queues what it has printed by now of its own accord. Returns when it next will."""
        return math.inf

    def power_on(self) -> None:
        """The instrument restarts, and forgets how it was set up."""
        self.outbox.clear()
        self._partial = b""

    def receive(self, data: bytes) -> None:
        *lines, self._partial = (self._partial + data).translate(self._to_newline).split(b"\n")
        for line in lines:
            self.handle(line.decode("latin-1"))

    def handle(self, line: str) -> None:
        raise NotImplementedError

    def reply(self, text: str, after: float = 0.0) -> None:
        due = self.now() + after if after else -math.inf
        self.outbox.append((due, text.encode("latin-1") + self.reply_end))


class Axis:
    """A motor that moves at a constant speed, so that its position is known at any time."""

    def __init__(self, position: float = 0.0) -> None:
        self._start = self.target = position
        self._began = self.arrival = -math.inf

    def at(self, time: float) -> float:
        if time >= self.arrival or self.arrival == self._began:
            return self.target
        share = max(time - self._began, 0.0) / (self.arrival - self._began)
        return self._start + share * (self.target - self._start)

    def move(self, time: float, target: float, speed: float) -> None:
        self._start, self._began, self.target = self.at(time), time, target
        self.arrival = time + abs(target - self._start) / speed

    def stop(self, time: float) -> None:
        self.move(time, self.at(time), 1.0)
