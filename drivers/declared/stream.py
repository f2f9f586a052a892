"""A board that prints its readings unasked, such as an Arduino with thermocouples."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Annotated, NamedTuple

from drivers.base import Driver, readings
from drivers.declared import patterns
from drivers.declared.parts import Command, Pattern, check_commas, is_mark
from drivers.errors import InputNameError, NoReplyError, RefusedError
from drivers.roles import Input

_BOOT_TIME = 3.0  # opening the port restarts most boards
_FULLEST = 2048  # bytes; a port holds about twice that, and then keeps the old ones
_LONGEST_LINE = 1000
_TIME_OF_DAY = re.compile(r"\b\d\d?:\d\d:\d\d(\.\d+)?")
_VALUE = re.compile(rf"(?<![\w.])(?:{patterns.NUMBER})(?![\d.])", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class StreamSettings:
    columns: list[str] = field(default_factory=list)
    """Names for the values of a line, in their order."""
    reply: Pattern | None = None
    """The pattern of the lines that count."""
    max_age: Annotated[float, "time", "positive"] = 3.0
    setup: list[Command] = field(default_factory=list)
    no_reading: list[str] = field(default_factory=lambda: ["-127"])
    """The default is how the usual library marks a DS18B20 that is not there."""
    decimal_comma: bool | None = None

    def __post_init__(self) -> None:
        if self.reply and not patterns.places(self.reply):
            raise ValueError('its reply needs {} for each number, like "T={} C"')

    def place_of(self, name: str) -> int | None:
        """Counted from 0. None for a value that is known by the label before it."""
        names = list(map(folded, self.columns))
        return names.index(name) if name in names else int(name) - 1 if name.isdigit() else None


class Value(NamedTuple):
    label: str
    value: float


def folded(name: str) -> str:
    return "_".join(name.casefold().replace("-", " ").split())


class GenericStream(Driver[StreamSettings]):
    Settings = StreamSettings
    checked_against = "a mock of the pattern of Arduino's own examples; there is no standard"

    @staticmethod
    def kind_of(wanted: Input, settings: StreamSettings) -> str:
        place, count = settings.place_of(wanted.name), len(patterns.places(settings.reply or ""))
        if not wanted.name or place == -1 or (count and not (place is not None and place < count)):
            raise InputNameError(
                f'it has no value "{wanted.name}"; give its place in the line, from 1, or its name'
            )
        if wanted.sensor:
            raise InputNameError("this input takes no sensor; remove it", about_sensor=True)
        return "number"

    def identify(self) -> str:
        """Learns the shapes of its lines. One that comes only once is a greeting, or damaged."""
        settings = self.settings
        self.link.drain()
        self._rest: bytes | None = None
        self._read_at = -math.inf
        if self.settings.setup:
            self.clock.sleep(_BOOT_TIME)
            for command in self.settings.setup:
                self.send(command)
        seen: list[tuple[str, ...]] = []
        for text, values in self._coming(3 * self.settings.max_age + _BOOT_TIME, "two lines alike"):
            if seen and settings.decimal_comma is None:  # the first may be a greeting
                check_commas(text, "its line", settings.reply, len(settings.columns) != 2)
            if (shape := _shape(values)) in seen:
                self._shapes = seen[seen.index(shape) :]
                break
            seen.append(shape)
        return "prints its readings"

    def configure(self, inputs: Sequence[Input]) -> None:
        self._wanted = [self._locate(wanted.name) for wanted in inputs]

    def read(self) -> list[float]:
        """The newest of each, from lines that have come since the last reading."""
        newest: dict[tuple[str, ...], list[Value]] = {}
        for values in self._waiting():
            newest[_shape(values)] = values
        coming = self._coming(self.settings.max_age, "new line of readings")
        while any(shape not in newest for shape, _ in self._wanted):
            values = next(coming)[1]
            newest[_shape(values)] = values
        return [newest[shape][place].value for shape, place in self._wanted]

    def printed_names(self) -> list[str]:
        """Each value of its lines, by its label, or else by its place."""
        names = (label or str(n) for shape in self._shapes for n, label in enumerate(shape, 1))
        return list(dict.fromkeys(names))

    def _locate(self, name: str) -> tuple[tuple[str, ...], int]:
        place, shapes = self.settings.place_of(name), self._shapes
        if place is None:
            labels = [(shape, n, text) for shape in shapes for n, text in enumerate(shape)]
            found = [(shape, n) for shape, n, label in labels if label == name] or [
                (shape, n) for shape, n, label in labels if label.endswith(f"_{name}")
            ]
        else:
            found = [(shape, place) for shape in shapes if place < len(shape)]
        if len(found) != 1:
            known = self.printed_names()
            raise RefusedError(
                f'its lines have {"more than one" if found else "no"} value "{name}"; use one of '
                f"{', '.join(known)}, or describe them with `columns` or `reply`"
            )
        return found[0]

    def _waiting(self) -> Iterator[list[Value]]:
        """What has piled up counts only if it cannot be older than `max_age`."""
        heard, now = self.link.drain() or b"", self.clock.now()
        is_fresh = now - self._read_at <= self.settings.max_age and len(heard) < _FULLEST
        self._read_at = now
        if len(heard) >= _FULLEST or (self._rest is None and self.receives not in heard):
            self._rest = None
            return
        *lines, rest = ((self._rest or b"") + heard).split(self.receives)
        whole, self._rest = lines[self._rest is None :], rest
        if is_fresh:
            yield from filter(None, (self._values(_text(line)) for line in whole))

    def _coming(self, timeout: float, what: str) -> Iterator[tuple[str, list[Value]]]:
        deadline, line = self.clock.now() + timeout, b""
        while (left := deadline - self.clock.now()) > 0:
            try:
                end = self.link.read_until(self.receives, left)
            except NoReplyError as error:
                if line:
                    break
                hint = " (try `terminator: cr`)" if r"\r" in str(error) else ""
                raise NoReplyError(f"no {what}: {error}{hint}") from None
            line, start, self._rest = (self._rest or b"") + end, self._rest, b""
            if start is not None and (values := self._values(text := _text(line))):
                yield text, values
        raise NoReplyError(f"no {what} within {timeout:g} s, but {line[:60]!r}")

    def _values(self, text: str) -> list[Value]:
        """Empty for a line that holds no reading."""
        settings = self.settings
        if settings.decimal_comma:
            text = re.sub(r"(?<=\d),(?=\d)", ".", text)
        if settings.reply:
            pattern = settings.reply.replace("°", " ")
            texts = patterns.match(pattern, text, tuple(settings.no_reading)) or ()
            pairs = zip(patterns.places(pattern), texts, strict=False)
            return [Value("", self._number(*pair)) for pair in pairs]
        if not _VALUE.search(text):
            return []
        cells = re.split("[,;\t]", _TIME_OF_DAY.sub("nan", text).rstrip(",;"))
        return [
            Value(folded(label.strip(' {"')), self._number("", found))
            for cell in cells
            for label, found in _labelled(cell)
        ]

    def _number(self, place: str, text: str) -> float:
        if is_mark(text, self.settings.no_reading):
            return math.nan
        return readings("", str(patterns.value_of(place, text)), 1)[0]


def _shape(values: list[Value]) -> tuple[str, ...]:
    return tuple(value.label for value in values)


def _text(line: bytes) -> str:
    """Empty for a damaged line."""
    text = re.sub(b"\xc2?\xb0", b" ", line).decode("latin-1").strip("\0\r\n\t ")
    return text if len(text) <= _LONGEST_LINE and re.fullmatch(r"[\t -~]+", text) else ""


def _labelled(cell: str) -> list[tuple[str, str]]:
    """A cell with no number keeps its place, so that an open sensor shifts no other.

    >>> _labelled("T1=25.0 T2: OPEN"), _labelled("Oil 25.0 C 26.0 C")
    ([('T1', '25.0'), ('T2', 'nan')], [('Oil ', '25.0'), ('', '26.0')])
    """
    label, *parts = re.split("[:=]", cell)
    if not parts:
        first = _VALUE.search(cell)
        label, parts = (cell[: first.start()], [cell[first.start() :]]) if first else ("", [cell])
    pairs = []
    for part in parts:
        word, _, rest = part.strip().partition(" ")
        pairs.append((label, found[0] if (found := _VALUE.match(word)) else "nan"))
        label = rest
    return pairs + [("", more) for more in _VALUE.findall(label)]
