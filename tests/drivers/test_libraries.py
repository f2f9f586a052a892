"""Instruments behind their makers' packages: our stand-ins are held to those packages."""

import ctypes
import inspect
import math
import sys
import threading
from types import SimpleNamespace
from unittest.mock import Mock

import nidaqmx
import nidaqmx.system
import pytest
from labjack import ljm
from nidaqmx.constants import ResistanceConfiguration, TerminalConfiguration
from nidaqmx.error_codes import DAQmxErrors
from nidaqmx.task import InStream, Timing
from nidaqmx.task.collections import AIChannelCollection, AOChannelCollection, DOChannelCollection
from pytest import approx

from drivers.catalog import DRIVERS
from drivers.daqmx import DaqmxCalls
from drivers.emulators import daqmx as stand_in
from drivers.emulators.library import LabJackEmulator, PicoEmulator
from drivers.errors import MissingLibraryError, PortError, RefusedError
from drivers.library import LibraryLink
from drivers.links import Line
from drivers.pico_tc08 import PicoCalls
from drivers.roles import Input
from rig.clock import RealClock


@pytest.mark.parametrize(
    ("real", "ours", "method"),
    [
        (AIChannelCollection, stand_in.Channels, "add_ai_thrmcpl_chan"),
        (AIChannelCollection, stand_in.Channels, "add_ai_voltage_chan"),
        (AIChannelCollection, stand_in.Channels, "add_ai_current_chan"),
        (AIChannelCollection, stand_in.Channels, "add_ai_resistance_chan"),
        *((ljm, LabJackEmulator, name) for name in ("openS", "close", "getHandleInfo")),
        *((ljm, LabJackEmulator, name) for name in ("eReadNames", "eWriteNames")),
        (AOChannelCollection, stand_in.Channels, "add_ao_voltage_chan"),
        (DOChannelCollection, stand_in.Channels, "add_do_chan"),
        (Timing, stand_in.Timing, "cfg_samp_clk_timing"),
        *((nidaqmx.Task, stand_in.Task, method) for method in ("read", "write", "start", "close")),
    ],
)
def test_the_stand_in_has_the_packages_signatures(real, ours, method):
    def parameters(owner):
        found = inspect.signature(getattr(owner, method)).parameters.values()
        return [
            (p.name, None if "Sentinel" in type(p.default).__name__ else p.default)
            for p in found
            if p.name != "self"
        ]

    assert parameters(ours) == parameters(real)


def test_and_its_properties_and_error_codes():
    for owner, names in (
        (InStream, ("open_thrmcpl_chans_exist", "open_thrmcpl_chans")),
        (nidaqmx.Task, ("ai_channels", "ao_channels", "do_channels", "in_stream")),
        (nidaqmx.system.Device, ("product_type", "serial_num", "compact_daq_chassis_device")),
        (nidaqmx.system.Device, ("ai_resistance_rngs", "ai_current_int_excit_discrete_vals")),
    ):
        assert all(isinstance(getattr(owner, name), property) for name in names)
    with pytest.raises(nidaqmx.DaqError) as raised:
        stand_in.Channels().add_ai_thrmcpl_chan("Dev/ai16")
    assert raised.value.error_type is DAQmxErrors.PHYSICAL_CHAN_DOES_NOT_EXIST


@pytest.mark.slow
def test_without_nis_driver_the_message_says_what_to_install():
    try:
        nidaqmx.system.System.local().driver_version  # noqa: B018
    except nidaqmx.errors.Error:
        link = DRIVERS["ni_9213"].link_to("cDAQ1Mod1", Line())
        link.open()
        with pytest.raises(MissingLibraryError, match="install NI-DAQmx"):
            DRIVERS["ni_9213"](link, RealClock(), None).identify()
    else:
        pytest.skip("NI-DAQmx is installed here")


def on(name, calls, *inputs, **settings):
    (link := LibraryLink(lambda: calls)).open()
    driver = DRIVERS[name](link, RealClock(), DRIVERS[name].Settings(**settings))
    driver.identify()
    driver.configure([Input(*wanted.split()) for wanted in inputs])
    return driver


class Chassis:
    """A cDAQ-9172, which runs one input task. Each input reads 10 × its slot + its number."""

    def __init__(self):
        self.running, self.added, self.reads = None, [], 0
        self.while_reading = lambda: None
        module = SimpleNamespace(
            product_type="NI",
            serial_num=1,
            compact_daq_chassis_device=SimpleNamespace(name="rack"),
            ai_resistance_rngs=[0.0, 1050.0, 0.0, 10500.0],
            ai_current_int_excit_discrete_vals=[0.0005],
        )
        self.system = SimpleNamespace(Device=lambda _: module)

    def Task(self):
        task = Mock(in_stream=SimpleNamespace(open_thrmcpl_chans_exist=False))

        def start():
            self.added = task.ai_channels.method_calls
            if self.running or any(call.args[0].endswith("ai99") for call in self.added):
                raise nidaqmx.DaqError("Reserved, or no such channel.", -200170)
            self.running = task

        def read(timeout):
            assert self.running is task
            self.reads += 1
            self.while_reading()
            return [10 * int(call.args[0][4]) + int(call.args[0][-1]) for call in self.added]

        def close():
            self.running = None if self.running is task else self.running

        task.start, task.read, task.close = start, read, close
        return task


