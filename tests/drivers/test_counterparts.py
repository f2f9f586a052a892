"""Against software that others wrote: pymodbus's server and the julabo simulator."""

import asyncio
import socket
import struct
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
from pytest import approx

from drivers.addresses import link_to
from drivers.catalog import DRIVERS
from drivers.errors import RefusedError
from drivers.generic_modbus import Register
from drivers.links import Line
from drivers.roles import Input
from harness.emulation import eventually
from rig.clock import RealClock


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def is_listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def connected(name, port, **settings):
    eventually(lambda: is_listening(port), "the server")
    link = link_to(f"socket://127.0.0.1:{port}", Line())
    link.open()
    try:
        yield DRIVERS[name](link, RealClock(), DRIVERS[name].Settings(**settings), 5.0)
    finally:
        link.close()


@contextmanager
def modbus_server(words, framer=FramerType.RTU):
    port, loop = free_port(), asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()

    async def start():
        device = SimDevice(1, [SimData(0, values=list(words), datatype=DataType.REGISTERS)])
        server = ModbusTcpServer(device, framer=framer, address=("127.0.0.1", port))
        await server.serve_forever(background=True)
        return server

    server = asyncio.run_coroutine_threadsafe(start(), loop).result()
    try:
        yield port
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()


def read(driver, *names):
    driver.identify()
    driver.configure([Input(name) for name in names])
    return driver.read()


@pytest.mark.slow
def test_sdm120():
    words = struct.unpack(">14H", struct.pack(">7f", 230.5, 0, 0, 0.25, 0, 0, 57.5))
    with modbus_server(words) as port, connected("eastron_sdm120", port) as meter:
        assert read(meter, "power", "voltage", "current") == [57.5, 230.5, 0.25]


def test_pzem_with_a_power_beyond_one_register():
    words = [2300, 30000, 0, 69000 - 65536, 1, 0, 0, 500, 100, 0]
    with modbus_server(words) as port, connected("pzem_004t", port) as meter:
        assert read(meter, "power", "current") == [6900, 30]


@pytest.mark.parametrize(
    ("framing", "framer"), [("rtu", FramerType.RTU), ("tcp", FramerType.SOCKET)]
)
def test_a_declared_supply(framing, framer):
    inputs = {"t": Register(0, factor=0.1), "absent": Register(500)}
    settings = {"full_scale": 50, "per_count": 0.01, "volts_register": 1, "output_register": 2}
    with (
        modbus_server([0xFF9C, 0, 1], framer) as port,
        connected(
            "generic_modbus_supply", port, framing=framing, inputs=inputs, **settings
        ) as supply,
    ):
        assert read(supply, "t") == approx([-10])
        supply.prepare()
        supply.move_to(0.5)
        assert supply.registers(3, 1, 2) == struct.pack(">HH", 2500, 0)
        with pytest.raises(RefusedError, match="no such register"):
            read(supply, "absent")


@pytest.mark.slow
def test_julabo(tmp_path):
    pytest.importorskip("sinstruments", reason="sinstruments is not installed on Windows")
    port, config = free_port(), tmp_path / "bath.yaml"
    config.write_text(
        "devices:\n- {class: JulaboCF, name: bath, package: julabo.simulator, "
        f"transports: [{{type: tcp, url: '127.0.0.1:{port}'}}]}}\n"
    )
    with subprocess.Popen([sys.executable, "-m", "sinstruments", "-c", config]) as server:
        try:
            with connected("julabo", port) as bath:
                assert "CF31" in bath.identify()
                bath.prepare()
                bath.move_to(291.65)
                assert (bath.query("IN_SP_00"), bath.poll().value) == ("18.50", approx(302.6))
        finally:
            server.kill()
