"""A bench that shares no code with heatrig's simulator, behind a SCPI logger and supply.

heater -> block -> evaporator wall -> pipe -> condenser wall -> jacket or fins -> sink
            `-> room
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random
from typing import NamedTuple

from drivers.errors import NoReplyError
from rig.acquisition import wiring
from rig.acquisition.hardware import Hardware
from rig.clock import VirtualClock
from rig.config import run_files
from rig.engine.session import Session
from rig.workers import VirtualWorker

STEP = 0.5  # s, of the plant's integration
ROOM, WATER_CP = 22.0, 4.18  # degC, J/g/K
TOLERANCE = 0.2  # heatrig's default, in K


@dataclass(frozen=True)
class Scenario:
    """The defaults are an 8 mm copper-water pipe in a small clamp and a water jacket."""

    powers: tuple[float, ...] = (20, 40, 60)  # W
    block: float = 120  # J/K, as are the next three
    evaporator: float = 20
    condenser: float = 20
    jacket: float = 100
    block_contact: float = 0.1  # K/W, as are the next four
    pipe: float = 0.25
    jacket_contact: float = 0.2
    loss: float = 15
    fins: float = 0  # to the room's air; such a bench has no coolant channels
    flow: float = 3  # g/s
    coolant: float = 20  # degC
    chiller_swing: float = 0  # ± K
    period: float = 300  # s, of the chiller, geyser, pulsation or mains steps
    room_drift: float = 0  # K/h
    boiling_exponent: float = 0  # R goes with (heat / first power) to minus this
    superheat: float = 0  # K by which Te - Tc overshoots before boiling starts
    geyser: float = 0  # K from trough to peak, up to 2.5 times the first power
    pulsation: float = 0  # ± K
    dry_limit: float = math.inf  # W
    partial_dry: float = 0  # the share by which R rises from half of the limit to the limit
    interlude: tuple[float, float] | None = None  # W and s, held before the last point
    volts: float = 48  # the supply's full scale
    volt_step: float = 0.001
    watt_step: float = 0.001
    mains_step: float = 0  # as a share of the voltage
    pressed_at: float = math.inf  # s; somebody switches the supply's output off
    named_driver: bool = False  # the supply is declared as a DP832, not as generic SCPI
    resolution: float = 0.001  # K, as are the next five
    noise: float = 0.02
    accuracy: float = 0.2  # as stated; the true offsets are within half of it
    water_noise: float = 0.02
    water_accuracy: float = 0.05
    offset: float = 0  # or Te reads this much low, and Tc this much high
    interval: float = 2  # s
    timeout: float | None = None  # s; heatrig's own choice unless given
    average: float = 120  # s
    limit: float = 120  # degC
    specimen: str = ""
    insulation: float = 0  # J/K, halfway along the way to the room
    travel_time: float = 0  # s in which a motor turns the supply from zero to full scale
    heater: float = 0  # W; the most that it may take, if that is more than the sweep needs
    amperes: float = math.inf  # the supply's current limit
    more_protocol: str = ""
    more_limits: str = ""

    @property
    def most_power(self) -> float:
        return self.heater or 1.1 * max(*self.powers, self.interlude[0] if self.interlude else 0)

    def varied(self, random: Random) -> "Scenario":
        drawn = {name: getattr(self, name) * random.uniform(0.7, 1.3) for name in _VARIED}
        scale = random.uniform(0.85, 1.15)
        return replace(self, powers=tuple(float(f"{p * scale:.3g}") for p in self.powers), **drawn)


_VARIED = (
    *("block", "evaporator", "condenser", "jacket", "block_contact", "pipe", "jacket_contact"),
    *("loss", "fins", "flow", "chiller_swing", "period", "room_drift", "superheat", "geyser"),
    *("pulsation", "dry_limit", "partial_dry", "mains_step", "pressed_at", "noise", "offset"),
)


class State(NamedTuple):
    time: float
    power: float
    block: float
    evaporator: float
    condenser: float
    jacket: float
    load: float = 0.0
    """The heat that has lately been reaching the wick or pool."""
    is_boiling: bool = False
    insulation: float = ROOM

    @property
    def gap(self) -> float:
        return self.evaporator - self.condenser


def advance(
    s: Scenario, now: State, dt: float, power: float, room: float, sink: float, head: float = 0.0
) -> State:
    """One implicit step. `head` is a part of Te - Tc, of zero mean, that drives no heat."""
    resistance = s.pipe * max(now.load / s.powers[0], 0.2) ** -s.boiling_exponent
    resistance *= 1 + s.partial_dry * min(max(2 * now.load / s.dry_limit - 1, 0), 1) ** 2
    is_boiling = not s.superheat or now.gap > s.pipe * s.powers[0] + s.superheat
    is_boiling |= now.is_boiling and now.load > 0.1 * s.powers[0]
    pipe = 1 / (resistance if is_boiling else 8 * s.pipe)
    if (excess := pipe * now.gap / s.dry_limit) > 1:  # a dry wick carries a little under its limit
        pipe *= (0.8 + 0.2 / excess) / excess
    links = (0.0, 1 / s.block_contact, pipe, 1 / s.jacket_contact, 0.0)
    # The insulation, taken out of the system: the block sees one leak, to one temperature.
    half, inertia = 2 / s.loss, s.insulation / dt
    outside = (inertia * now.insulation + half * room) / (inertia + half)
    leaks = (half * (inertia + half) / (inertia + 2 * half), 0.0, 0.0, sink_conductance(s))
    sources = (power + outside * leaks[0], pipe * head, -pipe * head, sink * leaks[3])
    rows = [(0.0, 0.0)]  # the tridiagonal algorithm: T[i] = first + second * T[i + 1]
    for i, capacity in enumerate((s.block, s.evaporator, s.condenser, s.jacket)):
        pivot = capacity / dt + leaks[i] + links[i] * (1 - rows[-1][1]) + links[i + 1]
        known = capacity / dt * now[2 + i] + sources[i] + links[i] * rows[-1][0]
        rows.append((known / pivot, links[i + 1] / pivot))
    jacket = rows[4][0]
    condenser = rows[3][0] + rows[3][1] * jacket
    evaporator = rows[2][0] + rows[2][1] * condenser
    block = rows[1][0] + rows[1][1] * evaporator
    load = now.load + ((block - evaporator) * links[1] - now.load) * -math.expm1(-dt / 30)
    insulation = block - (block - outside) * leaks[0] / half
    walls = (block, evaporator, condenser, jacket)
    return State(now.time + dt, power, *walls, load, is_boiling, insulation)


def sink_conductance(s: Scenario) -> float:
    return 1 / s.fins if s.fins else s.flow * WATER_CP


def surroundings(s: Scenario, at: float) -> tuple[float, float]:
    """The room's temperature and the sink's, without the chiller's swing."""
    room = ROOM + s.room_drift * at / 3600
    return room, room if s.fins else s.coolant


