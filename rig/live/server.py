"""Serves the page, BokehJS from the installed package, and a view of the run as JSON."""

import asyncio
import json
import logging
import math
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tornado import httpserver, web

from analysis.errors import InputError
from rig.live.access import Access
from rig.live.view import View
from rig.people.orders import Order

_OWN = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    # Nothing can be fetched from elsewhere, whatever a name or a note holds.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'; "
    "form-action 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_LONGEST_REQUEST = 20_000
_LAST_LOOK = 2.5


def _files() -> dict[str, Path]:
    bokeh = find_spec("bokeh")  # not imported, which takes a second
    assert bokeh and bokeh.origin
    scripts = Path(bokeh.origin).parent / "server" / "static" / "js"
    paths = [*_OWN.iterdir(), scripts / "bokeh.min.js", scripts / "bokeh-api.min.js"]
    return {path.name: path for path in paths} | {"": _OWN / "page.html"}


class Server:
    def __init__(self, run: Path, access: Access) -> None:
        self.view, self.access, self.files = View(run), access, _files()
        self.asked_at = -math.inf
        # Orders have their own thread, so that a stop never waits behind a plot.
        self.viewing, self.sending = ThreadPoolExecutor(1), ThreadPoolExecutor(4)

    def serve(self, closing: threading.Event, lingers: bool = True) -> None:
        logging.getLogger("tornado.general").setLevel(logging.CRITICAL)
        asyncio.run(self._serve(closing, lingers))

    async def _serve(self, closing: threading.Event, lingers: bool) -> None:
        routes = [
            (r"/(state|series|points)", _Data),
            (r"/action", _Action),
            (r"/(.*)", _File),
        ]
        application = web.Application(
            [(pattern, handler, {"server": self}) for pattern, handler in routes],
            log_function=lambda _handler: None,  # a log would hold the token
        )
        listener = httpserver.HTTPServer(
            application, max_body_size=_LONGEST_REQUEST, idle_connection_timeout=60, body_timeout=10
        )
        listener.add_socket(self.access.socket)
        while not closing.is_set():
            await asyncio.wrap_future(self.viewing.submit(self.view.refresh))
            await asyncio.sleep(0.25)
        # So that open pages see the end.
        if lingers and time.monotonic() - self.asked_at < _LAST_LOOK:
            await asyncio.sleep(_LAST_LOOK)
        listener.stop()


class _Guarded(web.RequestHandler):
    def initialize(self, server: Server) -> None:
        self.server = server

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        request = self.request
        self.token = request.headers.get("X-Token") or self.get_query_argument("token", "")
        acts = request.method != "GET"
        if why := self.server.access.refusal(
            request.remote_ip or "", request.headers, self.token, acts
        ):
            self.refuse(403, why)

    def refuse(self, status: int, why: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(why)


class _File(_Guarded):
    def get(self, name: str) -> None:
        if not (path := self.server.files.get(name)):
            self.refuse(404, "there is no such page")
            return
        content = path.read_bytes()
        if path.suffix == ".html":
            token = self.token if self.server.access.has_token(self.token) else ""
            content = content.replace(b"{token}", token.encode())
        self.set_header("Content-Type", f"{_TYPES[path.suffix]}; charset=utf-8")
        self.write(content)


class _Data(_Guarded):
    async def get(self, name: str) -> None:
        server = self.server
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


class _Action(_Guarded):
    async def post(self) -> None:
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
            send = self.server.view.mailbox.send
            await asyncio.wrap_future(self.server.sending.submit(send, order))
        except InputError as error:
            self.refuse(409, str(error))
        else:
            self.set_status(204)
