"""The heat lost through walls that stand side by side, and the heater's core behind them."""

from typing import Annotated

from pydantic import Field

from analysis import units
from analysis.design.base import Design
from analysis.devices.insulation import Wall
from analysis.physics import conduction
from analysis.schema import Conductivity, Length, Power, Section, Temperature
from analysis.sheet import Sheet, figure


class HeaterBlock(Section):
    """A rod whose surface is at the inside temperature."""

    power: Power
    length: Length
    conductivity: Conductivity


class InsulationDesign(Design):
    inside: Temperature
    outside: Temperature
    walls: Annotated[list[Wall], Field(min_length=1, max_length=50)]
    heater: HeaterBlock | None = None

    def solve(self) -> Sheet:
        sheet, gap = Sheet(self.name), self.inside - self.outside
        total = conduction.side_by_side(wall.resistance for wall in self.walls)
        rows = [
            ("loss_W", "loss, W", gap / total),
            ("conductance_W_per_K", "conductance, W/K", 1 / total),
        ]
        if rod := self.heater:
            core = self.inside + conduction.core_rise(rod.power, rod.conductivity, rod.length)
            rows.append(("core_degC", "heater's core, °C", core - units.ZERO_CELSIUS))
        sheet.add("In all", *rows)
        sheet.record["walls"] = walls = [
            {
                "loss_W": gap / wall.resistance,
                "resistance_K_per_W": wall.resistance,
                "inner_U_W_per_m2K": 1 / (wall.resistance * wall.areas[0]),
                "outer_U_W_per_m2K": 1 / (wall.resistance * wall.areas[1]),
                "critical_radius_mm": wall.critical_radius and 1000 * wall.critical_radius,
            }
            for wall in self.walls
        ]
        headings = ["Wall", "Loss, W", "R, K/W", "U inner, W/m²K", "U outer", "Critical radius, mm"]
        sheet.tables.append(
            [headings, *([str(n), *map(figure, w.values())] for n, w in enumerate(walls, 1))]
        )
        sheet.warnings += [
            f"wall {number} ends inside its critical radius, so more of its last layer loses more"
            for number, wall in enumerate(self.walls, 1)
            if wall.radii[-1] < (wall.critical_radius or 0.0)
        ]
        return sheet
