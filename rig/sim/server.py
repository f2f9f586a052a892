"""Serves the simulated bench from this process, so that pyvisa and pyserial are in the path."""

import json
import math
import selectors
import sys
import tempfile
import time
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any

import yaml

from analysis.errors import normalise
from analysis.units import ZERO_CELSIUS
from drivers.base import Driver
from drivers.emulators.coolant import BathWater
from drivers.emulators.ports import SocketPort, TerminalPort
from rig import outputs
from rig.clock import RealClock
from rig.config.bench import Bench
from rig.sim.bench import SimulatedBench
from rig.stopping import StopRequest

_TURN = 0.005
_STATE_EVERY = 0.02


def serve(
    bench: Bench, written: Path, state: Path | None, speed: float, seed: int, stop: StopRequest
) -> None:
    """Runs until it is stopped. The bench file appears once everything is listening."""
    simulation = SimulatedBench(bench, RealClock(speed), seed)
    with (
        tempfile.TemporaryDirectory(prefix="heatrig-") as folder,
        selectors.DefaultSelector() as selector,
    ):
        ports: dict[str, SocketPort | TerminalPort] = {}
        addresses: dict[str, str] = {}
        for index, line in enumerate(bench.lines):
            first, name = line[0], line[0].name
            for_visa, cable = "::" in first.address, simulation.cables[name]
            is_serial = not for_visa and first.driver.link_to is Driver.link_to
            if is_serial and sys.platform != "win32":
                link = Path(folder) / f"tty{index}"
                ports[name] = TerminalPort(cable, selector, link, first.line.baud)
            else:
                ports[name] = SocketPort(cable, selector)
            addresses |= {instrument.name: ports[name].address(for_visa) for instrument in line}
        try:
            _write_state(state, simulation)
            outputs.write_new(written, _bench_text(bench, addresses, speed))
            written_at = turn = 0.0
            while stop.reason is None:
                for key, _ in selector.select(turn) if selector.get_map() else _idle():
                    key.data()
                turn = min([_TURN, *(port.tend() / speed for port in ports.values())])
                if time.monotonic() - written_at > _STATE_EVERY:
                    written_at = time.monotonic()
                    _write_state(state, simulation)
        finally:
            for port in ports.values():
                port.close()


def _idle() -> list[Any]:
    time.sleep(_TURN)
    return []


def _write_state(path: Path | None, simulation: SimulatedBench) -> None:
    now, plant = simulation.catch_up(), simulation.plant
    if path is None:
        return
    truth = {
        "simulated": True,
        "time_s": now,
        "heater_W": simulation.heating.electric_power,
        "supplies_W": {name: c.power for name, c in simulation.heating.circuits.items()},
        "bath_setpoints_degC": {
            name: bath.setpoint
            for name, bath in simulation.emulators.items()
            if isinstance(bath, BathWater)
        },
        "tilt_deg": math.degrees(simulation.tilt),
        "evaporator_degC": plant.evaporator - ZERO_CELSIUS,
        "condenser_degC": plant.condenser - ZERO_CELSIUS,
        "coolant_flow_g_per_s": 1000 * plant.flow,
        "dry": plant.is_dry,
    }
    draft = path.with_name(path.name + ".part")
    with suppress(PermissionError):  # on Windows, while a reader has it open
        draft.write_text(json.dumps(truth), encoding="utf-8")
        draft.replace(path)


def _bench_text(bench: Bench, addresses: dict[str, str], speed: float) -> str:
    data = {normalise(key): value for key, value in deepcopy(bench.document.data).items()}
    for name, address in addresses.items():
        entry = {normalise(key): value for key, value in data["instruments"][name].items()}
        # A pseudo-terminal refuses parity and 7 data bits.
        data["instruments"][name] = entry | {"address": address, "data_bits": 8, "parity": "none"}
    data |= {key: str(Path(part.name).resolve()) for key, part in bench.parts.items()}
    data["emulated"] = {"speed": speed}
    note = "# Written by `heatrig emulate`, and valid while that runs. Its data is simulated.\n"
    return note + yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
