"""The ways in which a run ends early."""


class Tripped(Exception):
    """An interlock found the bench unsafe."""


class Failed(Exception):
    """An instrument, or the disk, cannot do its part."""


class Stopped(Exception):
    """Somebody asked for the run to stop."""
