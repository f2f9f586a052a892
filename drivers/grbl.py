"""The X axis of a GRBL 1.1 stepper controller.

Moves are jogs. A jog can be cancelled at once without losing the position, whereas a G1 move
holds every later command, M9 among them, until it ends.
"""

import math
import re
from contextlib import suppress
from typing import NamedTuple

from drivers.base import Driver, S
from drivers.errors import (
    BadReplyError,
    LinkError,
    NoReplyError,
    RefusedError,
    WrongInstrumentError,
)
from drivers.links import Line
from drivers.roles import Motion

_BOOT_TIME = 2.5
_STATUS = re.compile(r"<(?P<state>\w+)(:\d)?\|(?P<frame>[MW])Pos:(?P<x>-?\d+\.\d+)[,|].*>")
_MEANINGS = {
    "error:5": "homing is disabled",
    "error:8": "it is not idle",
    "error:9": "it is locked by an alarm",
    "error:15": "the move is beyond its soft limits",
    "ALARM:1": "it met a hard limit",
    "ALARM:2": "it met a soft limit",
    "ALARM:3": "it was reset while moving",
    **dict.fromkeys(("ALARM:6", "ALARM:7", "ALARM:8", "ALARM:9"), "homing failed"),
}


class Status(NamedTuple):
    state: str
    position: float
    """In the controller's own units, from home."""


class GrblAxis(Driver[S]):
    line = Line(baud=115200)
    checked_against = "replies recorded from GRBL 1.1h, and its documentation and source"
    _home = 0.0
    _homing = _is_prepared = False
    _rest = _target = 0.0
    _has_restarted = False

    def identify(self) -> str:
        # Opening the port restarts most boards, and their bootloader swallows what is sent.
        with suppress(NoReplyError):
            for _ in range(50):
                with suppress(BadReplyError):
                    if self.receive("the opening of the port", _BOOT_TIME).startswith("Grbl"):
                        self._has_restarted = True
                        break
        self._homing = self._is_prepared = False
        self.link.drain()
        self.cancel_move()
        versions = [line for line in self.command("$I") if line.startswith("[VER:1.1")]
        if not versions:
            raise WrongInstrumentError("it does not report GRBL 1.1 when asked with $I")
        return f"GRBL {versions[0][5:-1].rstrip(':')}"

    def stored_settings(self) -> dict[str, str]:
        return dict(line.partition("=")[::2] for line in self.command("$$"))

    def prepare(self) -> None:
        """Homes if the controller has a switch for it ($22=1)."""
        settings, self._is_prepared = self.stored_settings(), True
        if settings.get("$13", "0") != "0":
            raise RefusedError("it reports in inches; send it $13=0 once")
        if settings.get("$22", "0") != "0":
            self.send("$H")
            self._homing = True
        elif self.status().state == "Alarm":
            self.command("$X")

    def status(self) -> Status:
        if self._homing:
            # GRBL answers nothing else until the homing run's "ok".
            try:
                self._await_ok("$H", timeout=0.05)
            except NoReplyError:
                return Status("Home", math.nan)
            self._homing = False
            self._home = self._rest = self._target = 0.0
            self._home, self._rest, self._target = self.status().position, 0.0, 0.0
        self.link.write(b"?")
        line = self._next_line("?")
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
        """With no position while it waits to be homed."""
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
        self._has_restarted = False

    def jog(self, position: float, per_minute: float) -> None:
        self._target = position
        self.command(f"$J=G21 G53 X{position + self._home:.3f} F{per_minute:.0f}")

    def cancel_move(self) -> Status:
        self.link.write(b"\x85")
        return self.wait_until_still(0.5)

    def wait_until_still(self, seconds: float) -> Status:
        deadline = self.clock.now() + seconds
        while (status := self.status()).state in ("Jog", "Run") and self.clock.now() < deadline:
            self.clock.sleep(0.1)
        return status

    def reset(self) -> None:
        """Stops everything and drops every output, whatever the controller is doing."""
        self._homing = False
        self.link.write(b"\x18")
        for _ in range(20):
            with suppress(BadReplyError):
                if self.receive("a reset", _BOOT_TIME).startswith("Grbl"):
                    return
        raise LinkError("it did not restart when reset")

    def command(self, command: str) -> list[str]:
        """Sends a line, and returns what comes before its "ok"."""
        self.send(command)
        return self._await_ok(command)

    def _await_ok(self, command: str, timeout: float | None = None) -> list[str]:
        lines: list[str] = []
        while (line := self._next_line(command, timeout)) != "ok":
            if not line.startswith(("[", "$", "<")) or len(lines) > 500:
                raise BadReplyError(command, line)
            lines.append(line)
        return lines

    def _next_line(self, command: str, timeout: float | None = None) -> str:
        for _ in range(20):
            line = self.receive(command, timeout)
            if line.startswith("Grbl"):
                self._has_restarted = True
                raise LinkError("the controller has restarted")
            if line.startswith(("error:", "ALARM:")):
                meaning = _MEANINGS.get(line, "see GRBL's list of codes")
                raise RefusedError(f"it answered {command!r} with {line}: {meaning}")
            if line and not line.startswith(("[MSG:", ">")):
                return line
        raise BadReplyError(command, line)
