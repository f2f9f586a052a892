"""Julabo circulators."""

import re

from drivers.bath import Bath
from drivers.errors import BadReplyError, LinkError, RefusedError, WrongInstrumentError
from drivers.links import Line

_SETTING_PAUSE, _QUERY_PAUSE = 0.26, 0.012


class Julabo(Bath):
    line = Line(baud=4800, data_bits=7, parity="even", flow_control="rts_cts")
    checked_against = (
        "replies from a public driver of a real FP51-SL; the julabo package's simulator"
    )
    sends = b"\r"
    _is_started = False

    def query(self, command: str, timeout: float | None = None) -> str:
        self.clock.sleep(_QUERY_PAUSE)
        return super().query(command, timeout)

    def identify(self) -> str:
        self.link.drain()
        self._is_started = False
        if "JULABO" not in (version := self.query("VERSION")).upper():
            raise WrongInstrumentError(
                f"it calls itself {version!r}, which is no Julabo", identity=version
            )
        return version

    def prepare(self) -> None:
        self._is_started = True
        self._set("OUT_MODE_05 1")

    def set_celsius(self, celsius: str) -> None:
        self._set(f"OUT_SP_00 {celsius}")

    def check_status(self) -> None:
        if not (code := re.match(r"-?\d+ [A-Z]", status := self.query("STATUS").upper())):
            raise BadReplyError("STATUS", status)
        if code[0].startswith("-09"):
            raise RefusedError("it is not in remote mode; choose that on its panel")
        if self._is_started and status.endswith("STOP"):
            raise LinkError("it has stopped, as it does after a power cut")
        if code[0].startswith("-") and "WARNING" not in status:
            raise RefusedError(f"its status is {status}")

    def _set(self, command: str) -> None:
        """A setting gets no reply; a refusal shows in the status."""
        self.clock.sleep(_SETTING_PAUSE)
        self.send(command)
        self.clock.sleep(_SETTING_PAUSE)
        self.check_status()
