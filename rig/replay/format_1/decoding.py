"""Finds the calls that a capture of format 1 was made by. It holds only their bytes.

At each place every call is tried, and the one that sends what was recorded there is taken.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from drivers.errors import LinkError, SwitchedOffError
from drivers.roles import HasWatchdog, HeaterSupply
from rig.acquisition.capture import Entry
from rig.config.bench import Bench
from rig.replay.player import Player, misreading
from rig.replay.tape import Difference, data_of


class Call(NamedTuple):
    instrument: str
    name: str
    arguments: tuple[float, ...]
    result: Any
    has_failed: bool
    first_line: int
    last_line: int


class _Fit(NamedTuple):
    worth: tuple[int, int]
    player: Player
    name: str
    arguments: tuple[float, ...]


class Decoder:
    """Works out the calls of the instruments on one line."""

    def __init__(self, bench: Bench, players: list[Player], entries: list[Entry]) -> None:
        self._bench, self._players, self._entries, self._at = bench, players, entries, 0
        self._lost, self._in_doubt = set(players), set(players)

    def calls(self, last_line: int) -> Iterator[Call]:
        tape, last, trouble = self._players[0].tape, self._players[0], None
        while True:
            tape.cue(self._at, len(self._entries))
            if (entry := tape.next)["op"] == "nothing more" or entry["line"] > last_line:
                return
            if entry["op"] == "open":  # the port was gone
                self._at = self._entries.index(entry, self._at) + 1
                yield Call(last.name, "open", (), None, True, entry["line"], entry["line"])
                continue
            if not (fit := self._best(is_strict=True) or self._best(is_strict=False)):
                raise trouble or self._difference(last)
            last, name, arguments = fit.player, fit.name, fit.arguments
            while name:  # a set-up goes on at once, though it may send nothing
                last.tape.cue(self._at, len(self._entries), last.stand_in)
                result, error = last.call(name, *arguments)
                self._at, end = last.tape.at, self._last_line(last.tape.at)
                trouble = last.difference() if last.tape.extras else None
                if trouble and name == "read" and last.tape.has_invented:
                    raise trouble
                trouble = trouble or (
                    misreading(last.name, end, error, "no fault") if error else None
                )
                self._expect_after(last, name, error)
                yield Call(last.name, name, arguments, result, bool(error), entry["line"], end)
                name = (
                    "configure" if name == "identify" and not error and last.sockets.inputs else ""
                )

    def _last_line(self, end: int) -> int:
        """A last look at the line, which a driver may have learned since, was the next call's."""
        entry = self._entries[end - 1]
        is_a_drain = entry["op"] == "drain" and "error" not in entry and end > 1
        return int(self._entries[end - 1 - is_a_drain]["line"])

    def _expect_after(self, player: Player, name: str, error: Exception | None) -> None:
        """Format 1 set an instrument up again after every fault of its link, and only then."""
        if error:
            self._in_doubt.update(self._players)
            # A refused move led to a poll, and a declared supply's output was not looked at.
            is_mild = name == "move_to" or isinstance(error, SwitchedOffError)
            if isinstance(error, LinkError) or not is_mild:
                self._lost.add(player)
        elif name == "identify":
            self._in_doubt.discard(player)
            self._lost.discard(player)

    def _candidates(self, player: Player) -> list[tuple[str, tuple[float, ...]]]:
        if player in self._lost:
            return [("identify", ())]
        driver = player.config.driver
        names = ["read"] if player.sockets.inputs else []
        if player.config.is_actuator:
            names += ["poll", "prepare"]
        if issubclass(driver, HeaterSupply):
            names += ["switch_on", "switch_off"]
        if player in self._in_doubt:
            names.append("identify")
        arming = [("arm_watchdog", (self._bench.supply_watchdog,))]
        return [
            *((name, ()) for name in names),
            *(arming if issubclass(driver, HasWatchdog) else ()),
        ]

    def _best(self, is_strict: bool) -> _Fit | None:
        tried = [self._try(p, *c, is_strict) for p in self._players for c in self._candidates(p)]
        if not (fits := [fit for fit in tried if fit]) or not is_strict:
            movers = [p for p in self._players if p.config.is_actuator and p not in self._lost]
            fits += [fit for player in movers if (fit := self._move(player, is_strict))]
        return max(fits, key=lambda fit: fit.worth, default=None)

    def _try(
        self, player: Player, name: str, arguments: tuple[float, ...], is_strict: bool
    ) -> _Fit | None:
        state, tape = player.state(), player.tape
        tape.cue(self._at, len(self._entries), None if is_strict else player.trial_stand_in)
        first = tape.next
        error = player.call(name, *arguments).error
        player.restore(state)
        if isinstance(error, Difference) or tape.next is first:
            return None
        return _Fit((tape.at, -len(tape.extras)), player, name, arguments)

    def _move(self, player: Player, is_strict: bool) -> _Fit | None:
        """Bisects for the value whose command is the recorded one."""
        control = next(c for c in self._bench.controls.values() if c.actuator == player.name)
        low, high = (0.0, 1.0) if control.heats else (control.range.low, control.range.high)
        middle, span = (low + high) / 2, high - low
        self._players[0].tape.cue(self._at, len(self._entries))
        recorded = data_of(self._players[0].tape.next)

        def sent(value: float) -> tuple[_Fit | None, list[Any]]:
            fit = self._try(player, "move_to", (value,), is_strict)
            extras = player.tape.extras
            if len(extras) > 1:
                extras = [max(extras, key=lambda extra: extra.likeness())]
            return fit, _in_order(b"".join(extra.sent or b"" for extra in extras))

        is_rising = sent(middle)[1] < sent(middle + 0.01 * span)[1]
        sides, wanted = [], _in_order(recorded)
        for value in (low, high, *[None] * 64):
            trial = (low + high) / 2 if value is None else value
            fit, order = sent(trial)
            if fit:
                return fit
            sides.append(order < wanted if order else None)
            if sides in ([True] * 3, [False] * 3):  # the recorded one is beyond both ends
                break
            if value is None:
                # With nothing sent, it was refused as beyond the actuator's travel.
                is_low = sides[-1] == is_rising if order else trial < middle
                low, high = (trial, high) if is_low else (low, trial)
        return None

    def _difference(self, player: Player) -> Exception:
        self._try(player, *[*self._candidates(player), ("read", ())][0], is_strict=True)
        return player.difference()


def _in_order(command: bytes) -> list[Any]:
    """Commands that differ in a number compare as those numbers do."""
    if not command.strip().decode("latin-1").isprintable():
        return [command]
    parts = re.split(rb"([-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)", command) if command else []
    return [float(part) if index % 2 else part for index, part in enumerate(parts)]
