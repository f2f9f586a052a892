"""Keysight 34970A, 34972A and DAQ970A scanning loggers."""

from collections.abc import Iterator

from drivers.links import Line
from drivers.scanner import Scanner


class Keysight34970A(Scanner):
    line = Line(baud=57600, flow_control="xon_xoff")
    models = ("34970A", "34972A", "DAQ970A", "DAQ973A")
    checked_against = "commands and identities from public drivers and manual pages"
    resets = ("ABOR", "*RST", "*CLS")

    def function(self, name: str, channels: str) -> str:
        return f"CONF:{name} {channels}"

    def thermocouple(self, letter: str, channels: str) -> Iterator[str]:
        yield f"CONF:TEMP TC,{letter},{channels}"
        yield f"UNIT:TEMP C,{channels}"
        yield f"SENS:TEMP:TRAN:TC:RJUN:TYPE INT,{channels}"
        yield f"SENS:TEMP:TRAN:TC:CHECK ON,{channels}"
        yield f"SENS:TEMP:NPLC 1,{channels}"

    def scan(self, channels: str, count: int) -> Iterator[str]:
        # Each CONF replaces the scan list, so this comes last.
        yield from (f"ROUT:SCAN {channels}", "TRIG:SOUR IMM", "TRIG:COUN 1")

    def release(self) -> None:
        self.send("ABOR")
        self.send("SYST:LOC")
