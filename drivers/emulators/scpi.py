"""A SCPI parser: short and long forms, optional nodes, compound lines and an error queue."""

import re
from collections.abc import Callable
from functools import cache, lru_cache
from random import Random
from typing import Any, ClassVar

from drivers.emulators.base import Emulator

Handler = Callable[..., str | None]


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        self.code, self.text = code, text


def illegal_value() -> ScpiError:
    return ScpiError(-224, "Illegal parameter value")


@cache
def _pattern(notation: str) -> re.Pattern[str]:
    """A manual's notation, such as `[SENSe:]TEMPerature:NPLC` or `ITEM#`, as an expression."""
    escaped = notation.replace("*", r"\*").replace("?", r"\?").replace("[", "(?:")
    forms = re.sub(r"([A-Z]+)([a-z]+)", r"\1(?:\2)?", escaped.replace("]", ")?"))
    return re.compile(forms.replace("#", r"(\d+)"), re.IGNORECASE)


def keyword(given: str, *notations: str) -> str:
    """Which of these a parameter spells."""
    for notation in notations:
        if _pattern(notation).fullmatch(given):
            return notation
    raise illegal_value()


def boolean(given: str) -> bool:
    return keyword(given, "ON", "1", "OFF", "0") in ("ON", "1")


def number(given: str, low: float, high: float) -> float:
    try:
        value = float(given)
    except ValueError:
        raise ScpiError(-104, "Data type error") from None
    if not low <= value <= high:
        raise ScpiError(-222, "Data out of range")
    return value


@lru_cache(maxsize=256)
def _parsed(line: str) -> list[tuple[str, tuple[str, ...]]]:
    """Each command's whole header, and its arguments."""
    path, commands = "", []
    for part in filter(None, map(str.strip, line.split(";"))):
        header, _, rest = part.partition(" ")
        if not header.startswith("*"):
            header = header[1:] if header.startswith(":") else path + header
            path = header[: header.rfind(":") + 1]
        commands.append((header, tuple(map(str.strip, re.findall(r"\([^)]*\)|[^,\s][^,]*", rest)))))
    return commands


class ScpiEmulator(Emulator):
    identity: ClassVar[str]
    queue_length: ClassVar[int] = 10

    def __init__(self, *wiring: Any) -> None:
        super().__init__(*wiring)
        self.errors: list[ScpiError] = []
        self.commands: dict[str, Handler] = {
            "*IDN?": lambda: self.identity,
            "*RST": self.reset,
            "*CLS": self.errors.clear,
            "*OPC?": lambda: "+1",
            **self.handlers(),
        }
        self._found: dict[str, tuple[Handler, tuple[str, ...]]] = {}
        self.reset()

    def handlers(self) -> dict[str, Handler]:
        """The handlers, by each command's notation in the manual."""
        return {"SYSTem:ERRor?": lambda: '{0.code:+d},"{0.text}"'.format(self.next_error())}

    def accept(self, _value: object = None) -> None:
        """Handles a setting that is checked, and has no effect on an emulated reading."""

    def reset(self) -> None:
        """Back to the power-on settings."""

    def leave_used(self, random: Random) -> None:
        self.errors += [ScpiError(-113, "Undefined header")] * random.randint(1, 3)

    def power_on(self) -> None:
        super().power_on()
        self.errors.clear()
        self.reset()

    def handle(self, line: str) -> None:
        for header, arguments in _parsed(line):
            try:
                answer = self._execute(header, arguments)
            except ScpiError as error:
                if len(self.errors) < self.queue_length:
                    self.errors.append(error)
                else:
                    self.errors[-1] = ScpiError(-350, "Too many errors")
                return
            if answer is not None:
                self.reply(answer)

    def _execute(self, header: str, arguments: tuple[str, ...]) -> str | None:
        if header not in self._found:
            for notation, handler in self.commands.items():
                if match := _pattern(notation).fullmatch(header):
                    self._found[header] = (handler, match.groups())
                    break
            else:
                raise ScpiError(-113, "Undefined header")
        handler, suffixes = self._found[header]
        try:
            return handler(*suffixes, *arguments)
        except TypeError:
            raise ScpiError(-109, "Missing parameter") from None

    def next_error(self) -> ScpiError:
        return self.errors.pop(0) if self.errors else ScpiError(0, "No error")
