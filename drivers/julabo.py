"""Julabo circulators."""

import re

from drivers.bath import Bath
from drivers.errors import BadReplyError, LinkError, RefusedError, WrongInstrumentError
from drivers.links import Line

_SETTING_PAUSE, _QUERY_PAUSE = 0.26, 0.012
_NOT_UNDERSTOOD = "-08"  # which noise on the line causes too; reading the status clears it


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
        version = self.query("VERSION")
        if re.fullmatch(r"V ?\d+\.\d+", version):  # older models give only that
            self._status()
        elif "JULABO" not in version.upper():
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
        status = self._status()
        self._judge(self._status() if status.startswith(_NOT_UNDERSTOOD) else status)

    def _status(self) -> str:
        if not re.match(r"-?\d+ [A-Z]", status := self.query("STATUS").upper()):
            raise BadReplyError("STATUS", status)
        return status

    def _judge(self, status: str) -> None:
        if status.startswith("-09"):
            raise RefusedError("it is not in remote mode; choose that on its panel")
        if self._is_started and status.endswith("STOP"):
            raise LinkError("it has stopped, as it does after a power cut")
        if status.startswith("-") and "WARNING" not in status:
            raise RefusedError(f"its status is {status}")

    def _set(self, command: str) -> None:
        """A setting gets no reply; a refusal shows in the status."""
        for _ in range(2):
            self.clock.sleep(_SETTING_PAUSE)
            self.send(command)
            self.clock.sleep(_SETTING_PAUSE)
            if not (status := self._status()).startswith(_NOT_UNDERSTOOD):
                break
        self._judge(status)
