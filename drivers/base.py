"""What all drivers share: settings, and lines of text over a link."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from drivers.addresses import link_to
from drivers.errors import (
    BadReplyError,
    InputNameError,
    LinkError,
    NoReplyError,
    RefusedError,
)
from drivers.links import Line, Link
from drivers.roles import Clock, Input


@dataclass(frozen=True)
class NoSettings:
    pass


@dataclass(frozen=True)
class Pauses:
    """The seconds that an instrument needs after each command."""

    before_next: float = 0.0
    before_reply: float = 0.0
    """Before its reply may be asked for."""


S = TypeVar("S")
_MOST_LINES, _LINE_TIME = 500, 0.1
_END_OF_REPLY = 0.05  # s of silence, where no terminator marks it
_FILLER = b"\0\x02\x03\x11\x13"  # NUL, STX, ETX, XON and XOFF
ZERO_CELSIUS = 273.15
ELECTRICAL = {"power": "power", "voltage": "voltage", "current": "current"}


class Driver(Generic[S]):
    """`Settings` is a dataclass of the keys that a bench file may give.

    A field annotated with a kind of quantity, as in `Annotated[float, "angle", "positive"]`,
    is typed with a unit there and arrives here in SI.
    """

    Settings: ClassVar[type[Any]] = NoSettings
    line: ClassVar[Line] = Line()
    checked_against: ClassVar[str] = ""
    default_timeout: ClassVar[float] = 1.0
    sends = b"\n"
    receives = b"\n"
    kind: ClassVar[str] = ""
    """What an actuator other than a heater's supply sets, such as "angle"."""
    is_mechanical: ClassVar[bool] = False
    """An open-loop motor with backlash, as opposed to electronics or a stage with an encoder."""
    bus_setting: ClassVar[str] = ""
    """The setting that tells this instrument from others on the same line, if it can share one."""
    _speaks_only_when_asked = _may_be_behind = False
    _last_exchange = ("", "")
    _pauses = Pauses()
    _next_at, _last_pause, _shares_line = math.inf, 0.0, False

    def __init__(self, link: Link, clock: Clock, settings: S, timeout: float | None = None) -> None:
        self.link, self.clock, self.settings = link, clock, settings
        self.timeout = timeout or self.default_timeout

    @staticmethod
    def link_to(address: str, line: Line) -> Link:
        return link_to(address, line)

    @property
    def resolution(self) -> float:
        """The smallest step of `move_to`, in its units."""
        return 0.0

    def use_terminator(self, name: str) -> None:
        self.sends = {"cr": b"\r", "lf": b"\n", "crlf": b"\r\n", "none": b""}[name]
        self.receives = self.sends[-1:]

    def use_pauses(self, before_next: float | None, before_reply: float | None) -> None:
        """Replaces those of the driver's own pauses that are given."""
        own = self._pauses
        self._pauses = Pauses(before_next or own.before_next, before_reply or own.before_reply)

    def identify(self) -> str:
        raise NotImplementedError

    def release(self) -> None:
        """Hands the front panel back, just before the link is closed."""

    def send(self, command: str) -> None:
        self._await_turn()
        self.link.write(command.encode("ascii") + self.sends)
        if pause := self._pause_after(command):
            self._next_at, self._last_pause = self.clock.now() + pause, pause
        if self._pauses.before_reply:
            self.clock.sleep(self._pauses.before_reply)

    def _pause_after(self, command: str) -> float:
        return self._pauses.before_next

    def _await_turn(self) -> None:
        """Pauses before the first command too, since another program may just have sent one."""
        if pause := self._last_pause or self._pauses.before_next:
            now = self.clock.now()
            self._next_at = min(self._next_at, now + pause)
            left = self._next_at - now
            self.clock.sleep(pause if self._shares_line else max(left, 0.0))

    def receive(self, command: str, timeout: float | None = None) -> str:
        """The next line, which should answer `command`."""
        line = self._receive_bytes(command, timeout)
        text = line.translate(None, _FILLER).decode("latin-1").strip()
        if not (text.isascii() and text.isprintable()):
            text = text.replace("Â°", "°").replace("\t", " ")
            if not (text.replace("°", "").isascii() and text.isprintable()):
                raise BadReplyError(command, text)
        return text

    def query(self, command: str, timeout: float | None = None) -> str:
        self._clear_the_line()
        self.send(command)
        reply = self.receive(command, timeout)
        if reply == self._last_exchange[1] and command != self._last_exchange[0]:
            self._may_be_behind = True
        self._last_exchange = (command, reply)
        return reply

    def _receive_bytes(self, command: str, timeout: float | None = None) -> bytes:
        timeout = timeout or self.timeout
        try:
            if self.receives:
                return self.link.read_until(self.receives, timeout)
            heard = self.link.read_exactly(1, timeout)
        except NoReplyError as error:
            raise NoReplyError(f"{error} to {command!r}") from None
        for _ in range(math.ceil(timeout / _END_OF_REPLY)):
            self.clock.sleep(_END_OF_REPLY)
            if not (more := self.link.drain()):
                return heard
            heard += more
        raise BadReplyError(command, heard.decode("latin-1"))

    def _clear_the_line(self) -> None:
        self._await_turn()
        if (stray := self.link.drain()) and stray.translate(None, _FILLER).strip():
            self._pass_over(stray)

    def _check_in_step(self) -> None:
        """Checks that the replies are in step.

        Two like ones may be one that came twice, and then the
        last true one is still on its way."""
        if self._may_be_behind:
            self._may_be_behind = False
            self.clock.sleep(_LINE_TIME)
            self._clear_the_line()

    def _pass_over(self, stray: bytes) -> None:
        """What came unasked must not be taken for the next reply."""
        if self._speaks_only_when_asked:  # so the last reply may have been another query's, too
            raise LinkError(f"it sent {stray[:40]!r} unasked")
        with suppress(NoReplyError):  # the rest of a line that is on its way
            self._receive_bytes("", _LINE_TIME)


