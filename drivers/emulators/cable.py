"""A cable between the computer and an emulator, on which things go wrong on schedule."""

import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from itertools import pairwise
from operator import or_
from random import Random
from typing import NamedTuple, TypeVar

from drivers.emulators.base import Emulator
from drivers.errors import LinkError, NoReplyError, PortError
from drivers.roles import Clock

LINK_FAULTS = (
    *("silence", "late", "slow", "garbage", "unplug", "reset", "mute", "babble", "twice", "pieces"),
)
_DELAYS = {"late": 5.0, "slow": 0.9}
_BABBLE_EVERY = 0.04
_WHOLE_IN_A_ROW = 16  # at most; then a reply comes in pieces, even on a sound cable
_LONGEST_GAP = 0.016  # s between two pieces, as with the usual USB adapter
_NOISE = b"\x7f\xfe#~ \x15z"
T = TypeVar("T")


class Fault(NamedTuple):
    kind: str
    start: float
    end: float = math.inf


class Cable:
    def __init__(self, emulator: Emulator, faults: Sequence[Fault] = (), seed: int = 0) -> None:
        self.emulator = emulator
        self._faults = [fault for fault in faults if fault.kind != "reset"]
        self._resets = sorted(fault.start for fault in faults if fault.kind == "reset")
        self._random, self._cuts = Random(seed), Random(seed)
        self._whole = self._cuts.randrange(_WHOLE_IN_A_ROW)

    def troubles(self) -> set[str]:
        """The faults of this moment. A reset that is due happens now."""
        if not (self._faults or self._resets):
            return set()
        now = self.emulator.now()
        while self._resets and self._resets[0] <= now:
            del self._resets[0]
            self.emulator.power_on()
        return {fault.kind for fault in self._faults if fault.start <= now < fault.end}

    def send(self, data: bytes) -> None:
        troubles = self.troubles()
        self._whole -= 1
        if self._whole < 0:
            self._whole = self._cuts.randrange(_WHOLE_IN_A_ROW)
            troubles = troubles | {"pieces"}
        if not troubles:
            self.emulator.receive(data)
        elif not troubles & {"silence", "unplug"}:
            self._disturb(troubles, self.emulator.receive, data)

    def listen(self) -> float:
        """Lets through what comes unasked, and returns when to listen again."""
        if troubles := self.troubles():
            return self._disturb(troubles, self.emulator.speak_unasked)
        return self.emulator.speak_unasked()

    def babble(self) -> bytes:
        """What arrives unasked just now: noise that never ends a line."""
        return bytes(self._random.choices(_NOISE, k=2)) if "babble" in self.troubles() else b""

    def _disturb(self, troubles: set[str], act: Callable[..., T], *arguments: bytes) -> T:
        outbox = self.emulator.outbox
        waiting = list(outbox)
        outbox.clear()
        result, replies = act(*arguments), list(outbox)
        outbox.clear()
        outbox.extend(waiting)
        if troubles & {"mute", "babble", "silence", "unplug"}:  # the first two obey all the same
            return result
        delay = max(_DELAYS.get(trouble, -math.inf) for trouble in troubles)
        for due, reply in replies:
            due, reply = max(due, self.emulator.now() + delay), reply * (1 + ("twice" in troubles))
            reply = self._garbled(reply) if "garbage" in troubles else reply
            outbox.extend(self._in_pieces(due, reply) if "pieces" in troubles else [(due, reply)])
        return result

    def _in_pieces(self, due: float, reply: bytes) -> Iterator[tuple[float, bytes]]:
        cuts = sorted({0, len(reply), *self._cuts.choices(range(len(reply) or 1), k=2)})
        for start, end in pairwise(cuts):
            yield due, reply[start:end]
            due = max(due, self.emulator.now()) + self._cuts.uniform(0, _LONGEST_GAP)

    def _garbled(self, reply: bytes) -> bytes:
        """Noise in the middle, or a lost start. Without a checksum, a changed digit cannot show."""
        body = reply.rstrip(b"\r\n")
        place = self._random.randrange(max(len(body) - 1, 1))
        noise = bytes(self._random.choices(_NOISE, k=3)) + b"\xfe"
        return self._random.choice([body[:place], b""]) + noise + reply[place + 1 :]


