"""Wires an emulator for each instrument of a bench to one plant."""

import errno
import math
import os
from collections.abc import Callable, Mapping
from functools import cache, partial
from random import Random

from analysis.channels import STREAM_ROLES
from analysis.devices.base import Tube
from analysis.devices.coil_loop import CoilLoop
from analysis.errors import InputError
from analysis.properties import fluids
from drivers.emulators.base import Emulator
from drivers.emulators.cable import LINK_FAULTS, Bus, Cable, EmulatedLink, Outputs
from drivers.emulators.catalog import emulator_of
from drivers.links import Link
from drivers.roles import Clock
from rig.config.bench import Bench
from rig.config.instruments import InstrumentConfig
from rig.config.specimen import load_specimen
from rig.examples_folder import EXAMPLES
from rig.sim.air_plant import AirPlant
from rig.sim.faults import FaultSchedule, active
from rig.sim.heating import Heating
from rig.sim.plant import STEP, Plant
from rig.sim.sensors import Reading, Sensors

_USUAL_FLOW = 0.003
_PINCH, _PINCH_TIME = 7.0, 5.0  # K, and s
_LONGEST_SLEEP = 86400.0


class SimulatedBench:
    """The plant steps on a fixed grid, so how often it is read does not change it.

    `own_clocks` are those of instruments whose waits run ahead of the bench's in virtual time.
    """

    def __init__(
        self, bench: Bench, clock: Clock, seed: int, own_clocks: Mapping[str, Clock] | None = None
    ) -> None:
        self._bench, self._clock = bench, clock
        self._clocks = {name: (own_clocks or {}).get(name, clock) for name in bench.instruments}
        self._faults = FaultSchedule(bench, clock.now())
        settings = bench.settings.simulation
        self.plant = _plant(bench)
        self.time = clock.now()
        self.on_step: Callable[[], None] | None = None

        self._is_applying_a_fault = False
        self._hands = {name: _HandWorked(clock.now) for name in bench.controls}
        self._inputs: dict[str, dict[str, Reading]] = {}
        self.emulators = {i.name: self._emulate(i) for line in bench.lines for i in line}
        self._actuators = {
            name: self.emulators.get(control.actuator) or self._hands[name]
            for name, control in bench.controls.items()
        }
        self.heating = Heating(bench, self._actuators, self.plant, partial(_plant, bench), seed)
        self.circuit = self.heating.main
        self._fixed_tilt = _constant(bench, "tilt") or 0.0
        self._stage, self._bath = self._actuators.get("tilt"), self.heating.cold_bath
        for name in (name for name, control in bench.controls.items() if control.is_bath):
            self._hands[name].value = settings.coolant_inlet
        self._sensors = Sensors(bench, self.plant, self.heating, seed, lambda: self.tilt)
        self._by_hand = {
            n: self._sensors.wired_to(c, [], clock.now)
            for n, c in bench.channels.items()
            if c.asked_in
        }
        self._pending_faults: list[tuple[float, Callable[[], None]]] = [
            (time, partial(self._swap, *pair)) for time, *pair in self._faults.swaps
        ]
        self.cables = {line[0].name: self._cable(line, seed) for line in bench.lines}
        self._flow = self.plant.flow
        self._bench_faults = self._faults.of("bench")
        self._shorts = {
            name: [f for f in faults if f.kind == "output_shorted"]
            for name in self.heating.circuits
            if (faults := self._faults.of("instrument", bench.controls[name].actuator))
        }
        self._apply_faults()

    @property
    def tilt(self) -> float:
        return self._stage.output_at(self.time) if self._stage else self._fixed_tilt

    def set_by_hand(self, control: str, value: float) -> None:
        self.catch_up()
        if control == "coolant_flow":
            by_volume = self._bench.controls[control].range.kind == "volume flow"
            self._flow = self.plant.flow = value * (
                self.plant.coolant_density if by_volume else 1.0
            )
        if isinstance(self.plant, AirPlant):
            self.plant.set(control, value)
        self._hands[control].value = self.circuit.level_for(value) if control == "power" else value

    def read_by_hand(self, channel: str) -> float:
        self.catch_up()
        return self._by_hand[channel]()

    def pinch(self, channel: str) -> None:
        """Warms a thermometer for a few seconds, as two fingers would."""
        config, since = self._bench.channels[channel], self._clock.now()
        if config.instrument and config.input and config.channel.raw_kind == "temperature":
            inputs = self._inputs[config.instrument]
            read = inputs[config.input.name]
            inputs[config.input.name] = lambda: (
                read() + _PINCH * math.exp((since - self._clock.now()) / _PINCH_TIME)
            )

    def link(self, name: str) -> Link:
        return EmulatedLink(self.cables[name], self._clocks[name])

    def catch_up(self) -> float:
        now, plant, heating = self._clock.now(), self.plant, self.heating
        while self.time + STEP <= now:
            self.time += STEP
            if self._bench_faults or self._pending_faults or self._shorts:
                self._apply_faults()
            power = heating.step(self.time, tilt := self.tilt)
            if self._bath:
                plant.coolant_in = self._bath.output_at(self.time)
            plant.step(power, tilt)
            if self.on_step:
                self.on_step()
        heating.follow(now)
        return now

    def disturb_computer(self) -> None:
        """The faults that befall the controller's own PC. Called before each sample."""
        for fault in [f for f in self._bench_faults if f.start <= self._clock.now()]:
            if fault.kind == "disk_full":
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if fault.kind == "sleep":
                self._bench_faults.remove(fault)
                self._clock.sleep(min(fault.end - fault.start, _LONGEST_SLEEP))

    def _now_for(self, clock: Clock) -> float:
        """An emulator that asks the time also brings the plant up to it."""
        if self.time + STEP <= self._clock.now() and not self._is_applying_a_fault:
            self.catch_up()
        return clock.now()

    def _apply_faults(self) -> None:
        troubles = active(self._bench_faults, self.time)
        for name, circuit in self.heating.circuits.items():
            shared = troubles if circuit is self.circuit else troubles & {"mains_sag"}
            circuit.troubles = shared | active(self._shorts.get(name, []), self.time)
        self.plant.flow = 0.0 if "flow_loss" in troubles else self._flow
        for pending in [pending for pending in self._pending_faults if pending[0] <= self.time]:
            self._pending_faults.remove(pending)
            self._is_applying_a_fault = True
            pending[1]()
            self._is_applying_a_fault = False

    def _swap(self, first: str, second: str) -> None:
        a, b = self.cables[first], self.cables[second]
        a.emulator.now, b.emulator.now = b.emulator.now, a.emulator.now
        a.emulator, b.emulator = b.emulator, a.emulator

    def _emulate(self, instrument: InstrumentConfig) -> Emulator:
        kind = emulator_of(instrument.driver)
        if kind is None:
            raise InputError(
                f"{instrument.name} has a driver of your own, with no emulator; use --sim"
            )
        circuit = cache(lambda: self.heating.circuit_at(None, instrument.name))
        inputs = self._inputs[instrument.name] = {
            "voltage": lambda: circuit().voltage,
            "current": lambda: circuit().current,
            "power": lambda: circuit().power,
            "flow": lambda: self.plant.flow,
        }
        sensed_at, now = math.nan, self._clock.now

        def sense(name: str) -> float:
            nonlocal sensed_at
            if name not in inputs:
                return self.plant.coolant_in if name == "coolant" else 0.0
            if sensed_at != now():
                sensed_at = self.catch_up()
            return inputs[name]()

        emulator = kind(self._clock.now, sense, instrument.settings)
        vars(emulator)["is_behind_variac"] = self._bench.settings.simulation.meter_behind_variac
        return emulator

    def _cable(self, line: list[InstrumentConfig], seed: int) -> Cable:
        """Makes a line's cable, and wires each instrument on the line to its sensors."""
        cables = []
        for name in (instrument.name for instrument in line):
            emulator, wanted = self.emulators[name], []
            for config in self._bench.channels.values():
                if config.instrument == name and config.input:
                    wanted.append(config.input)
                    self._inputs[name][config.input.name] = self._sensors.wired_to(
                        config, self._faults.of("channel", config.name), self._clock.now
                    )
            emulator.wire(wanted)
            emulator.ripple = partial(self._sensors.ripple, name)
            emulator.leave_used(Random(f"{seed}/{name}"))
            emulator.now = partial(self._now_for, self._clocks[name])
            faults = self._faults.of("instrument", name)
            cables.append(Cable(emulator, [f for f in faults if f.kind in LINK_FAULTS], seed))
            acts = {
                "stall": getattr(emulator, "stall", None),
                "switched_off": emulator.switch_off_from_outside,
            }
            self._pending_faults += [(f.start, act) for f in faults if (act := acts.get(f.kind))]
        is_one_supply = line[0].driver.bus_setting in ("output", "switch_off")
        return (Outputs if is_one_supply else Bus)(cables) if len(cables) > 1 else cables[0]


