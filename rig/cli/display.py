"""Shows a run's progress, from a thread of its own.

Printing can block for as long as somebody holds a selection in a Windows console, or a pipe stays
unread. The engine only ever writes to `Progress`, so that cannot stall a heater.
"""

import math
import threading
import time
from contextlib import nullcontext
from typing import Self

from rich.console import Console
from rich.live import Live
from rich.text import Text

from analysis import units
from analysis.columns import column_name
from analysis.run import Event, Point
from rig.cli.keyboard import Keyboard
from rig.cli.main import CLOSED_PIPE
from rig.cli.output import print_json
from rig.engine.session import Session
from rig.people.messages import event_line, point_line, status_lines

_REFRESH = 0.1
_LOGGED_EVERY = 60.0
_ALARM_EVERY = 2.0


class Display:
    def __init__(self, session: Session, as_json: bool) -> None:
        self._session, self._progress, self._as_json = session, session.progress, as_json
        self._console = Console(stderr=True, markup=False, highlight=False, emoji=False)
        self._console.on_broken_pipe = _raise_broken_pipe  # type: ignore[method-assign]
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._show, daemon=True)
        self._rows, self._alarmed_at, self._is_typing = 0, -math.inf, False
        self._logged_at = time.monotonic()
        self._keyboard = Keyboard(session, self._say_soon)

    def _say_soon(self, line: str) -> None:
        self._progress.news.put(line)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()

    def _show(self) -> None:
        live = None
        if self._console.is_terminal:
            live = Live(
                console=self._console,
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
        try:
            with live or nullcontext():
                if self._session.simulated:
                    self._say("SIMULATED bench: no instrument is touched.")
                is_last = False
                while not is_last:
                    is_last = self._closing.wait(_REFRESH)
                    self._update(live)
        except OSError:
            self._session.stop.make("its output was closed", CLOSED_PIPE)

    def _update(self, live: Live | None) -> None:
        while not self._progress.news.empty():
            news = self._progress.news.get()
            if isinstance(news, str):
                self._say(news)
            else:
                self._event(news) if isinstance(news, Event) else self._point(*news)
        if self._as_json and self._progress.rows > self._rows:
            self._rows = self._progress.rows
            print_json({"event": "saved", "rows": self._rows})
        prompt = self._session.hardware.console.prompt
        if prompt and prompt.action == "alarm" and not self._session.hardware.is_virtual:
            self._alarm(prompt.text)
        if live and (self._keyboard.is_open or (prompt and prompt.subject != "power")):
            # A refresh would wipe what is being typed.
            if not self._is_typing:
                live.update(Text(""), refresh=True)
            self._is_typing = True
        elif live:
            self._is_typing = False
            live.update(Text("\n".join(self._status())), refresh=True)
        elif time.monotonic() - self._logged_at > _LOGGED_EVERY:
            self._say(" | ".join(self._status()))

    def _alarm(self, text: str) -> None:
        if time.monotonic() - self._alarmed_at >= _ALARM_EVERY:
            self._alarmed_at, rule = time.monotonic(), "!" * 60
            self._console.print(f"{rule}\n{text:^60}\n{rule}", style="bold white on red")
            self._console.file.write("\a")

    def _say(self, line: str) -> None:
        self._logged_at = time.monotonic()
        self._console.print(line, soft_wrap=True)

    def _point(self, number: int, point: Point) -> None:
        ranges = self._session.bench.ranges
        self._say(point_line(number, point, max(self._progress.total, number), ranges))
        if self._as_json:
            setpoints = {
                column_name(name, ranges[name].kind): round(
                    units.to_display(value, ranges[name].kind), 9
                )
                for name, value in point.setpoints.items()
            }
            facts = {"point": number, "status": point.status, "reason": point.reason}
            print_json({"event": "point", **facts, **setpoints})

    def _event(self, event: Event) -> None:
        if line := event_line(event):
            self._say(line)
        if self._as_json:
            facts = {"text": event.text, "code": event.code, "subject": event.subject}
            print_json({"event": event.kind, "time_s": event.time, **facts})

    def _status(self) -> list[str]:
        ranges, steering = self._session.bench.ranges, self._session.steering
        return [*status_lines(self._progress, ranges, steering.wants_pause), *self._keyboard.hint]


def _raise_broken_pipe() -> None:
    raise BrokenPipeError
