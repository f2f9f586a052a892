"""Each driver on the bytes that manuals and public captures give for it; no emulator."""

import math

import pytest
from pytest import approx

from drivers import catalog
from drivers.declared.parts import Flag, Query, SetCommand
from drivers.errors import BadReplyError, LinkError, NoReplyError, RefusedError
from drivers.roles import Input
from rig.testing import Transcript

C = 273.15


def drive(name, *exchanges, end="\n", reply_end="\r\n", **settings):
    """An exchange is a command alone, or a command and its reply."""
    pairs = [(e, None) if isinstance(e, str) else e for e in exchanges]
    lines = [
        ((sent + end).encode(), b"" if got is None else (got + reply_end).encode())
        for sent, got in pairs
    ]
    return Transcript(*lines).drive(catalog.DRIVERS[name], **settings)


def checked(*commands, query="SYST:ERR?", reply='0,"No error"'):
    return [step for command in commands for step in (command, (query, reply))]


def read(driver, *inputs):
    driver.configure([Input(*wanted.split()) for wanted in inputs])
    values = driver.read()
    assert driver.link.left == []
    return values


def test_keithley_2700():
    at = "(@101,102)"
    logger = drive(
        "keithley_2700",
        ("*IDN?", "KEITHLEY INSTRUMENTS INC.,MODEL 2700,1150720,B09  /A02  "),
        *("*RST", "*CLS"),
        *checked("UNIT:TEMP C", f"FUNC 'TEMP',{at}", f"TEMP:TRAN TC,{at}", f"TEMP:TC:TYPE K,{at}"),
        *checked(f"TEMP:TC:RJUN:RSEL INT,{at}", "TEMP:TC:ODET ON", f"TEMP:NPLC 1,{at}"),
        *checked("TRAC:CLE", "INIT:CONT OFF"),
        *checked("TRIG:COUN 1", "SAMP:COUN 2", f"ROUT:SCAN {at}", "ROUT:SCAN:TSO IMM"),
        *checked("ROUT:SCAN:LSEL INT", "FORM:ELEM READ"),
        ("READ?", "+2.34567890E+01,+9.9E37"),
        end="\r",
        reply_end="\r",
    )
    assert logger.identify().endswith("/A02")
    assert read(logger, "101 K", "102 K") == approx([23.456789 + C, math.nan], nan_ok=True)


def test_keithley_daq6510_waits_for_its_scan():
    settings = ("TRAN TC", "TC:TYPE T", "TC:RJUN:RSEL INT", "ODET ON")
    logger = drive(
        "keithley_daq6510",
        ("*IDN?", "KEITHLEY INSTRUMENTS,MODEL DAQ6510,04591126,1.7.12b"),
        ("*LANG?", "SCPI"),
        *("*RST", "*CLS"),
        *checked("FUNC 'TEMP',(@101)", *(f"SENS:TEMP:{s},(@101)" for s in settings)),
        *checked("ROUT:SCAN:CRE (@101)", "ROUT:SCAN:COUN:SCAN 1"),
        *("TRAC:CLE", "INIT", ("TRAC:ACT?", "0"), ("TRAC:ACT?", "1")),
        ('TRAC:DATA? 1, 1, "defbuffer1", READ', "2.301000E+01"),
    )
    logger.identify()
    assert read(logger, "101 T") == approx([23.01 + C])


@pytest.mark.parametrize(
    ("reply", "kelvin"), [(">+09.789", 9.789 + C), (">+888888", math.nan), (">-999999", math.nan)]
)
def test_adam(reply, kelvin):
    exchanges = (("$1A2", "!1A0F0600"), ("$1A8C3", "?1A"), ("#1A3", reply))
    module = drive("adam_4018", *exchanges, end="\r", reply_end="\r", module=26)
    assert read(module, "3 K") == approx([kelvin], nan_ok=True)


def test_adam_set_to_another_type_is_refused():
    module = drive("adam_4018", ("$012", "!01100600"), ("$018C0", "?01"), end="\r", reply_end="\r")
    with pytest.raises(RefusedError, match="not of type K"):
        module.configure([Input("0", "K")])


def gpm(reply):
    items = (f":NUMERIC:NORMAL:{s}" for s in ("NUMBER 3", "ITEM1 U", "ITEM2 I", "ITEM3 P"))
    return drive(
        "gwinstek_gpm8213",
        *items,
        ":MEASURE:AVERAGING:COUNT 1",
        (":NUMERIC:NORMAL:HEADER?", "Urms,Irms,P"),
        (":NUMERIC:NORMAL:VALUE?", reply),
        end="\r\n",
    )


