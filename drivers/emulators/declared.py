"""Instruments as they are declared, so they cannot show a declaration to be wrong."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from random import Random
from typing import Any

from drivers.base import ZERO_CELSIUS
from drivers.declared import patterns
from drivers.declared.parts import Flag, Query, SetCommand
from drivers.emulators.base import Axis, Emulator
from drivers.emulators.coolant import BathWater
from drivers.roles import Input

_DEGREES_A_SECOND = 5.0
_LINES_A_SECOND, _PORT_HOLDS = 4, 200


def _example(pattern: str, values: Sequence[float | str] = ()) -> str:
    padding = [0.0] * (len(patterns.places(pattern)) - len(values))
    return patterns.fill(pattern.replace("*", "?"), [*values, *padding])


class MeterEmulator(Emulator):
    """A declared meter. It ends a reply as the command was ended, or at the end of a write."""

    def __init__(self, *wiring: Any) -> None:
        super().__init__(*wiring)
        self.declared = self.settings.declaration
        self._is_selected, self._end = False, b"\r\n"
        self._numbers: dict[str, list[tuple[Query, Callable[[], float]]]] = {}
        self._flags: dict[str, list[tuple[Flag, Callable[[], bool]]]] = {}
        self._settings: list[tuple[SetCommand, Callable[[float], None]]] = []
        self._orders: dict[str | None, Callable[[], None]] = {}
        self._declare()
        for name, query in self.declared.inputs.items():
            self._number(query, partial(self._input, name))

    @staticmethod
    def can_stand_for(settings: Any) -> bool:
        """Whether a reply can be made up: not if several patterns read it, and none says all of
        it."""
        ways = {(part.query, type(part), part.reply) for part in settings.declaration.queries}
        return len(ways) == len({query for query, *_ in ways})

    def _declare(self) -> None:
        """Ties the parts of the declaration to what they read and do."""

    def _input(self, name: str) -> float:
        return self.sense(name)

    def _number(self, query: Query, get: Callable[[], float]) -> None:
        self._numbers.setdefault(query.query, []).append((query, get))

    def _flag(self, flag: Flag | None, get: Callable[[], bool]) -> None:
        if flag:
            self._flags.setdefault(flag.query, []).append((flag, get))

    def _setting(
        self, setting: SetCommand, get: Callable[[], float], put: Callable[[float], None]
    ) -> None:
        self._settings.append((setting, put))
        if setting.read_back:
            self._number(setting.read_back, get)

    def power_on(self) -> None:
        super().power_on()
        self._is_selected = False

    def receive(self, data: bytes) -> None:
        self._end = b"\r\n" if data.endswith(b"\n") else (b"\r" if data.endswith(b"\r") else b"")
        for line in data.decode("latin-1").splitlines():
            if self.declared.echoes:
                self.reply(line)
            self.handle(line)
            if self.declared.prompt:
                self.reply(self.declared.prompt)

    def reply(self, text: str, after: float = 0.0) -> None:
        self.outbox.append((-math.inf, text.encode("latin-1", "replace") + self._end))

    def handle(self, line: str) -> None:
        declared = self.declared
        self.now()
        self._is_selected |= line == declared.select
        if declared.select and not self._is_selected:
            return
        if line in self._numbers or line in self._flags:
            reply = self._reading(line) if line in self._numbers else self._state(line)
            is_named = line != declared.identify or declared.identity in reply
            self.reply(reply if is_named else f"{reply},{declared.identity}")
        elif line in (declared.identify, declared.errors):
            self.reply(declared.identity if line == declared.identify else '0,"No error"')
        else:
            self._apply_commands(line)
            if declared.acknowledge:
                self.reply(_example(declared.acknowledge))

    def _apply_commands(self, line: str) -> None:
        if line in self._orders:
            self._orders[line]()
            return
        for setting, put in self._settings:
            any_width = re.sub(r"\{0[0.]*\}", "{}", setting.command)
            if found := patterns.match(setting.command, line) or patterns.match(any_width, line):
                place = patterns.places(setting.command)[0]
                put(patterns.value_of(place, found[0]) * setting.factor)

    def _reading(self, line: str) -> str:
        pattern, fields = None, dict[int, float | str]()
        for query, get in self._numbers[line]:
            if query.field not in fields:
                pattern, value = pattern or query.reply, get() / query.factor
                fields[query.field] = (
                    (query.no_reading or ["NAN"])[0] if math.isnan(value) else value
                )
        values = [fields.get(n, 0.0) for n in range(1, max(fields) + 1)]
        if pattern:
            try:
                return _example(pattern, values)
            except OverflowError:
                return "OVER"
        text = ",".join(v if isinstance(v, str) else f"{v:.9E}" for v in values)
        return text.replace(",", ";").replace(".", ",") if self.declared.decimal_comma else text

    def _state(self, line: str) -> str:
        word = 0
        for flag, get in self._flags[line]:
            text = _example((flag.true_if or "1") if get() else (flag.false_if or "0"))
            if flag.reply or flag.bit is not None:
                word |= (int(text) if text.isdigit() else 99) << (flag.bit or 0)
            elif get() or len(self._flags[line]) == 1:
                return text
        return _example(flag.reply or "{0}", [word]) if flag.reply or flag.bit is not None else text


class SupplyEmulator(MeterEmulator):
    _volts, _amperes, _is_on = 0.0, 0.0, False

    def _declare(self) -> None:
        declared, keep = self.declared, self.__setattr__
        self._setting(declared.set_volts, lambda: self._volts, partial(keep, "_volts"))
        if declared.set_amperes:
            self._setting(declared.set_amperes, lambda: self._amperes, partial(keep, "_amperes"))
        self._flag(declared.is_on, lambda: self._is_on)
        self._orders[declared.switch_on] = partial(keep, "_is_on", True)
        self._orders[declared.switch_off] = partial(keep, "_is_on", False)

    def leave_used(self, random: Random) -> None:
        self._volts = random.uniform(0.3, 1.0) * self.declared.full_scale

    def power_on(self) -> None:
        super().power_on()
        self._volts, self._is_on = 0.0, False

    def output_at(self, time: float) -> float:
        return float(self._volts / self.declared.full_scale)

    def is_on_at(self, time: float) -> bool:
        return self._is_on


class ShippedSupplyEmulator(SupplyEmulator):
    def _input(self, name: str) -> float:
        """The current is from the power, so that a power channel's own error and faults show."""
        return (
            self.sense("power") / (self._volts or self.declared.full_scale)
            if name == "current"
            else self.sense(name)
        )


