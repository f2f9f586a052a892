"""One instrument's driver, on a tape."""

from copy import copy
from typing import Any, NamedTuple

from drivers.emulators.catalog import emulator_of
from drivers.errors import InstrumentError
from drivers.roles import Numbered
from rig.acquisition.capture import Entry, plain_result
from rig.config.bench import InstrumentChannels
from rig.config.instruments import InstrumentConfig
from rig.config.plugins import describe_error
from rig.endings import Failed
from rig.replay.tape import Difference, StandIn, Tape

_ALIKE = 0.5


class Outcome(NamedTuple):
    result: Any
    error: Exception | None


class Player:
    """A shipped driver may have learned to send more. A user's own must send just the same."""

    def __init__(
        self, config: InstrumentConfig, sockets: InstrumentChannels, entries: list[Entry]
    ) -> None:
        self.name, self.config, self.sockets = config.name, config, sockets
        self._emulator = emulator_of(config.driver)
        self.tape = tape = Tape(entries, b"\r\n" if self._emulator else b"")
        self.driver = config.drive(tape, tape)
        if isinstance(self.driver, Numbered):
            tape.before_write = self.driver.number_next_like
        self.stand_in, self.trial_stand_in = self._stand_in(), self._stand_in()

    def _stand_in(self) -> StandIn | None:
        inputs = list(self.sockets.inputs.values())
        return StandIn(self._emulator, self.config.settings, inputs) if self._emulator else None

    def call(self, name: str, *arguments: Any) -> Outcome:
        """On whatever the tape has been cued to."""
        if name == "configure":
            arguments = (list(self.sockets.inputs.values()),)
        try:
            result = plain_result(name, getattr(self.driver, name)(*arguments))
            if name == "read" and len(result) != len(self.sockets.inputs):
                raise InstrumentError(f"{len(result)} values for {len(self.sockets.inputs)} inputs")
            return Outcome(result, None)
        except Exception as error:
            if not (self.tape.extras or isinstance(error, InstrumentError)):
                error = InstrumentError(f"its driver failed with {describe_error(error)}")
            return Outcome(None, error)

    def state(self) -> dict[str, Any]:
        return {k: copy(v) if hasattr(v, "clear") else v for k, v in vars(self.driver).items()}

    def restore(self, state: dict[str, Any]) -> None:
        self.driver.__dict__ = state

    def difference(self) -> Failed:
        """The error for a call that did not go as recorded."""
        extras = self.tape.extras
        changed = [extra for extra in extras if extra.likeness() > _ALIKE]  # not merely added
        found = next(iter(changed or extras), None) or Difference(None, self.tape.next)
        return Failed(f"{self.name}: {found}")


def misreading(name: str, line: int, now: object, then: object) -> Failed:
    return Failed(
        f"{name}: line {line} of the capture is now read differently\n"
        f"  now:      {now}\n  recorded: {then}"
    )
