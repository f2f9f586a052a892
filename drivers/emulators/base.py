"""What all emulators share, and the link that joins one to a driver in the same process."""

import math
from collections import deque
from collections.abc import Callable
from typing import ClassVar

from drivers.errors import LinkError, NoReplyError
from drivers.roles import Clock


class Emulator:
    """Splits incoming bytes into lines, and queues replies with the time at which each is due."""

    line_ends: ClassVar[bytes] = b"\n"
    reply_end: ClassVar[bytes] = b"\r\n"

    def __init__(self, now: Callable[[], float]) -> None:
        self.now = now
        self.outbox: deque[tuple[float, bytes]] = deque()
        self._partial = b""
        self._to_newline = bytes.maketrans(self.line_ends, b"\n" * len(self.line_ends))

    def connect(self) -> None:
        """The computer has opened the port."""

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


class EmulatedLink:
    def __init__(self, emulator: Emulator, clock: Clock) -> None:
        self._emulator, self._clock = emulator, clock
        self._buffer = b""
        self._is_open = False

    def open(self) -> None:
        self._is_open, self._buffer = True, b""
        self._emulator.connect()

    def close(self) -> None:
        self._is_open = False

    def write(self, data: bytes) -> None:
        if not self._is_open:
            raise LinkError("the port is closed")
        self._emulator.receive(data)

    def read_until(self, end: bytes, timeout: float) -> bytes:
        outbox, deadline = self._emulator.outbox, self._clock.now() + timeout
        while end not in self._buffer:
            due = outbox[0][0] if outbox else math.inf
            if (wait := min(due, deadline) - self._clock.now()) > 0:
                self._clock.sleep(wait)
            if due > deadline:
                raise NoReplyError(f"no reply within {timeout:g} s")
            self._buffer += outbox.popleft()[1]
        reply, _, self._buffer = self._buffer.partition(end)
        return reply + end

    def drain(self) -> None:
        outbox, self._buffer = self._emulator.outbox, b""
        while outbox and outbox[0][0] <= self._clock.now():
            outbox.popleft()
