"""Siglent SPD3303X supply, on USB or TCP port 5025."""

from dataclasses import dataclass
from typing import Annotated

from drivers.base import Pauses
from drivers.declared.parts import Flag, Query, SetCommand
from drivers.declared.supply import ShippedSupply, SupplyDeclaration
from drivers.errors import RefusedError
from drivers.supply import SupplySettings, check_reach

_IS_COUPLED = Flag("SYST:STAT?", reply="{hex}", bit=3)


@dataclass(frozen=True, kw_only=True)
class SiglentSettings(SupplySettings):
    output: Annotated[int, range(1, 3)] = 1

    @property
    def declaration(self) -> SupplyDeclaration:
        at = f"CH{self.output}"
        return SupplyDeclaration(
            full_scale=self.full_scale,
            current_limit=self.current_limit,
            identity="Siglent Technologies,SPD3303X",
            pause=0.1,  # it drops commands that follow each other closely
            set_volts=SetCommand(f"{at}:VOLT {{}}", read_back=Query(f"{at}:VOLT?")),
            set_amperes=SetCommand(f"{at}:CURR {{}}", read_back=Query(f"{at}:CURR?")),
            switch_on=f"OUTP {at},ON",
            switch_off=f"OUTP {at},OFF",
            is_on=Flag(_IS_COUPLED.query, reply="{hex}", bit=3 + self.output),
            inputs={"voltage": Query(f"MEAS:VOLT? {at}"), "current": Query(f"MEAS:CURR? {at}")},
        )


class SiglentSPD3303(ShippedSupply):
    Settings = SiglentSettings
    models = ("SPD3303",)
    bus_setting = "output"
    _pauses = Pauses(before_reply=0.02)  # on USB it never answers a read within 10 ms of the write
    checked_against = "a mock made from its Quick Start guide and two public drivers"

    def check_setup(self, identity: str) -> None:
        check_reach(self.declared, 32.0, 3.2)
        if self.is_so(_IS_COUPLED):
            raise RefusedError(
                "its outputs are in series or parallel, so one would show half the power; "
                "part them with the Ser or Para key"
            )