def test_gpm8213_and_the_late_identity_that_a_real_one_gave():
    assert read(gpm("127.58,0.24002,17.688"), "power") == [17.688]
    with pytest.raises(BadReplyError):
        read(gpm("GWInstek,GPM-8213,GES913349,V1.05"), "power")


def modbus(name, request, reply):
    return Transcript((bytes.fromhex(request), bytes.fromhex(reply))).drive(catalog.DRIVERS[name])


VOLTAGE = "01 04 00 00 00 02 71 CB"


def test_sdm120():
    assert read(modbus("eastron_sdm120", VOLTAGE, "01 04 04 43 66 80 00 6F DF"), "voltage") == [
        230.5
    ]


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        ("", NoReplyError),
        ("01 84 02 C2 C1", RefusedError),
        ("01 04 04 43 66 80 01 6F DF", BadReplyError),
    ],
)
def test_silence_a_refusal_and_a_bad_checksum_are_never_readings(reply, error):
    with pytest.raises(error):
        read(modbus("eastron_sdm120", VOLTAGE, reply), "voltage")


def test_pzem():
    frame = "01 04 14 08 C4 00 6C 00 00 00 F1 00 00 18 3D 00 00 01 F4 00 63 00 00 DA 70"
    meter = modbus("pzem_004t", "01 04 00 00 00 0A 70 0D", frame)
    assert read(meter, "voltage", "current", "power") == approx([224.4, 0.108, 24.1])


def test_dp832():
    supply = drive(
        "rigol_dp832",
        ("*IDN?", "RIGOL TECHNOLOGIES,DP832,DP8C194205678,00.01.14"),
        *checked(":SOUR2:VOLT 5.000", ":OUTP CH2,ON", query=":SYST:ERR?"),
        *(":OUTP CH2,OFF", (":OUTP? CH2", "OFF")),
        (":MEAS:ALL? CH2", "5.0005,0.4997,2.499"),
        end="\r\n",
        full_scale=20,
        current_limit=3,
        output=2,
    )
    supply.identify()
    supply.move_to(0.25)
    supply.switch_on()
    supply.switch_off()
    assert read(supply, "power") == [2.499]


def test_e36312a_that_stays_on_is_reported():
    exchanges = (*checked("VOLT 1.500, (@1)", "OUTP 1, (@1)"), "OUTP 0, (@1)", ("OUTP? (@1)", "1"))
    exchanges += tuple(checked("VOLT 0.000, (@1)"))
    supply = drive("keysight_e36312a", *exchanges, full_scale=6, current_limit=0.5)
    supply.move_to(0.25)
    supply.switch_on()
    with pytest.raises(RefusedError, match="still on"):
        supply.switch_off()


def test_n6700_arms_its_watchdog_and_sees_it_trip():
    arming = checked("OUTP:PROT:WDOG:DEL 10", "OUTP:PROT:WDOG ON", "OUTP 1, (@1)")
    tripped = ("STAT:QUES:COND? (@1)", "+2048"), ("SYST:CHAN?", "+1")
    supply = drive("keysight_n6700", *arming, *tripped, full_scale=50, current_limit=2)
    supply.arm_watchdog(10)
    supply.switch_on()
    with pytest.raises(LinkError, match="watchdog"):
        supply.poll()


def test_chroma_chooses_its_range_before_any_voltage():
    limits = ("SYST:REM", "VOLT:RANG HIGH", ":SOUR:VOLT:LIM:AC 220.0", ":SOUR:CURR:LIM 2.00")
    source = drive(
        "chroma_61600",
        ("*IDN?", "Chroma ATE 61600,123456,1.00,1.01,1.02"),
        *(":OUTP OFF", (":OUTP?", "OFF"), "*CLS"),
        *checked(
            *limits, ":SOUR:FREQ 50", ":SOUR:VOLT:AC 220.0", ":SOUR:VOLT:AC 0.0", reply="No Error"
        ),
        (":FETC:POW:AC?", "40.1"),
        full_scale=220,
        current_limit=2,
    )
    source.identify()
    source.prepare()
    assert read(source, "power") == [40.1]


def test_esp301():
    fine = ("TB?", "0, 451322, NO ERROR DETECTED")
    stage = drive(
        "newport_esp301",
        *(("VE?", "ESP301 Version 3.0.1 6/1/99"), ("1ID?", "TS50DC.5, SN1263")),
        *(("1SN?", "7"), ("1SL?", "-90"), ("1SR?", "90"), ("TE?", "0"), "1MO", fine, "1OR", fine),
        *("1PA10.0000", ("TB?", "113, 451322, MOTOR NOT ENABLED")),
        end="\r",
    )
    assert "SN1263" in stage.identify()
    stage.prepare()
    with pytest.raises(RefusedError, match="MOTOR NOT ENABLED"):
        stage.move_to(math.radians(10))


