"""The parts that an instrument can play. Values are in SI, and NaN means "no reading".

No method waits for a movement to end: callers poll, so that they can go on guarding the bench.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol, runtime_checkable


class Clock(Protocol):
    def now(self) -> float: ...
    def sleep(self, seconds: float) -> None: ...


class Input(NamedTuple):
    name: str
    sensor: str | None = None


class Motion(NamedTuple):
    value: float
    moving: bool


@runtime_checkable
class Instrument(Protocol):
    def identify(self) -> str:
        """Proves a freshly opened link, and returns the instrument's identity. Changes nothing."""


@runtime_checkable
class Meter(Instrument, Protocol):
    @staticmethod
    def kind_of(wanted: Input, settings: Any) -> str:
        """The kind of quantity that an input reads. Raises InputNameError if it has no such.

        "number" is a reading in a unit that the instrument does not tell, and the bench file does.
        """

    def configure(self, inputs: Sequence[Input]) -> None: ...

    def read(self) -> list[float]:
        """One value for each configured input, in that order."""


@runtime_checkable
class Actuator(Instrument, Protocol):
    def prepare(self) -> None:
        """Gets ready to move. This may start a homing run, which `poll` shows as movement."""

    def move_to(self, value: float) -> None:
        """Starts an absolute move. A value out of range is refused, never clipped."""

    def poll(self) -> Motion: ...

    def make_safe(self) -> None:
        """Goes to the safe state and confirms it by reading back. Works in any state."""


@runtime_checkable
class HeaterSupply(Actuator, Protocol):
    """An actuator whose value is the share of full voltage, from 0 to 1."""

    def switch_on(self) -> None: ...

    def switch_off(self) -> None:
        """Cuts the power at once, and confirms it by reading back."""


@runtime_checkable
class SwitchesOffBlind(Protocol):
    def switch_off_blind(self) -> None:
        """Switches off by writing alone, in any state. Without this, `switch_off` is tried."""


@runtime_checkable
class ChecksSetup(Protocol):
    def check_setup(self, identity: str) -> None:
        """Refuses what a run could not work with, and says the way out. Changes nothing."""


@runtime_checkable
class HasWarnings(Protocol):
    def warnings(self) -> list[str]:
        """What its settings leave unguarded, each with the way out."""


@runtime_checkable
class ProvesOff(Protocol):
    def prove_off(self) -> None:
        """Shows at zero volts, after `prepare`, that the supply can be switched on and off."""


@runtime_checkable
class SamplesFast(Protocol):
    """`read` then gives the means of all that it has sampled since the last."""

    def use_rate(self, rate: float) -> None: ...

    def last_burst(self) -> tuple[float, bool, list[list[float]]]:
        """The true rate, whether these follow on from those before, and each input's samples."""


@runtime_checkable
class SharesItsCase(Protocol):
    def share_with(self, settings: Sequence[Any]) -> None:
        """Takes the drivers that work this instrument's other outputs."""


@runtime_checkable
class HasMarks(Protocol):
    def marks(self) -> str:
        """What tells it from another of the same identity. Changes nothing."""


@runtime_checkable
class HasWatchdog(Protocol):
    def arm_watchdog(self, seconds: float) -> None:
        """Has the supply itself cut its output after so long without traffic."""


@runtime_checkable
class Numbered(Protocol):
    def number_next_like(self, message: bytes) -> None:
        """Gives the next message the number that this recorded one has, for a replay."""
