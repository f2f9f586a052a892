"""Keithley DAQ6510 logger, in its SCPI mode."""

from collections.abc import Iterator

from drivers.base import number
from drivers.errors import NoReplyError, RefusedError
from drivers.scanner import Scanner


class KeithleyDAQ6510(Scanner):
    models = ("DAQ6510",)
    checked_against = "experimental: Keithley's example programs; *LANG? and errors unconfirmed"

    def identify(self) -> str:
        identity = super().identify()
        if (language := self.query("*LANG?")) != "SCPI":
            raise RefusedError(f"its command set is {language}; choose SCPI in its system settings")
        return identity

    def thermocouple(self, letter: str, channels: str) -> Iterator[str]:
        yield f"FUNC 'TEMP',{channels}"
        for setting in ("TRAN TC", f"TC:TYPE {letter}", "TC:RJUN:RSEL INT", "ODET ON"):
            yield f"SENS:TEMP:{setting},{channels}"

    def scan(self, channels: str, count: int) -> Iterator[str]:
        yield from (f"ROUT:SCAN:CRE {channels}", "ROUT:SCAN:COUN:SCAN 1")

    def fetch(self, count: int) -> str:
        self.send("TRAC:CLE")  # or the last scan would be read again
        self.send("INIT")
        deadline = self.clock.now() + self.timeout + self.scan_time
        while number("TRAC:ACT?", self.query("TRAC:ACT?")) < count:
            if self.clock.now() > deadline:
                raise NoReplyError("its scan did not finish")
            self.clock.sleep(0.1)
        return self.query(f'TRAC:DATA? 1, {count}, "defbuffer1", READ')

    def release(self) -> None:
        self.send("ABOR")
