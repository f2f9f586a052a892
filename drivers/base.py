"""What all drivers share: settings, and lines of text over a link."""

import math
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

from drivers.errors import BadReplyError, NoReplyError
from drivers.links import Line, Link
from drivers.roles import Clock


@dataclass(frozen=True)
class NoSettings:
    pass


S = TypeVar("S")


class Driver(Generic[S]):
    """`Settings` is a dataclass of the keys that a bench file may give.

    A field annotated with a kind of quantity, as in `Annotated[float, "angle", "positive"]`,
    is typed with a unit there and arrives here in SI.
    """

    Settings: ClassVar[type[Any]] = NoSettings
    line: ClassVar[Line] = Line()
    checked_against: ClassVar[str] = ""
    default_timeout: ClassVar[float] = 1.0
    sends: ClassVar[bytes] = b"\n"
    receives: ClassVar[bytes] = b"\n"

    def __init__(self, link: Link, clock: Clock, settings: S, timeout: float | None = None) -> None:
        self.link, self.clock, self.settings = link, clock, settings
        self.timeout = timeout or self.default_timeout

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
        text = line.decode("latin-1").strip()
        if not (text.isascii() and text.isprintable()):
            raise BadReplyError(command, text)
        return text

    def query(self, command: str, timeout: float | None = None) -> str:
        self.send(command)
        return self.receive(command, timeout)


def readings(command: str, reply: str, count: int) -> list[float]:
    """Exactly `count` comma-separated numbers. NAN, INF and ±9.9E37 become "no reading"."""
    try:
        values = [float(field) for field in reply.split(",")]
    except ValueError:
        raise BadReplyError(command, reply) from None
    if len(values) != count:
        raise BadReplyError(command, reply)
    return [value if abs(value) < 9.8e37 else math.nan for value in values]
