"""Habits of real instruments that a first connection meets."""

import math
import struct

import pytest
from pytest import approx

from drivers.base import Driver
from drivers.declared.parts import Query
from drivers.emulators.cable import Cable, EmulatedLink
from drivers.emulators.grbl import GrblEmulator, GrblStageEmulator
from drivers.errors import LinkError, RefusedError, WrongInstrumentError
from drivers.generic_modbus import GenericModbus, Register
from drivers.grbl_stage import GrblStage
from drivers.grbl_variac import GrblVariac
from drivers.modbus import with_crc
from drivers.roles import Input
from rig.clock import VirtualClock
from rig.testing import Transcript
from tests.drivers.test_recorded_replies import drive, read


def board(driver, emulator, stored):
    clock, settings = VirtualClock(), {"travel": math.radians(130 if driver is GrblStage else 320)}
    settings = driver.Settings(**settings, **({"full_scale": 60} if driver is GrblVariac else {}))
    grbl = emulator(clock.now, None, settings)
    grbl._settings |= stored
    (link := EmulatedLink(Cable(grbl), clock)).open()
    (axis := driver(link, clock, settings)).check_setup(axis.identify())
    return axis, grbl


@pytest.mark.parametrize(
    ("stored", "to_type"),
    [
        ({"22": "1", "23": "2"}, "$23=3"),
        ({"110": "500.000"}, "$110=3600"),
        ({"120": "10.000"}, "$120=300"),
        ({"20": "1", "130": "200.000"}, "$130=321"),
        ({"13": "1"}, "$13=0"),
    ],
)
def test_a_setting_that_would_not_do_is_refused_with_the_line_to_type(stored, to_type):
    with pytest.raises(RefusedError) as refusal:
        board(GrblVariac, GrblEmulator, stored)
    assert f"send it {to_type}." in str(refusal.value)


def test_a_stages_tilt_counts_from_its_switch_and_not_from_where_homing_ends():
    stage, grbl = board(GrblStage, GrblStageEmulator, {"27": "3"})
    for act in (stage.prepare, lambda: stage.move_to(math.radians(40))):
        act()
        stage.clock.sleep(30)
        tilt = stage.poll().value
    assert (math.degrees(tilt), grbl.motor.target) == approx((40, 40))


def test_an_old_grbl_is_named():
    link = Transcript(greeting=b"\r\nGrbl 0.9j ['$' for help]\r\n")
    with pytest.raises(WrongInstrumentError, match=r"0\.9j.*1\.1"):
        link.drive(GrblStage, travel=1.0).identify()


def test_fillers_are_dropped_and_what_came_unasked_is_no_reply():
    link = Transcript((b"T?\n", b"\x11\x0025.5\r\n"), greeting=b"24.9\r\n")
    assert link.drive(Driver).query("T?") == "25.5"


def meter(*exchanges, **settings):
    inputs = {"a": Query("A?"), "b": Query("B?")}
    return drive("generic_scpi", *exchanges, identity="x", inputs=inputs, **settings)


def test_a_reply_that_comes_twice_lands_in_no_other_channel():
    with pytest.raises(LinkError, match="unasked"):
        read(meter(("A?", "25.0\r\n25.0"), ("B?", "26.5")), "a", "b")


def test_a_comma_that_may_be_a_decimal_point_is_asked_about():
    with pytest.raises(RefusedError, match="decimal_comma"):
        read(meter(("A?", "25,75")), "a")
    assert read(meter(("A?", "25,75"), decimal_comma=True), "a") == [25.75]
    assert read(meter(("A?", "25,75"), decimal_comma=False), "a") == [25]


def module(*replies, **register):
    request = with_crc(struct.pack(">BBHH", 1, 4, 0, 1 + (register.get("type") == "float32")))
    link = Transcript(*((request, b"".join(map(with_crc, frames))) for frames in replies))
    driver = link.drive(GenericModbus, inputs={"t": Register(0, **register)})
    driver.configure([Input("t")])
    return driver


@pytest.mark.parametrize(("code", "error"), [(6, LinkError), (11, LinkError), (2, RefusedError)])
def test_a_busy_modbus_device_is_only_a_missed_reply(code, error):
    with pytest.raises(error):
        module([bytes([1, 0x84, code])]).read()


def test_a_late_modbus_reply_is_not_taken_for_the_next():
    driver = module([], [b"\x01\x04\x02\x00\x07", b"\x01\x04\x02\x00\x08"])
    for cause in ("no reply", "given up"):
        with pytest.raises(LinkError, match=cause):
            driver.read()


@pytest.mark.parametrize(
    ("kind", "mark", "data"),
    [("float32", 850.1, struct.pack(">f", 850.1)), ("int16", 0x8000, b"\x80\x00")],
)
def test_an_open_sensors_mark_is_taken_as_its_manual_prints_it(kind, mark, data):
    driver = module([bytes([1, 4, len(data)]) + data], type=kind, no_reading=[mark])
    assert math.isnan(driver.read()[0])


def test_a_lauda_may_warn_but_not_stand_by():
    status = ("STATUS", "-1"), ("STAT", "0010000")
    polls = (*status, ("IN_MODE_02", "0"), ("IN_PV_00", "020.00"), *status, ("IN_MODE_02", "1"))
    bath = drive("lauda", ("START", "OK"), *polls, end="\r\n")
    bath.prepare()
    assert bath.poll().value == approx(293.15)
    with pytest.raises(LinkError, match="standby"):
        bath.poll()
