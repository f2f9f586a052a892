"""Korad KA3005P and its kin, also sold as Tenma, Velleman and RND."""

import re
from dataclasses import dataclass

from drivers.declared.parts import Flag, Query, SetCommand
from drivers.declared.supply import ShippedSupply, SupplyDeclaration
from drivers.supply import SupplySettings, check_reach


@dataclass(frozen=True, kw_only=True)
class KoradSettings(SupplySettings):
    @property
    def declaration(self) -> SupplyDeclaration:
        return SupplyDeclaration(
            **vars(self),
            identity="KORAD",
            pause=0.08,  # 50 ms of silence ends a command, which itself takes 12 ms
            set_volts=SetCommand("VSET1:{00.00}", read_back=Query("VSET1?", reply="{00.00}")),
            # After any *IDN?, this reply has a stray sixth character.
            set_amperes=SetCommand("ISET1:{0.000}", read_back=Query("ISET1?", reply="{0.000}*")),
            switch_on="OUT1",
            switch_off="OUT0",
            is_on=Flag("STATUS?", reply="{byte}", bit=6),
            inputs={
                "voltage": Query("VOUT1?", reply="{00.00}"),
                "current": Query("IOUT1?", reply="{0.000}"),
            },
        )


class Korad(ShippedSupply):
    Settings = KoradSettings
    models = ("KORAD", "TENMA", "VELLEMAN", "RND 320")
    sends = receives = b""
    checked_against = "a mock made from the sigrok wiki and the koradctl package"

    def check_setup(self, identity: str) -> None:
        if model := re.search(r"(?:K[AD]|PS)(\d\d)(\d\d)[PD]", identity.upper()):
            check_reach(self.declared, int(model[1]) + 1, int(model[2]) + 0.1)
