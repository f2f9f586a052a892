"""A maker's package behind a link: a line of JSON for each call, and one for its result.

That lets such a device be recorded, replayed, emulated and unplugged like any other instrument.
"""

import json
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from drivers.addresses import link_to
from drivers.base import Driver, S
from drivers.errors import (
    BadReplyError,
    InstrumentError,
    LinkError,
    MissingLibraryError,
    NoReplyError,
)
from drivers.links import Line, Link

Failure = tuple[int | None, str]
"""The maker's error code, or None if the maker's own driver is missing; and a text."""


class Calls:
    """The calls that a driver may make on one device, as `do_` methods."""

    def answer(self, line: str) -> str:
        name, *arguments = json.loads(line)
        try:
            return json.dumps({"result": getattr(self, f"do_{name}")(*arguments)})
        except Exception as error:
            if not (failure := self.failure(error)):
                raise
            return json.dumps({"error": failure[0], "text": failure[1]})

    def failure(self, error: Exception) -> Failure | None:
        raise NotImplementedError

    def do_close(self) -> None:
        raise NotImplementedError


class LibraryLink:
    def __init__(self, load: Callable[[], Calls]) -> None:
        self._load, self._reply = load, b""
        self._calls: Calls | None = None

    def open(self) -> None:
        self._calls = self._load()

    def close(self) -> None:
        if self._calls:
            self._calls.do_close()

    def write(self, data: bytes) -> None:
        if self._calls is None:
            raise LinkError("the device is closed")
        self._reply = self._calls.answer(data.decode()).encode() + b"\n"

    def read_until(self, end: bytes, timeout: float) -> bytes:
        reply, self._reply = self._reply, b""
        if not reply:
            raise NoReplyError("no reply")
        return reply

    def read_exactly(self, count: int, timeout: float) -> bytes:
        raise NotImplementedError

    def drain(self) -> None:
        self._reply = b""


def link_through(load: Callable[[str], Calls], address: str, line: Line) -> Link:
    """`address` is a device's name, or the port on which `heatrig emulate` serves it."""
    is_port = "://" in address or address.startswith("/")
    return link_to(address, line) if is_port else LibraryLink(lambda: load(address))


class LibraryDriver(Driver[S]):
    default_timeout = 3.0
    library: ClassVar[str]
    to_install: ClassVar[str]
    hints: ClassVar[Mapping[int, str]] = {}

    @staticmethod
    def error_for(code: int) -> type[InstrumentError]:
        raise NotImplementedError

    def identify(self) -> str:
        self.link.drain()
        if not isinstance(identity := self.call("identify"), str):
            raise BadReplyError("identify", str(identity))
        return identity

    def call(self, name: str, *arguments: object) -> Any:
        line = self.query(json.dumps([name, *arguments]))
        try:
            reply = json.loads(line)
            if "result" in reply:
                return reply["result"]
            code, text = reply["error"], reply["text"]
        except (ValueError, KeyError, TypeError):
            raise BadReplyError(name, line) from None
        if code is None:
            raise MissingLibraryError(self.to_install)
        raise self.error_for(code)(f"{self.library} error {code}: {self.hints.get(code, text)}")

    def scan(self, count: int, *arguments: object) -> dict[str, Any]:
        """The result of `read`, whose "values" must be `count` numbers."""
        result = self.call("read", *arguments)
        if not isinstance(result, dict) or len(result.get("values", ())) != count:
            raise BadReplyError("read", str(result))
        return result
