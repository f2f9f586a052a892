"""The ways in which a run, or a point, ends early."""

from analysis.errors import CodedError


class Tripped(CodedError):
    """An interlock found the bench unsafe."""


class Failed(CodedError):
    """An instrument, or the disk, cannot do its part."""

    code = "failed"


class ScriptFailed(Failed):
    """A user's own protocol has a mistake in it."""

    code = "script_error"


class Stopped(CodedError):
    """Somebody asked for the run to stop."""

    code = "stopped"


class Interrupted(CodedError):
    """The bench was out of sight for a while. The heater goes off, and the point starts again."""
