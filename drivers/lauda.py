"""Lauda circulators."""

from drivers.base import number
from drivers.bath import Bath
from drivers.errors import BadReplyError, LinkError, RefusedError

_ERRORS = {"ERR_2": "a bad input", "ERR_3": "no such command", "ERR_5": "bad syntax"} | {
    "ERR_6": "a value out of its range"
}
_WARNING_ALONE = "0010000"


class Lauda(Bath):
    checked_against = "commands and replies from manual pages"
    sends = b"\r\n"
    _is_started = False

    def identify(self) -> str:
        self.link.drain()
        self._is_started = False
        model = self.query("TYPE")
        number("IN_SP_00", self.query("IN_SP_00"))  # a model's name alone proves little
        return f"Lauda {model}"

    def prepare(self) -> None:
        self._set("START")
        self._is_started = True

    def set_celsius(self, celsius: str) -> None:
        self._set(f"OUT_SP_00_{celsius}")

    def check_status(self) -> None:
        has_fault = number("STATUS", self.query("STATUS"))
        if has_fault and (digits := self.query("STAT")) != _WARNING_ALONE:
            if not digits.isdigit():
                raise BadReplyError("STAT", digits)
            raise RefusedError(f"it reports a fault, with digits {digits}")
        if self._is_started and self.query("IN_MODE_02") == "1":
            raise LinkError("it has gone to standby, which stops its pump")

    def _set(self, command: str) -> None:
        if (reply := self.query(command)).startswith("ERR_"):
            raise RefusedError(f"it refused {command!r} with {_ERRORS.get(reply, reply)}")
        if reply != "OK":
            raise BadReplyError(command, reply)
