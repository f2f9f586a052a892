"""What SCPI instruments share: identity and the error queue."""

import re
from typing import ClassVar

from drivers.base import Driver, S
from drivers.errors import BadReplyError, RefusedError, WrongInstrumentError


class ScpiDriver(Driver[S]):
    models: ClassVar[tuple[str, ...]]
    error_query: ClassVar[str] = "SYST:ERR?"
    _speaks_only_when_asked = True

    def identify(self) -> str:
        self.link.drain()
        self.send("*IDN?")
        identity = self.receive("*IDN?")
        if not re.match(r"(?!NAN|INF)[A-Za-z]{2}[^,]*,", identity):
            # The late answer to a query from before the link was reopened.
            identity = self.receive("*IDN?")
        if not any(model.casefold() in identity.casefold() for model in self.models):
            raise WrongInstrumentError(
                f"it calls itself {identity[:80]!r}, which is no {' or '.join(self.models)}",
                identity=identity,
            )
        self.link.drain()
        return identity

    def set_up(self, *commands: str) -> None:
        """Sends settings one by one, so that a refusal names its command."""
        for command in commands:
            self.send(command)
            reply = self.query(self.error_query)
            code = re.match(r"(?::\S+ )?([+-]?\d+)(,|$)", reply)
            if not code:
                raise BadReplyError(self.error_query, reply)
            if int(code[1]):
                raise RefusedError(f"it refused {command!r} with {reply}")
