"""A GRBL 1.1h controller with a motor on its X axis."""

import math
import re
from collections import deque
from typing import Any

from drivers.emulators.base import Axis, Emulator

_REAL_TIME = re.compile(rb"([?!~\x18\x80-\xff])")
_WORD = re.compile(r"([A-Z])([-+]?(?:\d+\.?\d*|\.\d+))?")
_G_CODES = {0, 1, 4, 17, 20, 21, 53, 54, 90, 91, 94}
_JOG_CODES = {20, 21, 53, 90, 91}
_BOOT_TIME = 1.5
_MAX_FEED = 10000.0
_SAG = math.radians(5)


class _RejectedError(Exception):
    """Carries GRBL's error number."""


class GrblEmulator(Emulator):
    """`motor` is where the shaft truly is. The controller counts from where it was at power-on."""

    line_ends = b"\r\n"

    has_home_switch = False

    def __init__(self, *wiring: Any) -> None:
        super().__init__(*wiring)
        self.motor = Axis()
        homing = str(int(self.has_home_switch))
        self._settings = {"1": "25", "10": "1", "13": "0", "22": homing, "110": "10000"}
        self._settings |= {"23": "1", "27": "1", "120": "1000", "130": "200"}
        self._queue: deque[tuple[float, bool]] = deque()
        self._coolant = False
        self._deaf_until = -math.inf
        self._held_target: float | None = None
        self._origin, self._state = 0.0, "Idle"
        self.power_on()

    def output_at(self, time: float) -> float:
        return float(self.motor.at(time) * self.settings.per_unit / self.settings.travel)

    def is_on_at(self, time: float) -> bool:
        """The flood output. M8 and M9 wait their turn behind any move."""
        while self._queue and self._queue[0][0] <= time:
            self._coolant = self._queue.popleft()[1]
        return self._coolant

    def power_on(self) -> None:
        self._restart(alarm=self._settings["22"] == "1", after=_BOOT_TIME)
        self._origin = self.motor.target

    def switch_off_from_outside(self) -> None:
        """Presses the board's abort button."""
        self._real_time(b"\x18")

    def connect(self) -> None:
        """Opening the port pulls DTR, which restarts the board."""
        self.power_on()

    def _restart(self, alarm: bool, after: float = 0.0) -> None:
        now = self.now()
        self.motor.stop(now)
        self._queue.clear()
        self.outbox.clear()
        self._coolant, self._relative, self._feed = False, False, 0.0
        self._state, self._held_target = "Alarm" if alarm else "Idle", None
        self._deaf_until, self._partial = now + after, b""
        self.reply("\r\nGrbl 1.1h ['$' for help]", after)
        if alarm:
            self.reply("[MSG:'$H'|'$X' to unlock]")

    def _current_state(self) -> str:
        if self._state in ("Jog", "Run", "Home") and self.now() >= self.motor.arrival:
            self._state = "Idle"
        return self._state

    def receive(self, data: bytes) -> None:
        if self.now() < self._deaf_until:
            return
        for index, part in enumerate(_REAL_TIME.split(data)):
            if index % 2:
                self._real_time(part)
            elif part:
                super().receive(part)

    def _real_time(self, command: bytes) -> None:
        state, now = self._current_state(), self.now()
        if command == b"?" and state != "Home":
            position = self.motor.at(now) - self._origin
            frame = "MPos" if int(self._settings["10"]) & 1 else "WPos"
            report = f"<{state}|{frame}:{position:.3f},0.000,0.000|FS:0,0>\r\n"
            # A report does not wait behind the "ok" of a blocked command.
            ahead = sum(due <= now for due, _ in self.outbox)
            self.outbox.insert(ahead, (-math.inf, report.encode()))
        elif command == b"\x18":
            moving = state in ("Jog", "Run", "Home")
            self._restart(alarm=moving or state == "Alarm")
            if moving:
                self.outbox.appendleft((-math.inf, b"ALARM:%d\r\n" % (6 if state == "Home" else 3)))
        elif command in (b"\x85", b"!") and state == "Jog":
            self.motor.stop(now)
        elif command == b"!" and state in ("Idle", "Run"):
            self._state, self._held_target = "Hold:0", self.motor.target
            self.motor.stop(now)
        elif command == b"~" and self._held_target is not None:
            self._move("Run", self._held_target, self._feed or _MAX_FEED)
            self._held_target = None

    def handle(self, line: str) -> None:
        line = re.sub(r"\(.*?\)|;.*|\s", "", line).upper()
        if self._current_state() == "Hold:0":
            return
        try:
            if len(line) >= 80:
                raise _RejectedError(11)
            wait = self._system(line) if line.startswith("$") else self._block(line)
        except _RejectedError as rejection:
            self.reply(f"error:{rejection}")
        else:
            self.reply("ok", wait)

    def _system(self, line: str) -> float:
        """Carries out a $ command, and returns how long its "ok" takes."""
        if line == "$G":
            coolant = "M8" if self.is_on_at(self.now()) else "M9"
            mode = "G91" if self._relative else "G90"
            self.reply(f"[GC:G0 G54 G17 G21 {mode} G94 M5 {coolant} T0 F{self._feed:g} S0]")
        elif line.startswith("$J="):
            self._jog(line[3:])
        elif self._state not in ("Idle", "Alarm"):
            raise _RejectedError(8)
        elif line == "$I":
            self.reply("[VER:1.1h.20190830:]\r\n[OPT:V,15,128]")
        elif line == "$$":
            self.reply("\r\n".join(f"${key}={value}" for key, value in self._settings.items()))
        elif line == "$X":
            if self._state == "Alarm":
                self.reply("[MSG:Caution: Unlocked]")
            self._state = "Idle"
        elif line == "$H":
            if self._settings["22"] != "1":
                raise _RejectedError(5)
            pull_off = float(self._settings["27"]) * self.has_home_switch
            if (short := self.motor.target - 1.5 * float(self._settings["130"])) > 0:
                self.motor = Axis(short)  # it gives up its search there
                self._restart(alarm=True)
                self.outbox.appendleft((-math.inf, b"ALARM:9\r\n"))
                return 0.0
            self._move("Home", pull_off, 3000.0)
            self._origin = 199.0 + pull_off  # GRBL puts a homed machine in negative space
            return self.motor.arrival - self.now()
        elif (setting := re.fullmatch(r"\$(\d+)=(\d+)", line)) and setting[1] in self._settings:
            self._settings[setting[1]] = setting[2]
        else:
            raise _RejectedError(3)
        return 0.0

    def _jog(self, block: str) -> None:
        if self._state not in ("Idle", "Jog"):
            raise _RejectedError(8)
        codes, values = _words(block)
        if not codes["G"] <= _JOG_CODES or codes["M"]:
            raise _RejectedError(16)
        if not values.get("F"):
            raise _RejectedError(22)
        relative = 91 in codes["G"] or (self._relative and not codes["G"] & {53, 90})
        self._move("Jog", self._target(values, relative), values["F"])

    def _block(self, block: str) -> float:
        if block and self._state in ("Alarm", "Jog"):
            raise _RejectedError(9)
        codes, values = _words(block)
        if not (codes["G"] <= _G_CODES and codes["M"] <= {8, 9}):
            raise _RejectedError(20)
        feed = _MAX_FEED if 0 in codes["G"] else values.get("F", self._feed)
        if "X" in values and not feed:
            raise _RejectedError(22)
        self._feed = values.get("F", self._feed)
        self._relative = 91 in codes["G"] or (self._relative and 90 not in codes["G"])
        now = self.now()
        free_at = max(self.motor.arrival, now)
        for code in codes["M"]:
            self._queue.append((free_at, code == 8))
        if "X" in values:
            self._move("Run", self._target(values, self._relative), feed)
        return free_at - now + values.get("P", 0.0) if codes["M"] or 4 in codes["G"] else 0.0

    def _target(self, values: dict[str, float], relative: bool) -> float:
        if "X" not in values:
            return self.motor.target
        return values["X"] + (self.motor.target if relative else self._origin)

    def _move(self, state: str, target: float, feed: float) -> None:
        self._state = state
        self.motor.move(self.now(), target, min(feed, _MAX_FEED) / 60)


class GrblStageEmulator(GrblEmulator):
    has_home_switch = True

    def output_at(self, time: float) -> float:
        """A motor that is not kept energised lets its load sag."""
        is_released = self._settings["1"] != "255" and time > self.motor.arrival + 0.025
        own_angle = self.motor.at(time) * self.settings.per_unit
        return float(self.settings.tilt(own_angle)) - _SAG * is_released


def _words(block: str) -> tuple[dict[str, set[float]], dict[str, float]]:
    codes: dict[str, set[float]] = {"G": set(), "M": set()}
    values = {}
    if _WORD.sub("", block):
        raise _RejectedError(1)
    for letter, digits in _WORD.findall(block):
        if not digits:
            raise _RejectedError(2)
        if letter in codes:
            codes[letter].add(float(digits))
        elif letter in "XYZFP":
            values[letter] = float(digits)
        else:
            raise _RejectedError(20)
    return codes, values