class KoradEmulator(ShippedSupplyEmulator):
    name = "KORAD"
    deaf_time = 0.0
    """For how long it hears nothing after a setting or STATUS?, as a Velleman's firmware 1.3."""
    is_in_series = False
    _deaf_until = -math.inf

    def _declare(self) -> None:
        super()._declare()
        self._flag(Flag("STATUS?", reply="{byte}", bit=2), lambda: self.is_in_series)

    def handle(self, line: str) -> None:
        if self.now() < self._deaf_until:
            return
        if line == "STATUS?" or "?" not in line:
            self._deaf_until = self.now() + self.deaf_time
        self.reply(self.name) if line == "*IDN?" else super().handle(line)


class AimTtiEmulator(ShippedSupplyEmulator):
    is_first_ql = False

    def handle(self, line: str) -> None:
        if self.is_first_ql and line == "*IDN?":
            self.reply("THURLBY THANDAR,QL355P,0,1.00")
        elif not (self.is_first_ql and re.fullmatch(r"OP\d\?", line)):
            super().handle(line)


class BathEmulator(MeterEmulator, BathWater):
    def _declare(self) -> None:
        declared = self.declared
        self._set(running=not declared.start)
        self._setting(declared.set_temperature, lambda: self._setpoint, self._set)
        self._number(declared.temperature, lambda: self._water.at(self.now()))
        self._flag(declared.has_fault, lambda: False)
        self._flag(declared.is_on, lambda: self._is_running)
        self._orders[declared.start] = lambda: self._set(running=True)


class HuberEmulator(BathEmulator):
    def _input(self, name: str) -> float:
        return self.sense(name) - ZERO_CELSIUS


class StageEmulator(MeterEmulator):
    def _declare(self) -> None:
        declared = self.declared
        axis = self._axis = Axis(math.degrees(declared.level_at))
        self._setting(declared.move, lambda: axis.target, self._move)
        self._number(declared.position, lambda: axis.at(self.now()))
        self._flag(declared.has_fault, lambda: False)
        self._flag(declared.is_moving, lambda: self.now() < axis.arrival)
        self._flag(declared.is_homed, lambda: True)
        self._orders[declared.home] = lambda: self._move(0.0)
        self._orders[declared.stop] = lambda: axis.stop(self.now())

    def _move(self, degrees: float) -> None:
        self._axis.move(self.now(), degrees, _DEGREES_A_SECOND)

    def output_at(self, time: float) -> float:
        return float(self.declared.tilt(math.radians(self._axis.at(time))))


class StreamEmulator(Emulator):
    """A line is made when it is looked for, so it cannot show that an old one was read."""

    _names: Sequence[str] = ()
    _printed = -1
    prints_unasked = True

    def wire(self, inputs: Sequence[Input]) -> None:
        self._names = [wanted.name for wanted in inputs]

    def receive(self, data: bytes) -> None:
        """Ignores what is sent, since a streaming board never listens."""

    def speak_unasked(self) -> float:
        due = math.floor(self.now() * _LINES_A_SECOND + 1e-6)
        if due > self._printed and len(self.outbox) < _PORT_HOLDS:
            self.reply(self._line())
        self._printed = due
        return (due + 1) / _LINES_A_SECOND

    def _line(self) -> str:
        settings = self.settings
        places = {settings.place_of(name): name for name in self._names}
        count = max([place + 1 for place in places if place is not None], default=0)
        values = [self.sense(places[n]) if n in places else 0.0 for n in range(count)]
        if settings.reply:
            return _example(settings.reply, [v if math.isfinite(v) else "nan" for v in values])
        labelled = [n for n in self._names if settings.place_of(n) is None]
        cells = [f"{v:.4f}" for v in values] + [f"{n}:{self.sense(n):.4f}" for n in labelled]
        return "\t".join(cells or ["0.0"])
