"""Reads the chosen instruments over and over, on a thread of its own. It never moves or heats."""

import math
import threading
from collections import deque
from contextlib import ExitStack, suppress
from itertools import count

from analysis.errors import InputError
from analysis.sheet import Record
from analysis.units import show
from drivers.declared.stream import GenericStream
from drivers.errors import InstrumentError
from drivers.roles import Actuator
from rig.acquisition import wiring
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.claims import Busy, Claim
from rig.acquisition.diagnosis import diagnose
from rig.acquisition.hardware import Hardware
from rig.acquisition.sampler import Sampler
from rig.acquisition.station import Station
from rig.clock import VirtualClock
from rig.config.bench import Bench
from rig.endings import Failed, Stopped, Tripped
from rig.setup.probing import Probe
from rig.sim.hardware import SimulatedHardware
from rig.stopping import StopRequest

_TIMEOUT, _ANSWER_TIME = 30.0, 1.0  # s; a later answer is shown at the next turn
_ASKED_EVERY = 5  # turns
_WARMER, _WITHIN = 1.0, 20  # K, and readings


class Reader:
    """`before` is the reader whose ports this one takes over."""

    def __init__(self, probe: Probe, is_simulated: bool, before: "Reader | None") -> None:
        self.probe, self._is_simulated, self._before = probe, is_simulated, before
        self.instruments: dict[str, Record] = {}
        self.readings: dict[str, Record] = {}
        self.printed: dict[str, list[str]] = dict(before.printed) if before else {}
        """The names of the values that each board has been seen to print."""
        self.hardware: Hardware | None = None
        self._pasts: dict[str, deque[float]] = {}
        self._stop = StopRequest()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def held(self) -> list[str]:
        """The instruments whose ports it, or the one before it, may have open."""
        before, bench = self._before, self.probe.bench
        own = list(bench.instruments) if bench and self._thread.is_alive() else []
        return own + (before.held if before else [])

    def close(self) -> None:
        self._stop.make("closed")
        self._thread.join()

    def _run(self) -> None:
        if self._before:
            self._before.close()
            self._before = None
        if not (bench := self.probe.bench) or self._stop.reason:
            return
        try:
            with ExitStack() as stack:
                self._use(bench, self._claims(bench, stack))
        except Stopped:
            pass
        except (Failed, Tripped, InputError) as error:
            self.readings = {}
            self.instruments = {name: {"fault": str(error)} for name in bench.instruments}

    def _claims(self, bench: Bench, stack: ExitStack) -> list[Claim]:
        """One for each line, so that a busy one keeps no other from being read."""
        claims = []
        for line in () if self._is_simulated else bench.lines:
            try:
                claims.append(stack.enter_context(Claim.of_instruments(line[:1], "heatrig setup")))
            except Busy as error:
                for each in line:
                    self._tell(each.name, fault=str(error))
        return claims

    def _use(self, bench: Bench, claims: list[Claim]) -> None:
        hardware = self.hardware = (
            SimulatedHardware(bench, VirtualClock(1.0), 0)
            if self._is_simulated
            else wiring.on_ports(bench)
        )

        def yield_to_safe() -> None:
            if any(claim.is_asked_to_stop() for claim in claims):
                raise Failed("`heatrig safe` has taken it over; press Connect to go on")

        hardware.beat, every = yield_to_safe, dict(hardware.stations)
        hardware.stations = {n: each for n, each in every.items() if n not in self.instruments}
        try:
            for station, error in hardware.connect(self._stop).items():
                del hardware.stations[station.name]
                self._tell(station.name, fault=self._why(bench, station, error))
            while True:
                self._read_until_one_refuses(bench, hardware)
        finally:
            hardware.stations, hardware.beat = every, lambda: None
            hardware.disconnect(_TIMEOUT)  # a board that is still starting holds its port

    def _read_until_one_refuses(self, bench: Bench, hardware: Hardware) -> None:
        sampler, calibrate = Sampler(hardware, self._stop, lambda _: None), Calibrator(bench)
        read = {config.instrument for config in bench.channels.values()}
        for turn in count(1):
            for name, station in hardware.stations.items():
                # One with no input would otherwise never be asked whether it is still there.
                if name not in read and not turn % _ASKED_EVERY and station.poll is None:
                    station.command(station.driver.identify)
            try:
                raw = sampler.read(_ANSWER_TIME * hardware.clock.speed, lambda _: False)
            except (Failed, Tripped) as error:
                if not hardware.stations.pop(error.subject, None):
                    raise
                self._tell(error.subject, fault=str(error))
                return
            for name, station in hardware.stations.items():
                self._tell(name, identity=station.identity, fault=station.fault)
                if isinstance(station.driver, GenericStream):
                    self.printed = self.printed | {name: station.driver.printed_names()}
            sampler.take_bursts()
            self._show(bench, raw, calibrate(raw))
            for _ in range(10):
                self._stop.check()
                hardware.pause(0.05)

    def _tell(self, name: str, **facts: str | None) -> None:
        self.instruments = self.instruments | {name: facts}

    def _why(self, bench: Bench, station: Station, error: Exception) -> str:
        if not isinstance(error, InstrumentError):
            return station.describe(error)
        config = station.config
        may_probe = [config] in bench.lines and not issubclass(config.driver, Actuator)
        with suppress(InstrumentError):
            return diagnose(config, error, may_probe and not self._is_simulated)
        return station.describe(error)

    def _show(self, bench: Bench, raw: dict[str, float], values: dict[str, float]) -> None:
        readings = dict(self.readings)
        for name, config in bench.channels.items():
            source, value, kind = self.probe.sources[name], values[name], config.channel.kind
            if config.instrument and name not in raw:
                if self.instruments.get(config.instrument, {}).get("fault"):
                    readings.pop(source, None)
                continue
            past = self._pasts.setdefault(source, deque(maxlen=_WITHIN))
            if math.isfinite(value):
                past.append(value)
            is_bare = source in self.probe.bare and math.isfinite(value)
            readings[source] = {
                "text": f"{value:.5g}" if is_bare else show(value, kind),
                "is_warmed": kind == "temperature" and value > min(past, default=value) + _WARMER,
            }
        self.readings = readings
