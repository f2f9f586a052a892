"""Puts a bench's drivers on their links."""

import logging
from collections.abc import Callable
from pathlib import Path

from analysis.errors import InputError
from drivers.links import Link, SharedLink
from rig.acquisition.capture import LINK_LOG, Recorder, Tap, Tapped
from rig.acquisition.hardware import Hardware
from rig.acquisition.station import Station
from rig.clock import RealClock
from rig.config.bench import Bench, InstrumentChannels
from rig.config.instruments import InstrumentConfig
from rig.workers import ThreadWorker, Worker

Wire = Callable[[InstrumentConfig], tuple[Link, Worker]]


def on_ports(bench: Bench, speed: float | None = None, record: Path | None = None) -> Hardware:
    emulated = bench.settings.emulated
    if speed and not emulated:
        raise InputError("--speed paces the simulated bench; add --sim, or leave it out")
    if speed and emulated and speed != emulated.speed:
        raise InputError(f"--speed: this bench is emulated at {emulated.speed:g}; leave it out")
    clock = RealClock(emulated.speed if emulated else 1.0)
    hardware = Hardware(bench, clock, "bench", simulated=bool(emulated))
    attach(hardware, _real, record)
    return hardware


def alone(instrument: InstrumentConfig) -> Station:
    """On its real port, with no bench around it."""
    link, worker = _real(instrument)
    return Station(
        instrument, InstrumentChannels({}, []), instrument.drive(link, worker.clock), link, worker
    )


def _real(instrument: InstrumentConfig) -> tuple[Link, Worker]:
    link = instrument.driver.link_to(instrument.address, instrument.line)
    return link, ThreadWorker(instrument.name)


def attach(hardware: Hardware, wire: Wire, record: Path | None = None) -> None:
    """Instruments on one line share its link and its worker, and so take turns."""
    recorder = hardware.recorder = Recorder(record) if record else None
    for line in hardware.bench.lines:
        link, worker = wire(line[0])
        link = SharedLink(link) if len(line) > 1 else link
        for instrument in line:
            name, tap = instrument.name, Tap(instrument.name, link, worker.clock)
            is_tapped = recorder or LINK_LOG.isEnabledFor(logging.DEBUG)  # which takes time
            driver = (
                instrument.drive(tap, tap) if is_tapped else instrument.drive(link, worker.clock)
            )
            driver = Tapped(name, driver, tap, recorder) if recorder else driver
            sockets = hardware.bench.sockets(name)
            hardware.stations[name] = Station(instrument, sockets, driver, link, worker)