class Bench:
    """The plant with its disturbances and instruments. Its time starts at the first scan."""

    def __init__(self, s: Scenario, seed: int, clock: Callable[[], float]) -> None:
        self.s, self._clock, self._origin = s, clock, math.inf
        self._weather, self._noise = Random(f"weather {seed}"), Random(f"noise {seed}")
        limits = (s.accuracy, s.accuracy, s.water_accuracy, s.water_accuracy, 0.5)
        self._offsets = [self._noise.uniform(-0.5, 0.5) * limit for limit in limits]
        if s.offset:
            self._offsets[:2] = -s.offset, s.offset
        self._volts, self._wanted, self.is_on = 0.0, 0.0, False
        self._phase, self._pace, self._wave = self._weather.random(), 1.0, 0j
        self._is_sagging = self.was_pressed = self.restarted = False
        self.spoil: Callable[[State, list[float]], list[float]] = lambda _, read: read
        self.scans, self._sink = 0, surroundings(s, 0)[1]
        self.trace = [advance(s, State(-60, 0, ROOM, ROOM, ROOM, ROOM), 60, 0, ROOM, self._sink)]

    def run_until(self, until: float) -> None:
        s = self.s
        while (now := self.trace[-1]).time + STEP <= until:
            if now.time >= s.pressed_at and not self.was_pressed:
                self.is_on, self.was_pressed = False, True
            reach = s.volts * STEP / s.travel_time if s.travel_time else math.inf
            self._volts += min(max(self._wanted - self._volts, -reach), reach)
            head, (room, sink) = self._disturb(now), surroundings(s, now.time)
            self._sink = sink + s.chiller_swing * (abs(4 * self._phase - 2) - 1)
            self.trace.append(advance(s, now, STEP, self._power(), room, self._sink, head))

    def _disturb(self, now: State) -> float:
        s, weather = self.s, self._weather
        self._phase += STEP * self._pace / s.period
        if self._phase >= 1:
            self._phase, self._pace = self._phase - 1, weather.uniform(0.8, 1.25)
        self._is_sagging ^= weather.random() < STEP / s.period
        kick = complex(weather.gauss(), weather.gauss()) * math.sqrt(2 * STEP / s.period)
        self._wave = self._wave * cmath.exp((2j * math.pi - 1) * STEP / s.period) + kick
        load = now.load / s.powers[0]
        saw = s.geyser * (self._phase - 0.5) * min(max(3.5 - load, 0), 1)
        return (saw + s.pulsation / 2 * self._wave.real) * min(max(2 * load, 0), 1)

    def _power(self) -> float:
        volts = self._volts * self.is_on * (1 - self.s.mains_step * self._is_sagging)
        cold_ohms = self.s.volts**2 / (1.3 * self.s.most_power)
        ohms = cold_ohms * (1 + 2e-4 * (self.trace[-1].block - ROOM))
        return min(volts, self.s.amperes * ohms) ** 2 / ohms

    def _scan(self) -> str:
        s, now = self.s, self.trace[-1]
        self._origin, self.scans = min(self._origin, self._clock()), self.scans + 1
        true = (now.evaporator, now.condenser, self._sink, now.jacket, surroundings(s, now.time)[0])
        noises = (s.noise, s.noise, s.water_noise, s.water_noise, s.noise)
        read = map(self._noise.gauss, map(sum, zip(true, self._offsets, strict=True)), noises)
        read = self.spoil(now, [rounded(value, s.resolution) for value in read])
        return ",".join(f"{value:.3f}" for value in read)

    def answer(self, line: str) -> str | None:
        """The logger scans on READ?. The supply takes a DP832's commands."""
        self.run_until(self._clock() - self._origin)
        match line.replace(",", " ").split():
            case ["*IDN?"]:
                return "Foreign bench,DP832 and logger,0,1"
            case ["READ?"]:
                return self._scan()
            case [":MEAS:ALL?", _]:
                watts = self._power() * (1 + 3e-4 * self._noise.gauss())
                volts, amperes = self._volts * self.is_on, watts / (self._volts or 1)
                return f"{volts:.3f},{amperes:.4f},{rounded(watts, self.s.watt_step):.3f}"
            case [":OUTP?", _]:
                return "ON" if self.is_on else "OFF"
            case [":SYST:ERR?"]:
                return '0,"No error"'
            case [":OUTP", _, state]:
                self.is_on = state == "ON"
                self.restarted |= self.is_on and self.was_pressed
            case [":SOUR1:VOLT", value]:
                self._wanted = rounded(float(value), self.s.volt_step)
                self._volts = self._volts if self.s.travel_time and self.is_on else self._wanted
        return None


