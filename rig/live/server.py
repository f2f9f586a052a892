"""Serves the page, BokehJS from the installed package, and a view of the run as JSON."""

import asyncio
import json
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from bokeh.util.paths import static_path

from analysis.errors import InputError
from rig.live.access import Access
from rig.live.serving import Guarded, Site, listen
from rig.live.view import View
from rig.people.orders import Order

_OWN = Path(__file__).with_name("static")
_LONGEST_REQUEST = 20_000
_LAST_POLL = 2.5


def page_files() -> dict[str, Path]:
    scripts = static_path() / "js"
    paths = [*_OWN.iterdir(), scripts / "bokeh.min.js", scripts / "bokeh-api.min.js"]
    return {path.name: path for path in paths} | {"": _OWN / "page.html"}


class Watched:
    """A run's view, with the threads that serve it."""

    def __init__(self, run: Path) -> None:
        self.view, self.asked_at = View(run), -math.inf
        # Orders have their own thread, so that a stop never waits behind a plot.
        self.viewing, self.sending = ThreadPoolExecutor(1), ThreadPoolExecutor(4)


class ShowsRuns(Site, Protocol):
    def watched(self, key: str) -> Watched | None: ...


def routes(lead: str) -> list[tuple[str, Any]]:
    """`lead` has one group, which is the run's key."""
    return [(f"{lead}/(state|series|points)", _Data), (f"{lead}/action", _Action)]


class LiveServer:
    def __init__(self, run: Path, access: Access) -> None:
        self._run, self.access, self.files = Watched(run), access, page_files()
        self.view = self._run.view

    def watched(self, _key: str) -> Watched:
        return self._run

    def serve(self, closing: threading.Event, lingers: bool = True) -> None:
        asyncio.run(self._serve(closing, lingers))

    async def _serve(self, closing: threading.Event, lingers: bool) -> None:
        listener, run = listen(self, routes("()"), _LONGEST_REQUEST), self._run
        while not closing.is_set():
            await asyncio.wrap_future(run.viewing.submit(run.view.refresh))
            await asyncio.sleep(0.25)
        # So that open pages see the end.
        if lingers and time.monotonic() - run.asked_at < _LAST_POLL:
            await asyncio.sleep(_LAST_POLL)
        listener.stop()


class _Data(Guarded):
    site: ShowsRuns

    async def get(self, key: str, name: str) -> None:
        if not (server := self.site.watched(key)):
            self.refuse(404, "there is no such run")
            return
        server.asked_at = time.monotonic()
        look: Callable[..., Any] = getattr(server.view, name)
        try:
            if name == "series":
                start, end, span = map(self._number, ("from", "to", "span"))
                look = partial(look, start, end, span or math.inf)
            found = await asyncio.wrap_future(server.viewing.submit(look))
        except ValueError:
            self.refuse(400, "from, to and span are numbers of seconds")
        except OSError:
            self.refuse(503, "the run's file is being replaced; ask again")
        else:
            self.set_header("Content-Type", "application/json")
            self.write(json.dumps(found, separators=(",", ":")))

    def _number(self, name: str) -> float | None:
        text = self.get_query_argument(name, "")
        if text and not math.isfinite(float(text)):
            raise ValueError(text)
        return float(text) if text else None


class _Action(Guarded):
    site: ShowsRuns

    async def post(self, key: str) -> None:
        if not (run := self.site.watched(key)):
            self.refuse(404, "there is no such run")
            return
        try:
            given = json.loads(self.request.body)
            source = f"the page at {self.request.remote_ip}"
            order = Order.checked(
                given["action"], given.get("text", ""), source, given.get("about")
            )
        except InputError as error:
            self.refuse(400, str(error))
            return
        except (ValueError, LookupError, TypeError, RecursionError):
            self.refuse(400, 'send JSON, such as {"action": "pause"}')
            return
        try:
            await asyncio.wrap_future(run.sending.submit(run.view.mailbox.send, order))
        except InputError as error:
            self.refuse(409, str(error))
        else:
            self.set_status(204)
