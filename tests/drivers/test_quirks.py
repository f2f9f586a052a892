"""Habits that manuals, firmware and public drivers show. Each driver's module names the source."""

import math

import numpy as np
import pytest
from nidaqmx.error_codes import DAQmxErrors
from pytest import approx

from analysis.errors import InputError
from analysis.run import Burst
from analysis.signals.repeated import repeats_warning
from drivers import daqmx
from drivers.catalog import DRIVERS
from drivers.emulators.cable import Cable, EmulatedLink
from drivers.emulators.catalog import emulator_of
from drivers.emulators.grbl import GrblEmulator
from drivers.errors import LinkError, NoReplyError, RefusedError
from drivers.grbl_variac import GrblVariac
from drivers.roles import Input
from rig.clock import VirtualClock
from rig.config.document import Document
from rig.config.instruments import read_instruments
from tests.drivers.test_first_contact import board
from tests.drivers.test_recorded_replies import drive

SUPPLY = {"full_scale": 30.0, "current_limit": 3.0}


def emulated(model, sensed=None, settings=None, **habits):
    clock, driver = VirtualClock(), DRIVERS[model]
    own = driver.Settings(**settings or {})
    emulator = emulator_of(driver)(clock.now, lambda at: (sensed or {}).get(at, 298.15), own)
    vars(emulator).update(habits)
    (link := EmulatedLink(Cable(emulator), clock)).open()
    return driver(link, clock, own), emulator


def connect(supply):
    supply.check_setup(supply.identify())


@pytest.mark.parametrize(
    "habits",
    [
        {"name": "KORADKA3005PV2.0\x01"},
        {"name": "KORADKA3005PV2.0\xbc"},
        {"name": "VELLEMANPS3005DV1.3", "deaf_time": 0.5},
        {"name": "KORAD KA3305P V7.1"},
        {"name": "KORAD KA3005P V5.8", "is_in_series": True},  # the bit means nothing there
    ],
)
def test_a_korad_and_its_kin_heat_and_switch_off(habits):
    supply, emulator = emulated("korad_ka3005p", settings=SUPPLY, **habits)
    supply.switch_off_blind()
    connect(supply)
    for act in (supply.prepare, lambda: supply.move_to(0.5), supply.switch_on, supply.poll):
        act()
    assert (emulator.is_on_at(0), emulator.output_at(0)) == (True, 0.5)
    supply.switch_off()
    assert not emulator.is_on_at(0)


@pytest.mark.parametrize(
    ("name", "habits", "cause"),
    [
        ("korad_ka3005p", {"name": "KORAD KA3305P V7.1", "is_in_series": True}, "in series"),
        ("korad_ka3005p", {"name": "TENMA 72-13330 V2.0", "is_in_series": True}, "in series"),
        ("aim_tti", {"is_first_ql": True}, "QL of the first series"),
    ],
)
def test_a_supply_that_would_mislead_is_refused_by_its_cause(name, habits, cause):
    with pytest.raises(RefusedError, match=cause):
        connect(emulated(name, settings=SUPPLY, **habits)[0])


def test_a_siglent_is_not_read_at_once():
    supply, _ = emulated("siglent_spd3303x", settings=SUPPLY, reply_pause=0.01)
    assert "SPD3303X" in supply.identify()


def instrument(tmp_path, **keys):
    (path := tmp_path / "bench.yaml").write_text("instruments: {}")
    return read_instruments(Document.read(path), {"it": {"address": "COM9", **keys}})["it"]


def test_a_bench_file_sets_the_pauses_of_any_text_instrument(tmp_path):
    hasty, emulator = emulated("lauda", reply_pause=0.04)
    with pytest.raises(NoReplyError):
        hasty.identify()
    config = instrument(tmp_path, driver="lauda", pause="0.5 s", reply_pause="50 ms")
    bath = config.drive(hasty.link, hasty.clock)
    assert bath.identify() == "Lauda MC"
    began = emulator.now()
    bath.identify()  # two queries
    assert emulator.now() - began == approx(2 * 0.5)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"driver": "lauda", "pause": "2 s"}, "hold up switching off"),
        ({"driver": "pico_tc08", "reply_pause": "10 ms"}, "is sent commands"),
    ],
)
def test_a_pause_that_cannot_serve_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        instrument(tmp_path, **keys)


def test_a_pause_in_a_users_own_driver_keeps_its_meaning(tmp_path):
    (tmp_path / "own.py").write_text(
        "from dataclasses import dataclass\nfrom drivers.lauda import Lauda\n"
        "@dataclass(frozen=True)\nclass Keys:\n    pause: int = 0\n"
        "class Own(Lauda):\n    Settings = Keys\n"
    )
    config = instrument(tmp_path, driver="own.py:Own", pause=200)
    assert (config.settings.pause, config.pause) == (200, None)


