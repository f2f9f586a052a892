"""What every page shares: its rules of access, its headers and its own files."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Protocol

from tornado import httpserver, web

from rig.live.access import Access

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    # Nothing can be fetched from elsewhere, whatever a name or a note holds.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; "
    "style-src 'self' 'unsafe-inline'; img-src data: blob:; frame-src 'self'; "
    "frame-ancestors 'self'; "
    "form-action 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


class Site(Protocol):
    access: Access
    files: dict[str, Path]


def listen(
    site: Site, routes: Sequence[tuple[str, Any]], longest_request: int
) -> httpserver.HTTPServer:
    """Within a running event loop. Any other address is one of the site's files."""
    logging.getLogger("tornado.general").setLevel(logging.CRITICAL)
    application = web.Application(
        [(pattern, handler, {"site": site}) for pattern, handler in [*routes, (r"/(.*)", File)]],
        log_function=lambda _handler: None,  # a log would hold the token
    )
    listener = httpserver.HTTPServer(
        application, max_body_size=longest_request, idle_connection_timeout=60, body_timeout=10
    )
    listener.add_socket(site.access.socket)
    return listener


class Guarded(web.RequestHandler):
    def initialize(self, site: Site) -> None:
        self.site = site

    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)

    def prepare(self) -> None:
        request = self.request
        self.token = request.headers.get("X-Token") or self.get_query_argument("token", "")
        acts = request.method != "GET"
        if why := self.site.access.refusal(
            request.remote_ip or "", request.headers, self.token, acts
        ):
            self.refuse(403, why)

    def refuse(self, status: int, why: str) -> None:
        self.set_status(status)
        self.set_header("Content-Type", "text/plain; charset=utf-8")
        self.finish(why)


class File(Guarded):
    def get(self, name: str) -> None:
        self.send(self.site.files.get(name))

    def send(self, path: Path | None) -> None:
        if not path:
            self.refuse(404, "there is no such page")
            return
        content = path.read_bytes()
        if path.suffix == ".html":
            token = self.token if self.site.access.has_token(self.token) else ""
            content = content.replace(b"{token}", token.encode())
        self.set_header("Content-Type", f"{_TYPES[path.suffix]}; charset=utf-8")
        self.write(content)
