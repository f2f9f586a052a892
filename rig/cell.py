"""Shows a run's progress in a notebook's cell, from a thread of its own."""

import sys
import threading
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import copy_context

from analysis.run import Event
from rig.engine.session import Session
from rig.people.messages import event_line, point_line, status_lines

_REFRESH, _MOST_LINES = 0.5, 200


@contextmanager
def shown_in_a_cell(session: Session) -> Iterator[None]:
    """Outside a notebook it does nothing."""
    ipython = sys.modules.get("IPython")
    if not (ipython and hasattr(ipython.get_ipython(), "kernel")):
        yield
        return
    progress, ranges, lines = session.progress, session.bench.ranges, deque[str](maxlen=_MOST_LINES)
    head = ["SIMULATED bench: no instrument is touched."] if session.simulated else []
    output = sys.modules["IPython.display"].display({"text/plain": ""}, raw=True, display_id=True)
    closing = threading.Event()

    def show(*below: str) -> None:
        while not progress.news.empty():
            news = progress.news.get()
            if isinstance(news, tuple):
                lines.append(point_line(*news, progress.total, ranges))
            elif line := event_line(news) if isinstance(news, Event) else news:
                lines.append(line)
        output.update({"text/plain": "\n".join([*head, *lines, *below])}, raw=True)

    def keep_showing() -> None:
        while not closing.wait(_REFRESH):
            show(*status_lines(progress, ranges), "To stop the run, interrupt the kernel.")

    thread = threading.Thread(target=copy_context().run, args=(keep_showing,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        closing.set()
        thread.join()
        ending = session.ending
        account = ending.state.account() if ending and ending.state else []
        show(*([f"Run {ending.outcome}: {ending.reason}."] if ending else []), *account)
