"""Serves the workbench, and within it the live page of any run. Acting needs the token."""

import asyncio
import json
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from analysis.errors import InputError
from rig.config.document import MOST_BYTES
from rig.diagnostics import keep_traceback
from rig.live import server as live
from rig.live.access import Access
from rig.live.serving import File, Guarded, listen
from rig.setup.folder import Replaces
from rig.setup.session import SetupSession

_OWN = Path(__file__).with_name("static")
_UNWATCHED = 120.0  # s, after which a run's view gives its memory back
_IN_TURN = ("begin", "check", "save", "start", "resume", "amend")
_PROMPT, _SLOW = ("live", "stop"), ("ports", "warm", "estimate", "runs", "run", "make")
_NEEDS: dict[str, tuple[str, ...]] = dict.fromkeys(("check", "save", "start"), ("visit", "draft"))
_NEEDS |= {"estimate": ("visit", "draft"), "warm": ("source",), "make": ("files", "kind")}
_NEEDS |= dict.fromkeys(("run", "resume", "stop"), ("key",)) | {"amend": ("key", "changes")}
_TYPES = {".html": "text/html; charset=utf-8", ".csv": "text/csv; charset=utf-8"}
_Kind = Literal["bench", "specimen", "protocol"]


class _Visit(BaseModel):
    names: Annotated[dict[_Kind, str], Field(min_length=3)]
    bases: Annotated[dict[_Kind, str | None], Field(min_length=3)]


class _Asked(BaseModel, extra="allow"):
    visit: _Visit | None = None
    draft: Annotated[dict[_Kind, Any], Field(min_length=3)] = {}
    names: dict[_Kind, str] | None = None
    chosen: dict[str, dict[str, Any]] = {}
    tags: dict[str, str] = {}
    changes: dict[str, list[str]] = {}
    files: list[str] = []
    key: str = ""
    kind: str = ""


class SetupServer:
    def __init__(self, session: SetupSession, access: Access) -> None:
        self.session, self.access, self.live_files = session, access, live.page_files()
        self.files = {path.name: path for path in _OWN.iterdir()} | {"": _OWN / "setup.html"}
        self.files["theme.css"] = self.live_files["theme.css"]
        # A Stop, and what the page says is true now, never wait behind a report.
        sizes = ((_IN_TURN, 1), (_PROMPT, 4), (_SLOW, 4))
        pools = [(names, ThreadPoolExecutor(size)) for names, size in sizes]
        self.pools = {name: pool for names, pool in pools for name in names}
        self._watched: dict[Path, live.Watched] = {}

    def watched(self, key: str) -> live.Watched | None:
        if not (path := self.session.archive.known(key)):
            return None
        if path not in self._watched:
            recent = time.monotonic() - _UNWATCHED
            self._watched = {p: each for p, each in self._watched.items() if each.asked_at > recent}
            self._watched[path] = live.Watched(path)
        return self._watched[path]

    def serve(self, closing: threading.Event) -> None:
        try:
            asyncio.run(self._serve(closing))
        finally:
            self.pools["check"].submit(self.session.close).result()

    async def _serve(self, closing: threading.Event) -> None:
        routes = [(f"/({'|'.join(self.pools)})", _Request), *live.routes(r"/watch/(\w+)")]
        routes += [(r"/watch/\w+/(.*)", _LiveFile), (r"/made/(\w+)/[^/]+", _Made)]
        listener = listen(self, routes, 4 * MOST_BYTES)
        while not closing.is_set():
            await asyncio.sleep(0.1)
            self.session.connections.drop_if_unwatched()
        listener.stop()


class _LiveFile(File):
    site: SetupServer

    def get(self, name: str) -> None:
        self.send(self.site.live_files.get(name))


class _Made(Guarded):
    site: SetupServer

    def get(self, key: str) -> None:
        if not (path := self.site.session.products.known(key)):
            self.refuse(404, "that is no longer kept; ask for it again")
            return
        self.set_header("Content-Type", _TYPES.get(path.suffix, "application/octet-stream"))
        self.write(path.read_bytes())


class _Request(Guarded):
    site: SetupServer

    async def post(self, name: str) -> None:
        pool = self.site.pools[name]
        try:
            job = pool.submit(getattr(self.site.session, name), _checked(name, self.request.body))
            answer = await asyncio.wrap_future(job)
        except InputError as error:
            self.refuse(409 if isinstance(error, Replaces) else 400, str(error))
        except OSError as error:
            self.refuse(500, f"{error.filename}: {error.strerror}; check the folder")
        except Exception as error:
            print(message := keep_traceback(error), file=sys.stderr)
            self.refuse(500, message)
        else:
            self.set_header("Content-Type", "application/json")
            self.write(json.dumps(answer))


def _checked(name: str, body: bytes) -> dict[str, Any]:
    """Reads a request. Only a request of the wrong shape is the page's fault."""
    try:
        asked = _Asked.model_validate_json(body).model_dump(exclude_unset=True)
        if all(asked.get(key) is not None for key in _NEEDS.get(name, ())):
            return asked
    except ValidationError:
        pass
    raise InputError("the page sent something that cannot be read; reload it", "bad_request")
