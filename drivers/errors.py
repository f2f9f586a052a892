"""How an instrument fails. The caller adds which instrument it was."""


class InstrumentError(Exception):
    """An instrument did not do as asked."""


class LinkError(InstrumentError):
    """The exchange failed: the port is gone, or the reply is absent or malformed."""


class PortError(LinkError):
    """The port cannot be opened."""


class MissingLibraryError(InstrumentError):
    """Software that this kind of link needs is not installed."""


class NoReplyError(LinkError):
    """Nothing came back in time."""


class BadReplyError(LinkError):
    """What came back is not an answer to what was asked."""

    def __init__(self, command: str, reply: str) -> None:
        super().__init__(f"unexpected reply to {command!r}: {reply[:80]!a}")


class WrongInstrumentError(InstrumentError):
    """Something answers at the address, but not what the driver is for."""

    def __init__(self, *args: object, identity: str = "") -> None:
        super().__init__(*args)
        self.identity = identity


class RefusedError(InstrumentError):
    """The instrument, or its driver, understood and declined."""


class SwitchedOffError(RefusedError):
    """A supply's output was cut by a person or a protection. That is final."""


class InputNameError(ValueError):
    """An input or sensor that this kind of instrument does not have."""

    def __init__(self, message: str, about_sensor: bool = False) -> None:
        super().__init__(message)
        self.about_sensor = about_sensor