class _HandWorked(Emulator):
    value = 0.0

    def output_at(self, time: float) -> float:
        return self.value

    def is_on_at(self, time: float) -> bool:
        return True


def _plant(bench: Bench) -> Plant | AirPlant:
    settings = bench.settings.simulation
    device = bench.specimen.device(settings.wick_factor) if bench.specimen else None
    if not isinstance(device, Tube | CoilLoop):
        device = load_specimen(EXAMPLES / "pipe-b.yaml").device(settings.wick_factor)
    if isinstance(device, CoilLoop):
        return AirPlant(settings, device)
    if any(channel.role in STREAM_ROLES for channel in bench.channel_list):
        raise bench.document.error(
            "two streams are simulated only with a coil_loop; name one", "specimen"
        )
    assert isinstance(device, Tube)
    return Plant(settings, device, fluids.fluid(bench.settings.coolant), _flow(bench))


def _constant(bench: Bench, role: str) -> float | None:
    for config in bench.channels.values():
        if config.channel.role == role and config.channel.source == "constant":
            return config.constant
    return None


def _flow(bench: Bench) -> float:
    """The coolant's flow as set; or else as a constant, an orifice or a limit suggests."""
    settings = bench.settings.simulation
    if settings.coolant_flow is not None:
        return settings.coolant_flow
    density = fluids.fluid(bench.settings.coolant).nearest(settings.coolant_inlet).rho_l
    for config in bench.channels.values():
        if config.channel.role != "coolant_flow":
            continue
        to_mass = density if config.channel.kind == "volume flow" else 1.0
        if config.channel.source == "constant":
            return config.constant * to_mass
        least = [
            2 * limit.threshold * to_mass
            for limit in bench.limits
            if limit.channel is config.channel and limit.condition == "below"
        ]
        return max([config.orifice.flow * to_mass if config.orifice else _USUAL_FLOW, *least])
    return _USUAL_FLOW
