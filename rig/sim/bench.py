"""Wires an emulator for each instrument of a bench to one plant."""

import errno
import math
import os
from collections.abc import Callable, Mapping
from functools import partial
from random import Random

from analysis import fluids
from analysis.heat_pipe import HeatPipe
from drivers.emulators.base import Emulator
from drivers.emulators.cable import Cable, EmulatedLink
from drivers.emulators.grbl import GrblEmulator
from drivers.emulators.keysight_34970a import Keysight34970AEmulator
from drivers.emulators.yokogawa_wt310 import YokogawaWT310Emulator
from drivers.emulators.zaber import ZaberEmulator
from drivers.keysight_34970a import Keysight34970A
from drivers.links import Link
from drivers.roles import Clock
from drivers.yokogawa_wt310 import YokogawaWT310
from drivers.zaber import Zaber
from rig.config.bench import Bench
from rig.config.instruments import InstrumentConfig
from rig.config.specimen import load_specimen
from rig.examples_folder import EXAMPLES
from rig.sim.circuit import Circuit
from rig.sim.faults import FaultSchedule, active
from rig.sim.plant import STEP, Plant
from rig.sim.sensors import Reading, Sensors, with_faults

_STAGE_SPEED = math.radians(10)
_USUAL_FLOW = 0.003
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
        specimen = bench.specimen or load_specimen(EXAMPLES / "pipe-b.yaml")
        pipe = HeatPipe(specimen, settings.wick_factor)
        self.plant = Plant(settings, pipe, fluids.fluid(bench.settings.coolant), _flow(bench))
        self.time = clock.now()
        self.on_step: Callable[[], None] | None = None

        heater = bench.controls["power"]
        controller = GrblEmulator(clock.now)
        variac = bench.instruments[heater.actuator].settings
        self.circuit = Circuit(settings, variac, controller, heater.range.high, Random(seed))
        self._tilt_at: Callable[[float], float] = lambda _time: fixed_tilt
        fixed_tilt = _constant(bench, "tilt") or 0.0
        self._sensors = Sensors(bench, self.plant, self.circuit, seed, lambda: self.tilt)
        self.emulators: dict[str, Emulator] = {heater.actuator: controller}
        for name, instrument in bench.instruments.items():
            if name not in self.emulators:
                self.emulators[name] = self._emulate(instrument)
        self.cables: dict[str, Cable] = {}
        self._stalls: list[tuple[float, ZaberEmulator]] = []
        for name, emulator in self.emulators.items():
            emulator.now = partial(self._now_for, self._clocks[name])
            faults = self._faults.of("instrument", name)
            self.cables[name] = Cable(emulator, [f for f in faults if f.kind != "stall"], seed)
            if isinstance(emulator, ZaberEmulator):
                self._stalls += [(f.start, emulator) for f in faults if f.kind == "stall"]
        self._flow = self.plant.flow
        self._bench_faults = self._faults.of("bench")

    @property
    def tilt(self) -> float:
        return self._tilt_at(self.time)

    def link(self, name: str) -> Link:
        return EmulatedLink(self.cables[name], self._clocks[name])

    def catch_up(self) -> float:
        now, plant, circuit = self._clock.now(), self.plant, self.circuit
        while self.time + STEP <= now:
            self.time += STEP
            if self._bench_faults or self._stalls:
                self._apply_faults()
            circuit.drift(self.time, plant.heater)
            circuit.follow(self.time)
            plant.step(circuit.power, self._tilt_at(self.time))
            if self.on_step:
                self.on_step()
        circuit.follow(now)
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
        if self.time + STEP <= self._clock.now():
            self.catch_up()
        return clock.now()

    def _apply_faults(self) -> None:
        self.circuit.troubles = active(self._bench_faults, self.time)
        self.plant.flow = 0.0 if "flow_loss" in self.circuit.troubles else self._flow
        for stall in [stall for stall in self._stalls if stall[0] <= self.time]:
            self._stalls.remove(stall)
            stall[1].stall()

    def _emulate(self, instrument: InstrumentConfig) -> Emulator:
        if instrument.driver is Zaber:
            return self._stage(instrument)
        circuit = self.circuit
        inputs: dict[str, Reading] = {
            "voltage": lambda: circuit.voltage,
            "current": lambda: circuit.current,
            "power": lambda: circuit.power,
        }
        for config in self._bench.channels.values():
            if config.instrument == instrument.name and config.input:
                inputs[config.input.name] = with_faults(
                    self._sensors.wired_to(config),
                    self._faults.of("channel", config.name),
                    self._clock.now,
                    config.channel.raw_kind,
                )

        sensed_at = math.nan

        def sense(name: str) -> float:
            nonlocal sensed_at
            if sensed_at != self._clock.now():
                sensed_at = self.catch_up()
            return inputs[name]() if name in inputs else math.nan

        meters: dict[object, Callable[..., Emulator]] = {
            Keysight34970A: Keysight34970AEmulator,
            YokogawaWT310: YokogawaWT310Emulator,
        }
        return meters[instrument.driver](self._clock.now, sense)

    def _stage(self, instrument: InstrumentConfig) -> Emulator:
        s = instrument.settings
        turn = round(math.tau / s.microstep)
        stage = ZaberEmulator(
            self._clock.now, (-turn, turn), _STAGE_SPEED / s.microstep, 0, s.device, s.axis
        )
        tilt = self._bench.controls.get("tilt")
        if tilt and tilt.actuator == instrument.name:
            sign = -1 if s.reversed else 1
            self._tilt_at = lambda time: sign * (stage.motor.at(time) * s.microstep - s.level_at)
        return stage


def _constant(bench: Bench, role: str) -> float | None:
    for config in bench.channels.values():
        if config.channel.role == role and config.channel.source == "constant":
            return config.constant
    return None


def _flow(bench: Bench) -> float:
    """As set; or else what the bench file suggests by a constant, an orifice or a limit."""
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
