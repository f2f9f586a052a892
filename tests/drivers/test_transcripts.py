"""Drivers against bytes from manuals, public drivers and recorded firmware; no emulator."""

import math

import pytest
from pytest import approx

from drivers.base import NoSettings
from drivers.errors import BadReplyError, LinkError, RefusedError, WrongInstrumentError
from drivers.grbl_variac import GrblVariac, VariacSettings
from drivers.keysight_34970a import Keysight34970A
from drivers.roles import Input
from drivers.yokogawa_wt310 import YokogawaWT310
from drivers.zaber import Zaber, ZaberSettings, checksum
from rig.clock import VirtualClock
from rig.testing import Transcript

VARIAC = VariacSettings(60, math.radians(320))


def make(driver, *exchanges, settings=None, **options):
    return driver(Transcript(*exchanges, **options), VirtualClock(), settings or NoSettings())


def accepted(query, reply, *commands):
    return [step for c in commands for step in ((c + b"\n", b""), (query, reply))]


def logger(*exchanges):
    driver = make(
        Keysight34970A,
        *[(command, b"") for command in (b"ABOR\n", b"*RST\n", b"*CLS\n")],
        *accepted(
            b"SYST:ERR?\n",
            b'+0,"No error"\r\n',
            b"CONF:TEMP TC,K,(@102)",
            b"UNIT:TEMP C,(@102)",
            b"SENS:TEMP:TRAN:TC:RJUN:TYPE INT,(@102)",
            b"SENS:TEMP:TRAN:TC:CHECK ON,(@102)",
            b"SENS:TEMP:NPLC 1,(@102)",
            b"CONF:VOLT:DC (@101)",
            b"ROUT:SCAN (@101,102)",
            b"TRIG:SOUR IMM",
            b"TRIG:COUN 1",
        ),
        *exchanges,
    )
    driver.configure([Input("102", "k"), Input("101")])
    return driver


@pytest.mark.parametrize(
    ("driver", "identity"),
    [
        (Keysight34970A, "HEWLETT-PACKARD,34970A,0,13-2-2"),
        (Keysight34970A, "Agilent Technologies,34972A,MY49018071,1.16-1.12-02-02"),
        (
            Keysight34970A,
            "Keysight Technologies,DAQ970A,MY12345678,A.02.04-00.16-11.29-00.02-02-01",
        ),
        (YokogawaWT310, "YOKOGAWA,WT310,C2PH13047V,F1.03"),
        (YokogawaWT310, "YOKOGAWA,WT310E,123456789A,F1.01"),
    ],
)
def test_identities_even_behind_a_late_reading(driver, identity):
    for late in (b"", b"+2.61950000E+01,+2.60120000E+01\n"):
        assert make(driver, (b"*IDN?\n", late + identity.encode() + b"\r\n")).identify() == identity


def test_another_model_is_named():
    with pytest.raises(WrongInstrumentError, match="WT310"):
        make(Keysight34970A, (b"*IDN?\n", b"YOKOGAWA,WT310,C2PH13047V,F1.03\n")).identify()


def test_a_scan_in_channel_order_comes_back_in_the_order_asked():
    driver = logger((b"READ?\n", b"+2.00000000E+00,+2.60120000E+01\r\n"))
    assert driver.read() == approx([299.162, 2.0])


@pytest.mark.parametrize("sentinel", [b"+9.90000000E+37", b"-9.90000000E+37"])
def test_an_open_thermocouple_is_no_reading(sentinel):
    driver = logger((b"READ?\n", b"+2.00000000E+00," + sentinel + b"\n"))
    assert driver.read() == approx([math.nan, 2.0], nan_ok=True)


@pytest.mark.parametrize(
    "reply", [b"+2.00000000E+00", b"HEWLETT-PACKARD,34970A", b"000E+00,+2.60120000E+01", b""]
)
def test_a_reply_of_the_wrong_shape_is_never_a_reading(reply):
    with pytest.raises(BadReplyError):
        logger((b"READ?\n", reply + b"\n")).read()