@pytest.mark.parametrize(
    ("exchanges", "motion"),
    [
        ([("1TS", "1TS000028"), ("1TP", "1TP-0.123")], (math.radians(-0.123), True)),
        ([("1TS", "1TS00000A")], (math.nan, False)),
        ([("1TS", "1TS00001E")], (math.nan, True)),
    ],
)
def test_smc100(exchanges, motion):
    assert drive("newport_smc100", *exchanges, end="\r\n").poll() == approx(motion, nan_ok=True)


def test_smc100_error_bits():
    with pytest.raises(RefusedError, match="positive limit"):
        drive("newport_smc100", ("1TS", "1TS000233"), end="\r\n").poll()


def test_grbl_stage_is_kept_energised_and_needs_a_switch():
    stored = ("$$", "$1=25\r\n$22=1\r\nok")
    stage = drive("grbl_stage", stored, ("$1=255", "ok"), stored, "$H", travel=2)
    stage.prepare()
    assert stage.link.left == []
    with pytest.raises(RefusedError, match=r"\$22=1"):
        drive("grbl_stage", ("$$", "$1=25\r\n$22=0\r\nok"), travel=2).prepare()


def test_julabo():
    bath = drive(
        "julabo",
        ("VERSION", "JULABO HIGHTECH FL HL/SL VERSION 4.0"),
        *("OUT_SP_00 25.00", ("STATUS", "03 REMOTE START"), ("IN_SP_00", "25.0")),
        *(("STATUS", "03 REMOTE START"), ("IN_PV_00", "---.--")),
        ("STATUS", "-01 LOW LEVEL ALARM"),
        end="\r",
    )
    bath.identify()
    bath.move_to(25 + C)
    assert math.isnan(bath.poll().value)
    with pytest.raises(RefusedError, match="LOW LEVEL"):
        bath.poll()


def test_lauda():
    exchanges = (("OUT_SP_00_30.50", "OK"), ("IN_SP_00", "030.50"), ("OUT_SP_00_300.00", "ERR_6"))
    bath = drive("lauda", *exchanges, end="\r\n")
    bath.move_to(30.5 + C)
    with pytest.raises(RefusedError, match="out of its range"):
        bath.move_to(300 + C)


@pytest.mark.parametrize(("tail", "flow"), [("", 0.99), (" LCK", 0.99), (" MOV", math.nan)])
def test_alicat(tail, flow):
    frame = "A +014.62 +021.89 +000.99 +000.99 +000.00     N2" + tail
    columns = ["pressure", "temperature", "volume_flow", "mass_flow", "setpoint"]
    meter = drive("alicat", ("A", frame), end="\r", reply_end="\r", columns=columns)
    assert read(meter, "mass_flow", "temperature") == approx([flow, 21.89], nan_ok=True)


def test_balance_gives_a_flow_and_no_reading_when_overloaded_or_emptied():
    weights = ("S D      1.234 g", "S D    101.234 g", "S +", "S S 0.5 g")
    balance = drive(
        "mettler_sics",
        *(("I2", 'I2 A "XS6002S 6100.00 g"'), ("I4", 'I4 A "0123456789"')),
        *(("SI", weight) for weight in weights),
        end="\r\n",
    )
    balance.identify()
    balance.configure([Input("flow")])
    assert [balance.read()[0] for _ in range(3)] == approx([0.1, math.nan, math.nan], nan_ok=True)


def test_a_declared_wt310():
    inputs = {"watts": Query(":NUM:NORM:VAL?", 3), "volts": Query(":NUM:NORM:VAL?")}
    meter = drive(
        "generic_scpi",
        ("*IDN?", "YOKOGAWA,WT310,C2PH13047V,F1.03"),
        *checked(":NUM:NORM:NUMBER 3", query=":STAT:ERR?"),
        (":NUM:NORM:VAL?", "103.79E+00,1.0143E+00,NAN"),
        identity="wt310",
        setup=[":NUM:NORM:NUMBER 3"],
        errors=":STAT:ERR?",
        inputs=inputs,
    )
    meter.identify()
    assert read(meter, "volts", "watts") == approx([103.79, math.nan], nan_ok=True)


def test_a_declared_dp832():
    commands = {
        "set_volts": SetCommand(":SOUR1:VOLT {}"),
        "switch_on": ":OUTP CH1,ON",
        "switch_off": ":OUTP CH1,OFF",
    }
    supply = drive(
        "generic_scpi_supply",
        *(":OUTP CH1,OFF", (":OUTP? CH1", "OFF"), ":SOUR1:VOLT 0.000"),
        **{"identity": "DP832", "full_scale": 30, "is_on": Flag(":OUTP? CH1"), **commands},
    )
    supply.make_safe()
    assert supply.link.left == []
