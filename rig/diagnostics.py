"""What helps to find a fault in heatrig itself: the verbose log, and a file for each traceback."""

import datetime
import logging
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager

from analysis.errors import Message

_LOG = logging.getLogger("heatrig")


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    """Through a queue, since a terminal that blocks must not hold up the heater's checks."""
    from logging.handlers import QueueHandler, QueueListener
    from queue import SimpleQueue

    records, level = SimpleQueue[logging.LogRecord](), _LOG.level
    sender, writer = QueueHandler(records), logging.StreamHandler(sys.stderr)
    writer.setFormatter(logging.Formatter("%(asctime)s %(name)s: %(message)s"))
    (listener := QueueListener(records, writer)).start()
    _LOG.addHandler(sender)
    _LOG.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        _LOG.removeHandler(sender)
        _LOG.setLevel(level)
        listener.stop()


def keep_traceback(error: BaseException) -> Message:
    """Writes it to a new file, and returns what to tell the user."""
    # Only now, since every command imports this module as it starts.
    import platform
    import tempfile
    from importlib.metadata import version

    lines = [f"heatrig {version('heatrig')}, Python {sys.version}, {platform.platform()}\n"]
    lines += traceback.format_exception(error)
    stamp = f"heatrig-error-{datetime.datetime.now().astimezone():%Y%m%d-%H%M%S}-"
    text = f"heatrig has met an error of its own ({type(error).__name__}: {str(error)[:200]})."
    try:
        with tempfile.NamedTemporaryFile("wb", prefix=stamp, suffix=".txt", delete=False) as file:
            file.write("".join(lines).encode(errors="backslashreplace"))
    except OSError:  # a full disk may be the very cause
        return Message(f"{text}\n{''.join(lines)}", "unexpected")
    text += f" The details are in {file.name}; please send that file with your report."
    return Message(text, "unexpected", file.name)
