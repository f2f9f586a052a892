"""All the controls of a bench."""

from collections.abc import Container, Mapping

from rig.acquisition.station import Station
from rig.config.bench import Bench
from rig.controls.base import Control, Dialogue, HeatControl
from rig.controls.by_hand import Gauges, HandHeater, HandPositioner
from rig.controls.heater import Heater
from rig.controls.positioner import Positioner
from rig.controls.thermostat import Target, Thermostat


class Panel:
    def __init__(self, bench: Bench, stations: Mapping[str, Station]) -> None:
        self.gauges = gauges = Gauges(bench)
        self.heaters: dict[str, HeatControl] = {}
        self.controls: dict[str, Control] = {}
        """The heaters too, in the bench file's order."""
        supplied: dict[str, Heater] = {}
        for name, config in bench.controls.items():
            station = stations.get(config.actuator)
            if config.is_thermostat:
                thermostat = Thermostat(supplied["power"], config)
                self.controls["power"] = self.heaters["power"] = thermostat
                self.controls[name] = Target(thermostat)
            elif config.heats and station:
                supplied[name] = Heater(config, bench, station)
                self.controls[name] = self.heaters[name] = supplied[name]
            elif config.heats:
                self.controls[name] = self.heaters[name] = HandHeater(config, bench, gauges)
            elif station:
                self.controls[name] = Positioner(config, station)
            else:
                self.controls[name] = HandPositioner(config, gauges)

    @property
    def is_regulated(self) -> bool:
        return all(heater.arrived for heater in self.heaters.values())

    def set(self, setpoints: Mapping[str, float]) -> Dialogue:
        for name, value in setpoints.items():
            yield from self.controls[name].set(value)

    def switch_off(self, is_urgent: bool = False) -> Dialogue:
        for heater in self.heaters.values():
            yield from heater.cut() if is_urgent else heater.set(0.0)

    def abandon(self, names: Container[str]) -> Dialogue:
        for name, control in self.controls.items():
            if name in names:
                yield from control.abandon()