@pytest.mark.parametrize(
    ("reply", "values"),
    [
        (b"103.79E+00,1.0143E+00,105.27E+00", [105.27, 103.79]),
        (b"NAN,1.0143E+00,INF", [math.nan, math.nan]),
    ],
)
def test_wattmeter(reply, values):
    items = [b":NUM:NORM:ITEM%d %s,1" % item for item in ((1, b"U"), (2, b"I"), (3, b"P"))]
    ranges = [b":INP:VOLT:AUTO ON", b":INP:CURR:AUTO ON", b":RATE 250MS", b":MEAS:AVER:STAT OFF"]
    commands = [b":COMM:HEAD OFF", b":NUM:FORM ASC", *items, b":NUM:NORM:NUMBER 3", *ranges]
    driver = make(
        YokogawaWT310,
        (b"*CLS\n", b""),
        *accepted(b":STAT:ERR?\n", b'0,"No error"\n', *commands),
        (b":NUM:NORM:VAL?\n", reply + b"\n"),
    )
    driver.configure([Input("power"), Input("voltage")])
    assert driver.read() == approx(values, nan_ok=True)


def test_a_refused_setting_names_its_command():
    steps = accepted(b":STAT:ERR?\n", b'813,"Invalid operation"\n', b":COMM:HEAD OFF")
    with pytest.raises(RefusedError, match=r"HEAD OFF.*813"):
        make(YokogawaWT310, (b"*CLS\n", b""), *steps).configure([Input("power")])


def stage(reply):
    # As the vendor's library sends it.
    return make(Zaber, (b"/1 1 00 get pos:2C\n", reply), settings=ZaberSettings(microstep=0.001))


def test_stage_skips_alerts_and_late_replies():
    lines = b"!01 1 IDLE --\r\n#01 0 info\r\n@01 1 99 OK IDLE -- 7\r\n@01 1 00 OK BUSY -- 1000\r\n"
    assert stage(lines).poll() == (1.0, True)


def test_stage_without_a_reference_has_no_position():
    assert math.isnan(stage(b"@01 1 00 OK IDLE WR 0\r\n").poll().value)


@pytest.mark.parametrize(
    ("reply", "error", "cause"),
    [
        (b"@01 1 00 OK IDLE FS 10", RefusedError, "stalled"),
        (b"@01 1 00 RJ IDLE WR BADDATA", RefusedError, "BADDATA"),
        (b"@01 1 00 OK IDLE -- 10:00", BadReplyError, "unexpected"),
    ],
)
def test_stage_faults(reply, error, cause):
    with pytest.raises(error, match=cause):
        stage(reply + b"\r\n").poll()


def test_stage_accepts_a_reply_with_its_checksum():
    body = "01 1 00 OK IDLE -- 10"
    assert stage(f"@{body}:{checksum(body)}\r\n".encode()).poll().value == 0.01


IDLE = (b"?", b"<Idle|MPos:0.000,0.000,0.000|FS:0,0|WCO:0.000,0.000,0.000>\r\n")


def test_variac_identifies_moves_and_opens_its_contactor():
    driver = make(
        GrblVariac,
        (b"\x85", b""),
        IDLE,
        (b"$I\n", b"[VER:1.1h.20190830:]\r\n[OPT:V,15,128]\r\nok\r\n"),
        (b"M8\n", b"ok\r\n"),
        (b"$J=G21 G53 X160.000 F3600\n", b"ok\r\n"),
        (b"?", b"<Jog|MPos:80.000,0.000,0.000|FS:96,0>\r\n"),
        (b"\x85", b""),
        IDLE,
        (b"M9\n", b"ok\r\n"),
        (b"$G\n", b"[GC:G0 G54 G17 G21 G90 G94 M5 M9 T0 F0 S0]\r\nok\r\n"),
        settings=VARIAC,
        greeting=b"\r\nGrbl 1.1h ['$' for help]\r\n",
    )
    assert driver.identify() == "GRBL 1.1h.20190830"
    driver.switch_on()
    driver.move_to(0.5)
    assert driver.poll() == (approx(0.25), True)
    driver.switch_off()
    assert driver.link.left == []


def test_a_banner_in_mid_run_is_a_restart():
    with pytest.raises(LinkError, match="restarted"):
        make(GrblVariac, (b"?", b"\r\nGrbl 1.1h ['$' for help]\r\n"), settings=VARIAC).poll()


@pytest.mark.parametrize("level", [-0.01, 1.01, math.nan])
def test_a_level_out_of_range_is_refused_and_nothing_is_sent(level):
    with pytest.raises(RefusedError, match="0 to 60 V"):
        make(GrblVariac, settings=VARIAC).move_to(level)