def lines_of(driver: Driver[Any], command: str, timeout: float | None = None) -> Iterator[str]:
    """The lines that come up to a reply. The timeout is for them all together."""
    timeout, began = timeout or driver.timeout, driver.clock.now()
    left = timeout
    for _ in range(_MOST_LINES):
        yield (line := driver.receive(command, left))
        if (left := began + timeout - driver.clock.now()) <= 0:
            break
    raise BadReplyError(command, line)


def readings(command: str, reply: str, count: int) -> list[float]:
    """Exactly `count` comma-separated numbers. NAN, INF and ±9.9E37 become "no reading"."""
    try:
        values = [float(field) for field in reply.split(",")]
    except ValueError:
        raise BadReplyError(command, reply) from None
    if len(values) != count:
        raise BadReplyError(command, reply)
    return [value if abs(value) < 9.8e37 else math.nan for value in values]


def number(command: str, reply: str) -> float:
    return readings(command, reply, 1)[0]


def named_input(wanted: Input, kinds: Mapping[str, str]) -> str:
    """`kind_of` for an instrument whose inputs are fixed."""
    if wanted.name not in kinds:
        raise InputNameError(f'it has no input "{wanted.name}"; use one of {", ".join(kinds)}')
    if wanted.sensor:
        raise InputNameError("this input takes no sensor; remove it", about_sensor=True)
    return kinds[wanted.name]


def sensor_of(wanted: Input, known: Collection[str], default: str | None = None) -> str:
    """The sensor as `known` spells it."""
    given = wanted.sensor or default or ""
    for sensor in known:
        if sensor.casefold() == given.casefold():
            return sensor
    cause = f'"{given}" is not a known sensor' if given else "it needs a sensor"
    raise InputNameError(f"{cause}; use one of {', '.join(known)}", about_sensor=True)


def check_level(level: float, full_scale: float) -> None:
    if not 0 <= level <= 1:
        raise RefusedError(f"{level * full_scale:g} V is outside its range, 0 to {full_scale:g} V")
