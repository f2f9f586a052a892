"""Puts a user's driver through what real lines do, against the user's own few lines of answers."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product
from typing import Any

from drivers.base import Driver
from drivers.emulators.base import Emulator
from drivers.emulators.cable import Cable, EmulatedLink
from drivers.errors import InstrumentError, LinkError, RefusedError
from drivers.roles import Actuator, HeaterSupply, Input, Meter, SwitchesOffBlind
from rig.clock import VirtualClock

Answer = Callable[[str], str | None]
_TROUBLES = {
    "pieces": "comes in pieces",
    "slow": "is slow",
    "late": "comes too late",
    "twice": "comes twice",
    "garbage": "is garbled",
    "mute": "is lost",
}
_LIKE_CELSIUS = 150.0
_TRIES, _WAIT = 8, 2.0


class _Answering(Emulator):
    def __init__(self, clock: VirtualClock, answer: Answer) -> None:
        super().__init__(clock.now)
        self._answer, self.heard, self.end = answer, list[str](), b""

    def receive(self, data: bytes) -> None:
        for line in filter(None, data.decode("latin-1").splitlines()):
            self.heard.append(line)
            if (reply := self._answer(line)) is not None:
                self.outbox.append((-math.inf, reply.encode("latin-1") + self.end))


class _Trial(Cable):
    """A driver on a cable that has `trouble` at each command whose number is in `at`."""

    def __init__(self, kind: type[Driver[Any]], answer: Answer, inputs: list[Input], settings: Any):
        self.clock, self._inputs = VirtualClock(), inputs
        self.instrument = _Answering(self.clock, answer)
        super().__init__(self.instrument)
        self.trouble, self.at = "", range(0)
        (link := EmulatedLink(self, self.clock)).open()
        self.driver: Any = kind(link, self.clock, settings)
        self.instrument.end = self.driver.receives
        self.connect()

    def troubles(self) -> set[str]:
        return {self.trouble} if len(self.instrument.heard) in self.at else set()

    def connect(self) -> None:
        self.driver.identify()
        if self._inputs and isinstance(self.driver, Meter):
            self.driver.configure(self._inputs)

    def look(self) -> str:
        values = list(self.driver.read()) if self._inputs else []
        values += self.driver.poll() if isinstance(self.driver, Actuator) else []
        return str([float(value) for value in values])

    def commands_of(self, action: Callable[[], object]) -> list[str]:
        before = len(self.instrument.heard)
        with suppress(LinkError):
            action()
        return self.instrument.heard[before:]


def check_driver(
    driver: type[Driver[Any]], answer: Answer, inputs: Sequence[Input] = (), **settings: Any
) -> None:
    """Fails unless the driver reads the same as on a sound line, or else raises and recovers.

    `answer` gives the instrument's reply to a command, or None. Settings are in SI.
    """
    if issubclass(driver, Meter) and not (inputs or issubclass(driver, Actuator)):
        raise AssertionError("name the inputs to read, like [rig.Input('1')]")

    def trial() -> _Trial:
        return _Trial(driver, answer, list(inputs), driver.Settings(**settings))

    sound = trial()
    expected, count = sound.look(), len(sound.commands_of(sound.look))
    _check_readings(sound, list(inputs))
    for trouble, number in product(_TROUBLES, range(count)):
        _ride_out(trial(), trouble, number, expected)
    if issubclass(driver, HeaterSupply):
        _check_supply(trial())


def _check_readings(trial: _Trial, inputs: list[Input]) -> None:
    driver = trial.driver
    if len(values := driver.read() if inputs else []) != len(inputs):
        raise AssertionError(f"it gives {len(values)} values for {len(inputs)} inputs")
    for wanted, value in zip(inputs, values, strict=True):
        if driver.kind_of(wanted, driver.settings) == "temperature" and value < _LIKE_CELSIUS:
            raise AssertionError(f"it gives {value:g} for {wanted.name}; add 273.15, for kelvin")


def _ride_out(trial: _Trial, trouble: str, number: int, expected: str) -> None:
    first = len(trial.instrument.heard) + number
    trial.trouble, trial.at = trouble, range(first, first + 1)
    is_lost, error = False, None
    for _ in range(_TRIES):
        try:
            if is_lost:
                trial.connect()
            is_lost, found = False, trial.look()
        except Exception as raised:
            may_pass = InstrumentError if is_lost else LinkError
            is_lost, error, found = True, raised, expected
            if trouble == "pieces" or not isinstance(raised, may_pass):
                found = f"{raised!r}, which ends a run"
        if found != expected:
            case = f"when the reply to {trial.instrument.heard[first]!r} {_TROUBLES[trouble]}"
            raise AssertionError(
                f"{case}, it gives {found}; expected {expected} or a BadReplyError"
            )
        trial.clock.sleep(_WAIT)
    if is_lost:
        raise AssertionError(f"after a reply that {_TROUBLES[trouble]}, it stays lost: {error}")


def _check_supply(trial: _Trial) -> None:
    driver = trial.driver
    driver.prepare()
    for level in (-0.1, 1.1, math.nan):
        with suppress(RefusedError):
            driver.move_to(level)
            raise AssertionError(f"it takes a level of {level}; raise RefusedError outside 0 to 1")
    others = [
        c
        for act in (driver.identify, driver.switch_on, driver.poll)
        for c in trial.commands_of(act)
    ]
    orders = [command for command in trial.commands_of(driver.switch_off) if command not in others]
    trial.trouble, trial.at = "mute", range(10**9)
    blind = driver.switch_off_blind if isinstance(driver, SwitchesOffBlind) else driver.switch_off
    if not set(orders) & set(trial.commands_of(blind)):
        raise AssertionError("when no reply comes, it is not switched off; send that order first")
