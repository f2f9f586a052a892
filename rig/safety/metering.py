"""Asks every meter that can tell whether a heater that was switched off takes power."""

import math
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from drivers.errors import InstrumentError
from rig.acquisition.calibrating import Calibrator
from rig.acquisition.hardware import Hardware
from rig.acquisition.station import Station
from rig.config.controls import ControlConfig
from rig.config.zones import HeaterMeter

METER_TIME = 4.0  # s for a prompt meter to fall to nothing
_FALLING, _LONGEST_FALL = 0.95, 120.0  # of the lowest reading; s, for a meter that averages
_READ_EVERY = 0.5  # s


class MeterHistory(NamedTuple):
    """What a run has seen of the meters. `heatrig safe` and the watchdog have seen nothing."""

    faulty: Collection[str] = ()
    idle_at_first: Collection[str] = ()
    """Wattmeters that the file ties to no heater, and that read nothing before any was on."""


class MeterReading(NamedTuple):
    meter: HeaterMeter
    value: float

    @property
    def is_on(self) -> bool:
        return self.value > self.meter.most_when_off


def settled_readings(
    hardware: Hardware, heater: ControlConfig, history: MeterHistory, timeout: float = METER_TIME
) -> list[MeterReading]:
    """Reads a heater's own channels; or failing those, its supply and any spare wattmeters."""
    bench, supply = hardware.bench, hardware.stations.get(heater.actuator)

    def of_channels(meters: list[HeaterMeter]) -> list[MeterReading]:
        usable = [
            m for m in meters if m.channel == heater.feedback or m.channel not in history.faulty
        ]
        reads = ((m, partial(_read_channel, hardware, m.channel)) for m in usable)
        return [found for each in reads for found in _settled(hardware, *each, timeout)]

    if readings := of_channels(bench.meters_of(heater)):
        return readings
    if supply and supply.identity and not supply.fault and (kind := supply.own_meter):
        meter = bench.meter_for(heater, f"{supply.name}'s own meter", kind)
        readings = _settled(hardware, meter, partial(_read_supply, hardware, supply), timeout)
    spare = [bench.meter_for(heater, name, "power") for name in history.idle_at_first]
    return readings or of_channels(spare)


def _settled(
    hardware: Hardware, meter: HeaterMeter, read: Callable[[float], float | None], timeout: float
) -> list[MeterReading]:
    """Empty if it has no reading. `read` takes a deadline, and gives None if it gets no answer."""
    lags = [supply.meter_dying_time / hardware.clock.speed for supply in hardware.supplies]
    value, deadline = math.nan, hardware.now() + timeout + max(lags, default=0.0)
    lowest, latest = math.inf, deadline + _LONGEST_FALL
    while (answer := read(deadline + METER_TIME)) is not None:
        value = answer
        if value < _FALLING * lowest:
            lowest, deadline = value, min(max(deadline, hardware.now() + timeout), latest)
        if not value > meter.most_when_off or hardware.now() >= deadline:
            break
        hardware.pause(_READ_EVERY)
    return [MeterReading(meter, value)] if value >= -meter.most_when_off else []


def _read_channel(hardware: Hardware, name: str, deadline: float) -> float | None:
    bench, raw = hardware.bench, dict[str, float]()
    instruments = {bench.channels[part].instrument for part in bench.with_parts([name])}
    for station in (s for s in hardware.stations.values() if s.name in instruments):
        job = station.interrupt(station.read_inputs)
        if not hardware.wait(job, deadline) or isinstance(job.error, InstrumentError):
            return None
        raw |= job.result or {}
    return Calibrator(bench)(raw)[name]


def _read_supply(hardware: Hardware, supply: Station, deadline: float) -> float | None:
    job = supply.interrupt(supply.read_own_meter)
    return float(job.result) if hardware.wait(job, deadline) and not job.error else None
