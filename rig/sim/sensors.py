"""Simulated sensors: the plant's truth, plus a fixed error and noise, back through the scale."""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from random import Random
from statistics import fmean

from analysis.channels import STREAM_ROLES, Accuracy, Channel
from drivers.emulators.cable import Fault
from rig.config.bench import Bench
from rig.config.channels import ChannelConfig
from rig.sim.air_plant import AirPlant
from rig.sim.circuit import Circuit
from rig.sim.faults import active
from rig.sim.plant import Plant

Reading = Callable[[], float]
_RELATIVE_NOISE = {"mass flow": 3e-3, "volume flow": 3e-3, "speed": 3e-3}
_ELECTRICAL_NOISE = 2e-4
_TERMINALS = 297.15  # about which a reversed thermocouple mirrors its reading
_GRADIENT = 0.15  # how much of Te - Tc the wall loses along one pipe length within a section


class Sensors:
    def __init__(
        self, bench: Bench, plant: Plant | AirPlant, circuit: Circuit, seed: int, tilt: Reading
    ):
        self._bench, self._plant, self._circuit = bench, plant, circuit
        self._seed, self._tilt = seed, tilt

    def wired_to(self, config: ChannelConfig) -> Reading:
        """What the instrument finds at this channel's input.

        A calibration is not undone: it is the user's correction, and is applied as on the bench.
        """
        channel, settings = config.channel, self._bench.settings.simulation
        truth, random = self._truth(channel), Random(f"{self._seed}/{channel.name}")
        kind = channel.kind
        error = random.uniform(-1, 1) * settings.sensor_errors
        shared = Random(f"{self._seed}/{channel.shared_by}").uniform(-1, 1) * channel.shared_error
        # A cold junction's error comes in through its own channel.
        shared *= settings.sensor_errors and not config.thermocouple
        absolute_noise = settings.noise if kind == "temperature" else 0.0
        relative_noise = (
            0.0 if kind == "temperature" else _RELATIVE_NOISE.get(kind, _ELECTRICAL_NOISE)
        )
        accuracy, inverses = channel.accuracy or Accuracy(), self._inverses(config)
        origin = accuracy.origin(kind)
        offset, gain = shared + error * accuracy.absolute, error * accuracy.relative
        gauss = random.gauss

        def read() -> float:
            value = truth()
            value += offset + gain * abs(value - origin)
            value += gauss(0.0, absolute_noise + relative_noise * abs(value))
            for inverse in inverses:
                value = inverse(value)
            return value

        return read

    def _inverses(self, config: ChannelConfig) -> list[Callable[[float], float]]:
        junction = config.cold_junction
        terminals = self._plant.settings.room if isinstance(junction, str) else junction
        steps = (
            config.thermocouple and partial(config.thermocouple.volts, junction=terminals),
            config.orifice and config.orifice.drop,
            config.rtd and config.rtd.ohms,
            config.scale and config.scale.inverse(),
            config.unit and config.unit.inverse(),
        )
        return [step for step in steps if step]

    def _truth(self, channel: Channel) -> Reading:
        plant, circuit = self._plant, self._circuit
        if channel.role in ("evaporator", "condenser"):
            return self._wall(channel)
        if channel.role in ("adiabatic", "heater", "coolant_in", "coolant_out", *STREAM_ROLES):
            node = attrgetter("vapour" if channel.role == "adiabatic" else str(channel.role))
            return lambda: float(node(plant))
        density = plant.coolant_density
        by_kind: dict[str, Reading] = {
            "temperature": lambda: plant.settings.room,
            "mass flow": lambda: plant.flow,
            "volume flow": lambda: plant.flow / density,
            "power": lambda: circuit.power,
            "voltage": lambda: circuit.voltage,
            "current": lambda: circuit.current,
            "pressure": lambda: plant.pipe.fluid.nearest(plant.vapour).p_sat,
            "angle": self._tilt,
        }
        return by_kind.get(channel.kind, lambda: 0.0)

    def _wall(self, channel: Channel) -> Reading:
        """A section's sensors lie on a slope, whose mean over them is the section's temperature."""
        plant, node, slope = self._plant, attrgetter(str(channel.role)), 0.0
        if channel.position is not None and isinstance(plant, Plant):
            centre = fmean(
                other.position
                for other in self._bench.channel_list
                if other.role == channel.role and other.position is not None
            )
            slope = _GRADIENT * (centre - channel.position) / plant.pipe.lengths.total
        return lambda: float(node(plant) + slope * (plant.evaporator - plant.condenser))


def with_faults(read: Reading, faults: list[Fault], now: Reading, raw_kind: str | None) -> Reading:
    """A sensor that goes wrong on schedule."""
    if not faults:
        return read
    last = math.nan

    def faulty() -> float:
        nonlocal last
        value, troubles = read(), active(faults, now())
        if "frozen" not in troubles or math.isnan(last):
            last = value
        if "open" in troubles:
            return math.nan
        if "implausible" in troubles:
            return last - 150.0 if raw_kind == "temperature" else -10.0 - last
        if "reversed" in troubles:
            return 2 * _TERMINALS - last if raw_kind == "temperature" else -last
        return last

    return faulty
