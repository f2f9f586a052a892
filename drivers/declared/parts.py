"""The parts of a declaration: a number to ask for, a yes or no, and a number to set."""

import dataclasses
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, ClassVar

from drivers.base import number
from drivers.declared import patterns
from drivers.errors import BadReplyError, RefusedError
from drivers.supply import is_on

Command = Annotated[str, "command"]
Pattern = Annotated[str, "pattern"]


def is_mark(text: str, marks: list[str]) -> bool:
    for mark in marks:
        with suppress(ValueError):
            if float(mark) == float(text):
                return True
        if mark.casefold() == text.strip().casefold():
            return True
    return False


def check_commas(reply: str, what: str, pattern: str | None, is_one_number_wanted: bool) -> None:
    """Whole numbers between commas, and nothing else, are taken for a list."""
    is_in_doubt: object
    if pattern:
        is_in_doubt = "," not in pattern and re.search(r"\d,\d", reply) and "*" in pattern
    elif re.fullmatch(r"[-+\d,]+", reply):
        is_in_doubt = is_one_number_wanted and re.fullmatch(r"[+-]?\d+,\d+", reply)
    else:
        is_in_doubt = re.search(r"\d,\d", reply) and re.search(r"[;:=\s]", reply)
    if is_in_doubt and not re.search(r"\d\.\d", reply):
        raise RefusedError(
            f"{what}, {reply[:40]!r}, has a comma that may be a decimal point; add "
            "`decimal_comma: true`, or `false`"
        )


@dataclass(frozen=True)
class Query:
    text_is: ClassVar[str] = "query"

    query: Command
    field: Annotated[int, range(1, 1000)] = 1
    """Which of the reply's values, counted from 1."""
    reply: Pattern | None = None
    """The reply's pattern. Without this, a reply is numbers between commas."""
    factor: float = 1.0
    no_reading: list[str] = dataclasses.field(default_factory=list)
    """What the instrument gives for an open sensor."""

    def __post_init__(self) -> None:
        if self.reply and self.field > (count := len(patterns.places(self.reply))):
            raise ValueError(
                f"its reply has {count} places for a number, and no field {self.field}; "
                'write {} for each number, like "V1 {}"'
            )
        if not self.factor:
            raise ValueError("a factor of 0 would lose the reading; leave it out")

    def fields(self, reply: str, decimal_comma: bool | None = None) -> tuple[str, ...]:
        text = re.sub(r"(?<=\d),(?=\d)", ".", reply) if decimal_comma else reply
        if self.reply:
            found = patterns.match(self.reply, text, tuple(self.no_reading)) or ()
        else:
            found = tuple(text.split(";" if decimal_comma else ","))
        if len(found) < self.field:
            raise BadReplyError(self.query, reply)
        return found

    def value(self, fields: tuple[str, ...]) -> float:
        text = fields[self.field - 1]
        if is_mark(text, self.no_reading):
            return math.nan
        if self.reply and (place := patterns.places(self.reply)[self.field - 1]).startswith(
            ("hex", "byte")
        ):
            return patterns.value_of(place, text) * self.factor
        return number(self.query, text) * self.factor


@dataclass(frozen=True)
class Flag:
    """A query that says yes or no. By default, 1 or ON means yes, and 0 or OFF no."""

    text_is: ClassVar[str] = "query"

    query: Command
    reply: Pattern | None = None
    bit: Annotated[int, range(32)] | None = None
    """Counted from 0, which is worth 1."""
    true_if: Pattern | None = None
    false_if: Pattern | None = None

    def __post_init__(self) -> None:
        if bool(self.true_if) != bool(self.false_if):
            raise ValueError('give both true_if and false_if; "*" stands for any other reply')
        if self.reply and len(patterns.places(self.reply)) != 1:
            raise ValueError('its reply needs one place for a number, like "OUT {}" or "{hex}"')
        for pattern in (self.true_if, self.false_if):
            patterns.places(pattern or "")

    def value(self, reply: str) -> bool:
        text = reply
        if self.reply or self.bit is not None:
            word = Query(self.query, reply=self.reply or "{}")
            if not (value := float(word.value(word.fields(reply)))).is_integer():
                raise BadReplyError(self.query, reply)
            text = str(int(value) if self.bit is None else int(value) >> self.bit & 1)
        if not (self.true_if and self.false_if):
            return is_on(self.query, text)
        meanings = [(self.true_if, True), (self.false_if, False)]
        for pattern, meaning in sorted(meanings, key=lambda pair: pair[0] == "*"):
            if patterns.match(pattern, text) is not None:
                return meaning
        raise BadReplyError(self.query, reply)


@dataclass(frozen=True)
class SetCommand:
    text_is: ClassVar[str] = "command"

    command: Command
    factor: float = 1.0
    """What 1 in the command is worth."""
    read_back: Query | None = None

    def __post_init__(self) -> None:
        found = patterns.places(self.command)
        if not found or "byte" in found:
            raise ValueError('it needs {} where the value goes, like "VOLT {}"')
        if not self.factor:
            raise ValueError("a factor of 0 would lose the value; leave it out")

    @property
    def step(self) -> float:
        return patterns.step_of(patterns.places(self.command)[0]) * abs(self.factor)

    def written(self, value: float) -> str:
        count = len(patterns.places(self.command))
        try:
            if math.isfinite(value):
                return patterns.fill(self.command, [value / self.factor] * count)
        except OverflowError:
            pass
        raise RefusedError(f"{value:g} does not fit into {self.command!r}")
