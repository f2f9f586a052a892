"""A meter that speaks lines of text, and that a bench file describes."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Annotated, Any, ClassVar, Protocol, Self, TypeVar

from drivers.base import Driver, named_input
from drivers.declared import patterns
from drivers.declared.parts import Command, Flag, Pattern, Query, SetCommand, check_commas
from drivers.errors import BadReplyError, NoReplyError, RefusedError, WrongInstrumentError
from drivers.roles import Actuator, Input

_LONGEST_QUEUE = 32


@dataclass(frozen=True, kw_only=True)
class MeterDeclaration:
    identity: Command
    """Text that the reply to `identify` must hold."""
    identify: Command = "*IDN?"
    select: Command | None = None
    """Sent first on each connection, to an instrument that is silent until it is addressed."""
    setup: list[Command] = field(default_factory=list)
    errors: Command | None = None
    """A query whose reply starts with 0 when all is well; asked after each setting."""
    acknowledge: Pattern | None = None
    """The instrument's reply to each setting that it takes."""
    prompt: Command | None = None
    """Text that follows every reply, and every setting too, like > or OK."""
    echoes: bool = False
    """Whether the instrument sends each command back before it answers."""
    boot_time: Annotated[float, "time", "positive"] | None = None
    """The time to wait for a board that restarts when its port is opened."""
    pause: Annotated[float, "time", "positive"] | None = None
    """The pause from one command to the next."""
    decimal_comma: bool | None = None
    """Whether the numbers are like 25,75, with semicolons between them."""
    inputs: dict[str, Query] = field(default_factory=dict)

    def __post_init__(self) -> None:
        patterns.places(self.acknowledge or "")
        if self.pause and self.pause > 1:
            raise ValueError("a pause of over 1 s would hold up switching off; shorten it")
        if self.boot_time and self.boot_time > 10:
            raise ValueError("a boot_time of over 10 s would be taken for a hang; shorten it")

    @property
    def answers_settings(self) -> bool:
        return bool(self.acknowledge or self.prompt or self.echoes)

    @property
    def declaration(self) -> Self:
        return self

    @property
    def queries(self) -> list[Query | Flag]:
        parts = [*vars(self).values(), *self.inputs.values()]
        parts += [part.read_back for part in parts if isinstance(part, SetCommand)]
        return [part for part in parts if isinstance(part, Query | Flag)]


D = TypeVar("D", bound=MeterDeclaration, covariant=True)


class Declares(Protocol[D]):
    """A declaration itself, or the few settings from which a shipped one follows."""

    @property
    def declaration(self) -> D: ...


