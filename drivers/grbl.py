"""The X axis of a GRBL 1.1 stepper controller.

Moves are jogs. A jog can be cancelled at once without losing the position, whereas a G1 move
holds every later command, M9 among them, until it ends.
"""

import math
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import takewhile
from types import MappingProxyType
from typing import Any, NamedTuple

from drivers.base import Driver, S, lines_of
from drivers.errors import (
    BadReplyError,
    LinkError,
    NoReplyError,
    RefusedError,
    WrongInstrumentError,
)
from drivers.links import Line
from drivers.roles import Motion

_BOOT_TIME, _AFTER_BANNER = 2.5, 0.15
_STATUS = re.compile(r"<(?P<state>\w+)(:\d+)?\|(?P<frame>[MW])Pos:(?P<x>-?\d+\.\d+)[,|].*>")
_MEANINGS = {
    "error:5": "homing is disabled",
    "error:8": "it is not idle",
    "error:9": "it is locked by an alarm",
    "error:15": "the move is beyond its soft limits",
    "ALARM:1": "it met a hard limit",
    "ALARM:2": "it met a soft limit",
    "ALARM:3": "it was reset while moving",
    "ALARM:6": "it was reset while homing",
    "ALARM:7": "its door input opened while homing",
    "ALARM:8": "it did not come off its home switch; check the switch and $5, or raise $27",
    "ALARM:9": "it did not find its home switch; check the switch's wiring. A stock build homes Z "
    "first, so if X did not move, build it for X alone, with HOMING_CYCLE_0",
}
_SEARCH = 1.5  # times $130, after which GRBL gives up looking for its home switch
_MOST_SEARCHES = 3


class _SwitchNotFoundError(RefusedError):
    """A homing run has ended without meeting the switch."""


class Status(NamedTuple):
    state: str
    position: float
    """The position in the controller's own units, from home."""


