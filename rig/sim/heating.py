"""What heats the simulated plant: each supply's circuit, and a hot stream through a jacket."""

import math
from collections.abc import Callable, Mapping
from random import Random

from analysis.channels import by_role
from drivers.emulators.base import Emulator
from rig.config.bench import Bench
from rig.sim.air_plant import AirPlant
from rig.sim.circuit import Circuit
from rig.sim.plant import Plant

_USUAL_POWER = 40.0  # W, of a supply whose control does not say
_JACKET = 2.0  # W/K from the hot stream to the heater block
_USUAL_HOT_FLOW, _WATER_CP = 0.01, 4185.0
_STILL_AIR = 0.15  # of what a fan moves at full scale


class Heating:
    """A heater that `heater_power` does not count warms a plant of its own, beside the first."""

    def __init__(
        self,
        bench: Bench,
        actuators: Mapping[str, Emulator],
        plant: Plant | AirPlant,
        another_plant: Callable[[], Plant | AirPlant],
        seed: int,
    ) -> None:
        self._bench, self._plant, self._actuators, self._time = bench, plant, actuators, 0.0
        settings, roles = bench.settings.simulation, by_role(bench.channel_list)
        supplies = [c for c in bench.controls.values() if c.heats or c.is_supply]
        first = min(bench.heaters, key=lambda c: c.name != "power", default=None)
        self.circuits = {
            c.name: Circuit(
                settings if c is first else settings.model_copy(update={"heater_resistance": None}),
                bench.instruments[c.actuator],
                actuators[c.name],
                c.range.high if c.range.kind == "power" else _USUAL_POWER,
                Random(seed if c is first else f"{seed}/{c.name}"),
            )
            for c in supplies
        }
        self.main = self.circuits[first.name] if first else Circuit.idle(settings)
        counted = bench.with_parts(roles.get("heater_power", ()))
        feeding = {bench.channels[name].instrument for name in counted}
        own = [
            c
            for c in bench.heaters
            if c is not first and c.feedback not in counted
            if c.range.kind != "voltage" or c.actuator not in feeding
        ]
        self.plants = {c.name: another_plant() for c in own}
        self._into_the_plant = [self.circuits[c.name] for c in bench.heaters if c not in own]
        fans = [] if "coolant_flow" in roles else [c for c in supplies if not c.heats]
        self._fan = self.circuits[fans[0].name] if fans else None
        self._full_flow = plant.flow

        baths = [c for c in bench.controls.values() if c.is_bath]
        is_fed = "heating_in" in roles or not first
        hot = next((c for c in baths if is_fed and not c.is_cooling), None)
        cold = min((c for c in baths if c is not hot), key=lambda c: not c.is_cooling, default=None)
        self._hot, self.cold_bath = (actuators[c.name] if c else None for c in (hot, cold))
        flows = [bench.channels[name] for name in roles.get("heating_flow", ())]
        fixed = [c for c in flows if c.channel.source == "constant"]
        density = (
            1.0 if not fixed or fixed[0].channel.kind == "mass flow" else plant.coolant_density
        )
        self.heating_flow = fixed[0].constant * density if fixed else _USUAL_HOT_FLOW
        self.heating_in = self.heating_out = settings.coolant_inlet

    @property
    def electric_power(self) -> float:
        return sum(self.circuits[heater.name].power for heater in self._bench.heaters)

    def circuit_at(self, channel: str | None, instrument: str | None) -> Circuit:
        """The one that a channel measures: by the control that it serves, or else by its supply."""
        controls = [self._bench.controls[name] for name in self.circuits]
        served = [
            c for c in controls if c.feedback and channel in self._bench.with_parts([c.feedback])
        ]
        served.sort(key=lambda c: c.feedback != channel)  # before one that is regulated on a sum
        found = [c for c in controls if c.actuator == instrument] or served
        return self.circuits[found[0].name] if found else self.main

    def bath_temperature(self, control: str) -> float:
        return self._actuators[control].output_at(self._time)

    def follow(self, time: float) -> None:
        self._time = time
        for circuit in self.circuits.values():
            circuit.follow(time)

    def step(self, time: float, tilt: float) -> float:
        """Returns the heat that goes into the first plant."""
        for name, circuit in self.circuits.items():
            circuit.drift(time, self.plants.get(name, self._plant).heater)
            circuit.follow(time)
        for name, plant in self.plants.items():
            plant.coolant_in = self._plant.coolant_in
            plant.step(self.circuits[name].power, tilt)
        if self._fan:
            self._plant.flow = self._full_flow * (_STILL_AIR + (1 - _STILL_AIR) * self._fan.level)
        power = 0.0
        for circuit in self._into_the_plant:
            power += circuit.power
        return power + self._from_the_stream(self._hot.output_at(time)) if self._hot else power

    def _from_the_stream(self, inlet: float) -> float:
        stream = self.heating_flow * _WATER_CP
        heat = stream * (1 - math.exp(-_JACKET / stream)) * (inlet - self._plant.heater)
        self.heating_in, self.heating_out = inlet, inlet - heat / stream
        return heat