def rounded(value: float, step: float) -> float:
    return round(value / step) * step


def write_files(s: Scenario, folder: Path) -> None:
    inputs = ", ".join(f't{n}: {{query: "READ?", field: {n}}}' for n in range(1, 6))
    declared = """driver: generic_scpi_supply, identity: DP832, set_volts: ":SOUR1:VOLT {}",
    switch_on: ":OUTP CH1,ON", switch_off: ":OUTP CH1,OFF", is_on: ":OUTP? CH1",
    inputs: {power: {query: ":MEAS:ALL? CH1", field: 3}}"""
    driver = "driver: rigol_dp832, current_limit: 3 A" if s.named_driver else declared
    unit = "" if s.named_driver else ", unit: W"
    water = f"""
  water_in: {{from: logger.t3, unit: degC, role: coolant_in, accuracy: {s.water_accuracy} K}}
  water_out: {{from: logger.t4, unit: degC, role: coolant_out, accuracy: {s.water_accuracy} K}}
  flow: {{value: {s.flow:.4f} g/s, role: coolant_flow, accuracy: 1 %}}"""
    bench = f"""emulated: {{}}
sample_interval: {s.interval:g} s
instruments:
  logger: {{address: logger, driver: generic_scpi, identity: logger, inputs: {{{inputs}}}}}
  supply: {{address: supply, full_scale: {s.volts:g} V, {driver}}}
channels:
  te: {{from: logger.t1, unit: degC, role: evaporator, accuracy: {s.accuracy} K}}
  tc: {{from: logger.t2, unit: degC, role: condenser, accuracy: {s.accuracy} K}}
  room: {{from: logger.t5, unit: degC, role: ambient, accuracy: 0.5 K}}{"" if s.fins else water}
  power: {{from: supply.power{unit}, role: heater_power, accuracy: 0.5 %}}
  tilt: {{value: 90 deg, role: tilt}}
controls:
  power: {{actuator: supply, max: {s.most_power:.4g} W}}
limits:
  - {{role: evaporator, above: {s.limit:g} degC}}
{s.more_limits}
"""
    protocol = f"sweep: {{power: [{', '.join(f'{power:g} W' for power in s.powers)}]}}\n"
    if s.interlude:
        steps = [f"{{sweep: {{power: {power:g} W}}}}" for power in s.powers]
        steps.insert(-1, f"{{hold: {{power: {s.interlude[0]:g} W}}, for: {s.interlude[1]:g} s}}")
        protocol = f"type: sequence\nsteps: [{', '.join(steps)}]\n"
    if s.specimen:
        (folder / "specimen.yaml").write_text(s.specimen)
        bench += "specimen: specimen.yaml\n"
    (folder / "bench.yaml").write_text(bench)
    protocol += f"steady: {{timeout: {s.timeout:g} s}}\n" if s.timeout else ""
    (folder / "protocol.yaml").write_text(
        f"{protocol}average: {s.average:g} s\n{s.more_protocol}\n"
    )