@pytest.mark.slow
def test_the_modules_of_a_chassis_share_its_one_task():
    chassis, scans = Chassis(), {}
    first, second, third, fourth = (
        on("ni_daqmx", DaqmxCalls(chassis, f"slot{n}", scans), "ai1 K", "ai0 T")
        for n in range(1, 5)
    )
    with pytest.raises(RefusedError, match="no such channel"):
        on("ni_daqmx", DaqmxCalls(chassis, "slot5", scans), "ai99 K")
    second.link.close()
    assert [[t - 273.15 for t in m.read()] for m in (fourth, first)] == [
        approx([41, 40]),
        approx([11, 10]),
    ]
    assert chassis.reads == 2  # a scan from before it asked is no answer

    meanwhile = []
    waiter = threading.Thread(target=lambda: meanwhile.extend(third.read()))

    def let_another_ask():
        chassis.while_reading = lambda: None
        waiter.start()
        waiter.join(0.5)

    chassis.while_reading = let_another_ask
    first.read()
    waiter.join()
    assert (meanwhile, chassis.reads) == (approx([304.15, 303.15]), 3)


def test_rtd_current_and_single_ended_inputs():
    chassis = Chassis()
    inputs = ("ai0 ohms_4wire", "ai1 dc_amps", "ai2 dc_volts")
    on("ni_daqmx", DaqmxCalls(chassis, "slot0", {}), *inputs, wiring="single_ended", rtd_wires=3)
    ohms, amperes, volts = (call.kwargs for call in chassis.added)
    assert (ohms["max_val"], ohms["current_excit_val"]) == (1050, 0.0005)
    assert ohms["resistance_config"] is ResistanceConfiguration.THREE_WIRE
    assert (amperes["max_val"], volts["terminal_config"]) == (0.02, TerminalConfiguration.RSE)


@pytest.fixture
def picosdk(monkeypatch):
    """The real package, on C functions that lead to our stand-in."""
    unit = PicoEmulator(lambda: 0.0, lambda name: {"2": 300.0, "3": math.nan}.get(name, 0.012))
    library = SimpleNamespace()

    class Symbol:
        def __init__(self, name):
            self.name = name

        def __call__(self, *arguments):
            for kind, argument in zip(self.argtypes, arguments, strict=True):
                kind.from_param(argument)
            return getattr(unit, self.name)(*arguments)

    class Symbols:
        def __getattr__(self, name):
            return vars(library).setdefault(name, Symbol(name))

    monkeypatch.setattr("picosdk.library.Library._load", lambda _self: Symbols())
    yield
    sys.modules.pop("picosdk.usbtc08", None)


def test_the_tc08_through_the_types_that_picosdk_declares(picosdk):
    (link := DRIVERS["pico_tc08"].link_to("a0000/001", Line())).open()
    logger = DRIVERS["pico_tc08"](link, RealClock(), DRIVERS["pico_tc08"].Settings())
    assert logger.identify() == "Pico TC-08, serial A0000/001"
    logger.configure([Input("3", "K"), Input("2", "T"), Input("8", "millivolts")])
    assert logger.read() == approx([math.nan, 300, 0.012], nan_ok=True)


def test_of_two_tc08s_the_named_one_is_kept_open():
    handles, api = iter([1, 2, 0] * 2), Mock()
    api.usb_tc08_open_unit = lambda: next(handles)
    api.usb_tc08_get_unit_info2 = lambda n, text, *_: ctypes.memmove(text, f"A/{n}".encode(), 3)
    assert PicoCalls(api, "A/2").do_identify().endswith("A/2")
    assert [call.args for call in api.usb_tc08_close_unit.call_args_list] == [(1,)]
    with pytest.raises(PortError, match="one of A/1, A/2"):
        on("pico_tc08", PicoCalls(api, "any"))


@pytest.mark.parametrize(("name", "maker"), [("pico_tc08", "PicoSDK"), ("labjack_t7", "LJM")])
def test_without_the_makers_library_the_message_says_what_to_install(monkeypatch, name, maker):
    monkeypatch.setattr("picosdk.library.find_library", lambda _name: None)
    monkeypatch.setattr("labjack.ljm.ljm._staticLib", None)
    link = DRIVERS[name].link_to("any", Line())
    with pytest.raises(MissingLibraryError, match=f"{maker} from"):
        link.open()
        DRIVERS[name](link, RealClock(), None).identify()