class GrblAxis(Driver[S]):
    line = Line(baud=115200)
    checked_against = "replies recorded from GRBL 1.1h, and its documentation and source"
    stored: Mapping[str, str] = MappingProxyType({})
    _home = 0.0
    _homing = _is_prepared = False
    _rest = _target = 0.0
    _searches_left = 0
    _has_restarted = False
    _counted = 0.0
    """The board's own count when it was last identified, which only a loss of power puts at
    zero."""
    _reach: tuple[float, float] | None = None
    """Between which counts it must now be."""

    def identify(self) -> str:
        # Opening the port restarts most boards, and their bootloader swallows what is sent.
        self._has_restarted |= self._await_banner("the opening of the port")
        self._homing = self._is_prepared = False
        self.link.drain()
        self._check_position()
        versions = [line for line in self.command("$I") if line.startswith("[VER:1.1")]
        if not versions:
            raise WrongInstrumentError("it does not report GRBL 1.1 when asked with $I")
        return f"GRBL {versions[0][5:-1].rstrip(':')}"

    def marks(self) -> str:
        stored = sorted((self.stored_settings() | self.settings_to_come()).items())
        return f"settings {zlib.crc32(repr(stored).encode()):08x}"

    def settings_to_come(self) -> dict[str, str]:
        """The settings that `prepare` has yet to write."""
        return {}

    def _check_position(self) -> None:
        """A board that has not restarted stands where it was left. Another may not."""
        known = (self._home, self._rest, self._target, self._reach)
        self._counted = self.cancel_move().position + self._home
        low, high = known[3] or (-math.inf, math.inf)
        if self._counted and not low - 1 < self._counted < high + 1:
            self._home, self._rest, self._target, self._reach = known
            raise WrongInstrumentError(f"it stands at {self._counted:g}, and not where it was left")

    def _await_banner(self, after: str) -> bool:
        """Reads the start-up banner and what follows: a message in pieces, or a second banner."""
        deadline, is_seen = self.clock.now() + _BOOT_TIME, False
        with suppress(NoReplyError):
            for _ in range(500):
                wait = _AFTER_BANNER if is_seen else max(deadline - self.clock.now(), _AFTER_BANNER)
                with suppress(BadReplyError):
                    line = self.receive(after, wait)
                    if line.startswith("Grbl 0."):
                        raise WrongInstrumentError(f"it runs {line[:9]}; flash it with GRBL 1.1")
                    is_seen |= line.startswith("Grbl")
                if self.clock.now() > deadline:
                    break
        return is_seen

    def stored_settings(self) -> dict[str, str]:
        self.send("$$")  # some 40 lines, which a slow wire takes a while over
        return dict(line.partition("=")[::2] for line in self._await_ok("$$", 3 * self.timeout))

    def check_setup(self, identity: str) -> None:
        self.stored = self.stored_settings()
        wanted = "; ".join(
            f"{cause}, so send it ${key}={value:g}" for key, value, cause in self.misfits()
        )
        if wanted:
            raise RefusedError(f"{wanted}. Use any serial terminal; it keeps them")

    def setting(self, number: int, otherwise: float) -> float:
        try:
            return float(self.stored[f"${number}"])
        except (KeyError, ValueError):
            return otherwise

    def misfits(self) -> Iterator[tuple[int, float, str]]:
        """Each setting that must change, what to, and why."""
        if self.setting(13, 0):
            yield 13, 0, "it reports in inches"
        if not int(self.setting(10, 1)) & 1:
            yield 10, 1, "it reports work positions"
        if self.setting(22, 0) and not (directions := int(self.setting(23, 1))) & 1:
            yield 23, directions | 1, "it would home upwards, away from its zero"
        own: Any = self.settings
        needed = own.travel / own.per_unit
        if self.setting(20, 0) and self.setting(130, math.inf) < needed:
            yield 130, math.ceil(needed + self.setting(27, 0)), "its soft limit is short of travel"
        elif self.setting(22, 0) and self._searches() > _MOST_SEARCHES:
            yield 130, math.ceil(needed), "it would give up homing short of its switch"

    def _searches(self) -> int:
        """How many homing runs it takes to cover the whole travel."""
        own: Any = self.settings
        reach = _SEARCH * max(self.setting(130, math.inf), 1.0)
        return max(math.ceil(own.travel / own.per_unit / reach), 1)

    @property
    def stop_time(self) -> float:
        own: Any = self.settings
        speed = min(own.speed / own.per_unit, self.setting(110, math.inf) / 60)
        return float(speed / (self.setting(120, math.inf) or math.inf))

    def prepare(self) -> None:
        """Homes if the controller has a switch for it ($22=1)."""
        settings = self.stored = self.stored_settings()
        self._is_prepared = True
        if settings.get("$13", "0") != "0":
            raise RefusedError("it reports in inches; send it $13=0 once")
        if settings.get("$22", "0") != "0":
            self._reach, self._searches_left = None, self._searches()
            self._search()
        elif self.status().state == "Alarm":
            self.command("$X")

    def _search(self) -> None:
        self.send("$H")
        self._homing, self._searches_left = True, self._searches_left - 1

    def status(self) -> Status:
        if self._homing:
            # GRBL answers nothing else until the homing run's "ok".
            try:
                self._await_ok("$H", timeout=0.05)
            except NoReplyError:
                return Status("Home", math.nan)
            except _SwitchNotFoundError:
                if self._searches_left <= 0:
                    raise
                self._await_banner("$H")  # the alarm restarts it
                self._search()
                return Status("Home", math.nan)
            self._homing = False
            self._home = self._rest = self._target = 0.0
            self._home, self._rest, self._target = self.status().position, 0.0, 0.0
        self.link.write(b"?")
        line = next(self._answers("?"))
        status = _STATUS.fullmatch(line)
        if not status:
            raise BadReplyError("?", line)
        if status["frame"] == "W":
            raise RefusedError("it reports work positions; send it $10=1 once")
        state, reported = status["state"], float(status["x"])
        if state == "Idle":
            self._note_rest(reported)
        return Status(state, reported - self._home)

    def motion(self) -> Motion:
        """The axis's motion, with no position while it waits to be homed."""
        state, position = self.status()
        if state in ("Idle", "Jog", "Run", "Home"):
            return Motion(position, state != "Idle")
        if self._is_prepared:
            raise RefusedError(f"it is in the {state} state")
        return Motion(math.nan, moving=False)

    def _note_rest(self, reported: float) -> None:
        """A restart makes it count from wherever it stands, so home is worked out again.

        If that came in mid-move, the far end is assumed, so that a run to zero does get there.
        """
        expected = min(abs(end + self._home) for end in (self._rest, self._target)) < 0.002
        if reported == 0 and (self._has_restarted or not expected):
            self._home = -max(self._rest, self._target)
        self._rest = self._target = reported - self._home
        self._has_restarted, self._reach = False, (reported, reported)

    def jog(self, position: float, per_minute: float) -> None:
        self._target = position
        if self._reach:
            ends = (*self._reach, position + self._home)
            self._reach = min(ends), max(ends)
        self.command(f"$J=G21 G53 X{position + self._home:.3f} F{per_minute:.0f}")

    def cancel_move(self) -> Status:
        self.link.write(b"\x85")
        return self.wait_until_still(0.5 + self.stop_time)

    def wait_until_still(self, seconds: float) -> Status:
        deadline = self.clock.now() + seconds
        while (status := self.status()).state in ("Jog", "Run") and self.clock.now() < deadline:
            self.clock.sleep(0.1)
        return status

    def drop_outputs(self) -> None:
        """Stops everything, whatever the controller is doing. It needs no answer."""
        self._homing = False
        self.link.write(b"\x18")

    def reset(self) -> None:
        self.drop_outputs()
        if not self._await_banner("a reset"):
            raise LinkError("it did not restart when reset")

    def command(self, command: str) -> list[str]:
        """Sends a line, and returns what comes before its "ok"."""
        self.send(command)
        return self._await_ok(command)

    def _await_ok(self, command: str, timeout: float | None = None) -> list[str]:
        lines: list[str] = []
        for line in takewhile("ok".__ne__, self._answers(command, timeout)):
            if not line.startswith(("[", "$", "<")):
                raise BadReplyError(command, line)
            lines.append(line)
        return lines

    def _answers(self, command: str, timeout: float | None = None) -> Iterator[str]:
        for line in lines_of(self, command, timeout):
            if line.startswith("Grbl"):
                self._has_restarted = True
                self.note_restart()
                raise LinkError("the controller has restarted")
            if line.startswith(("error:", "ALARM:")):
                meaning = _MEANINGS.get(line, "see GRBL's list of codes")
                error = _SwitchNotFoundError if line == "ALARM:9" else RefusedError
                raise error(f"it answered {command!r} with {line}: {meaning}")
            if line and not line.startswith(("[MSG:", ">")):
                yield line

    def note_restart(self) -> None:
        """Notes that the board has restarted unasked."""
