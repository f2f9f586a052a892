"""The safe state: heater off first, coolant left running, stages stopped but holding.

Each step is confirmed by reading back and has a timeout, and none waits on another instrument's.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from analysis.units import show
from drivers.errors import InstrumentError
from rig.engine.calibrating import Calibrator
from rig.engine.hardware import Hardware
from rig.engine.station import Station
from rig.engine.workers import Job

_STEP_TIME = 10.0
_PARK_TIME = 20.0
_METER_TIME = 4.0
_RETRY_AFTER = 0.5


@dataclass
class SafeState:
    heater: str | None = None
    """Why the heater is not confirmed off, or None if it is."""
    others: list[str] = field(default_factory=list)
    power: float = math.nan
    """What the wattmeter read afterwards, if it could be read."""

    @property
    def problems(self) -> list[str]:
        alarm = f"THE HEATER MAY STILL BE ON: {self.heater}. Switch it off by hand."
        return [alarm] * bool(self.heater) + self.others

    def confirmation(self) -> str:
        meter = "could not be read" if math.isnan(self.power) else f"reads {self.power:.2f} W"
        return f"the heater is off: its supply confirms it, and the wattmeter {meter}"


def make_safe(
    hardware: Hardware, persistence: float, should_give_up: Callable[[], bool] = lambda: False
) -> SafeState:
    """`persistence` is how long to go on trying to reach the heater's supply."""
    supply, state = hardware.supply, SafeState()
    give_up = hardware.now() + persistence
    switched = supply.interrupt(supply.driver.switch_off)
    stages = [s for s in hardware.stations.values() if s.is_actuator and s is not supply]
    parked = [(station, station.interrupt(station.driver.make_safe)) for station in stages]
    while state_of_supply := _trouble(hardware, supply, switched, _STEP_TIME):
        if hardware.now() >= give_up or should_give_up():
            state.heater = state_of_supply
            break
        hardware.pause(_RETRY_AFTER)
        if switched.done:
            switched = supply.interrupt(supply.driver.switch_off)
    else:
        parked.append((supply, supply.interrupt(supply.driver.make_safe)))
    for station, job in parked:
        trouble = _trouble(hardware, station, job, _PARK_TIME)
        if trouble and job.done and station.identity:  # a link's fault mends on the second try
            again = station.interrupt(station.driver.make_safe)
            trouble = _trouble(hardware, station, again, _PARK_TIME)
        if trouble:
            state.others.append(f"not confirmed at rest: {trouble}")
    state.power = _settled_power(hardware)
    if state.power > hardware.bench.no_power:
        state.heater = f"the wattmeter still reads {show(state.power, 'power')}"
    return state


def _trouble(hardware: Hardware, station: Station, job: Job, seconds: float) -> str | None:
    if not hardware.wait(job, hardware.now() + seconds):
        return f"{station.name} did not answer within {seconds:g} s"
    return station.describe(job.error) if job.error else None


def _settled_power(hardware: Hardware) -> float:
    """A welded contactor reports itself open, so the wattmeter has the last word."""
    bench, calibrator = hardware.bench, Calibrator(hardware.bench)
    feedback = bench.controls["power"].feedback
    names = {
        bench.channels[n].instrument for n in bench.channels[feedback].channel.factors or [feedback]
    }
    stations = [station for station in hardware.stations.values() if station.name in names]
    power, deadline = math.nan, hardware.now() + _METER_TIME
    while True:
        raw: dict[str, float] = {}
        for station in stations:
            job = station.interrupt(station.read_inputs)
            if not hardware.wait(job, deadline + _METER_TIME) or isinstance(
                job.error, InstrumentError
            ):
                return power
            raw |= job.result or {}
        power = calibrator(raw)[feedback]
        if not power > bench.no_power or hardware.now() >= deadline:
            return power
        hardware.pause(_RETRY_AFTER)
