"""Reads the chosen instruments over and over, on a thread of its own. It never moves or heats."""

import math
import threading
from collections import deque
from contextlib import suppress

from analysis.errors import InputError
from analysis.sheet import Record
from analysis.units import show
from drivers.errors import InstrumentError
from drivers.roles import Actuator
from rig.acquisition import wiring
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.claims import Claim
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

_TIMEOUT = 30.0
_WARMER, _WITHIN = 1.0, 20  # K, and readings


class Reader:
    """`before` is the reader whose ports this one takes over."""

    def __init__(self, probe: Probe, is_simulated: bool, before: "Reader | None") -> None:
        self.probe, self._is_simulated, self._before = probe, is_simulated, before
        self.instruments: dict[str, Record] = {}
        self.readings: dict[str, Record] = {}
        self.hardware: Hardware | None = None
        self._pasts: dict[str, deque[float]] = {}
        self._stop = StopRequest()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.make("closed")
        self._thread.join()

    def _run(self) -> None:
        if self._before:
            self._before.close()
            self._before = None
        if not (bench := self.probe.bench) or self._stop.reason:
            return
        claim = Claim({}, "") if self._is_simulated else Claim.of_bench(bench, "heatrig setup")
        try:
            with claim:
                self._use(bench, claim)
        except Stopped:
            pass
        except (Failed, Tripped, InputError) as error:
            self.readings = {}
            self.instruments = {name: {"fault": str(error)} for name in bench.instruments}

    def _use(self, bench: Bench, claim: Claim) -> None:
        hardware = self.hardware = (
            SimulatedHardware(bench, VirtualClock(1.0), 0)
            if self._is_simulated
            else wiring.on_ports(bench)
        )

        def yield_to_safe() -> None:
            if claim.is_asked_to_stop():
                raise Failed("`heatrig safe` has taken it over; press Connect to go on")

        hardware.beat = yield_to_safe
        failed: dict[str, Station] = {}
        try:
            for station, error in hardware.connect(self._stop).items():
                failed[station.name] = hardware.stations.pop(station.name)
                self._tell(station.name, fault=self._why(bench, station, error))
            sampler, calibrate = Sampler(hardware, self._stop, lambda _: None), Calibrator(bench)
            while True:
                raw = sampler.read(_TIMEOUT * hardware.clock.speed, lambda _: False)
                for name, station in hardware.stations.items():
                    self._tell(name, identity=station.identity, fault=station.fault)
                sampler.take_bursts()
                self._show(bench, raw, calibrate(raw))
                for _ in range(10):
                    self._stop.check()
                    hardware.pause(0.05)
        finally:
            hardware.stations, hardware.beat = hardware.stations | failed, lambda: None
            hardware.disconnect(_TIMEOUT)  # a board that is still starting holds its port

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