def truth(s: Scenario, start: State, power: float, at: float) -> tuple[State, float, float]:
    """The undisturbed plant's final state, its R as heatrig defines it, and the least wait."""
    capacity = s.block + s.evaporator + s.condenser + s.jacket
    lag = capacity * (s.block_contact + 2 * s.pipe + s.jacket_contact + 1 / sink_conductance(s))
    (room, sink), path = surroundings(s, at), [start]
    for _ in range(4000):
        path.append(advance(s, path[-1], lag / 250, power, room, sink))
    for _ in range(1000 if s.insulation else 0):
        path.append(advance(s, path[-1], s.insulation * s.loss / 200, power, room, sink))
    end = path[-1]
    left = ((p, max(abs(p.gap - end.gap), abs(p.evaporator - end.evaporator))) for p in path)
    last_away = max((p.time for p, distance in left if distance > TOLERANCE), default=start.time)
    heat = power if s.fins else (end.jacket - sink) * sink_conductance(s)
    return end, end.gap / heat, max(last_away - start.time + s.average / 2, s.average)


class _Link:
    def __init__(self, bench: Bench) -> None:
        self._bench, self._reply = bench, None

    def open(self) -> None: ...
    def close(self) -> None: ...
    def drain(self) -> None: ...

    def write(self, data: bytes) -> None:
        self._reply = self._bench.answer(data.decode())

    def read_until(self, end: bytes, timeout: float) -> bytes:
        if self._reply is None:
            raise NoReplyError("no reply")
        return self._reply.encode() + end


def session_on(s: Scenario, seed: int, folder: Path) -> tuple[Session, Bench]:
    write_files(s, folder)
    clock = VirtualClock()
    bench = Bench(s, seed, clock.now)
    return session_of(bench, clock, folder), bench


def session_of(
    bench: Bench, clock: VirtualClock, folder: Path, protocol: Path | None = None
) -> Session:
    """A run's own engine and drivers, on the folder's files. It writes run.h5 there."""
    config, plan = run_files.load(folder / "bench.yaml", protocol or folder / "protocol.yaml", None)
    hardware = Hardware(config, clock, "sim", simulated=True)
    wiring.attach(hardware, lambda _: (_Link(bench), VirtualWorker(clock)))
    return Session(hardware, plan, folder / "run.h5")
