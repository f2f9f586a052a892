"""Serves the setup page. Every request but for its own files needs the token."""

import asyncio
import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, ValidationError

from analysis.errors import InputError
from rig.config.document import MOST_BYTES
from rig.diagnostics import keep_traceback
from rig.live.access import Access
from rig.live.serving import Guarded, listen
from rig.setup.folder import Replaces
from rig.setup.session import SetupSession

_OWN = Path(__file__).with_name("static")
_IN_TURN, _BESIDE = ("begin", "check", "save", "start"), ("ports", "live", "warm", "estimate")
_NEEDS: dict[str, tuple[str, ...]] = dict.fromkeys(("check", "save", "start"), ("visit", "draft"))
_NEEDS |= {"estimate": ("draft",), "warm": ("source",)}


class _Asked(BaseModel, extra="allow"):
    draft: Annotated[dict[Literal["bench", "specimen", "protocol"], Any], Field(min_length=3)] = {}
    names: Annotated[dict[Literal["bench", "protocol"], str], Field(min_length=2)] | None = None
    chosen: dict[str, dict[str, Any]] = {}


class SetupServer:
    def __init__(self, session: SetupSession, access: Access) -> None:
        self.session, self.access = session, access
        self.files = {path.name: path for path in _OWN.iterdir()} | {"": _OWN / "setup.html"}
        self.in_turn, self.beside = ThreadPoolExecutor(1), ThreadPoolExecutor(4)

    def serve(self, closing: threading.Event) -> None:
        try:
            asyncio.run(self._serve(closing))
        finally:
            self.in_turn.submit(self.session.close).result()

    async def _serve(self, closing: threading.Event) -> None:
        listener = listen(self, [(f"/({'|'.join(_IN_TURN + _BESIDE)})", _Request)], MOST_BYTES)
        while not closing.is_set():
            await asyncio.sleep(0.1)
        listener.stop()


class _Request(Guarded):
    site: SetupServer

    async def post(self, name: str) -> None:
        pool = self.site.in_turn if name in _IN_TURN else self.site.beside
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
        if asked.keys() >= set(_NEEDS.get(name, ())):
            return asked
    except ValidationError:
        pass
    raise InputError("the page sent something that cannot be read; reload it", "bad_request")
