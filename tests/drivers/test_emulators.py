"""The emulators have the real instruments' traps, and the drivers get past them."""

import math

import pytest
from pytest import approx

from drivers.emulators.cable import Cable, EmulatedLink
from drivers.emulators.grbl import GrblEmulator, GrblStageEmulator
from drivers.emulators.scanners import Keysight34970AEmulator
from drivers.emulators.yokogawa_wt310 import YokogawaWT310Emulator
from drivers.emulators.zaber import ZaberEmulator
from drivers.errors import NoReplyError, RefusedError
from drivers.grbl_variac import GrblVariac, VariacSettings
from drivers.zaber import Zaber, ZaberSettings
from rig.clock import VirtualClock


class Wire:
    def __init__(self, emulator, sense=None, settings=None):
        self.clock = VirtualClock()
        self.emulator = emulator(self.clock.now, sense, settings)
        self.link = EmulatedLink(Cable(self.emulator), self.clock)
        self.link.open()

    def ask(self, data):
        self.link.write(data)
        lines = []
        try:
            while True:
                lines.append(self.link.read_until(b"\n", 0.2).decode().strip())
        except NoReplyError:
            return lines


@pytest.fixture
def logger():
    return Wire(Keysight34970AEmulator, {"101": 300.15, "102": 310.15, "103": math.nan}.get)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (b"CONF:TEMPE TC,K,(@101)", "-113"),
        (b"CONF:TEMP TC,X,(@101)", "-224"),
        (b"CONF:TEMP TC,K,(@123)", "+112"),
        (b"CONF:TEMP TC,K", "-109"),
        (b"FETC?", "-230"),
        (b"CONF:TEMP TC,K,(@101);:TRIG:SOUR BUS;:READ?", "-214"),
    ],
)
def test_logger_queues_an_error_and_stays_silent(logger, command, code):
    assert logger.ask(command + b"\n") == []
    assert logger.ask(b"SYST:ERR?\n")[0].startswith(code)
    assert logger.ask(b"system:error?\n") == ['+0,"No error"']


def test_logger_queue_overflows_at_ten(logger):
    errors = logger.ask(b"NONSENSE\n" * 12 + b"SYST:ERR?\n" * 11)
    assert [error[:4] for error in errors[-3:]] == ["-113", "-350", '+0,"']


def test_each_conf_replaces_the_scan_list(logger):
    logger.ask(b"CONF:TEMP TC,K,(@101)\nCONF:TEMP TC,T,(@102)\n")
    logger.ask(b"TEMP:TRAN:TC:RJUN:TYPE INT,(@101:102)\n")
    assert logger.ask(b"READ?\n") == ["+3.70000000E+01"]
    assert logger.ask(b"ROUT:SCAN (@102,101)\nREAD?\n") == ["+2.70000000E+01,+3.70000000E+01"]


def test_an_open_input_looks_plausible_until_the_check_is_on(logger):
    assert 0 < float(logger.ask(b"CONF:TEMP TC,K,(@103)\nREAD?\n")[0]) < 50
    assert logger.ask(b"SENS:TEMP:TRAN:TC:CHECK ON,(@103)\nREAD?\n") == ["+9.90000000E+37"]


def test_wattmeter_has_its_own_error_query_and_number_format():
    wire = Wire(YokogawaWT310Emulator, {"voltage": 103.79, "current": 1.0143, "power": 0.05}.get)
    assert wire.ask(b"SYST:ERR?\n") == []
    assert wire.ask(b":STAT:ERR?\n")[0].startswith("113,")
    assert wire.ask(b":NUM:NORM:NUMBER 3;VAL?\n") == ["103.79E+00,1.0143E+00,50.000E-03"]


def test_stage_refuses_moves_until_homed_and_ignores_what_is_not_for_it():
    wire = Wire(ZaberEmulator, settings=ZaberSettings(microstep=math.tau / 1000))
    assert wire.ask(b"/1 0 move abs 10\n") == ["@01 0 RJ IDLE WR BADDATA"]
    assert wire.ask(b"/2 1 home\n/1 1 00 get pos:2D\n") == []
    assert wire.ask(b"/1 1 home\r/1 1 move abs 1001\n")[1] == "@01 1 RJ IDLE -- BADDATA"


def test_stage_driver_homes_and_refuses_what_is_beyond_its_travel():
    settings = ZaberSettings(microstep=0.001, level_at=0.5, reversed=True)
    wire = Wire(ZaberEmulator, settings=settings)
    stage = Zaber(wire.link, wire.clock, settings)
    stage.identify()
    stage.prepare()
    wire.clock.sleep(1)
    stage.move_to(-1.0)
    wire.clock.sleep(20)
    assert (stage.poll(), wire.emulator.motor.target) == ((approx(-1.0), False), 1500)
    with pytest.raises(RefusedError, match="outside its travel"):
        stage.move_to(7)


@pytest.fixture
def grbl():
    wire = Wire(GrblEmulator)
    assert wire.ask(b"$I\n") == []  # swallowed by the bootloader
    wire.clock.sleep(2)
    assert wire.ask(b"") == ["", "Grbl 1.1h ['$' for help]"]
    return wire


@pytest.mark.parametrize(
    ("sent", "replies"),
    [
        (b"G21 G90\r\n", ["ok", "ok"]),
        (b"G1 X5\n", ["error:22"]),
        (b"$H\n", ["error:5"]),
        (b"G99\n", ["error:20"]),
        (b"G1 X5 F120\n$I\n", ["ok", "error:8"]),
        (b"$J=X5 F120\nM9\n", ["ok", "error:9"]),
        (b"G1 X5 F120\nM9\n", ["ok"]),  # the second "ok" waits for the move
    ],
)
def test_grbl_replies(grbl, sent, replies):
    assert grbl.ask(sent) == replies


def test_grbl_reset_in_motion_is_an_alarm(grbl):
    grbl.ask(b"G1 X5 F120\n")
    assert grbl.ask(b"\x18")[0] == "ALARM:3"
    assert grbl.ask(b"G1 X0 F120\n$X\n") == ["error:9", "[MSG:Caution: Unlocked]", "ok"]


@pytest.mark.parametrize("state", [b"", b"$J=X300 F600\n", b"G1 X300 F600\n", b"!"])
def test_the_contactor_opens_within_a_second_in_any_state(state):
    wire = Wire(GrblEmulator)
    variac = GrblVariac(wire.link, wire.clock, VariacSettings(60, math.radians(320)))
    variac.identify()
    variac.prepare()
    variac.switch_on()
    wire.ask(state)
    began = wire.clock.now()
    assert wire.emulator.is_on_at(began)
    variac.switch_off()
    assert not wire.emulator.is_on_at(wire.clock.now())
    assert wire.clock.now() - began < 1


def test_a_variac_with_a_switch_finds_its_zero():
    wire = Wire(GrblStageEmulator)
    wire.emulator.motor.move(-1, 200, math.inf)
    variac = GrblVariac(wire.link, wire.clock, VariacSettings(60, math.radians(320)))
    variac.identify()
    variac.prepare()
    assert variac.poll().moving
    wire.clock.sleep(10)
    assert variac.poll() == (0.0, False)
    variac.move_to(0.25)
    assert wire.emulator.motor.target == approx(81)  # from where homing pulled off
