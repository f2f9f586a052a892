"""Chroma 61500 and 61600 AC sources."""

import math
from dataclasses import dataclass
from typing import Annotated

from drivers.errors import RefusedError
from drivers.supply import Commands, ScpiSupply, SupplySettings, check_reach

_LOW_RANGE = 150.0


@dataclass(frozen=True, kw_only=True)
class ChromaSettings(SupplySettings):
    hertz: Annotated[int, range(15, 1001)] = 50


class Chroma61600(ScpiSupply[ChromaSettings]):
    Settings = ChromaSettings
    models = ("Chroma ATE 615", "Chroma ATE 616", "Chroma ATE,615", "Chroma ATE,616")
    checked_against = (
        "experimental: manual pages and a public driver; its error reply is unconfirmed"
    )
    decimals = 1
    commands = Commands(":SOUR:VOLT:AC {}", ":OUTP ON", ":OUTP OFF", ":OUTP?")

    def check_setup(self, identity: str) -> None:
        check_reach(self.settings, 2 * _LOW_RANGE, math.inf)

    def limits(self) -> list[str]:
        s = self.settings
        return [
            "SYST:REM",
            f"VOLT:RANG {'HIGH' if s.full_scale > _LOW_RANGE else 'LOW'}",  # before any voltage
            f":SOUR:VOLT:LIM:AC {s.full_scale:.1f}",
            f":SOUR:CURR:LIM {s.current_limit:.2f}",
            f":SOUR:FREQ {s.hertz}",
        ]

    def set_up(self, *commands: str) -> None:
        for command in commands:  # its errors are words, with no number
            self.send(command)
            if "no error" not in (reply := self.query(self.error_query)).casefold():
                raise RefusedError(f"it refused {command!r} with {reply}")

    def measure(self) -> dict[str, float]:
        queries = {"voltage": "VOLT:ACDC", "current": "CURR:AC", "power": "POW:AC"}
        return {name: self.ask(f":FETC:{queries[name]}?") for name in self._wanted}