class Bus(Cable):
    """Several instruments on one line: all hear everything, and answer into one stream."""

    def __init__(self, cables: Sequence[Cable]) -> None:
        super().__init__(cables[0].emulator)
        self._cables = cables
        for cable in cables:
            cable.emulator.outbox = self.emulator.outbox

    def troubles(self) -> set[str]:
        return set().union(*(cable.troubles() for cable in self._cables))

    def send(self, data: bytes) -> None:
        for cable in self._cables:
            cable.send(data)


class Outputs(Bus):
    """The outputs of one supply. An emulator stands for each, and together they answer once."""

    def __init__(self, cables: Sequence[Cable]) -> None:
        super().__init__(cables)
        self._by_number = {getattr(c.emulator.settings, "output", None): c for c in cables}

    def send(self, data: bytes) -> None:
        for line in data.splitlines(keepends=True):  # a socket joins what was sent apart
            self._send_line(line)

    def _send_line(self, data: bytes) -> None:
        named = re.search(rb"(?:CH|SOUR|\(@|^V|^I|^OP)(\d)", data)
        if named and None not in self._by_number:
            self._by_number.get(int(named[1]), self._cables[0]).send(data)
            return
        outbox, answers = self.emulator.outbox, []
        for cable in self._cables:
            before = len(outbox)
            cable.send(data)
            answers.append([outbox.pop() for _ in range(len(outbox) - before)][::-1])
        texts = [b"".join(piece for _, piece in answer) for answer in answers]
        if b"STAT?" in data and all(re.fullmatch(rb"[0-9A-F]+\s+", text) for text in texts):
            outbox.append((-math.inf, b"%X\n" % reduce(or_, (int(text, 16) for text in texts))))
        else:  # the one with something to tell, such as an error
            worth = [bool(text) + bool(re.match(rb"[+-]?[1-9]", text)) for text in texts]
            outbox.extend(answers[worth.index(max(worth))])


class EmulatedLink:
    """Joins a driver to an emulator in the same process."""

    def __init__(self, cable: Cable, clock: Clock) -> None:
        self._cable, self._clock = cable, clock
        self._buffer = b""
        self._is_open, self._readable_at = False, 0.0

    @property
    def _outbox(self) -> deque[tuple[float, bytes]]:
        return self._cable.emulator.outbox

    def open(self) -> None:
        if "unplug" in self._cable.troubles():
            raise PortError("cannot open the port: it is not there")
        self._is_open, self._buffer = True, b""
        self._cable.emulator.connect()

    def close(self) -> None:
        self._is_open = False

    def write(self, data: bytes) -> None:
        if "unplug" in self._cable.troubles():
            self._is_open = False
        if not self._is_open:
            raise LinkError("cannot write: the port is gone")
        self._cable.send(data)
        if pause := self._cable.emulator.reply_pause:
            self._readable_at = self._clock.now() + pause

    def read_until(self, end: bytes, timeout: float) -> bytes:
        deadline = self._clock.now() + timeout
        while end not in self._buffer:
            self._receive(deadline, timeout)
        reply, _, self._buffer = self._buffer.partition(end)
        return reply + end

    def read_exactly(self, count: int, timeout: float) -> bytes:
        deadline = self._clock.now() + timeout
        while len(self._buffer) < count:
            self._receive(deadline, timeout)
        reply, self._buffer = self._buffer[:count], self._buffer[count:]
        return reply

    def _receive(self, deadline: float, timeout: float) -> None:
        if self._readable_at and self._clock.now() < self._readable_at:
            self._outbox.clear()
        if (
            not (outbox := self._outbox)
            and self._clock.now() < deadline
            and (noise := self._cable.babble())
        ):
            self._clock.sleep(_BABBLE_EVERY)
            self._buffer += noise
            return
        while not outbox and (next_at := self._cable.listen()) <= deadline and not outbox:
            self._clock.sleep(next_at - self._clock.now())
        due = outbox[0][0] if outbox else math.inf
        if due > -math.inf and (wait := min(due, deadline) - self._clock.now()) > 0:
            self._clock.sleep(wait)
        if due > deadline:
            raise NoReplyError(f"no reply within {timeout:g} s")
        self._buffer += outbox.popleft()[1]

    def drain(self) -> bytes:
        stray, self._buffer, outbox = self._buffer, b"", self._outbox
        if self._cable.emulator.prints_unasked:
            self._cable.listen()
        while outbox and outbox[0][0] <= self._clock.now():
            stray += outbox.popleft()[1]
        return stray