def test_a_julabo_may_mishear_once():
    noise, running = ("STATUS", "-08 INVALID COMMAND"), ("STATUS", "03 REMOTE START")
    start = ("OUT_MODE_05 1", None)
    talk = (("VERSION", "V 1.03"), running, start, noise, start, running)
    bath = drive("julabo", *talk, noise, running, ("IN_PV_00", "20.00"), noise, noise, end="\r")
    assert bath.identify() == "V 1.03"
    bath.prepare()
    assert bath.poll().value == approx(293.15)
    with pytest.raises(RefusedError, match="INVALID COMMAND"):
        bath.poll()


@pytest.mark.parametrize(("left_at", "is_found"), [(310, True), (700, False)])
def test_grbl_searches_again_until_it_has_covered_the_travel(left_at, is_found):
    variac, grbl = board(GrblVariac, GrblEmulator, {"22": "1", "130": "200"})
    grbl.motor.target = left_at

    def home():
        variac.prepare()
        for _ in range(4):
            variac.clock.sleep(10)
            variac.poll()

    if is_found:
        home()
        assert grbl.motor.target == 0
    else:
        with pytest.raises(RefusedError, match="did not find its home switch"):
            home()


@pytest.mark.parametrize(("junction", "errors"), [("by_input", [0, 0]), ("terminals", [0, 4.3])])
def test_a_t7s_outside_inputs_get_the_rooms_cold_junction(junction, errors):
    logger, _ = emulated("labjack_t7", settings={"cold_junction": junction})
    logger.identify()
    logger.configure([Input("ain3", "K"), Input("ain4", "K")])
    assert [kelvin - 298.15 for kelvin in logger.read()] == approx(errors, abs=1e-9)


@pytest.mark.parametrize("input_of_bit_0", [0, 1])
@pytest.mark.parametrize("over", ["1", "2", "8", "23", "13"])
@pytest.mark.parametrize("reading", [5000.0, math.nan])
def test_a_tc08_loses_only_the_inputs_that_overflow(input_of_bit_0, over, reading):
    logger, _ = emulated("pico_tc08", dict.fromkeys(over, reading), input_of_bit_0=input_of_bit_0)
    logger.identify()
    logger.configure([Input(name, "K") for name in "12345678"])
    assert "".join(str(n) for n, v in enumerate(logger.read(), 1) if math.isnan(v)) == over


def test_a_flag_that_no_reading_explains_blanks_both_inputs_that_it_may_mean():
    logger, _ = emulated("pico_tc08")
    logger.identify()
    logger.configure([Input(name, "K") for name in "1234"])
    assert logger._overflowed(0b100, [22.0] * 9) == {2, 3}


def fast(rate, **habits):
    module, emulator = emulated("ni_daqmx", **habits)
    emulator.device.product_type = habits.get("product", "NI 9205")
    emulator.ripple = lambda _, times: [1 + 0.01 * math.sin(19 * t) for t in times]
    module.use_rate(rate)
    module.identify()
    module.configure([Input("ai0", "K"), Input("ai1", "K")])
    return module


def test_a_9211_is_refused_a_rate_that_it_cannot_convert():
    with pytest.raises(RefusedError, match=r"3\.5 Hz at most"):
        fast(100, product="NI 9211")
    assert fast(3.5, product="NI 9211").read() == approx([298.15] * 2, abs=3)


@pytest.mark.parametrize(("conversions", "told"), [(7, "3.5 Hz"), (150, "75 Hz"), (400, None)])
def test_repeats_show_in_a_module_that_does_not_own_up(conversions, told):
    module = fast(100, conversions=conversions)
    module.clock.sleep(5)
    module.read()
    rate, _, columns = module.last_burst()
    warning = repeats_warning([Burst("te", 0.0, rate, False, np.array(columns[0]))])
    assert told in warning if told else warning is None


@pytest.mark.parametrize("noise", [0.1, 0.3, 0.6, 1.0, 3.0])
@pytest.mark.parametrize("count", [50, 500, 20_000])
def test_a_quiet_reading_with_few_digits_is_not_taken_for_repeats(noise, count):
    for seed in range(20):
        drift = np.linspace(0, seed, count)
        values = np.round(drift + np.random.default_rng(seed).normal(0, noise, count))
        assert not repeats_warning([Burst("p", 0.0, 100.0, False, values)])


def test_after_an_overflow_a_new_task_reads_on():
    module = fast(100, stalls=True)
    with pytest.raises(LinkError, match="-200361"):
        module.read()
    module.identify()
    module.configure([Input("ai0", "K")])
    assert module.read() == approx([298.15], abs=3)


def test_every_overflow_of_an_input_that_nidaqmx_names_is_ridden_out():
    kinds = ("INPUT_FIFO_OVERFLOW", "ACQ_STOPPED_TO_PREVENT")
    named = [e for e in DAQmxErrors if e.name.startswith(kinds) and "CALIBRATION" not in e.name]
    assert len(named) > 4
    assert {daqmx.DaqmxDriver.error_for(error.value) for error in named} == {LinkError}
