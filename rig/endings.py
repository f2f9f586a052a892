"""The ways in which a run, or a point, ends early."""


class Tripped(Exception):
    """An interlock found the bench unsafe."""


class Failed(Exception):
    """An instrument, or the disk, cannot do its part."""


class ScriptFailed(Failed):
    """A user's own protocol has a mistake in it."""


class Stopped(Exception):
    """Somebody asked for the run to stop."""


class Interrupted(Exception):
    """The bench was out of sight for a while. The heater goes off, and the point starts again."""
