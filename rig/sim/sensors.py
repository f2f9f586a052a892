"""Simulated sensors: the plant's truth, plus a fixed error and noise, back through the scale."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from operator import attrgetter
from random import Random
from statistics import fmean

from analysis.channels import STREAM_ROLES, Accuracy, Channel
from analysis.errors import InputError, choose
from analysis.units import ZERO_CELSIUS
from drivers.emulators.cable import Fault
from rig.config.bench import Bench
from rig.config.channels import ChannelConfig
from rig.sim.air_plant import AirPlant
from rig.sim.faults import active
from rig.sim.heating import Heating
from rig.sim.plant import Plant

Reading = Callable[[], float]
_RELATIVE_NOISE = {"mass flow": 3e-3, "volume flow": 3e-3, "speed": 3e-3}
_ELECTRICAL_NOISE = 2e-4
_TERMINALS = 297.15  # about which a reversed thermocouple mirrors its reading
_PULSE, _FUZZ, _PULSES_FROM, _PULSE_HERTZ = 0.03, 0.002, 5.0, 0.25  # the last at 1 W
_NODES = {node: node for node in ("heater", "evaporator", "condenser", "coolant_out")}
_NODES |= {"adiabatic": "vapour"}
_PLACE = re.compile(r"(?:(\d+\.?\d*) ?% from )?(\w+)(?: to (\w+))?(?: of (.+))?")
_PICKUP_FROM = 0.1  # W
_LOOSE_LAG = 30.0  # s, of a bead in still air
_IMMERSED_LAG = 10.0  # s, of a probe in a stirred bath
_DRIFT_SPAN = 150.0  # K from the room, within which that drift is an error of gain
_GRADIENT = 0.15  # how much of Te - Tc the wall loses along one pipe length within a section


class Sensors:
    def __init__(
        self, bench: Bench, plant: Plant | AirPlant, heating: Heating, seed: int, tilt: Reading
    ):
        self._bench, self._plant, self._heating = bench, plant, heating
        self._seed, self._tilt, self._noise = seed, tilt, Random(f"{seed}/ripple")
        self._roles, layout = bench.layout.roles(), bench.layout
        self._places = {
            sensor: f"evaporator of {c.name}"
            for c in bench.heaters
            for name in (c.feedback, *(c.guarded_by or ()))
            for sensor in (layout.thermometers(name) if name else ())
            if c.range.kind == "temperature" or sensor not in self._roles
        }
        for given, place in bench.settings.simulation.places.items():
            with bench.document.at("simulation", "places", given):
                self._places[choose(given, bench.channels, "channel")] = place

    def ripple(self, instrument: str, terminal: str, times: list[float]) -> list[float]:
        """A pressure pulses once the pipe is heated, and faster with more."""
        sockets = self._bench.sockets(instrument).inputs
        name = next(name for name, wanted in sockets.items() if wanted.name == terminal)
        heat = self._heating.electric_power
        is_pulsing = self._bench.channels[name].channel.kind == "pressure" and heat > _PULSES_FROM
        size, gauss = _PULSE * is_pulsing, self._noise.gauss
        speed, shares = math.tau * round(_PULSE_HERTZ * math.sqrt(heat), 1), []
        for time in times:
            phase = speed * time
            shares.append(
                1 + size * (math.sin(phase) + 0.3 * math.sin(2 * phase)) + gauss(0, _FUZZ)
            )
        return shares

    def _at_its_place(self, name: str) -> Reading:
        with self._bench.document.at("simulation", "places", name):
            if not (found := _PLACE.fullmatch(self._places[name].casefold().strip())):
                raise InputError(
                    'write it like "condenser of second" or "30 % from heater to evaporator"'
                )
            share, start, end, control = found.groups()
            plants = self._heating.plants
            plant = (
                plants.get(choose(control, self._heating.circuits, "heater"), self._plant)
                if control
                else self._plant
            )
            first, last = (
                attrgetter(_NODES[choose(n, _NODES, "place")]) for n in (start, end or start)
            )
        return lambda: float(first(plant) + float(share or 0) / 100 * (last(plant) - first(plant)))

    def wired_to(self, config: ChannelConfig, faults: list[Fault], now: Reading) -> Reading:
        """What the instrument finds at this channel's input.

        A real calibration is not undone: it is the user's correction, and applies as on the bench.
        """
        channel, settings = config.channel, self._bench.settings.simulation
        truth = self._truth(replace(channel, role=self._roles.get(channel.name)))
        if bath := self._bench.immersed.get(config.name):
            truth = _lagged(partial(self._heating.bath_temperature, bath), now, _IMMERSED_LAG)
        truth = _until_detached(truth, faults, now, settings.room)
        random = Random(f"{self._seed}/{channel.name}")
        kind = channel.kind
        error = random.uniform(-1, 1) * settings.sensor_errors
        shared = Random(f"{self._seed}/{channel.shared_by}").uniform(-1, 1) * channel.shared_error
        # A cold junction's error comes in through its own channel.
        shared *= settings.sensor_errors and not config.thermocouple
        absolute_noise = settings.noise if kind == "temperature" else 0.0
        relative_noise = (
            0.0 if kind == "temperature" else _RELATIVE_NOISE.get(kind, _ELECTRICAL_NOISE)
        )
        accuracy, inverses = config.uncalibrated_accuracy or Accuracy(), self._inverses(config)
        if (record := channel.calibration) and record.is_simulated and config.calibration:
            # It is the sensor that was calibrated, whatever the seed, and errs by what is left.
            accuracy, inverses = (
                channel.accuracy or accuracy,
                [_inverse(config.calibration), *inverses],
            )
            of_all = Random(f"{self._seed}/{record.reference}").uniform(-1, 1)
            shared += (
                settings.sensor_errors * of_all * (record.reference_accuracy or Accuracy()).absolute
            )
        origin = accuracy.origin(kind)
        offset, gain = shared + error * accuracy.absolute, error * accuracy.relative
        # A thermometer's error also drifts with the temperature, as far as its limit has room.
        room = (
            (1 - abs(error))
            * accuracy.absolute
            * (settings.sensor_errors and kind == "temperature")
        )
        drift = room * Random(f"{self._seed}/{channel.name}/gain").uniform(-1, 1)
        gauss, heating = random.gauss, self._heating
        pickup, step = (settings.pickup, settings.resolution) if kind == "temperature" else (0, 0)

        def read() -> float:
            value = truth()
            share = (value - _TERMINALS) / _DRIFT_SPAN
            value += offset + gain * abs(value - origin)
            value += drift * (share if -1 < share < 1 else math.copysign(1, share))
            value += gauss(0.0, absolute_noise + relative_noise * abs(value))
            if pickup and heating.electric_power > _PICKUP_FROM:
                value += gauss(0.0, pickup)
            if step:
                value = ZERO_CELSIUS + round((value - ZERO_CELSIUS) / step) * step
            for inverse in inverses:
                value = inverse(value)
            return value

        return _with_faults(read, faults, now, channel.raw_kind)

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
        plant, heating = self._plant, self._heating
        circuit = heating.circuit_at(channel.name, self._bench.channels[channel.name].instrument)
        if channel.name in self._places:
            return self._at_its_place(channel.name)
        if channel.role in ("heating_in", "heating_out", "heating_flow"):
            per_unit = plant.coolant_density if channel.kind == "volume flow" else 1.0
            return lambda: float(getattr(heating, str(channel.role)) / per_unit)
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
                if self._roles.get(other.name) == channel.role and other.position is not None
            )
            slope = _GRADIENT * (centre - channel.position) / plant.pipe.lengths.total
        return lambda: float(node(plant) + slope * (plant.evaporator - plant.condenser))


def _inverse(correct: Callable[[float], float]) -> Callable[[float], float]:
    """By iteration, since a calibration is close to doing nothing."""

    def reading(true: float) -> float:
        found = true
        for _ in range(4):
            found += true - correct(found)
        return found

    return reading


def _until_detached(truth: Reading, faults: list[Fault], now: Reading, room: float) -> Reading:
    """A thermometer that comes off goes to the room's temperature, and back if it is put back."""
    if not (spells := [fault for fault in faults if fault.kind == "detached"]):
        return truth

    def surroundings() -> float:
        return room if active(spells, now()) else truth()

    return _lagged(surroundings, now, _LOOSE_LAG, since=spells[0].start)


def _lagged(truth: Reading, now: Reading, lag: float, since: float = -math.inf) -> Reading:
    shown, shown_at = math.nan, 0.0

    def lagging() -> float:
        nonlocal shown, shown_at
        wanted = truth()
        if now() >= since and not math.isnan(shown):
            wanted += (shown - wanted) * math.exp((shown_at - now()) / lag)
        shown, shown_at = wanted, now()
        return shown

    return lagging


def _with_faults(read: Reading, faults: list[Fault], now: Reading, raw_kind: str | None) -> Reading:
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
