"""What all drivers share: settings, and lines of text over a link."""

import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from drivers.errors import (
    BadReplyError,
    InputNameError,
    LinkError,
    NoReplyError,
    RefusedError,
    SwitchedOffError,
)
from drivers.links import Line, Link, link_to
from drivers.roles import Clock, Input


@dataclass(frozen=True)
class NoSettings:
    pass


S = TypeVar("S")
_MOST_LINES, _LINE_TIME = 500, 0.1
_FILLER = b"\0\x11\x13"  # NUL, XON and XOFF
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
    _speaks_only_when_asked = False

    def __init__(self, link: Link, clock: Clock, settings: S, timeout: float | None = None) -> None:
        self.link, self.clock, self.settings = link, clock, settings
        self.timeout = timeout or self.default_timeout

    @staticmethod
    def link_to(address: str, line: Line) -> Link:
        return link_to(address, line)

    @property
    def resolution(self) -> float:
        """A supply's smallest step, as a share of its full scale."""
        return 0.0

    def use_terminator(self, name: str) -> None:
        self.sends = {"cr": b"\r", "lf": b"\n", "crlf": b"\r\n"}[name]
        self.receives = self.sends[-1:]

    def identify(self) -> str:
        raise NotImplementedError

    def release(self) -> None:
        """Hands the front panel back, just before the link is closed."""

    def send(self, command: str) -> None:
        self.link.write(command.encode("ascii") + self.sends)

    def receive(self, command: str, timeout: float | None = None) -> str:
        """The next line, which should answer `command`."""
        try:
            line = self.link.read_until(self.receives, timeout or self.timeout)
        except NoReplyError as error:
            raise NoReplyError(f"{error} to {command!r}") from None
        text = line.translate(None, _FILLER).decode("latin-1").strip()
        if not (text.isascii() and text.isprintable()):
            raise BadReplyError(command, text)
        return text

    def query(self, command: str, timeout: float | None = None) -> str:
        if (stray := self.link.drain()) and stray.translate(None, _FILLER).strip():
            self._pass_over(stray)
        self.send(command)
        return self.receive(command, timeout)

    def _pass_over(self, stray: bytes) -> None:
        """What came unasked must not be taken for the next reply."""
        if self._speaks_only_when_asked:  # so the last reply may have been another query's, too
            raise LinkError(f"it sent {stray[:40]!r} unasked")
        with suppress(NoReplyError):  # the rest of a line that is on its way
            self.link.read_until(self.receives, _LINE_TIME)


def lines_of(driver: Driver[Any], command: str, timeout: float | None = None) -> Iterator[str]:
    """For a reply that other lines may come before. The timeout is for them all together."""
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


def check_still_on(is_on: bool, should_be_on: bool) -> None:
    if should_be_on and not is_on:
        raise SwitchedOffError("its output was switched off, by a person or by its protection")
