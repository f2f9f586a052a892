"""Against software that others wrote: pymodbus's server, the julabo simulator and nidaqmx."""

import asyncio
import inspect
import socket
import struct
import subprocess
import sys
import threading
from contextlib import contextmanager

import nidaqmx
import nidaqmx.system
import pytest
from nidaqmx.error_codes import DAQmxErrors
from nidaqmx.task import InStream
from nidaqmx.task.collections import AIChannelCollection, AOChannelCollection, DOChannelCollection
from pymodbus import FramerType
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice
from pytest import approx

from drivers.catalog import DRIVERS
from drivers.daqmx import DaqmxLink
from drivers.emulators import daqmx as stand_in
from drivers.errors import MissingLibraryError, RefusedError
from drivers.generic_modbus import Register
from drivers.links import Line, link_to
from drivers.roles import Input
from rig.clock import RealClock
from tests.emulation import eventually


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


def test_julabo(tmp_path):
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


@pytest.mark.parametrize(
    ("real", "ours", "method"),
    [
        (AIChannelCollection, stand_in.Channels, "add_ai_thrmcpl_chan"),
        (AIChannelCollection, stand_in.Channels, "add_ai_voltage_chan"),
        (AOChannelCollection, stand_in.Channels, "add_ao_voltage_chan"),
        (DOChannelCollection, stand_in.Channels, "add_do_chan"),
        *((nidaqmx.Task, stand_in.Task, method) for method in ("read", "write", "start", "close")),
    ],
)
def test_the_stand_in_has_nidaqmxs_signatures(real, ours, method):
    def parameters(owner):
        found = inspect.signature(getattr(owner, method)).parameters.values()
        return [
            (p.name, None if "Sentinel" in type(p.default).__name__ else p.default) for p in found
        ]

    assert parameters(ours) == parameters(real)


def test_and_its_properties_and_error_codes():
    for owner, names in (
        (InStream, ("open_thrmcpl_chans_exist", "open_thrmcpl_chans")),
        (nidaqmx.Task, ("ai_channels", "ao_channels", "do_channels", "in_stream")),
        (nidaqmx.system.Device, ("product_type", "serial_num")),
    ):
        assert all(isinstance(getattr(owner, name), property) for name in names)
    with pytest.raises(nidaqmx.DaqError) as raised:
        stand_in.Channels().add_ai_thrmcpl_chan("Dev/ai16")
    assert raised.value.error_type is DAQmxErrors.PHYSICAL_CHAN_DOES_NOT_EXIST


def test_without_nis_driver_the_message_says_what_to_install():
    try:
        nidaqmx.system.System.local().driver_version  # noqa: B018
    except nidaqmx.errors.Error:
        link = DaqmxLink("cDAQ1Mod1")
        link.open()
        with pytest.raises(MissingLibraryError, match="install NI-DAQmx"):
            DRIVERS["ni_9213"](link, RealClock(), None).identify()
    else:
        pytest.skip("NI-DAQmx is installed here")
