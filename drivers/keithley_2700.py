"""Keithley 2700 scanning multimeter."""

from collections.abc import Iterator

from drivers.links import Line
from drivers.scanner import Scanner


class Keithley2700(Scanner):
    line = Line(baud=4800)
    models = ("MODEL 2700", "MODEL 2701", "MODEL 2750")
    checked_against = "experimental: commands from a public driver and manual pages"
    sends = receives = b"\r"
    channel_time = 0.5  # at its default of five mains cycles, which all but temperatures keep

    def thermocouple(self, letter: str, channels: str) -> Iterator[str]:
        yield from ("UNIT:TEMP C", f"FUNC 'TEMP',{channels}", f"TEMP:TRAN TC,{channels}")
        yield from (f"TEMP:TC:TYPE {letter},{channels}", f"TEMP:TC:RJUN:RSEL INT,{channels}")
        yield from ("TEMP:TC:ODET ON", f"TEMP:NPLC 1,{channels}")

    def scan(self, channels: str, count: int) -> Iterator[str]:
        yield from ("TRAC:CLE", "INIT:CONT OFF", "TRIG:COUN 1", f"SAMP:COUN {count}")
        yield from (f"ROUT:SCAN {channels}", "ROUT:SCAN:TSO IMM", "ROUT:SCAN:LSEL INT")
        yield "FORM:ELEM READ"

    def release(self) -> None:
        self.send("ROUT:OPEN:ALL")