class Declared(Driver[Declares[D]]):
    models: ClassVar[tuple[str, ...]] = ()
    """The names to expect, for a shipped declaration that is sold under several names."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self.declared: D = self.settings.declaration
        self._speaks_only_when_asked = isinstance(self, Actuator)
        self._bytes_said: dict[Flag, bool] = {}
        self.use_pauses(self.declared.pause, None)

    def identify(self) -> str:
        declared = self.declared
        if declared.boot_time:
            self.clock.sleep(declared.boot_time)
        self.link.drain()
        if declared.select:
            self._order(declared.select)
        reply = self.query(declared.identify)
        if not any(n.casefold() in reply.casefold() for n in self.models or [declared.identity]):
            hint = "" if self.models else " (if that is its greeting, add `boot_time: 3 s`)"
            if reply == declared.identify:
                hint = " (if it sends commands back, add `echoes: true`)"
            raise WrongInstrumentError(f"it calls itself {reply[:80]!r}{hint}", identity=reply)
        is_a_reading = any(part.query == declared.identify for part in declared.queries)
        if is_a_reading or not re.search("[A-Za-z]{2}", reply):  # which differs each time
            return f"answers {declared.identify} with {declared.identity}"
        return reply

    def check_setup(self, identity: str) -> None:
        """Asks once what otherwise only a run would ask."""
        for part in self.declared.queries:
            if (
                part not in self.declared.inputs.values()
                and self._misfit(part)
                and self._misfit(part)
            ):
                raise RefusedError(
                    f"its reply {self._last_exchange[1][:40]!a} to {part.query!r} does not fit; "
                    "mend the `reply` that is declared for it"
                )

    def share_with(self, settings: Sequence[Any]) -> None:
        self._shares_line = bool(settings)

    def warnings(self) -> list[str]:
        return []

    def _misfit(self, part: Query | Flag) -> bool:
        try:
            self.ask(part) if isinstance(part, Query) else self.is_so(part)
        except BadReplyError:
            return True
        return False

    @staticmethod
    def kind_of(wanted: Input, settings: Declares[MeterDeclaration]) -> str:
        return named_input(wanted, dict.fromkeys(settings.declaration.inputs, "number"))

    def configure(self, inputs: Sequence[Input]) -> None:
        self._wanted = [self.declared.inputs[wanted.name] for wanted in inputs]
        self._counts: dict[tuple[str, str | None], int] = {}
        # With one query, a line that came unasked is only an older reading.
        self._speaks_only_when_asked |= len({wanted.query for wanted in self._wanted}) > 1
        self.set_up(*self.declared.setup)

    def read(self) -> list[float]:
        replies: dict[str, str] = {}
        for wanted in self._wanted:
            if wanted.query not in replies:
                replies[wanted.query] = self._reply_to(wanted)
                self._check_commas(wanted, replies[wanted.query])
        self._check_in_step()
        return [
            wanted.value(self._fields(wanted, replies[wanted.query])) for wanted in self._wanted
        ]

    def set_up(self, *commands: str) -> None:
        for command in commands:
            self._insist(command, partial(self._refusal, command))

    def set_to(self, setting: SetCommand, value: float, within: float) -> None:
        """`within` is how far the instrument may round it."""
        command = setting.written(value)

        def refusal() -> str | None:
            if (cause := self._refusal(command)) or not setting.read_back:
                return cause
            kept = self.ask(setting.read_back)
            return None if abs(kept - value) <= max(within, setting.step) else f"and keeps {kept:g}"

        self._insist(command, refusal)

    def ask(self, query: Query) -> float:
        return query.value(query.fields(self._reply_to(query), self.declared.decimal_comma))

    def is_so(self, flag: Flag) -> bool:
        answer = flag.value(self._reply_to(flag))
        if "{byte}" in (
            flag.reply or ""
        ):  # noise in one byte does not show, so news is put to a vote
            if answer != self._bytes_said.get(flag) and answer != flag.value(self._reply_to(flag)):
                answer = flag.value(self._reply_to(flag))
            self._bytes_said[flag] = answer
        return answer

    def _reply_to(self, asked: Query | Flag) -> str:
        if "{byte}" not in (asked.reply or ""):
            return self.query(asked.query)
        self._clear_the_line()
        self.send(asked.query)
        return self._receive_bytes(asked.query).decode("latin-1")

    def _order(self, command: str) -> None:
        """Sends before it looks at the line."""
        self.send(command)
        if complaint := self._complaint(command):
            raise BadReplyError(command, complaint)

    def _complaint(self, command: str) -> str | None:
        """What it answers to a setting, unless that is what it should."""
        declared = self.declared
        if not (declared.acknowledge or declared.prompt):
            if declared.echoes:
                self._take_echo(command, None)
            return None
        reply = self.receive(command)
        return (
            None
            if patterns.match(declared.acknowledge or "", reply) is not None
            else reply or "nothing"
        )

    def _take_echo(self, command: str, timeout: float | None) -> None:
        if command.encode() not in (line := super()._receive_bytes(command, timeout)):
            raise BadReplyError(command, line.decode("latin-1"))

    def _receive_bytes(self, command: str, timeout: float | None = None) -> bytes:
        if self.declared.echoes:
            self._take_echo(command, timeout)
        if not (prompt := self.declared.prompt):
            return super()._receive_bytes(command, timeout)
        try:
            lines = self.link.read_until(prompt.encode(), timeout or self.timeout)
        except NoReplyError as error:
            raise NoReplyError(f"{error} to {command!r}") from None
        return b" ".join(lines.removesuffix(prompt.encode()).split())

    @staticmethod
    def _insist(command: str, refusal: Callable[[], str | None]) -> None:
        """Sends a command again if it fails, since once may be noise. Twice alike is a refusal."""
        if (first := refusal()) and (second := refusal()):
            if second != first:
                raise BadReplyError(command, second)
            raise RefusedError(f"it refused {command!r} {second}")

    def _refusal(self, command: str) -> str | None:
        if self.declared.answers_settings:
            self._clear_the_line()
        self.send(command)
        if complaint := self._complaint(command):
            return f"with {complaint}"
        newest = None
        for _ in range(_LONGEST_QUEUE if self.declared.errors else 0):
            if (error := self._next_error(str(self.declared.errors))) in (None, newest):
                break
            newest = error
        return newest and f"with {newest}"

    def _next_error(self, query: str) -> str | None:
        if not (code := re.match(rf"{patterns.NUMBER}(?![\w.])", reply := self.query(query), re.I)):
            raise BadReplyError(query, reply)
        return reply if float(code[0]) else None

    def _check_commas(self, wanted: Query, reply: str) -> None:
        if self.declared.decimal_comma is None and (
            wanted.reply or ";" in reply or " " not in reply
        ):
            last = max(q.field for q in self.declared.inputs.values() if q.query == wanted.query)
            check_commas(reply, f"its reply to {wanted.query!r}", wanted.reply, last == 1)

    def _fields(self, wanted: Query, reply: str) -> tuple[str, ...]:
        """A reply of another length than before answers another question."""
        fields = wanted.fields(reply, self.declared.decimal_comma)
        if self._counts.setdefault((wanted.query, wanted.reply), len(fields)) != len(fields):
            raise BadReplyError(wanted.query, reply)
        return fields


class GenericScpi(Declared[MeterDeclaration]):
    Settings = MeterDeclaration
    checked_against = "the recorded replies of the WT310, declared in a bench file"
