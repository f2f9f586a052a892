"""TDK-Lambda Genesys supplies, in their own language on RS-232 or RS-485."""

import re
from dataclasses import dataclass
from typing import Annotated

from drivers.declared.parts import Flag, Query, SetCommand
from drivers.declared.supply import ShippedSupply, SupplyDeclaration
from drivers.supply import SupplySettings, check_reach


@dataclass(frozen=True, kw_only=True)
class GenesysSettings(SupplySettings):
    unit: Annotated[int, range(31)] = 6
    """The address that its panel shows."""

    @property
    def declaration(self) -> SupplyDeclaration:
        return SupplyDeclaration(
            full_scale=self.full_scale,
            current_limit=self.current_limit,
            select=f"ADR {self.unit}",
            identify="IDN?",
            identity="LAMBDA",
            acknowledge="OK",
            set_volts=SetCommand("PV {}"),
            set_amperes=SetCommand("PC {}"),
            switch_on="OUT 1",
            switch_off="OUT 0",
            is_on=Flag("OUT?"),
            inputs={"voltage": Query("MV?", reply="{}"), "current": Query("MC?", reply="{}")},
        )


class TdkGenesys(ShippedSupply):
    Settings = GenesysSettings
    models = ("LAMBDA",)
    sends = receives = b"\r"
    checked_against = "a mock made from its manual and PyMeasure's driver"

    def check_setup(self, identity: str) -> None:
        if model := re.search(r"GEN[A-Z]*(\d+\.?\d*)-(\d+\.?\d*)", identity):
            check_reach(self.declared, 1.05 * float(model[1]), 1.05 * float(model[2]))
