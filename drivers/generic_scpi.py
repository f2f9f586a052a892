"""A meter or supply that speaks lines of text, and that a bench file describes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar

from drivers.base import Driver, check_level, check_still_on, named_input, number
from drivers.errors import BadReplyError, RefusedError, WrongInstrumentError
from drivers.roles import HeaterSupply, Input, Motion
from drivers.supply import is_on

Command = Annotated[str, "command"]


@dataclass(frozen=True)
class Query:
    query: Command
    field: Annotated[int, range(1, 1000)] = 1
    """Which of the reply's comma-separated values, counted from 1."""


@dataclass(frozen=True, kw_only=True)
class GenericScpiSettings:
    identity: Command
    """Text that the reply to `identify` must hold."""
    identify: Command = "*IDN?"
    setup: list[Command] = field(default_factory=list)
    errors: Command | None = None
    """A query whose reply starts with 0 when all is well; asked after each setting."""
    decimal_comma: bool | None = None
    """Its numbers are like 25,75, with semicolons between them."""
    inputs: dict[str, Query] = field(default_factory=dict)


class GenericScpi(Driver[GenericScpiSettings]):
    Settings: ClassVar[type[Any]] = GenericScpiSettings
    checked_against = "the recorded replies of the WT310, declared in a bench file"

    def identify(self) -> str:
        self.link.drain()
        identity = self.query(self.settings.identify)
        if self.settings.identity.casefold() not in identity.casefold():
            raise WrongInstrumentError(f"it calls itself {identity[:80]!r}")
        return identity

    @staticmethod
    def kind_of(wanted: Input, settings: GenericScpiSettings) -> str:
        return named_input(wanted, dict.fromkeys(settings.inputs, "number"))

    def configure(self, inputs: Sequence[Input]) -> None:
        self._wanted = [self.settings.inputs[wanted.name] for wanted in inputs]
        self._counts: dict[str, int] = {}
        # With one query, a line that came unasked is only an older reading.
        queries = {wanted.query for wanted in self._wanted}
        self._speaks_only_when_asked = len(queries) > 1 or isinstance(self, HeaterSupply)
        self.set_up(*self.settings.setup)

    def read(self) -> list[float]:
        replies = {
            query: self._fields(query) for query in dict.fromkeys(q.query for q in self._wanted)
        }
        if short := [q.query for q in self._wanted if q.field > len(replies[q.query])]:
            raise BadReplyError(short[0], ",".join(replies[short[0]]))
        return [number(q.query, replies[q.query][q.field - 1]) for q in self._wanted]

    def set_up(self, *commands: str) -> None:
        for command in commands:
            self.send(command)
            if errors := self.settings.errors:
                reply = self.query(errors)
                if number(errors, reply.partition(",")[0]):
                    raise RefusedError(f"it refused {command!r} with {reply}")

    def _fields(self, query: str) -> list[str]:
        """A reply of another length than before answers another question."""
        reply, has_comma = self.query(query), self.settings.decimal_comma
        fields = reply.replace(",", ".").split(";") if has_comma else reply.split(",")
        last = max(q.field for q in self.settings.inputs.values() if q.query == query)
        is_ambiguous = re.fullmatch(r"[+-]?\d+,\d+(;.*)?", reply) and (last == 1 or ";" in reply)
        if has_comma is None and is_ambiguous:
            raise RefusedError(
                f"its reply {reply[:40]!r} to {query!r} may be one number or two; add "
                "`decimal_comma: true`, or `false`"
            )
        if self._counts.setdefault(query, len(fields)) != len(fields):
            raise BadReplyError(query, ",".join(fields))
        return fields


@dataclass(frozen=True, kw_only=True)
class ScpiSupplySettings(GenericScpiSettings):
    full_scale: Annotated[float, "voltage", "positive"]
    set_volts: Command
    switch_on: Command
    switch_off: Command
    is_on: Command

    def __post_init__(self) -> None:
        if "{}" not in self.set_volts:
            raise ValueError('set_volts needs {} where the value goes, like "VOLT {}"')


class GenericScpiSupply(GenericScpi):
    Settings = ScpiSupplySettings
    checked_against = "the commands of the DP832, declared in a bench file"
    settings: ScpiSupplySettings
    _level, _should_be_on = 0.0, False

    def prepare(self) -> None:
        self.make_safe()
        self.set_up(*self.settings.setup)

    def move_to(self, value: float) -> None:
        check_level(value, self.settings.full_scale)
        self.set_up(
            self.settings.set_volts.replace("{}", f"{value * self.settings.full_scale:.3f}")
        )
        self._level = value

    def poll(self) -> Motion:
        check_still_on(self._is_on(), self._should_be_on)
        return Motion(self._level, moving=False)

    def switch_on(self) -> None:
        self.set_up(self.settings.switch_on)
        self._should_be_on = True

    def switch_off(self) -> None:
        self._should_be_on = False
        self.send(self.settings.switch_off)
        if self._is_on():
            raise RefusedError("its output is still on")

    def switch_off_blind(self) -> None:
        for _ in range(2):  # the first may only end a line that was cut short
            self.send(self.settings.switch_off)

    def make_safe(self) -> None:
        self.switch_off()
        self.move_to(0.0)

    def _is_on(self) -> bool:
        return is_on(self.settings.is_on, self.query(self.settings.is_on))
