"""All the controls of a bench."""

import math
from collections.abc import Container, Mapping, Sequence

from analysis.run import Sample
from rig.acquisition.station import Station
from rig.config.bench import Bench
from rig.config.controls import ControlConfig
from rig.controls.base import Control, Dialogue, HeatControl
from rig.controls.by_hand import Gauges, HandHeater, HandPositioner
from rig.controls.heater import Heater
from rig.controls.positioner import Positioner
from rig.controls.supplies import FOLLOW, TemperatureSupply, Voltage
from rig.controls.thermostat import Target, Thermostat
from rig.controls.tracking_bath import TrackingBath


def _on_a_supply(
    config: ControlConfig, bench: Bench, station: Station
) -> Heater | Voltage | TemperatureSupply:
    if config.range.kind == "power":
        return Heater(config, bench, station)
    return (Voltage if config.range.kind == "voltage" else TemperatureSupply)(
        config, bench, station
    )


class ControlSet:
    def __init__(self, bench: Bench, stations: Mapping[str, Station]) -> None:
        self.gauges = gauges = Gauges(bench)
        self.heaters: dict[str, HeatControl] = {}
        self.by_name: dict[str, Control] = {}
        """The heaters too, in the bench file's order."""
        supplied: dict[str, Heater] = {}
        self._unmetered: dict[str, Voltage | TemperatureSupply] = {}
        for name, config in bench.controls.items():
            station = stations.get(config.actuator)
            if config.is_thermostat:
                thermostat = Thermostat(supplied[config.through], config)
                self.by_name[config.through], self.by_name[name] = thermostat, Target(thermostat)
                self.heaters[config.through] = thermostat
            elif config.is_supply and station:
                control = self.by_name[name] = _on_a_supply(config, bench, station)
                if config.heats:
                    self.heaters[name] = control
                if isinstance(control, Heater):
                    supplied[name] = control
                elif config.heats:
                    self._unmetered[name] = control
            elif config.heats:
                self.by_name[name] = self.heaters[name] = HandHeater(config, bench, gauges)
            elif station:
                self.by_name[name] = (TrackingBath if config.bath else Positioner)(config, station)
            else:
                self.by_name[name] = HandPositioner(config, gauges)
        self._followers = [name for name, config in bench.controls.items() if config.follows]

    @property
    def levels(self) -> dict[str, float]:
        """The supply's level, from 0 to 1, of each heater that is not regulated on a wattmeter."""
        return {name: heater.level for name, heater in self._unmetered.items()}

    def out_of_reach(self, window: Sequence[Sample]) -> str | None:
        return next(filter(None, (h.out_of_reach(window) for h in self.heaters.values())), None)

    def heat_for(self, setpoints: Mapping[str, float]) -> dict[str, float]:
        """A heater that they do not name is off, unless it follows another that is on."""
        heat = {name: setpoints.get(name, 0.0) for name in self.heaters}
        followers = [name for name in self._followers if name not in setpoints]
        return heat | dict.fromkeys(followers if any(heat.values()) else (), FOLLOW)

    def lower_to(self, heat: Mapping[str, float]) -> Dialogue:
        for name, value in heat.items():
            now = self.heaters[name].setpoint
            if value != FOLLOW and not math.isnan(now):
                yield from self.heaters[name].set(min(value, now))

    @property
    def holds_a_temperature(self) -> bool:
        """Whether the main heater does, so that its power is free to move."""
        if isinstance(main := self.heaters.get("power"), Thermostat):
            return main.is_active
        held = (each for each in self.heaters.values() if isinstance(each, TemperatureSupply))
        return not main and any(each.setpoint > 0 for each in held)

    @property
    def is_regulated(self) -> bool:
        return all(heater.arrived for heater in self.heaters.values())

    def set(self, setpoints: Mapping[str, float]) -> Dialogue:
        for name, value in setpoints.items():
            yield from self.by_name[name].set(value)

    def switch_off(self, is_urgent: bool = False) -> Dialogue:
        for heater in self.heaters.values():
            yield from heater.cut() if is_urgent else heater.set(0.0)
        for control in self.by_name.values():
            control.retreat()

    def abandon(self, names: Container[str]) -> Dialogue:
        for name, control in self.by_name.items():
            if name in names:
                yield from control.abandon()
